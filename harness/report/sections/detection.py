"""The sections on false alarms and background sounds, for a run on uncut audio."""

from collections.abc import Iterator, Sequence

import pandas as pd

from harness.report.document import Picture, Section
from harness.report.formatting import grid, with_intervals
from harness.report.prose import text
from harness.report.run_kind import is_detection, selected_sets
from harness.results.model import StoredRun
from harness.results.record import Provenance
from harness.support.arrays import Row

# The kinds of recording without a positive label, and their titles.
NEGATIVE_KINDS = {
    "normal": "Normal",
    "crackle": "With crackles",
    "poor": "Of poor quality",
    "other": "Other",
}
_BACKGROUND_SCORES = "false_alarms_per_hour", "alarm_share", "event_sensitivity"


def detection_sections(run: StoredRun, pictures: Sequence[Picture]) -> Iterator[Section]:
    """Yield the false alarms by kind of recording, and the scores under backgrounds."""
    if not is_detection(run.info):
        return
    entry = run.recommended if run.recommended["size"] else list(selected_sets(run).values())[-1]
    table = pd.DataFrame(
        {
            "recordings": title,
            "false_alarms_per_hour": entry[f"false_alarms_{kind}"],
            "alarm_share": entry.get(f"alarm_share_{kind}"),
        }
        for kind, title in NEGATIVE_KINDS.items()
        if entry[f"false_alarms_{kind}"] is not None
    )
    note, closing = text("evidence.false_alarms", run.info), text("evidence.scores_are_of_windows")
    yield Section("False alarms", [note, grid(table, list(table)), *pictures, closing])
    mixed = run.tables.get("backgrounds", pd.DataFrame())
    yield from background_sections(mixed.to_dict("records"), run.info)


def background_sections(
    rows: Sequence[Row], info: Provenance, title: str = "Backgrounds"
) -> Iterator[Section]:
    """Yield a section on some rows of backgrounds.csv, if there are any."""
    if rows:
        table = with_intervals(rows, _BACKGROUND_SCORES)
        columns = ["background", "features", *_BACKGROUND_SCORES]
        yield Section(title, [text("evidence.backgrounds", info), grid(table, columns)])
