"""Forward selection by logistic regression, on each split's training side."""

import functools
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from harness.evaluation.kernels.batch import Batch
from harness.evaluation.metrics.formulas import Scores
from harness.evaluation.problem import Problem
from harness.evaluation.tasks import bulk
from harness.parallel.pool import Pool
from harness.support.arrays import Array, Floats

MOST_FEATURES, CANDIDATES, CANDIDATES_ACROSS_SOURCES = 20, 3, 12


def _promise(batch: Batch, squares: Array, chosen: list[int], odds: Floats) -> Floats:
    """Rao's score statistic: what each feature would add to the likelihood, to second order."""
    signed, events, rows = batch.matrices[0], len(odds), [-1, *chosen]
    residual = expit(-odds * signed[-1, :events])
    weights = np.zeros((2, signed.shape[1]), np.float32)
    weights[:, :events] = (
        batch.sample_weight * residual,
        batch.sample_weight * residual * (1 - residual),
    )
    sums = (signed @ np.vstack([weights[0], signed[rows] * weights[1]]).T).astype(np.float64)
    gradient, cross = sums[:, 0], sums[:, 1:]
    inverse = np.linalg.inv(cross[rows] + np.diag([1e-9] + [1.0] * len(chosen)))
    left = np.maximum(squares @ weights[1] - np.vecdot(cross @ inverse, cross), 0) + 1
    return np.asarray(gradient**2 / left)[:-2]


def _select(shared: tuple[Problem, str], number: int) -> tuple[list[int], Scores]:
    problem, metric = shared
    batch = Batch(problem, problem.splits[number])
    count, squares, chosen = len(problem.columns), batch.matrices[0] ** 2, list[int]()
    weights = np.log([batch.totals[0] / batch.totals[1]])
    odds = weights.repeat(len(batch.train))
    steps, most = [], CANDIDATES_ACROSS_SOURCES if batch.inner else CANDIDATES
    for remaining in range(count, max(count - MOST_FEATURES, 0), -1):
        promise = _promise(batch, squares, chosen, odds)
        promise[chosen] = -np.inf
        options = np.argsort(-promise, kind="stable")[: min(most, remaining)]
        sets = np.array([[*chosen, option] for option in options])
        results, fits, each = batch.fit_sets(sets, np.append(weights, 0))
        refit = functools.partial(_refit, sets)
        best = bulk.best_row(bulk.training_merits(batch, results, metric, refit))
        chosen, weights, odds = sets[best].tolist(), fits[best], each[best]
        steps.append(results[best])
    return chosen, bulk.held_out_scores(batch, np.array(steps))


def _refit(sets: Array, batch: Batch) -> Floats:
    return batch.fit_sets(sets, np.zeros(1 + sets.shape[1]))[0]


def forward_selection(problem: Problem, names: list[str], metric: str, pool: Pool) -> Any:
    """Mean test scores by number of features, and the feature most often added at each step.

    At each step the most promising candidates are fitted, and the best by `metric` stays.
    """
    means, paths, count = bulk.Means(problem.design), [], len(problem.splits)
    found = pool.map(
        "Forward selection", _select, (problem, metric), range(count), light=problem.is_light
    )
    for path, scores in found:
        means.add({name: scores[name] for name in ("auc", "f1", "mcc")})
        paths.append(path)
    usual = [Counter(step).most_common(1)[0] for step in zip(*paths, strict=True)]
    steps = {
        "size": np.arange(1, len(usual) + 1),
        "most_added": [names[feature] for feature, _ in usual],
        "share_of_splits": [times / count for _, times in usual],
    }
    return pd.DataFrame(steps | means.table())
