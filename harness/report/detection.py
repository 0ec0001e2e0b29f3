"""What a study of windows adds to the report: sounds found against false alarms."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.ticker import FuncFormatter, NullFormatter

from harness.report.blocks import SIZES, Block, Picture, Text, bounded, grid, span
from harness.report.canvas import COLOURS, MARKERS, canvas, finish, line_style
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


def detection_figures(results: Results) -> Iterator[Picture]:
    """The curve of sounds found against false alarms."""
    if "curve" not in results.tables:
        return
    figure, (axes,) = canvas(height=3.6)
    for size, rows in results.tables["curve"].groupby("size"):
        style, chosen = line_style(size - 1), results.selected[str(size)]
        found = 100 * rows["event_sensitivity"]
        axes.plot(rows["false_alarms_per_hour"], found, label=SIZES[size].lower(), **style)
        point = chosen["false_alarms_per_hour"], 100 * (chosen["event_sensitivity"] or 0)
        axes.plot(*point, MARKERS[size - 1], color=COLOURS[size - 1])
    axes.set_xscale("symlog", linthresh=1, linscale=0.3)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_xticks([0, 1, 3, 10, 30, 100, 300])
    axes.set(xlabel="False alarms an hour", ylabel="Labelled sounds found (%)", ylim=(0, 100))
    axes.set_xlim(min(results.tables["curve"]["false_alarms_per_hour"].min(), 2) * 0.9, 400)
    axes.grid(color="#eeeeee")
    axes.legend(loc="upper left")
    caption = "The selected detectors on unseen patients. A mark is at the run's own threshold."
    yield finish(figure, "detection", caption, results.info)
