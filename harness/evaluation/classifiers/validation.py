"""Other ways to split a problem, which studies of classifiers may ask for."""

from dataclasses import replace

import numpy as np

from harness.evaluation.classifiers.training import adasyn
from harness.evaluation.designs import DrawnSplits, PooledFolds
from harness.evaluation.problem import Problem
from harness.evaluation.splits import Split, patient_folds, patient_holdouts
from harness.evaluation.statistics.descriptive import excess_exponents
from harness.support.arrays import Array
from harness.support.errors import InputError


def used_rows(problem: Problem) -> Array:
    """Return the rows that are in the training or test set of any split."""
    return np.unique(np.concatenate([np.append(one.train, one.test) for one in problem.splits]))


def restrict_to_subset(problem: Problem, rows: Array) -> Problem:
    """Keep the problem's splits, but only these rows of each."""
    design = problem.design.map_splits(
        lambda split: Split(
            np.intersect1d(split.train, rows), np.intersect1d(split.test, rows), split.number
        )
    )
    for split in design.splits:
        if len(np.unique(problem.labels[split.train])) < 2 or not len(split.test):
            raise InputError("a training or test set is too small", kind="too_few_patients")
    return replace(problem, design=design)


def split_into_folds(
    problem: Problem, rows: Array, folds: int, test_share: float | None
) -> Problem:
    """Split some rows into folds of patients, or into one hold-out if `test_share` is given."""
    labels, groups = problem.labels[rows], problem.groups[rows]
    if test_share is None:
        drawn = patient_folds(labels, groups, folds, problem.seed)
    else:
        drawn = patient_holdouts(labels, groups, 1, problem.seed, test_share)
    splits = [Split(rows[fold.train], rows[fold.test], k) for k, fold in enumerate(drawn)]
    return replace(problem, design=PooledFolds(splits, Split(rows, rows)))


def split_as_published(
    problem: Problem, rows: Array, oversamples: bool, folds: int, test_share: float | None
) -> Problem:
    """Apply the papers' leaky protocol: oversample first, then split rows regardless of patient."""
    columns = problem.imputed(rows)[:, rows]
    # Rescale first, or the rounding errors of oversampling would pass for tiny values.
    values = np.ldexp(columns.T, -excess_exponents(columns))
    labels = problem.labels[rows]
    if oversamples:
        values, labels, _ = adasyn(values, labels, problem.seed)
    every = np.arange(len(labels))
    design = DrawnSplits.of([], len(every))
    leaky = Problem(values.T, labels, every, design, problem.seed, names=problem.names)
    return split_into_folds(leaky, every, folds, test_share)
