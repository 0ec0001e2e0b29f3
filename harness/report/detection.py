"""What a study of windows adds to the report: sounds found against false alarms."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from harness.report.blocks import SIZES, Block, Picture, Text, bounded, grid, span
from harness.results.model import Results

_SCORES = ["event_sensitivity", "false_alarms_per_hour", "recording_auc", "event_f1"]
_KINDS = [f"false_alarms_{kind}" for kind in ("normal", "crackle", "poor", "other")]


def headline(scores: dict[str, Any], sound: str) -> str:
    """How many sounds are found at how many false alarms."""
    return (
        f"finds {bounded(scores, 'event_sensitivity', '.0%')} of the sounds labelled as {sound}, at "
        f"{bounded(scores, 'false_alarms_per_hour', '.1f')} false alarms an hour. Its recording AUC is "
        f"{bounded(scores, 'recording_auc')}."
    )


def detection_answer(results: Results, pictures: list[Picture]) -> Iterator[Block]:
    """The detector's scores, which open the report."""
    if "curve" not in results.tables:
        return
    info, (size, largest) = results.info, list(results.selected.items())[-1]
    yield Text(
        f"On unseen patients, the selected {SIZES[int(size)].lower()} "
        + headline(largest, list(info["classes"])[1]),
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
        each = each.assign(interval=[span(row, _SCORES[0], ".0%") for _, row in each.iterrows()])
        yield grid(each, ["source", "features", *columns], {"source": "Tested on"})
    yield from pictures
    yield Text("The scores below are of single windows, before any smoothing.")
