"""How models fare with a background mixed in."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from harness.report.blocks import Section, Text, grid, with_intervals
from harness.results.record import Provenance

_SCORES = "false_alarms_per_hour", "alarm_share", "event_sensitivity"


def background_sections(rows: Sequence[Mapping[str, Any]], info: Provenance) -> Iterator[Section]:
    """A section on rows as backgrounds.csv has them, if there are any."""
    if not rows:
        return
    whose = (
        "speakers and places that the model was not fitted on. A feature with learnt weights may have met "
        "them, if they are public recordings"
        if info["settings"].get("background")
        else "synthetic voices, which nothing was trained on. For real ones, give --background DIR"
    )
    note = Text(
        f"Copies of the test recordings, with {whose}. A background lies from 12 dB below to 6 dB above "
        "the recording's level. The threshold is that of the unmixed recordings, as are all other "
        "scores. A detector that is always in alarm finds every sound."
    )
    yield Section(
        "Backgrounds",
        [note, grid(with_intervals(rows, _SCORES), ["background", "features", *_SCORES])],
    )
