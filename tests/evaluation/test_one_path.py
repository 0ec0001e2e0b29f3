"""The kernels, which score millions of candidates, against `fit`, `count` and a metric."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.evaluation.design.designs import DrawnSplits
from harness.evaluation.design.splits import patient_holdouts
from harness.evaluation.kernels.batch import Batch
from harness.evaluation.metrics.counts import Counts
from harness.evaluation.metrics.metric import AUC, F1_RATES
from harness.evaluation.problem import Problem
from harness.evaluation.search.scoring import score_combinations, score_singles
from harness.evaluation.tasks.bulk import held_out_scores
from harness.evaluation.tasks.events import EVENTS
from harness.evaluation.tasks.multiclass import MulticlassTask
from harness.evaluation.tasks.weak_labels import with_best_instances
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
    each = [task.held_out(problem, split, members) for split in problem.splits]
    return {metric.name: metric.mean(Counts.joined(each, problem.design)) for metric in metrics}


def assert_equal(found, row, expected):
    assert {name: found[name][row] for name in expected} == pytest.approx(
        expected, abs=1e-3, nan_ok=True
    )


def lies_on_a_threshold(problem, features):
    """Whether a tested row does, within the kernels' float32. Rounded values can do that."""
    for split in problem.splits:
        model = EVENTS.fit(problem, split, features)
        odds = model.odds(problem.columns)[split.test]
        if any(np.abs(odds - cut).min() < 1e-6 for cut in model.thresholds.values()):
            return True
    return False


@given(problems() | problems(wild=True))
def test_single_features(problem):
    found = score_singles(problem, Pool())
    for row in range(4):
        assert_equal(
            found, row, plain(EVENTS, problem, [row], EVENTS.metrics + EVENTS.rates + F1_RATES)
        )


@given(problems())
def test_pairs_and_triples(problem):
    for size in (2, 3):
        sets = list(itertools.combinations(range(4), size))
        found = score_combinations(problem, np.array(sets), Pool())
        for row, features in enumerate(sets):
            metrics = EVENTS.metrics + EVENTS.rates
            if lies_on_a_threshold(problem, features):
                metrics = [AUC]
            assert_equal(found, row, plain(EVENTS, problem, features, metrics))


@given(problems())
def test_the_fits_of_forward_selection(problem):
    batch = Batch(problem, problem.splits[0])
    fits = batch.fit_sets(np.array([[0, 1, 2]]), np.zeros(4))
    found = held_out_scores(batch, batch.score(fits.train, fits.test))
    counts = EVENTS.held_out(problem, problem.splits[0], [0, 1, 2])
    metrics = [AUC] if lies_on_a_threshold(problem, [0, 1, 2]) else EVENTS.metrics
    assert_equal(found, 0, {metric.name: metric.mean(counts) for metric in metrics})


@given(problems(classes=3))
def test_many_classes(problem):
    found, task = score_singles(problem, Pool()), MulticlassTask()
    for row in range(4):
        assert_equal(found, row, plain(task, problem, [row], task.metrics))
