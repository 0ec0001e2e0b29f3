"""Scores of each feature alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy.stats

from harness.evaluation import metrics
from harness.evaluation.metrics import Means, Scores, auc_rows
from harness.evaluation.problem import Problem, Sides
from harness.evaluation.resampling import Bootstrap, interval
from harness.parallel.pool import Pool
from harness.support.arrays import Array, Floats

_ROC_GRID = np.linspace(0, 1, 51) ** 2


@dataclass(frozen=True)
class Choice:
    """What one split's training side chose, as feature numbers, and its scores on the test side."""

    split: int
    members: tuple[int, ...]
    scores: dict[str, float]


def choice(split: int, members: tuple[int, ...], scores: Scores, row: int) -> Choice:
    """The choice of `row` among `scores`."""
    return Choice(split, members, {name: float(values[row]) for name, values in scores.items()})


def oriented(problem: Problem) -> tuple[Floats, Array, Floats]:
    """The scored rows' values with higher meaning positive, their classes, and the signs used."""
    split = problem.overall
    columns = problem.filled(split.train)
    signs = _signs(columns[:, split.train], problem.labels[split.train])
    return columns[:, split.test] * signs[:, None], problem.labels[split.test] == 1, signs


def _signs(columns: Floats, labels: Array) -> Floats:
    return np.where(auc_rows(columns, labels) >= 0.5, 1.0, -1.0)


def threshold_results(sides: Sides) -> tuple[Floats, Floats]:
    """Exact results of a threshold on each feature, and the directions that training found."""
    train, test = (sides.columns.take(rows, axis=1) for rows in (sides.train, sides.test))
    signs = _signs(train, sides.problem.labels[sides.train])
    train *= signs[:, None]
    test *= signs[:, None]
    return sides.score(train, test), signs


def _two_class_split(shared: tuple[Problem, str, Floats], number: int) -> tuple[Scores, int]:
    problem, metric, overall_signs = shared
    sides = Sides(problem, number)
    results, signs = threshold_results(sides)
    scores = metrics.held_out_scores(sides, results)
    for name in ("threshold", "f1_threshold"):
        scores[name] = np.where(signs == overall_signs, scores[name] * signs, np.nan)
    return scores, metrics.training_choice(sides, results, metric)


def _many_class_split(shared: tuple[Problem, str, Floats], number: int) -> tuple[Scores, int]:
    """The one-feature model answers with the class whose training median is nearest."""
    problem, metric, _ = shared
    split, classes = problem.splits[number], problem.labels.max() + 1
    columns = problem.filled(split.train)
    members = (split.train[problem.labels[split.train] == one] for one in range(classes))
    medians = [np.median(columns[:, rows], axis=1, keepdims=True) for rows in members]
    answers = np.argmin([np.abs(columns - median) for median in medians], axis=0)
    cells = (np.arange(len(columns))[:, None] * classes + problem.labels) * classes + answers
    signs = [
        _signs(columns[:, split.train], problem.labels[split.train] == one)
        for one in range(classes)
    ]
    both = []
    for rows in (split.train, split.test):
        counts = np.bincount(cells[:, rows].ravel(), minlength=len(columns) * classes**2)
        found = metrics.from_confusion(counts.reshape(-1, classes, classes))
        aucs = [
            auc_rows(columns[:, rows] * sign[:, None], problem.labels[rows] == one)
            for one, sign in enumerate(signs)
        ]
        both.append({"auc": np.nanmean(aucs, axis=0), "f1": found["f1"], "mcc": found["mcc"]})
    return both[1], int(np.argmax(both[0].get(metric, both[0]["auc"])))


def split_scores(
    problem: Problem, metric: str, pool: Pool, title: str
) -> tuple[Scores, list[Choice]]:
    """Means over the splits' test sides, and each training side's choice."""
    binary = problem.labels.max() == 1
    task = _two_class_split if binary else _many_class_split
    shared = problem, metric, oriented(problem)[2] if binary else np.empty(0)
    means, choices, count = Means(), [], len(problem.splits)
    for number, (scores, best) in enumerate(pool.map(title, task, shared, range(count), here=True)):
        means.add(scores)
        choices.append(choice(number, (best,), scores, best))
    return means.table(), choices


def score_singles(
    problem: Problem, first: Array, metric: str, pool: Pool
) -> tuple[Any, list[Choice]]:
    """A row of scores per feature. `first` marks the events that enter the rank tests."""
    scores, choices = split_scores(problem, metric, pool, "Scoring features")
    scores["auc_test"] = scores.pop("auc")
    views = [oriented(part) for part in problem.against_rest()]
    table = pd.DataFrame(scores)
    table["auc"] = np.nanmean([auc_rows(values, positive) for values, positive, _ in views], axis=0)
    bootstrap = Bootstrap(problem.groups[problem.overall.test], problem.seed)
    count = len(table)
    intervals = pool.map(
        "Resampling patients", _auc_interval, (bootstrap, views), range(count), here=True
    )
    table[["auc_low", "auc_high"]] = list(intervals)
    tested = problem.overall.test[first[problem.overall.test]]
    samples = [_by_class(column[tested], problem.labels[tested]) for column in problem.columns]
    if len(views) == 1:
        values, positive, signs = views[0]
        table["direction"] = np.where(signs > 0, "higher", "lower")
        points = [_best_point(row, positive, sign) for row, sign in zip(values, signs, strict=True)]
        table[["roc_sensitivity", "roc_specificity", "roc_distance", "roc_threshold"]] = points
        table["dbm_ovs"] = [_dbm_ovs(_by_class(row, problem.labels)) for row in problem.columns]
        table[["rank_sum", "p_value", "effect_size"]] = [rank_sum(sample) for sample in samples]
        effect = table["effect_size"]
        table["effect_size"] = effect.where(
            signs > 0 if problem.fixed else effect >= 0.5, 1 - effect
        )
    else:
        table[["kruskal_h", "p_value", "effect_size"]] = [kruskal(sample) for sample in samples]
    table["q_value"] = q_values(table["p_value"].to_numpy())
    return table, choices


def _auc_interval(
    shared: tuple[Bootstrap, list[tuple[Floats, Array, Floats]]], row: int
) -> tuple[float, float]:
    bootstrap, views = shared
    return interval(
        np.mean([bootstrap.aucs(values[row], positive) for values, positive, _ in views], axis=0)
    )


def _by_class(values: Floats, labels: Array) -> list[Floats]:
    known = ~np.isnan(values)
    return [values[known & (labels == one)] for one in range(max(labels.max(), 1) + 1)]


def rank_sum(samples: list[Floats]) -> tuple[float, float, float]:
    """The positives' rank sum, the two-sided p, and the share of pairs with the positive higher."""
    negatives, positives = samples
    if not len(negatives) or not len(positives):
        return np.nan, np.nan, np.nan
    if np.ptp(np.concatenate(samples)) == 0:
        u, p = len(positives) * len(negatives) / 2, 1.0
    else:
        u, p = scipy.stats.mannwhitneyu(positives, negatives)
    return u + len(positives) * (len(positives) + 1) / 2, p, u / (len(positives) * len(negatives))


def kruskal(samples: list[Floats]) -> tuple[float, float, float]:
    """Kruskal-Wallis H, its p, and eta squared = H / (N - 1)."""
    samples = [sample for sample in samples if len(sample)]
    if len(samples) < 2:
        return np.nan, np.nan, np.nan
    pooled = np.concatenate(samples)
    h, p = (0.0, 1.0) if np.ptp(pooled) == 0 else scipy.stats.kruskal(*samples)
    return h, p, h / (len(pooled) - 1)


def q_values(p_values: Floats) -> Floats:
    """Benjamini-Hochberg correction of the p-values that are not NaN."""
    q = np.array(p_values, dtype=float)
    if (known := ~np.isnan(q)).any():
        q[known] = scipy.stats.false_discovery_control(q[known])
    return q


def _dbm_ovs(samples: list[Floats]) -> float:
    """Distance between the medians over the span from the lowest Q1 to the highest Q3."""
    if not all(len(sample) for sample in samples):
        return np.nan
    low, median, high = np.transpose([np.percentile(sample, (25, 50, 75)) for sample in samples])
    return float(metrics.share(np.ptp(median), high.max() - low.min()))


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


def roc_curves(problem: Problem, names: list[str]) -> Any:
    """Each feature's ROC curve on a fixed grid, for figures."""
    values, positive, _ = oriented(problem)
    curves = [np.interp(_ROC_GRID, *_roc(row, positive)[:2]) for row in values]
    grid = np.tile(_ROC_GRID, len(names))
    return pd.DataFrame(
        {"feature": np.repeat(names, len(_ROC_GRID)), "fpr": grid, "tpr": np.ravel(curves)}
    )


def class_summary(columns: Floats, labels: Array, names: list[str], classes: list[str]) -> Any:
    """Count, mean, deviation and percentiles of each feature in each class."""
    rows = [
        (name, title, len(sample), sample.mean(), sample.std(ddof=1) if len(sample) > 1 else np.nan,
         *np.percentile(sample, (5, 25, 50, 75, 95)))
        for name, column in zip(names, columns, strict=True)
        for title, sample in zip(classes, _by_class(column, labels), strict=False)
        if len(sample)
    ]  # fmt: skip
    headers = ["feature", "class", "events", "mean", "sd", "p5", "q1", "median", "q3", "p95"]
    return pd.DataFrame(rows, columns=headers)
