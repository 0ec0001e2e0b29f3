"""The figures on classifiers and on class means."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from harness.report.blocks import Picture
from harness.report.canvas import (
    MARKERS,
    canvas,
    diagonal,
    dots,
    finish,
    line_style,
    shortened,
)
from harness.report.classifiers import best_row, main_rows, rows_of, title_of
from harness.results.model import Results

_MOST_MEANS = 30


def study_figures(results: Results) -> Iterator[Picture]:
    """The figures that the results have tables for."""
    record = results.info.get("classifiers")
    if record and record["candidates"]:
        rows = main_rows(results)
        if not record.get("on_run_splits"):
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


def _heat(axes: Any, table: Any, shades: Any, form: str, size: float) -> None:
    axes.pcolormesh(shades, cmap="Blues", vmin=0, vmax=1)
    for (row, column), value in np.ndenumerate(table.to_numpy(float)):
        text = "" if np.isnan(value) else re.sub(r"^0\.", ".", format(value, form))
        colour = "white" if shades[row, column] > 0.6 else "black"
        axes.text(
            column + 0.5, row + 0.5, text, ha="center", va="center", fontsize=size, color=colour
        )
    slanted = {"rotation": 40, "ha": "right", "fontsize": size + 1}
    axes.set_xticks(np.arange(table.shape[1]) + 0.5, map(shortened, table.columns), **slanted)
    axes.set_yticks(np.arange(len(table)) + 0.5, map(shortened, table.index), fontsize=size + 1)
    axes.invert_yaxis()


def _confusion(results: Results, best: Any) -> Picture:
    classes = list(results.info["classes"])
    counts = rows_of(results.tables["confusion"], best).pivot(
        index="truth", columns="answer", values="events"
    )
    counts = counts.loc[classes, classes]
    figure, (axes,) = canvas()
    _heat(axes, counts, counts.div(counts.sum(axis=1), axis=0).to_numpy(), ",.0f", 9)
    axes.set(xlabel="Answer", ylabel="Truth")
    caption = f"Confusion matrix of {title_of(best)}, on held-out patients."
    return finish(figure, "confusion", caption, results.info)


def _grid(results: Results, rows: Any) -> Picture:
    table = rows.pivot(index="classifier", columns="features", values="balanced_accuracy")
    table = table.loc[
        rows["classifier"].unique(),
        [g for g in results.info["classifiers"]["groups"] if g in table],
    ]
    figure, (axes,) = canvas(height=max(3, 1.6 + 0.18 * len(table)))
    _heat(axes, table, table.to_numpy(float), ".2f", 6 if table.shape[1] > 8 else 9)
    caption = "Balanced accuracy on held-out patients. A blank cell failed or was not run."
    return finish(figure, "classifiers", caption, results.info)


def _leak(results: Results, rows: Any) -> Picture:
    figure, (axes,) = canvas()
    dots(axes, rows["balanced_accuracy"], rows["paper_balanced_accuracy"], 1, alpha=0.6)
    diagonal(axes)
    axes.set(
        xlabel="Balanced accuracy, held-out patients",
        ylabel="Balanced accuracy, paper's protocol (leaky)",
    )
    caption = (
        "Each classifier and group under both protocols. The height above the diagonal is the leak."
    )
    return finish(figure, "leak", caption, results.info)


def _means(results: Results, number: int, group: str, rows: Any) -> Picture:
    figure, (axes,) = canvas()
    names = list(rows["feature"].unique())[:_MOST_MEANS]
    classes = list(results.info["classes"])
    for index, name in enumerate(classes):
        part = rows[rows["class"] == name].set_index("feature").reindex(names)
        places = np.arange(len(names)) + 0.6 * (index / (len(classes) - 1) - 0.5)
        style = line_style(index) | {"marker": MARKERS[index % len(MARKERS)], "linewidth": 0.9}
        style |= {"markersize": 4, "elinewidth": 0.6, "label": f" {shortened(name)}"}
        axes.errorbar(places, part["mean"], part["sd"], **style)
    axes.set_xticks(
        range(len(names)), [shortened(name, 16) for name in names], rotation=60, ha="right"
    )
    axes.set(ylabel="Mean and SD over events")
    axes.legend()
    return finish(figure, f"means_{number}", f"The group {group} by class.", results.info)
