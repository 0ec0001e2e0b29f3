"""The sections on how scores hold on other sources, on degraded audio, and in subgroups."""

from collections.abc import Iterator

import pandas as pd

from harness.metrics import model_metric
from harness.report.document import Block, Section
from harness.report.formatting import grid, with_intervals
from harness.report.prose import text
from harness.report.run_kind import row_name, shown_scores
from harness.results.model import StoredRun

LEADERS = 12


def _recommended_by_source(results: StoredRun) -> Iterator[Block]:
    table = results.tables.get("recommended")
    if table is not None and len(table) > 1:
        scores = shown_scores(results.info)
        rows = with_intervals(table.to_dict("records"), scores)
        yield grid(
            rows,
            ["source", "features", *scores],
            {"source": "Tested on", "features": "Recommended without it"},
        )


def leading_features(results: StoredRun, count: int) -> pd.DataFrame:
    """Return the rows of transfer.csv for the `count` best features, best first."""
    names = results.features["feature"].head(count)
    return names.to_frame().merge(results.tables["transfer"])


def transfer_sections(results: StoredRun, brief: bool) -> Iterator[Section]:
    """Yield the sections on other sources and on degraded audio, if the run has their tables."""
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
        blocks: list[Block] = [*_recommended_by_source(results), text("evidence.transfer_verdicts")]
        for table, key in (
            (results.tables["sources"].query("size != 1"), "features"),
            (leading_features(results, 4 if brief else 60), "feature"),
        ):
            moved = table["verdict"] == "threshold moves"
            resets = {name: table[name].where(moved) for name in scores[-2:]}
            blocks.append(grid(table.assign(**resets), [key, "source", *scores]))
        yield Section("What holds on another source", blocks)
    if "stress" in results.tables:
        yield Section("Degraded audio", list(_degraded_audio(results, brief)))


def _degraded_audio(results: StoredRun, brief: bool) -> Iterator[Block]:
    """Yield a table for each model of the answer, since Markdown would cut a single long one."""
    table = results.tables["stress"]
    features = results.recommended["features"] or list(results.selected.values())[-1]["features"]
    in_answer = (table["features"] == "+".join(features)) | (table["size"] == 0)
    columns = ["condition", "features", "auc", "mcc"]
    columns += ["event_sensitivity", "false_alarms_per_hour", "alarm_share"]
    yield text("evidence.stress")
    for _, rows in table[in_answer].groupby("features", sort=False):
        yield grid(rows, columns)
    if not brief and not in_answer.all():
        yield text("evidence.other_stress")
        yield grid(table[~in_answer], columns)


def subgroup_sections(results: StoredRun, brief: bool) -> Iterator[Section]:
    """Yield the scores by subgroup, if the run had --by."""
    if "subgroups" not in results.tables:
        return
    metric = model_metric(results.info["metric"])
    scores = [metric, "mcc" if metric == "auc" else "auc"]
    scores += [] if brief else ["sensitivity", "specificity"]
    rows = with_intervals(results.tables["subgroups"].to_dict("records"), scores)
    columns = ["column", "group", "events", "patients", "positives", "prevalence", *scores]
    table = grid(rows, columns, {"events": f"{row_name(results.info).capitalize()}s"})
    yield Section("Subgroups", [text("evidence.subgroups", results.info), table])
