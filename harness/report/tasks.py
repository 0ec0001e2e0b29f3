"""What a report says of each task. `task_of` is the one place that asks which a run had."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from harness.report.backgrounds import background_sections
from harness.report.blocks import Picture, Section, Text, a_metric, bounded, cell, grid, steps_text
from harness.results.model import Results
from harness.results.record import Provenance
from harness.support.errors import counted

_KINDS = {
    "normal": "Normal",
    "crackle": "With crackles",
    "poor": "Of poor quality",
    "other": "Other",
}


class EventReport:
    """Rows that are labelled one by one."""

    row = "event"
    # What stands before a model's MCC, F1 and AUC on its card.
    scores_of_rows = ""

    def scores(self, metric: str) -> list[str]:
        """The scores that a table of models shows, the main one first."""
        return [metric, "mcc" if metric == "auc" else "auc"]

    def headline(self, scores: Mapping[str, Any], metric: str, sound: str) -> str:
        """What some features do, as the rest of a sentence."""
        return f"have {a_metric(metric)} of {bounded(scores, metric)}"

    def sections(self, results: Results, pictures: list[Picture]) -> Iterator[Section]:
        """The evidence that only this task has."""
        yield from ()

    def methods(self, study: dict[str, Any]) -> Iterator[str]:
        """The paragraphs of the methods that only this task has."""
        yield from ()

    def pitfalls(self, record: dict[str, Any]) -> Iterator[str]:
        """What fools an export."""
        yield from ()

    def memory(self, record: dict[str, Any]) -> str:
        """What an export takes besides instructions and flash."""
        cost = record["cost"]
        return (
            f"RAM, with stack and the event's buffer, is {cost['ram_bytes']:,} B for events of up to "
            f"{cost['event_seconds']} s; each further second takes 32,000 B, and more if a feature uses "
            "the whole-event periodogram."
        )

    def use(self, record: dict[str, Any]) -> Iterator[str]:
        """How to use an export."""
        name = record.get("name", "detector")
        yield (
            f"Input: one event of float samples at {record['rate']} Hz, full scale 1. The longest event is "
            f"{record['max_samples'] / record['rate']:.2f} s; define {name.upper()}_MAX_SAMPLES to "
            "change that. The detector does not find events: cut them as the training data was cut."
        )
        yield f"Preprocessing, done in the library: {steps_text(record['preprocess'][1:])}."
        yield (
            "Build with: cc *.c -lm. The program checks the test vectors, or labels a WAV file that you name."
        )
        yield _firmware(name)


class WindowReport(EventReport):
    """Windows of uncut audio, which make intervals."""

    row = "window"
    scores_of_rows = "On single windows: "

    def scores(self, metric: str) -> list[str]:
        return ["event_sensitivity", "false_alarms_per_hour", "alarm_share", "recording_auc"]

    def headline(self, scores: Mapping[str, Any], metric: str, sound: str) -> str:
        share = (
            f" (in alarm {cell(scores['alarm_share'], '.1%')} of the time)"
            if "alarm_share" in scores
            else ""
        )
        return (
            f"find {bounded(scores, 'event_sensitivity')} of the sounds labelled as {sound}, with "
            f"{bounded(scores, 'false_alarms_per_hour')} false alarms an hour{share},"
        )

    def sections(self, results: Results, pictures: list[Picture]) -> Iterator[Section]:
        is_recommended = bool(results.recommended.get("size"))
        entry = results.recommended if is_recommended else list(results.selected.values())[-1]
        entry = entry.get("without_duration", entry)
        whose = "each training side's " + ("recommendation" if is_recommended else "largest choice")
        rows = [
            {"recordings": title, "false_alarms_per_hour": entry[f"false_alarms_{kind}"]}
            | {"alarm_share": entry.get(f"alarm_share_{kind}")}
            for kind, title in _KINDS.items()
            if entry[f"false_alarms_{kind}"] is not None
        ]
        note = Text(
            f"The threshold was set for {results.info['study']['false_alarms']:g} false alarms an hour on the "
            "training side. A false alarm is a detection in a recording without a positive label, and "
            f"counts once for each 5 s begun. By kind of recording, for {whose}:"
        )
        closing = Text(
            "MCC, F1 and AUC in the sections below are of single windows, before any smoothing."
        )
        yield Section(
            "False alarms", [note, grid(pd.DataFrame(rows), list(rows[0])), *pictures, closing]
        )
        mixed = results.tables.get("backgrounds", pd.DataFrame())
        yield from background_sections(mixed.to_dict("records"), results.info)

    def methods(self, study: dict[str, Any]) -> Iterator[str]:
        yield (
            "Detection: each recording was preprocessed once, causally, and cut into windows of "
            f"{study['window']:g} s, {study['hop']:g} s apart. Windows whose class the labels do not "
            "give were neither trained on nor scored alone. A weak label, of a whole breath or "
            "recording, was scored by its highest window, and trained on by one. Smoothing, the "
            "shortest detection and the threshold were set by cross-validation on the training side. "
            "A sound is found if a detection touches it. Event F1 has a collar of 0.5 s, and for "
            "the end half the label's length if that is more."
        )

    def pitfalls(self, record: dict[str, Any]) -> Iterator[str]:
        scores = record["expected"]
        rates = {title.lower(): scores[f"false_alarms_{kind}"] for kind, title in _KINDS.items()}
        rates |= {
            f"under {one['background']}": one["false_alarms_per_hour"]
            for one in record.get("backgrounds", ())
        }
        known = sorted(
            ((rate, title) for title, rate in rates.items() if rate is not None), reverse=True
        )
        yield (
            "False alarms an hour, by kind of recording: "
            f"{'; '.join(f'{title} {rate:,.0f}' for rate, title in known)}. Any other tone may pass "
            "for a wheeze: music, an alarm, snoring or whistling. Under a voice, a detector is "
            "either fooled or mostly deaf, so no alarm then does not mean no wheeze. The command "
            "harness detect reports how much of a recording voices cover; the C does not."
        )

    def memory(self, record: dict[str, Any]) -> str:
        cost = record["cost"]
        return (
            f"RAM, with stack, is {cost['ram_bytes']:,} B. The worst hop of {record['rule']['hop']:g} s took "
            f"{cost['worst_hop_instructions']:,} instructions. The latency, from the start of a clear "
            f"sound to its report, is at most {cost['latency_seconds']:.2f} s."
        )

    def use(self, record: dict[str, Any]) -> Iterator[str]:
        rule = record["rule"]
        yield (
            f"Every {rule['hop']:g} s it scores the last {rule['window']:g} s. The score is the mean over "
            f"{counted(rule['smoothing'], 'window')}, and a sound is reported once that has been over the "
            f"threshold for {counted(rule['shortest'], 'decision')}."
        )
        yield f"Preprocessing: {steps_text(record['preprocess'])}."
        yield "Apply it to recordings with: harness detect THIS_FOLDER AUDIO --out DIR."
        if "no_c" in record:
            yield f"It has no C. {record['no_c']}"
            return
        name, rate = record.get("name", "detector"), record.get("input_rate", record["rate"])
        yield (
            f"In C{', with integers alone' if record.get('fixed_point') else ''}: call {name}_init, then hand "
            f"16-bit samples at {rate} Hz to {name}_push, in pieces of any size. {name}_push32 takes the "
            "left-justified samples of an I2S microphone."
        )
        yield (
            "Build with: cc *.c -lm. The program checks the test vectors, or prints the sounds in what it "
            f"reads: arecord -f S16_LE -r {rate} | ./a.out"
        )
        yield _firmware(name)


def _firmware(name: str) -> str:
    return (
        f"Firmware needs only {name}.c and {name}.h; the folder is also a CMake project and an "
        f"Arduino library for 32-bit boards. In Python, harness.load_detector reads {name}.json. To "
        "start a port, boot the test vectors: arm-none-eabi-gcc -O2 -mthumb -mcpu=cortex-m4 "
        "-nostartfiles --specs=nano.specs --specs=rdimon.specs -T port/board.ld port/startup.c "
        f"example.c {name}.c -lm -o board.elf, then qemu-system-arm -M mps2-an386 -nographic "
        "-semihosting -kernel board.elf"
    )


def task_of(info: Provenance) -> EventReport:
    """That of a run."""
    return WindowReport() if info["study"]["unit"] == "window" else EventReport()
