"""How the scores hold on other sources and on spoiled audio."""

from collections.abc import Iterator
from typing import Any

from harness.report.blocks import Block, Section, Text, grid, with_intervals
from harness.report.tasks import task_of
from harness.results.model import Results, model_metric

LEADERS = 12
_VERDICTS = (
    "Verdicts follow the 95% intervals. A model 'holds' if it separates the classes on the new source "
    "about as in training, and 'weakens' if clearly less. Where it 'stops separating', no threshold "
    "mends that. Where only the 'threshold moves', reset it: here on 6 patients of the new source, with "
    "both MCCs beside it on its other patients, as means of 40 draws."
)


def _recommended_by_source(results: Results) -> Iterator[Block]:
    table = results.tables.get("recommended")
    if table is not None and len(table) > 1:
        scores = task_of(results.info).scores(model_metric(results.info["metric"]))
        rows = with_intervals(table.to_dict("records"), scores)
        yield grid(
            rows,
            ["source", "features", *scores],
            {"source": "Tested on", "features": "Recommended without it"},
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
        blocks: list[Block] = [*_recommended_by_source(results), Text(_VERDICTS)]
        for table, key in (
            (results.tables["sources"].query("size != 1"), "features"),
            (leading(results, 4 if brief else 60), "feature"),
        ):
            moved = table["verdict"] == "threshold moves"
            resets = {name: table[name].where(moved) for name in scores[-2:]}
            blocks.append(grid(table.assign(**resets), [key, "source", *scores]))
        yield Section("What holds on another source", blocks)
    if "stress" in results.tables:
        yield Section("Spoiled audio", list(_spoiled_audio(results, brief)))


def _spoiled_audio(results: Results, brief: bool) -> Iterator[Block]:
    """Each model of the answer has a table of its own, since Markdown shortens a long one."""
    table = results.tables["stress"]
    features = (
        results.recommended.get("features") or list(results.selected.values())[-1]["features"]
    )
    in_answer = (table["features"] == "+".join(features)) | (table["size"] == 0)
    columns = ["condition", "features", "auc", "mcc"]
    columns += ["event_sensitivity", "false_alarms_per_hour", "alarm_share"]
    yield Text(
        "Trained on clean audio, and tested on spoiled audio. Added sounds are synthetic, but for a room's."
    )
    for _, rows in table[in_answer].groupby("features", sort=False):
        yield grid(rows, columns)
    if not brief and not in_answer.all():
        yield Text("The other selected sets, and the leading features:")
        yield grid(table[~in_answer], columns)
