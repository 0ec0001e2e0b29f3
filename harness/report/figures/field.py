"""The figures of how models do in use: on uncut audio, on other sources and on degraded audio."""

from collections.abc import Iterator

import numpy as np
from matplotlib.ticker import FuncFormatter, NullFormatter

from harness.report.document import Picture
from harness.report.figures.canvas import COLOURS, MARKERS, canvas, dots, finish, line_style
from harness.report.figures.labels import legend_below, name_columns, name_rows
from harness.report.formatting import SIZES, metric_header
from harness.report.run_kind import selected_sets
from harness.report.sections.transfer import LEADERS, leading_features
from harness.results.model import StoredRun


def field_figures(results: StoredRun) -> Iterator[Picture]:
    """Draw the figures on detection, other sources and degraded audio, if the run has their tables."""
    # False alarms are unknown if every tested recording has a positive label.
    if "curve" in results.tables and results.tables["curve"]["false_alarms_per_hour"].notna().any():
        yield _detection(results)
    if "transfer" in results.tables:
        yield _sources(results)
    if "stress" in results.tables:
        yield _stress(results)


def _detection(results: StoredRun) -> Picture:
    figure, (axes,) = canvas(height=0.85)
    for size, rows in results.tables["curve"].groupby("size"):
        style = line_style(size - 1)
        chosen = selected_sets(results)[size]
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
    return finish(figure, "detection", results.info)


def _sources(results: StoredRun) -> Picture:
    table = leading_features(results, LEADERS)
    names = list(dict.fromkeys(table["feature"]))
    figure, panels = canvas(1, 2, height=0.85)
    for axes, score in zip(panels, ("auc", "mcc"), strict=True):
        ends = table.groupby("feature", sort=False)[score].agg(["min", "max"])
        axes.hlines(range(len(names)), ends["min"], ends["max"], color="#cccccc", linewidth=2)
        for number, (source, rows) in enumerate(table.groupby("source")):
            label = f" {source}"
            dots(axes, rows[score], rows["feature"].map(names.index), number, 5, label=label)
        axes.set(xlabel=metric_header(score), ylim=(len(names) - 0.5, -0.5), yticks=[])
        axes.grid(axis="x", color="#eeeeee")
    name_rows(panels[0], range(len(names)), names, share=0.34)
    legend_below(figure)
    return finish(figure, "sources", results.info)


def _stress(results: StoredRun) -> Picture:
    table = results.tables["stress"]
    models, conditions = (list(dict.fromkeys(table[key])) for key in ("features", "condition"))
    scores = table.pivot(index="features", columns="condition", values="mcc").loc[
        models, conditions
    ]
    losses = (scores[["clean"]].to_numpy() - scores.to_numpy()).clip(0)
    figure, (axes,) = canvas(height=0.5)
    mesh = axes.pcolormesh(losses, cmap="Oranges", vmin=0, vmax=max(0.3, np.nanmax(losses)))
    for (row, column), value in np.ndenumerate(scores.to_numpy()):
        shade = "white" if mesh.norm(losses[row, column]) > 0.6 else "black"
        text = f"{value:.2f}".replace("0.", ".")
        axes.text(
            column + 0.5, row + 0.5, text, ha="center", va="center", fontsize="x-small", color=shade
        )
    name_rows(axes, np.arange(len(models)) + 0.5, models, share=0.36)
    name_columns(axes, np.arange(len(conditions)) + 0.5, conditions)
    axes.invert_yaxis()
    return finish(figure, "stress", results.info)
