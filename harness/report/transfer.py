"""How the scores hold on other sources and on spoiled audio: sections and figures."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from harness.report.blocks import SIZES, Block, Picture, Section, Text, bounded, grid, span
from harness.report.canvas import canvas, dots, finish, shortened
from harness.results.model import Results

_LEADERS = 12
_VERDICTS = (
    "A feature that 'stops separating' has lost over 0.1 of AUC on the new source, or fallen below "
    "0.6: no threshold mends that. Where only the 'threshold moves', AUC holds but MCC is over 0.1 "
    "below the best there. The reset sets the threshold on 6 patients of the new source; both MCCs "
    "beside it are on its other patients, as means of 40 draws."
)


def source_answer(results: Results, score: str, brief: bool) -> Iterator[Block]:
    """The selected scores by source, and the worst."""
    table = results.tables.get("sources")
    if table is None or table["source"].nunique() < 2:
        return
    rows = table.assign(
        size=table["size"].map(SIZES), interval=[span(row, score) for _, row in table.iterrows()]
    )
    others = [name for name in ("mcc", "auc") if name != score]
    more = [] if brief else ["sensitivity", "specificity"]
    columns = ["source", "features", score, "interval", *others, *more, "verdict"]
    yield grid(rows, columns, {"source": "Tested on", "features": "Chosen without it"})
    largest = table[table["size"] == table["size"].max()]
    worst = largest.loc[largest[score].idxmin()]
    yield Text(
        f"The worst source for a {SIZES[worst['size']].lower()} is {worst['source']}: "
        f"{score.upper()} {bounded(worst, score)}. The means over the sources follow.",
        loud=True,
    )


def _leading(results: Results, count: int) -> Any:
    """The rows of the best features by source, best first."""
    names = results.features["feature"].head(count)
    return names.to_frame().merge(results.tables["transfer"])


def transfer_sections(results: Results, brief: bool) -> Iterator[Section]:
    """Those sections that the results have tables for."""
    if "transfer" in results.tables:
        scores = [
            "train_auc",
            "auc",
            "train_mcc",
            "mcc",
            "verdict",
            "mcc_before_reset",
            "mcc_reset",
        ]
        scores = [name for name in scores if not brief or not name.startswith("train")]
        blocks: list[Block] = [Text(_VERDICTS)]
        for table, key in (
            (results.tables["sources"].query("size > 1"), "features"),
            (_leading(results, 4 if brief else 60), "feature"),
        ):
            moved = table["verdict"] == "threshold moves"
            resets = {name: table[name].where(moved) for name in scores[-2:]}
            blocks.append(grid(table.assign(**resets), [key, "source", *scores]))
        yield Section("What holds on another source", blocks)
    if "stress" in results.tables:
        table = results.tables["stress"]
        chosen = table[table["selected"]]
        largest = chosen[chosen["size"] == chosen["size"].max()]
        note = Text(
            "Trained on clean audio, and tested on spoiled audio. Added sounds are synthetic, but for a room's."
        )
        columns = [
            "condition",
            "features",
            "auc",
            "mcc",
            "event_sensitivity",
            "false_alarms_per_hour",
        ]
        yield Section("Spoiled audio", [note, grid(largest if brief else table, columns)])


def transfer_figures(results: Results) -> Iterator[Picture]:
    """The figures that the results have tables for."""
    if "transfer" in results.tables:
        yield _sources(results)
    if "stress" in results.tables:
        yield _stress(results)


def _sources(results: Results) -> Picture:
    table = _leading(results, _LEADERS)
    names = list(dict.fromkeys(table["feature"]))
    figure, panels = canvas(1, 2)
    for axes, score in zip(panels, ("auc", "mcc"), strict=True):
        ends = table.groupby("feature", sort=False)[score].agg(["min", "max"])
        axes.hlines(range(len(names)), ends["min"], ends["max"], color="#cccccc", linewidth=2)
        for number, (source, rows) in enumerate(table.groupby("source")):
            label = f" {shortened(source)}" if score == "auc" else None
            dots(axes, rows[score], rows["feature"].map(names.index), number, 5, label=label)
        axes.set_yticks(
            range(len(names)), [shortened(name, 24) * (score == "auc") for name in names]
        )
        axes.set(xlabel=f"{score.upper()} on the tested source", ylim=(len(names) - 0.5, -0.5))
        axes.grid(axis="x", color="#eeeeee")
    figure.legend(loc="outside lower center", ncols=4, fontsize=8)
    caption = (
        "The leading features on each source, trained without it. A short line holds everywhere."
    )
    return finish(figure, "sources", caption, results.info)


def _stress(results: Results) -> Picture:
    table = results.tables["stress"]
    models, conditions = (list(dict.fromkeys(table[key])) for key in ("features", "condition"))
    scores = table.pivot(index="features", columns="condition", values="mcc").loc[
        models, conditions
    ]
    losses = (scores[["clean"]].to_numpy() - scores.to_numpy()).clip(0)
    figure, (axes,) = canvas(height=2 + 0.3 * len(models))
    mesh = axes.pcolormesh(losses, cmap="Oranges", vmin=0, vmax=max(0.3, np.nanmax(losses)))
    for (row, column), value in np.ndenumerate(scores.to_numpy()):
        shade = "white" if mesh.norm(losses[row, column]) > 0.6 else "black"
        text = f"{value:.2f}".replace("0.", ".")
        axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", fontsize=7, color=shade)
    labels = ["\n+".join(shortened(name, 24) for name in title.split("+")) for title in models]
    axes.set_yticks(np.arange(len(models)) + 0.5, labels, fontsize=6, linespacing=0.9)
    titles = [shortened(name, 22) for name in conditions]
    axes.set_xticks(np.arange(len(titles)) + 0.5, titles, rotation=45, ha="right", fontsize=7)
    axes.invert_yaxis()
    caption = "MCC on spoiled test audio. The darker a cell, the more is lost against clean audio."
    return finish(figure, "stress", caption, results.info)
