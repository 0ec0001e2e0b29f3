"""The figures on classifiers and on class means."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from harness.report.document import Picture
from harness.report.figures.canvas import (
    MARKERS,
    canvas,
    diagonal,
    dots,
    finish,
    line_style,
)
from harness.report.figures.labels import legend_below, name_columns, name_rows
from harness.report.sections.classifiers import best_row, main_rows, rows_of
from harness.results.model import StoredRun
from harness.support.arrays import Row

_MOST_MEANS = 30


def study_figures(results: StoredRun) -> Iterator[Picture]:
    """Draw the figures on classifiers and class means, if the run has their tables."""
    record = results.info.get("classifiers")
    if record and record["candidates"]:
        rows = main_rows(results)
        if not record["on_run_splits"]:
            yield _confusion(results, best_row(results))
            if len(rows) > 1:
                yield _grid(results, rows)
        if "paper_balanced_accuracy" in rows:
            yield _leak(results, rows)
    if "means" in results.tables:
        means = results.tables["means"]
        means = means[(means["subset"] == "all") & (means["unit"] == "event")]
        for number, (group, rows) in enumerate(means.groupby("group", sort=False), 1):
            yield _means(results, number, group, rows)


def _heat(axes: Any, table: pd.DataFrame, shades: Any, form: str) -> None:
    axes.pcolormesh(shades, cmap="Blues", vmin=0, vmax=1)
    for (row, column), value in np.ndenumerate(table.to_numpy(float)):
        text = "" if np.isnan(value) else re.sub(r"^0\.", ".", format(value, form))
        colour = "white" if shades[row, column] > 0.6 else "black"
        size = "x-small" if table.shape[1] > 6 else "small"
        axes.text(
            column + 0.5, row + 0.5, text, ha="center", va="center", fontsize=size, color=colour
        )
    name_rows(axes, np.arange(len(table)) + 0.5, table.index, share=0.34)
    name_columns(axes, np.arange(table.shape[1]) + 0.5, list(table.columns))
    axes.invert_yaxis()


def _confusion(results: StoredRun, best: Row) -> Picture:
    classes = list(results.info["classes"])
    counts = rows_of(results.tables["confusion"], best).pivot(
        index="truth", columns="answer", values="events"
    )
    counts = counts.loc[classes, classes]
    figure, (axes,) = canvas(height=0.7)
    _heat(axes, counts, counts.div(counts.sum(axis=1), axis=0).to_numpy(), ",.0f")
    axes.set(xlabel="Answer", ylabel="Truth")
    return finish(figure, "confusion", results.info, classifier=best)


def _grid(results: StoredRun, rows: pd.DataFrame) -> Picture:
    table = rows.pivot(index="classifier", columns="features", values="balanced_accuracy")
    table = table.loc[
        rows["classifier"].unique(),
        [g for g in results.info["classifiers"]["groups"] if g in table],
    ]
    figure, (axes,) = canvas(height=0.5)
    _heat(axes, table, table.to_numpy(float), ".2f")
    return finish(figure, "classifiers", results.info)


def _leak(results: StoredRun, rows: pd.DataFrame) -> Picture:
    figure, (axes,) = canvas()
    dots(axes, rows["balanced_accuracy"], rows["paper_balanced_accuracy"], 1, alpha=0.6)
    diagonal(axes)
    axes.set(
        xlabel="Balanced accuracy, held-out patients",
        ylabel="The same, paper's protocol (leaky)",
    )
    return finish(figure, "leak", results.info)


def _means(results: StoredRun, number: int, group: str, rows: pd.DataFrame) -> Picture:
    figure, (axes,) = canvas(height=0.75)
    names = list(rows["feature"].unique())[:_MOST_MEANS]
    classes = list(results.info["classes"])
    for index, name in enumerate(classes):
        part = rows[rows["class"] == name].set_index("feature").reindex(names)
        places = np.arange(len(names)) + 0.6 * (index / (len(classes) - 1) - 0.5)
        style = line_style(index) | {"marker": MARKERS[index % len(MARKERS)], "linewidth": 0.9}
        style |= {"markersize": 4, "elinewidth": 0.6, "label": f" {name}"}
        axes.errorbar(places, part["mean"], part["sd"], **style)
    name_columns(axes, range(len(names)), names, share=0.8)
    axes.set(ylabel="Mean and SD over events")
    legend_below(figure)
    return finish(figure, f"means_{number}", results.info, group=group)
