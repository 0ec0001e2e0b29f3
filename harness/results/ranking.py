"""Putting the tables of a run in the order of a metric."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from harness.evaluation.costs import pareto
from harness.results.model import Results, model_metric

# Each front's column, and the cost that it trades against.
FRONTS = {"pareto": "time_us", "pareto_device": "mips"}


def score_column(metric: str, table: Any) -> str:
    """The column by which `metric` ranks a table. Without an effect size, AUC is the same quantity."""
    return {"effect": "effect_size" if "effect_size" in table else "auc"}.get(metric, metric)


def ranked(results: Results, metric: str) -> Results:
    """The same results with order, ranks and Pareto fronts by `metric`."""
    tables = dict(results.tables)
    within = {"features": [], "combinations": ["size"], "classifiers": ["subset", "preprocessing"]}
    for name, keys in within.items():
        if name in tables:
            tables[name] = in_order(tables[name], score_column(metric, tables[name]), keys)
    both = [tables["features"], tables["combinations"]]
    column = model_metric(metric)
    for front, cost in FRONTS.items():
        if cost in both[0]:
            scores, costs = (
                np.concatenate([t[c].to_numpy(float) for t in both]) for c in (column, cost)
            )
            both[0][front], both[1][front] = np.split(pareto(scores, costs), [len(both[0])])
    return dataclasses.replace(results, tables=tables)


def in_order(table: Any, column: str, within: list[str]) -> Any:
    """Sort and rank by `column`, then by AUC, within the blocks that the `within` columns mark."""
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
