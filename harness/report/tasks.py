"""What a report says of each task. `task_of` is the one place that asks which a run had."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from harness.report.blocks import SIZES, Block, Picture, Text, bounded, grid, span, steps_text
from harness.results.model import Results
from harness.results.record import Provenance
from harness.support.errors import counted

_SCORES = ["event_sensitivity", "false_alarms_per_hour", "recording_auc", "event_f1"]
_KINDS = [f"false_alarms_{kind}" for kind in ("normal", "crackle", "poor", "other")]


class EventReport:
    """Rows that are labelled one by one."""

    row = "event"
    # What stands before a model's MCC, F1 and AUC on its card.
    scores_of_rows = ""

    def headline(self, scores: dict[str, Any], sound: str) -> str:
        """What a model does, as the rest of a sentence."""
        return f"has an MCC of {bounded(scores, 'mcc')}."

    def answer(self, results: Results, pictures: list[Picture]) -> Iterator[Block]:
        """What opens the report, before the scores of rows."""
        yield from ()

    def methods(self, study: dict[str, Any]) -> Iterator[str]:
        """The paragraphs of the methods that only this task has."""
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

    def headline(self, scores: dict[str, Any], sound: str) -> str:
        return (
            f"finds {bounded(scores, 'event_sensitivity', '.0%')} of the sounds labelled as {sound}, at "
            f"{bounded(scores, 'false_alarms_per_hour', '.1f')} false alarms an hour. Its recording AUC is "
            f"{bounded(scores, 'recording_auc')}."
        )

    def answer(self, results: Results, pictures: list[Picture]) -> Iterator[Block]:
        info, (size, largest) = results.info, list(results.selected.items())[-1]
        yield Text(
            f"On unseen patients, the selected {SIZES[int(size)].lower()} "
            + self.headline(largest, list(info["classes"])[1]),
            loud=True,
        )
        rows = pd.DataFrame(
            one
            | {"size": SIZES[int(size)], "features": "+".join(one["features"])}
            | {"interval": span(one, "event_sensitivity", ".0%")}
            for size, one in results.selected.items()
        ).astype(dict.fromkeys([*_SCORES, *_KINDS], float))
        columns = [_SCORES[0], "interval", *_SCORES[1:]]
        yield grid(rows, ["size", "features", *columns], {"features": "Chosen most often"})
        yield Text(
            f"The threshold was set for {info['study']['false_alarms']:g} false alarms an hour on the "
            "training side. A false alarm is an interval in a recording without a positive label. By "
            "kind of recording, they are:"
        )
        yield grid(rows, ["size", *_KINDS, "normal_recordings_flagged"])
        sources = results.tables.get("sources")
        if sources is not None and sources["source"].nunique() > 1:
            each = sources[sources["size"] == int(size)]
            each = each.assign(
                interval=[span(row, _SCORES[0], ".0%") for _, row in each.iterrows()]
            )
            yield grid(each, ["source", "features", *columns], {"source": "Tested on"})
        yield from pictures
        yield Text("The scores below are of single windows, before any smoothing.")

    def methods(self, study: dict[str, Any]) -> Iterator[str]:
        yield (
            f"Detection: each recording was preprocessed once, causally, and cut into windows of "
            f"{study['window']:g} s, {study['hop']:g} s apart. Windows whose class the labels do not give "
            "were neither trained on nor scored alone. A label of a whole breath or recording was "
            "scored by its highest window, and trained on by one. Smoothing, the shortest interval and "
            "the threshold were fitted on the training side. A sound is found if an interval touches "
            "it. Event F1 has a collar of 0.5 s, and for the end half the label's length if that is more."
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
            f"threshold for {counted(rule['shortest'], 'step')}."
        )
        yield f"Preprocessing: {steps_text(record['preprocess'])}."
        yield "Apply it to recordings with: harness detect THIS_FOLDER AUDIO --out DIR."
        if "no_c" in record:
            yield f"It has no C. {record['no_c']}"
            return
        name = record.get("name", "detector")
        yield (
            f"In C{', with integers alone' if record.get('fixed_point') else ''}: call {name}_init, then hand "
            f"16-bit samples at {record['rate']} Hz to {name}_push, in pieces of any size."
        )
        yield (
            "Build with: cc *.c -lm. The program checks the test vectors, or prints the sounds in what it "
            f"reads: arecord -f S16_LE -r {record['rate']} | ./a.out"
        )
        yield _firmware(name)


def _firmware(name: str) -> str:
    return (
        f"Firmware needs only {name}.c and {name}.h; the folder is also a CMake project and an Arduino "
        f"library. In Python, harness.load_detector reads {name}.json."
    )


def task_of(info: Provenance) -> EventReport:
    """That of a run."""
    return WindowReport() if info["study"]["unit"] == "window" else EventReport()
