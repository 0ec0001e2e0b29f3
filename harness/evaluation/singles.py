"""Scores of each feature alone."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from harness.evaluation import metrics
from harness.evaluation.metrics import Means, Scores, auc_rows
from harness.evaluation.problem import Problem
from harness.evaluation.resampling import Bootstrap, interval
from harness.evaluation.sides import Sides
from harness.evaluation.splits import Split
from harness.parallel.pool import Pool
from harness.support.arrays import Array, Floats

_ROC_GRID = np.linspace(0, 1, 51) ** 2


@dataclass(frozen=True)
class Choice:
    """What one split's training side chose, as feature numbers, and its scores on the test side."""

    split: int
    members: tuple[int, ...]
    scores: dict[str, float]
    merit: float


def choice(
    split: int, members: tuple[int, ...], scores: Scores, merits: Floats, row: int
) -> Choice:
    """The choice of `row` among `scores`, which the training side rated with `merits`."""
    own = {name: float(values[row]) for name, values in scores.items()}
    return Choice(split, members, own, float(merits[0, row]))


class View(NamedTuple):
    """A split's scored `rows`: their values with higher meaning positive, and the signs used."""

    values: Floats
    positive: Array
    signs: Floats
    rows: Array


def oriented(problem: Problem, split: Split) -> View:
    """The test side in the training side's directions."""
    columns = problem.filled(split.train)
    signs = directions(problem, columns, split.train)
    values, rows = problem.pooled(columns.take(split.test, 1) * signs[:, None], split.test)
    return View(values, problem.labels[rows] == 1, signs, rows)


def directions(problem: Problem, columns: Floats, train: Array) -> Floats:
    """1 where higher values mean positive, by the mean AUC within the sources; else -1."""
    aucs = [
        auc_rows(columns.take(rows, 1), problem.labels[rows]) for rows in problem.by_source(train)
    ]
    return np.where(np.mean(aucs, axis=0) >= 0.5, 1.0, -1.0)


def threshold_results(sides: Sides) -> tuple[Floats, Floats]:
    """Exact results of a threshold on each feature, and the directions that training found."""
    train, test = (sides.columns.take(rows, axis=1) for rows in (sides.train, sides.heard))
    signs = directions(sides.problem, sides.columns, sides.train)
    train *= signs[:, None]
    test *= signs[:, None]
    return sides.score(train, test), signs


def single_merits(sides: Sides, results: Floats, metric: str) -> Floats:
    """How the training side rates each feature alone."""
    return metrics.training_merits(sides, results, metric, lambda one: threshold_results(one)[0])


def nearest_median(problem: Problem, split: Split) -> tuple[Array, list[Floats]]:
    """With many classes, each feature's answers, and for each class its values turned towards it.

    The answer is the class whose training median is nearest.
    """
    columns, parts = problem.filled(split.train), problem.against_rest()
    members = (split.train[part.labels[split.train] == 1] for part in parts)
    medians = [problem.median(columns, rows)[:, None] for rows in members]
    answers = np.argmin([np.abs(columns - median) for median in medians], axis=0)
    return answers, [columns * directions(part, columns, split.train)[:, None] for part in parts]


def _two_class_split(shared: tuple[Problem, str, Floats], number: int) -> tuple[Scores, Floats]:
    problem, metric, overall_signs = shared
    sides = Sides(problem, number)
    results, signs = threshold_results(sides)
    scores = metrics.held_out_scores(sides, results)
    for name in ("threshold", "f1_threshold"):
        scores[name] = np.where(signs == overall_signs, scores[name] * signs, np.nan)
    return scores, single_merits(sides, results, metric)


def _many_class_split(shared: tuple[Problem, str, Floats], number: int) -> tuple[Scores, Floats]:
    problem, metric, _ = shared
    split = problem.splits[number]
    answers, turned = nearest_median(problem, split)
    count, classes = len(answers), len(turned)
    cells = (np.arange(count)[:, None] * classes + problem.labels) * classes + answers

    def scores(rows: Array) -> Scores:
        counts = np.bincount(cells[:, rows].ravel(), minlength=count * classes**2)
        found = metrics.from_confusion(counts.reshape(-1, classes, classes))
        aucs = [auc_rows(one[:, rows], problem.labels[rows] == n) for n, one in enumerate(turned)]
        return {"auc": np.nanmean(aucs, axis=0), "f1": found["f1"], "mcc": found["mcc"]}

    trained = [scores(rows) for rows in problem.by_source(split.train)]
    merits = np.array([one.get(metric, one["auc"]) for one in trained])
    return scores(split.test), (merits.mean(axis=0) + merits.min(axis=0))[None] / 2


def split_scores(
    problem: Problem, metric: str, pool: Pool, title: str
) -> tuple[Scores, list[Choice]]:
    """Means over the splits' test sides, and each training side's choice."""
    binary = problem.labels.max() == 1
    task = _two_class_split if binary else _many_class_split
    shared = problem, metric, oriented(problem, problem.overall).signs if binary else np.empty(0)
    means, choices, numbers = Means(problem), [], range(len(problem.splits))
    for number, (scores, merits) in enumerate(pool.map(title, task, shared, numbers, here=True)):
        means.add(scores)
        best = metrics.best_row(merits)
        choices.append(choice(number, (best,), scores, merits, best))
    return means.table(), choices


def score_singles(
    problem: Problem, first: Array, metric: str, pool: Pool
) -> tuple[Any, list[Choice]]:
    """A row of scores per feature. `first` marks the events that enter the rank tests."""
    scores, choices = split_scores(problem, metric, pool, "Scoring features")
    scores["auc_test"] = scores.pop("auc")
    table, parts = pd.DataFrame(scores), problem.against_rest()
    views = [oriented(part, split) for split in problem.views for part in parts]
    table["auc"] = np.nanmean([auc_rows(view.values, view.positive) for view in views], axis=0)
    resampled = [
        (view, Bootstrap(problem.groups[view.rows], problem.seed + number // len(parts)))
        for number, view in enumerate(views)
    ]
    rows = range(len(table))
    intervals = pool.map("Resampling patients", _auc_interval, resampled, rows, here=True)
    table[["auc_low", "auc_high"]] = list(intervals)
    if len(parts) == 1:
        signs = oriented(problem, problem.overall).signs
        table["direction"] = np.where(signs > 0, "higher", "lower")
        points = [
            [
                _best_point(row, view.positive, sign)
                for row, sign in zip(view.values, view.signs, strict=True)
            ]
            for view in views
        ]
        columns = ["roc_sensitivity", "roc_specificity", "roc_distance", "roc_threshold"]
        table[columns] = np.mean(points, axis=0)
        table["dbm_ovs"] = [_dbm_ovs(_by_class(row, problem.labels)) for row in problem.columns]
    tests = []
    for number, split in enumerate(problem.views):
        tested = split.test[first[split.test]]
        samples = [_by_class(column[tested], problem.labels[tested]) for column in problem.columns]
        found = np.array([(rank_sum if len(parts) == 1 else kruskal)(one) for one in samples])
        if len(parts) == 1:
            upright = views[number].signs > 0 if problem.fixed else found[:, 2] >= 0.5
            found[:, 2] = np.where(upright, found[:, 2], 1 - found[:, 2])
        tests.append(found)
    statistic = "rank_sum" if len(parts) == 1 else "kruskal_h"
    table[[statistic, "p_value", "effect_size"]] = np.mean(tests, axis=0)
    # That a feature separates in every source is shown by the largest p (intersection-union test).
    table["p_value"] = np.max(tests, axis=0)[:, 1]
    table["q_value"] = q_values(table["p_value"].to_numpy())
    return table, choices


def _auc_interval(views: list[tuple[View, Bootstrap]], row: int) -> tuple[float, float]:
    draws = [bootstrap.aucs(view.values[row], view.positive) for view, bootstrap in views]
    return interval(np.mean(draws, axis=0))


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
    views = (oriented(problem, split) for split in problem.views)
    curves = np.mean(
        [[np.interp(_ROC_GRID, *_roc(row, v.positive)[:2]) for row in v.values] for v in views], 0
    )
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
