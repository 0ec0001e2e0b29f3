"""Putting the tables of a run in the order of a metric."""

import numpy as np
import pandas as pd

from harness.evaluation.selection.costs import pareto
from harness.metrics import model_metric
from harness.results.model import Tables, with_singles
from harness.support.errors import InputError

# Each front's column, and the cost that it trades against.
FRONTS = {"pareto": "time_us", "pareto_device": "mips"}


def rank_tables(tables: Tables, metric: str) -> Tables:
    """Sort the tables by `metric`, and set their ranks, Pareto fronts and the best of each cluster."""
    if model_metric(metric) not in tables["features"]:
        raise InputError(
            f"--metric {metric} needs decisions that were tuned for it. Run again with --metric {metric}.",
            kind="metric_not_tuned",
        )
    tables = tables.copy()
    tables["features"] = rank_table(tables["features"], metric, [])
    features = tables["features"]
    features["cluster"] = features.groupby("cluster")["feature"].transform("first")
    tables["combinations"] = rank_table(tables["combinations"], metric, ["size"])
    if "families" in tables:
        tables["families"] = tables["families"].sort_values(
            model_metric(metric), ascending=False, kind="stable", ignore_index=True
        )
    if "classifiers" in tables:
        tables["classifiers"] = rank_table(
            tables["classifiers"], metric, ["subset", "preprocessing"]
        )
    for front, cost in FRONTS.items():
        if cost in tables["features"]:
            both = with_singles(tables)[[model_metric(metric), cost]].to_numpy(float).T
            parts = np.split(pareto(*both), [len(tables["features"])])
            tables["features"][front], tables["combinations"][front] = parts
    return tables


def rank_table(table: pd.DataFrame, metric: str, within: list[str]) -> pd.DataFrame:
    """Sort and rank by `metric`, then by AUC, within the blocks that the `within` columns mark."""
    column = (
        "effect_size" if metric == "effect" and "effect_size" in table else model_metric(metric)
    )
    blocks = [
        pd.factorize(table[key])[0] if key != "size" else table[key].to_numpy(int) for key in within
    ]
    scores = [
        -np.nan_to_num(table[name].to_numpy(float), nan=-2).round(12) for name in ("auc", column)
    ]
    table = table.iloc[np.lexsort((*scores, *reversed(blocks)))].reset_index(drop=True)
    place = table.groupby(within).cumcount() if within else table.index
    table["rank"] = np.asarray(place, dtype=np.int64) + 1
    return table
