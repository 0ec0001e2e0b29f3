"""The statistics of a feature that need no model: its AUC and its rank test."""

import numpy as np
import pandas as pd

from harness.evaluation.audit.duration import matched_auc
from harness.evaluation.models.bulk import OrientedValues, orient_features
from harness.evaluation.problem import Problem
from harness.evaluation.search.roc import roc
from harness.evaluation.statistics.counts import Counts, placements
from harness.evaluation.statistics.rank_tests import (
    by_class,
    dbm_ovs,
    kruskal,
    p_by_patient,
    q_values,
    rank_sum,
)
from harness.metrics import AUC, PLACEMENTS
from harness.support.arrays import Array, Floats, nanmean


def describe(problem: Problem, first: Array) -> pd.DataFrame:
    """Return a row of statistics for each feature. `first` marks the rows of the rank tests."""
    views = _views(problem)
    table = feature_aucs(problem, views)
    matched = [matched_auc(v.values, v.positive, problem.durations[v.rows]) for v in views]
    table["auc_matched"] = nanmean(matched)
    if problem.is_binary:
        signs = orient_features(problem, problem.design.final).signs
        table["direction"] = np.where(signs > 0, "higher", "lower")
        columns = ["roc_sensitivity", "roc_specificity", "roc_distance", "roc_threshold"]
        table[columns] = np.mean([_best_points(view) for view in views], axis=0)
        rows = problem.without_background()
        labels = problem.labels[rows]
        table["dbm_ovs"] = [dbm_ovs(by_class(values[rows], labels)) for values in problem.columns]
    return table.assign(**_rank_tests(problem, first, views))


def _views(problem: Problem) -> list[OrientedValues]:
    """Return the oriented values for each source and, within it, each class against the rest."""
    parts = problem.one_vs_rest()
    return [
        orient_features(part, split)
        for split in problem.design.descriptive_splits
        for part in parts
    ]


def feature_aucs(problem: Problem, views: list[OrientedValues] | None = None) -> pd.DataFrame:
    """Compute each feature's AUC with its interval."""
    views = views or _views(problem)
    aucs = [_auc_counts(problem, views, row).score(AUC) for row in range(len(problem.columns))]
    return pd.DataFrame(aucs, columns=["auc", "auc_low", "auc_high"])


def _rank_tests(problem: Problem, first: Array, views: list[OrientedValues]) -> dict[str, Floats]:
    test = rank_sum if problem.is_binary else kruskal
    by_source = []
    for split, view in zip(problem.design.descriptive_splits, views, strict=False):
        rows = split.test[first[split.test]]
        columns = problem.columns[:, rows]
        labels = problem.labels[rows]
        statistic, p_value, effect = np.transpose([test(by_class(x, labels)) for x in columns])
        p_patients = [p_by_patient(x, labels, problem.groups[rows]) for x in columns]
        if problem.is_binary:
            # With a test set of its own, the effect is in the training direction; else it is folded.
            is_held_out = split is not problem.design.final
            upright = view.signs > 0 if is_held_out else effect >= 0.5
            effect = np.where(upright, effect, 1 - effect)
        by_source.append([statistic, effect, p_value, p_patients])
    statistic, effect, _, _ = np.mean(by_source, axis=0)
    # That a feature separates in every source is shown by the largest p (intersection-union test).
    _, _, p_value, p_patients = np.max(by_source, axis=0)
    return {
        "rank_sum" if problem.is_binary else "kruskal_h": statistic,
        "p_value": p_value,
        "effect_size": effect,
        "p_patients": p_patients,
        "q_value": q_values(p_patients),
    }


def _auc_counts(problem: Problem, views: list[OrientedValues], feature: int) -> Counts:
    n_patients = problem.groups.max() + 1
    sums = [
        placements(view.values[feature], view.positive, problem.groups[view.rows], n_patients)
        for view in views
    ]
    by_source = np.split(np.stack(sums, axis=1), len(problem.design.descriptive_splits), axis=1)
    return Counts([[{PLACEMENTS: source}] for source in by_source])


def _best_points(view: OrientedValues) -> list[tuple[float, float, float, float]]:
    """Find the ROC point nearest to (0, 1) for each feature: sensitivity, specificity, distance,
    threshold.
    """
    points = []
    for values, sign in zip(view.values, view.signs, strict=True):
        fpr, tpr, levels = roc(values, view.positive)
        distance = np.hypot(fpr, 1 - tpr)
        best = 1 + distance[1:].argmin()
        points.append((tpr[best], 1 - fpr[best], distance[best], levels[best] * sign))
    return points
