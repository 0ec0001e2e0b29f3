"""The kernels, which score millions of candidates, against `fit`, `count` and a metric."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.evaluation.designs import DrawnSplits
from harness.evaluation.detection.weak_labels import with_best_instances
from harness.evaluation.kernels.batch import Batch
from harness.evaluation.models.bulk import held_out_scores
from harness.evaluation.models.logistic import BINARY
from harness.evaluation.models.multinomial import MulticlassTask
from harness.evaluation.problem import Problem
from harness.evaluation.search.scoring import score_combinations, score_singles
from harness.evaluation.splits import patient_holdouts
from harness.evaluation.statistics.counts import Counts
from harness.metrics import AUC, F1_RATES
from harness.parallel.pool import Pool


@st.composite
def problems(draw, classes=2, wild=False):
    """With or without ties, missing values, sources of unequal size, and weak labels."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    ties, gaps, weighted, weak = (draw(st.booleans()) for _ in range(4))
    labels, groups = rng.integers(classes, size=120).repeat(3), np.arange(360) // 12
    columns = rng.standard_normal((4, 360)) + labels * np.array([[1.5], [-0.8], [0.3], [0]])
    if ties:
        columns = columns.round(draw(st.sampled_from([0, 1])))
    if wild:
        columns[rng.random(columns.shape) < 0.01] = draw(st.sampled_from([1e6, -1e12, 1e30]))
    if gaps:
        columns[rng.random(columns.shape) < 0.1] = np.nan
    sources = (groups >= 22).astype(np.int64) if weighted else None
    bags = np.arange(360) // 3 if weak and classes == 2 else None
    design = DrawnSplits.of(patient_holdouts(labels, groups, 2, 0), 360)
    return with_best_instances(
        Problem(columns, labels, groups, design, 0, np.full(360, np.nan), sources, bags)
    )


def plain(task, problem, members, metrics):
    each = [task.fit_and_test(problem, split, members).sums for split in problem.splits]
    return {metric.name: Counts.combine(each, problem.design).mean(metric) for metric in metrics}


def assert_equal(found, row, expected):
    assert {name: found[name][row] for name in expected} == pytest.approx(
        expected, abs=1e-3, nan_ok=True
    )


def lies_on_a_threshold(problem, features):
    """Whether a tested row does, within the kernels' float32. Rounded values can do that."""
    for split in problem.splits:
        model = BINARY.fit(problem, split, features)
        odds = model.positive_scores(problem.columns)[split.test]
        if any(np.abs(odds - cut).min() < 1e-6 for cut in (model.rule.main, model.rule.f1)):
            return True
    return False


@given(problems() | problems(wild=True))
def test_single_features(problem):
    found = score_singles(problem, Pool())
    for row in range(4):
        assert_equal(
            found, row, plain(BINARY, problem, [row], BINARY.metrics + BINARY.rates + F1_RATES)
        )


@given(problems())
def test_pairs_and_triples(problem):
    for size in (2, 3):
        sets = list(itertools.combinations(range(4), size))
        found = score_combinations(problem, np.array(sets), Pool())
        for row, features in enumerate(sets):
            metrics = BINARY.metrics + BINARY.rates
            if lies_on_a_threshold(problem, features):
                metrics = [AUC]
            assert_equal(found, row, plain(BINARY, problem, features, metrics))


@given(problems())
def test_the_fits_of_forward_selection(problem):
    batch = Batch(problem, problem.splits[0])
    fits = batch.fit_sets(np.array([[0, 1, 2]]), np.zeros(4))
    found = held_out_scores(batch, batch.score(fits.train, fits.test))
    counts = Counts([[BINARY.fit_and_test(problem, problem.splits[0], [0, 1, 2]).sums]])
    metrics = [AUC] if lies_on_a_threshold(problem, [0, 1, 2]) else BINARY.metrics
    assert_equal(found, 0, {metric.name: counts.mean(metric) for metric in metrics})


@given(problems(classes=3))
def test_many_classes(problem):
    found, task = score_singles(problem, Pool()), MulticlassTask()
    for row in range(4):
        assert_equal(found, row, plain(task, problem, [row], task.metrics))
