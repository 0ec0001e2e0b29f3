"""Forward selection by logistic regression, on each split's training side."""

import functools
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from harness.evaluation import metrics
from harness.evaluation.problem import Problem
from harness.evaluation.sides import Sides
from harness.parallel.pool import Pool
from harness.support.arrays import Array, Floats

MOST_FEATURES, CANDIDATES, CANDIDATES_ACROSS_SOURCES = 20, 3, 12


def _promise(sides: Sides, squares: Array, chosen: list[int], odds: Floats) -> Floats:
    """Rao's score statistic: what each feature would add to the likelihood, to second order."""
    signed, events, rows = sides.matrices[0], len(odds), [-1, *chosen]
    miss = expit(-odds * signed[-1, :events])
    weights = np.zeros((2, signed.shape[1]), np.float32)
    weights[:, :events] = sides.mass * miss, sides.mass * miss * (1 - miss)
    sums = (signed @ np.vstack([weights[0], signed[rows] * weights[1]]).T).astype(np.float64)
    gradient, cross = sums[:, 0], sums[:, 1:]
    inverse = np.linalg.inv(cross[rows] + np.diag([1e-9] + [1.0] * len(chosen)))
    left = np.maximum(squares @ weights[1] - np.vecdot(cross @ inverse, cross), 0) + 1
    return np.asarray(gradient**2 / left)[:-2]


def _select(shared: tuple[Problem, str], number: int) -> tuple[list[int], metrics.Scores]:
    problem, metric = shared
    sides = Sides(problem, number)
    count, squares, chosen = len(problem.columns), sides.matrices[0] ** 2, list[int]()
    weights = np.log([sides.totals[0] / sides.totals[1]])
    odds = weights.repeat(len(sides.train))
    steps, most = [], CANDIDATES_ACROSS_SOURCES if sides.inner else CANDIDATES
    for remaining in range(count, max(count - MOST_FEATURES, 0), -1):
        promise = _promise(sides, squares, chosen, odds)
        promise[chosen] = -np.inf
        options = np.argsort(-promise, kind="stable")[: min(most, remaining)]
        sets = np.array([[*chosen, option] for option in options])
        results, fits, each = sides.fit_sets(sets, np.append(weights, 0))
        refit = functools.partial(_refit, sets)
        best = metrics.best_row(metrics.training_merits(sides, results, metric, refit))
        chosen, weights, odds = sets[best].tolist(), fits[best], each[best]
        steps.append(results[best])
    return chosen, metrics.held_out_scores(sides, np.array(steps))


def _refit(sets: Array, sides: Sides) -> Floats:
    return sides.fit_sets(sets, np.zeros(1 + sets.shape[1]))[0]


def forward_selection(problem: Problem, names: list[str], metric: str, pool: Pool) -> Any:
    """Mean test scores by number of features, and the feature most often added at each step.

    At each step the most promising candidates are fitted, and the best by `metric` stays.
    """
    means, paths, count = metrics.Means(problem), [], len(problem.splits)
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
