"""Measuring how far features duplicate each other. No labels are used."""

import numpy as np
import scipy

from harness.evaluation.problem import Problem
from harness.evaluation.statistics.counts import Counts, Score
from harness.evaluation.statistics.rank_tests import midranks
from harness.metrics import Metric
from harness.support.arrays import Array, Floats, ratio

# Features that correlate by rank at least this much mostly duplicate each other.
DUPLICATE = 0.9
# The ridge penalties to choose from, for each training row.
_PENALTIES = np.logspace(-6, 3, 19)


def normalised_ranks(problem: Problem) -> Floats:
    """Return each feature's ranks, scaled to lie between 0 and 1, on the rows without a background."""
    rows = problem.without_background()
    ranks = [midranks(values[rows])[0] for values in problem.imputed(rows)]
    return np.array(ranks) / (len(rows) + 1)


def correlations(ranks: Floats) -> Floats:
    """Return Spearman's correlation of every two features. It is 0 for a constant one."""
    centred = ranks - 0.5
    products = centred @ centred.T
    norms = np.sqrt(products.diagonal())
    return np.nan_to_num(ratio(products, np.outer(norms, norms))).clip(-1, 1)


def clusters(problem: Problem) -> Array:
    """Number the features so that any two with the same number are duplicates (complete linkage)."""
    if len(problem.columns) < 2:
        return np.ones(len(problem.columns), int)
    distances = 1 - np.abs(correlations(normalised_ranks(problem)))
    condensed = distances[np.triu_indices(len(distances), 1)]
    tree = scipy.cluster.hierarchy.linkage(condensed, "complete")
    return np.asarray(scipy.cluster.hierarchy.fcluster(tree, 1 - DUPLICATE, "distance"))


def r_squared_from_others(problem: Problem, ranks: Floats) -> Score:
    """Return the held-out R squared of predicting the last feature from all others.

    The ranks are turned into normal scores, so that outliers and scale do not matter.
    """
    scores = scipy.special.ndtri(ranks)
    others, target = np.ascontiguousarray(scores[:-1].T), scores[-1]
    by_split = []
    for split in problem.splits:
        train = problem.without_background(split.train)
        truth = target[split.test]
        errors = truth - _ridge(others[train], target[train], others[split.test])
        terms = np.ones(len(truth)), truth, truth**2, errors**2
        patients = problem.groups[split.test]
        sums = [np.bincount(patients, values, problem.groups.max() + 1) for values in terms]
        by_split.append({"r2": np.column_stack(sums)})
    return Counts.combine(by_split, problem.design).score(_R_SQUARED)


def _ridge(train: Floats, target: Floats, test: Floats) -> Floats:
    """Predict with a ridge regression, whose penalty is chosen by generalised cross-validation.

    Importing scikit-learn for RidgeCV would add 0.7 s to each `compare`.
    """
    centre = train.mean(axis=0)
    train = train - centre
    deviations = target - target.mean()
    spectrum, axes = np.linalg.eigh(train.T @ train)
    along = deviations @ train @ axes
    shrunk = spectrum + len(train) * _PENALTIES[:, None]
    residual = deviations @ deviations - np.sum(along**2 * (2 * shrunk - spectrum) / shrunk**2, 1)
    freedom = len(train) - 1 - np.sum(spectrum / shrunk, axis=1)
    # With more features than rows, a fit that leaves no freedom has no error to be judged by.
    errors = np.where(freedom >= 1, residual / np.maximum(freedom, 1) ** 2, np.inf)
    weights = axes @ (along / shrunk[errors.argmin()])
    return np.asarray((test - centre) @ weights + target.mean())


def _r_squared(sums: Floats) -> Floats:
    n_rows, total, squares, squared_errors = np.moveaxis(sums, -1, 0)
    variation = squares - ratio(total**2, n_rows)
    return np.maximum(1 - ratio(squared_errors, variation.round(9)), 0)


_R_SQUARED = Metric("r2", "R squared", _r_squared, "r2", sizes=lambda sums: sums["r2"][..., :1])
