"""What describes a feature on all rows, with no model: its AUC, ROC curve and rank test."""

import numpy as np
import pandas as pd

from harness.evaluation.metrics.counts import Counts, placements
from harness.evaluation.metrics.metric import AUC
from harness.evaluation.metrics.rank_tests import by_class, dbm_ovs, kruskal, q_values, rank_sum
from harness.evaluation.problem import Problem
from harness.evaluation.tasks.bulk import View, oriented
from harness.support.arrays import Array, Floats, Frame

_ROC_GRID = np.linspace(0, 1, 51) ** 2


def describe(problem: Problem, first: Array) -> Frame:
    """A row per feature. `first` marks the events that enter the rank tests."""
    parts = problem.against_rest()
    views = [oriented(part, split) for split in problem.design.views for part in parts]
    aucs = [AUC.of(_ranked(problem, views, row)) for row in range(len(problem.columns))]
    table = pd.DataFrame(aucs, columns=["auc", "auc_low", "auc_high"])
    if problem.is_binary:
        signs = oriented(problem, problem.design.final).signs
        table["direction"] = np.where(signs > 0, "higher", "lower")
        points = [
            [
                _best_point(row, v.positive, sign)
                for row, sign in zip(v.values, v.signs, strict=True)
            ]
            for v in views
        ]
        columns = ["roc_sensitivity", "roc_specificity", "roc_distance", "roc_threshold"]
        table[columns] = np.mean(points, axis=0)
        rows = problem.unmixed()
        table["dbm_ovs"] = [
            dbm_ovs(by_class(x[rows], problem.labels[rows])) for x in problem.columns
        ]
    return table.assign(**_rank_tests(problem, first, views))


def _rank_tests(problem: Problem, first: Array, views: list[View]) -> dict[str, Floats]:
    test, statistic = (rank_sum, "rank_sum") if problem.is_binary else (kruskal, "kruskal_h")
    tests = []
    for split, view in zip(problem.design.views, views, strict=False):
        tested = split.test[first[split.test]]
        found = np.array(
            [test(by_class(x[tested], problem.labels[tested])) for x in problem.columns]
        )
        if problem.is_binary:
            # With a test side of its own, the effect is in the training direction; else it is folded.
            held_out = split is not problem.design.final
            upright = view.signs > 0 if held_out else found[:, 2] >= 0.5
            found[:, 2] = np.where(upright, found[:, 2], 1 - found[:, 2])
        tests.append(found)
    means = np.mean(tests, axis=0)
    # That a feature separates in every source is shown by the largest p (intersection-union test).
    p = np.max(tests, axis=0)[:, 1]
    return {
        statistic: means[:, 0],
        "p_value": p,
        "effect_size": means[:, 2],
        "q_value": q_values(p),
    }


def _ranked(problem: Problem, views: list[View], row: int) -> Counts:
    """The counts for one feature's AUC. `views` go by source, and within it by class."""
    patients, sources = problem.groups.max() + 1, len(problem.design.views)
    each = [placements(v.values[row], v.positive, problem.groups[v.rows], patients) for v in views]
    return Counts(
        [[{"auc": one}] for one in np.reshape(each, (sources, -1, patients, 2, 2)).swapaxes(1, 2)]
    )


def _roc(values: Floats, positive: Array) -> tuple[Floats, Floats, Floats]:
    """False and true positive rates from (0, 0) on, and the lowest value called positive at each."""
    levels, place = np.unique(-values, return_inverse=True)
    fp, tp = (np.bincount(place, weights).cumsum() for weights in (~positive, positive))
    return np.r_[0, fp / fp[-1]], np.r_[0, tp / tp[-1]], np.r_[np.inf, -levels]


def _best_point(values: Floats, positive: Array, sign: float) -> tuple[float, float, float, float]:
    fpr, tpr, levels = _roc(values, positive)
    distance = np.hypot(fpr, 1 - tpr)
    best = 1 + distance[1:].argmin()
    return tpr[best], 1 - fpr[best], distance[best], levels[best] * sign


def roc_curves(problem: Problem, names: list[str]) -> Frame:
    """Each feature's ROC curve on a fixed grid, for figures."""
    views = (oriented(problem, split) for split in problem.design.views)
    curves = np.mean(
        [[np.interp(_ROC_GRID, *_roc(row, v.positive)[:2]) for row in v.values] for v in views], 0
    )
    grid = np.tile(_ROC_GRID, len(names))
    return pd.DataFrame(
        {"feature": np.repeat(names, len(_ROC_GRID)), "fpr": grid, "tpr": np.ravel(curves)}
    )
