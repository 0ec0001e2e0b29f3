"""Multiple-instance learning: a weak label says only that some row of its bag is positive."""

import dataclasses

import numpy as np

from harness.evaluation.problem import Problem
from harness.evaluation.statistics.descriptive import auc_by_row, standard_deviation
from harness.support.arrays import Array

_VOTERS = 3


def with_best_instances(problem: Problem) -> Problem:
    """Reduce each positive bag in the training sets to its most positive row."""
    if problem.bags is None or not ((problem.bags >= 0) & (problem.labels == 1)).any():
        return problem
    design = problem.design.map_splits(
        lambda one: one.restrict(_instances(problem, one.train), one.test)
    )
    return dataclasses.replace(problem, design=design)


def _instances(problem: Problem, train: Array) -> Array:
    """Choose each positive bag's row, by the three features whose extremes best separate the bags."""
    assert problem.bags is not None
    columns = problem.imputed(train)
    turned, aucs = np.concatenate([columns, -columns]), []
    for rows in problem.rows_by_source(train):
        scores, units = problem.pool_bags(turned[:, rows], rows)
        aucs.append(auc_by_row(scores, problem.labels[units] == 1))
    mean_aucs = np.mean(aucs, axis=0).reshape(2, -1)
    best = np.argsort(-mean_aucs.max(axis=0), kind="stable")[:_VOTERS]
    voters = turned[best + len(columns) * mean_aucs.argmax(axis=0)[best]]
    weights = (mean_aucs.max(axis=0)[best] - 0.5).clip(1e-6) / (
        standard_deviation(voters[:, train]) + 1e-300
    )
    weak = (problem.bags[train] >= 0) & (problem.labels[train] == 1)
    rows = train[weak]
    order = rows[np.lexsort((-(weights @ voters[:, rows]), problem.bags[rows]))]
    instances = order[np.diff(problem.bags[order], prepend=-1) != 0]
    return np.sort(np.concatenate([train[~weak], instances]))
