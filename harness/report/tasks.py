"""What a report says of each task. `task_of` is the one place that asks which a run had."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from harness.report.backgrounds import background_sections
from harness.report.blocks import (
    Block,
    Command,
    Picture,
    Section,
    Text,
    a_metric,
    bounded,
    cell,
    grid,
    steps_text,
)
from harness.results.model import Results
from harness.results.record import Provenance
from harness.support.errors import counted

_KINDS = {
    "normal": "Normal",
    "crackle": "With crackles",
    "poor": "Of poor quality",
    "other": "Other",
}
_PROCESSORS = {
    "cortex-m4f": "-mcpu=cortex-m4 -mfloat-abi=hard",
    "cortex-m0plus": "-mcpu=cortex-m0plus",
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

    def use(self, record: dict[str, Any]) -> Iterator[Block]:
        """How to use an export."""
        name = record.get("name", "detector")
        yield Text(
            f"Input: one event of float samples at {record['rate']} Hz, full scale 1. The longest event is "
            f"{record['max_samples'] / record['rate']:.2f} s; define {name.upper()}_MAX_SAMPLES to "
            "change that. The detector does not find events: cut them as the training data was cut."
        )
        yield Text(f"Preprocessing, done in the library: {steps_text(record['preprocess'][1:])}.")
        yield Text(
            "Build with: cc *.c -lm. The program checks the test vectors, or labels a WAV file that you name."
        )
        yield from _firmware(record)


class WindowReport(EventReport):
    """Windows of uncut audio, which make intervals."""

    row = "window"
    scores_of_rows = "On single windows: "

    def scores(self, metric: str) -> list[str]:
        return ["event_sensitivity", "false_alarms_per_hour", "alarm_share", "recording_auc"]

    def headline(self, scores: Mapping[str, Any], metric: str, sound: str) -> str:
        found = f"find {bounded(scores, 'event_sensitivity')} of the sounds labelled as {sound}"
        if pd.isna(scores["false_alarms_per_hour"]):
            return f"{found}, with an unknown rate of false alarms,"
        share = (
            f" (in alarm {cell(scores['alarm_share'], '.1%')} of the time)"
            if "alarm_share" in scores
            else ""
        )
        return (
            f"{found}, with {bounded(scores, 'false_alarms_per_hour')} false alarms an hour{share},"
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
        table = pd.DataFrame(rows)
        note = Text(
            f"The threshold was set for {results.info['study']['false_alarms']:g} false alarms an hour on the "
            "training side. A false alarm is a detection in a recording without a positive label, and "
            f"counts once for each 5 s begun. By kind of recording, for {whose}:"
        )
        closing = Text(
            "MCC, F1 and AUC in the sections below are of single windows, before any smoothing."
        )
        yield Section("False alarms", [note, grid(table, list(table)), *pictures, closing])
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
        sound = record["classes"][1]
        voices = (
            "The command harness detect marks such time as not usable; this C does not hear voices."
        )
        if record["measures_voices"]:
            voices = "Such steps are not usable, in Python and in C."
        yield (
            "False alarms an hour, by kind of recording: "
            f"{'; '.join(f'{title} {rate:,.0f}' for rate, title in known)}. Any like sound may pass for "
            f"{sound}: music, an alarm, snoring, rubbing or a knock. Under a voice, a detector is either "
            f"fooled or mostly deaf, so no alarm then does not mean no {sound}. {voices}"
        )

    def memory(self, record: dict[str, Any]) -> str:
        cost = record["cost"]
        return (
            f"RAM, with stack, is {cost['ram_bytes']:,} B. The worst hop of {record['rule']['hop']:g} s took "
            f"{cost['worst_hop_instructions']:,} instructions. The latency, from the start of a clear "
            f"sound to its report, is at most {cost['latency_seconds']:.2f} s."
        )

    def use(self, record: dict[str, Any]) -> Iterator[Block]:
        rule, sound = record["rule"], record["classes"][1]
        yield Text(
            f"Every {rule['hop']:g} s it scores the last {rule['window']:g} s. The score is the mean over "
            f"{counted(rule['smoothing'], 'window')}, and a sound is reported once that has been over the "
            f"threshold for {counted(rule['shortest'], 'decision')}."
        )
        last = "clipping, or under a voice" if record["measures_voices"] else "or clipping"
        yield Text(
            f"A step is not usable in silence, steady noise or hum, {last}. Such time says nothing "
            f"of {sound}: never show it as clear. A sensor that falls off is noticed within 6 s."
        )
        yield Text(f"Preprocessing: {steps_text(record['preprocess'])}.")
        yield Text("Apply it to recordings with: harness detect THIS_FOLDER AUDIO --out DIR.")
        if "no_c" in record:
            yield Text(f"It has no C. {record['no_c']}")
            return
        name, rate = record.get("name", "detector"), record.get("input_rate", record["rate"])
        yield Text(
            f"In C{', with integers alone' if record.get('fixed_point') else ''}: call {name}_init, then hand "
            f"16-bit samples at {rate} Hz to {name}_push, in pieces of any size. {name}_push32 takes the "
            "left-justified samples of an I2S microphone."
        )
        yield Text(_after_start(record))
        yield Text(
            "Build with: cc *.c -lm. The program checks the test vectors, or prints the sounds in what it "
            f"reads: arecord -f S16_LE -r {rate} | ./a.out"
        )
        yield from _firmware(record)


def _after_start(record: dict[str, Any]) -> str:
    name, rule, seconds = record.get("name", "detector"), record["rule"], record["settling_seconds"]
    earliest = rule["window"] + (rule["shortest"] - 1) * rule["hop"]
    settled = "over 20 s" if seconds is None else f"{seconds:.1f} s"
    return (
        f"If you switch it off between listens, call {name}_init before each. That resets the threshold, "
        f"so call {name}_set_threshold again. The earliest alarm comes after {earliest:.2f} s. On "
        f"synthetic breaths, scores need {settled} to come within 0.25 of those of a detector that ran "
        "on. No step is usable before the level has moved, so listen for a whole breath at least."
    )


def _firmware(record: dict[str, Any]) -> Iterator[Block]:
    """The commands are for the chip of the cost. Only a stream's test vectors fit QEMU's Cortex-M0."""
    name, target = record.get("name", "detector"), record.get("cost", {}).get("target")
    target = target or ("cortex-m0plus" if record.get("fixed_point") else "cortex-m4f")
    text = (
        f"Firmware needs only {name}.c and {name}.h; the folder is also a CMake project and an "
        f"Arduino library for 32-bit boards. In Python, harness.load_detector reads {name}.json."
    )
    if target not in _PROCESSORS:
        yield Text(f"{text} The start-up code in port/ is for a Cortex-M, and not for {target}.")
        return
    board = "microbit" if target == "cortex-m0plus" and record.get("is_small") else "mps2-an386"
    yield Text(f"{text} To start a port, boot the test vectors:")
    yield Command(
        f"arm-none-eabi-gcc -O2 -mthumb {_PROCESSORS[target]} -nostartfiles --specs=nano.specs "
        f"--specs=rdimon.specs -T port/board.ld port/startup.c example.c {name}.c -lm -o board.elf\n"
        f"qemu-system-arm -M {board} -nographic -semihosting -kernel board.elf"
    )


def task_of(info: Provenance) -> EventReport:
    """That of a run."""
    return WindowReport() if info["study"]["unit"] == "window" else EventReport()
