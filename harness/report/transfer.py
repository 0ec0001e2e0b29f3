"""How the scores hold on other sources and on spoiled audio."""

from collections.abc import Iterator
from typing import Any

from harness.report.blocks import SIZES, Block, Section, Text, bounded, grid, span
from harness.results.model import Results

LEADERS = 12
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


def leading(results: Results, count: int) -> Any:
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
            (leading(results, 4 if brief else 60), "feature"),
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
