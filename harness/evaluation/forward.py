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


def fit_logistic(designs: Floats, labels: Floats, mass: Floats, start: Floats) -> Floats:
    """Fit several models at once, with C = 1. Each design's first row is the intercept's ones."""
    penalty = np.ones(len(start))
    penalty[0] = 1e-9
    weights = np.tile(start, (len(designs), 1))
    steps, best = np.zeros_like(weights), np.full(len(weights), np.inf)
    for _ in range(100):
        trial = weights + steps
        odds = (trial[:, None] @ designs)[:, 0]
        small, above = np.exp(-np.abs(odds)), odds > 0
        losses = (np.log1p(small) + odds * (above - labels)) @ mass + trial**2 @ penalty / 2
        if (worse := losses > best + 1e-9).any():
            steps[worse] /= 2
            continue
        weights, best, likely = trial, losses, 1 / (1 + small)
        misses = labels - np.where(above, likely, 1 - likely)
        gradients = designs @ (misses * mass)[:, :, None] - (penalty * weights)[:, :, None]
        hessians = (designs * (mass * small * likely**2)[:, None]) @ designs.mT + np.diag(penalty)
        steps = np.linalg.solve(hessians, gradients)[:, :, 0]
        if (gradients[:, :, 0] * steps).sum() < 0.01:
            return np.asarray(weights + steps)
    return weights


def _promise(
    columns: Floats, squares: Floats, design: Floats, labels: Floats, mass: Floats, weights: Floats
) -> Floats:
    """Rao's score statistic: what each column would add to the likelihood, to second order."""
    chance = expit(weights @ design)
    curvature = mass * chance * (1 - chance)
    weighted = design * curvature
    cross = weighted @ columns.T
    hessian = weighted @ design.T + np.diag([1e-9] + [1.0] * (len(design) - 1))
    left = squares @ curvature + 1 - (cross * (np.linalg.inv(hessian) @ cross)).sum(axis=0)
    return np.asarray((columns @ (mass * (labels - chance))) ** 2 / left)


def _fit(sides: Sides, sets: Array, start: Floats) -> tuple[Floats, Floats]:
    """Exact results and weights of each set of rows, which start with -1 for the intercept."""
    train, test = (side.reshape(*sets.shape, -1) for side in sides.standardised(sets.ravel()))
    fits = fit_logistic(train, sides.problem.labels[sides.train].astype(float), sides.mass, start)
    return sides.score((fits[:, None] @ train)[:, 0], (fits[:, None] @ test)[:, 0]), fits


def _select(shared: tuple[Problem, str], number: int) -> tuple[list[int], metrics.Scores]:
    problem, metric = shared
    sides = Sides(problem, number)
    count = len(problem.columns)
    train = sides.standardised([*range(count), -1])[0]
    labels, squares = problem.labels[sides.train].astype(float), train**2
    rows, weights = [-1], np.log([sides.totals[0] / sides.totals[1]])
    steps, most = [], CANDIDATES_ACROSS_SOURCES if sides.inner else CANDIDATES
    for remaining in range(count, max(count - MOST_FEATURES, 0), -1):
        promise = _promise(train, squares, train[rows], labels, sides.mass, weights)
        promise[rows] = -np.inf
        options = np.argsort(-promise, kind="stable")[: min(most, remaining)]
        sets = np.array([[*rows, option] for option in options])
        results, fits = _fit(sides, sets, np.append(weights, 0))
        refit = functools.partial(_refit, sets)
        best = metrics.best_row(metrics.training_merits(sides, results, metric, refit))
        rows, weights = sets[best].tolist(), fits[best]
        steps.append(results[best])
    return rows[1:], metrics.held_out_scores(sides, np.array(steps))


def _refit(sets: Array, sides: Sides) -> Floats:
    return _fit(sides, sets, np.zeros(sets.shape[1]))[0]


def forward_selection(problem: Problem, names: list[str], metric: str, pool: Pool) -> Any:
    """Mean test scores by number of features, and the feature most often added at each step.

    At each step the most promising candidates are fitted, and the best by `metric` stays.
    """
    means, paths, count = metrics.Means(problem), [], len(problem.splits)
    for path, scores in pool.map("Forward selection", _select, (problem, metric), range(count)):
        means.add({name: scores[name] for name in ("auc", "f1", "mcc")})
        paths.append(path)
    usual = [Counter(step).most_common(1)[0] for step in zip(*paths, strict=True)]
    steps = {
        "size": np.arange(1, len(usual) + 1),
        "most_added": [names[feature] for feature, _ in usual],
        "share_of_splits": [times / count for _, times in usual],
    }
    return pd.DataFrame(steps | means.table())
