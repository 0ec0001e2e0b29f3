import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import Ridge
from sklearn.preprocessing import scale

from harness.evaluation.kernels.batch import Batch
from harness.evaluation.models import bulk
from harness.evaluation.models.logistic import BINARY
from harness.evaluation.search.best import LONG, SHORT, Search
from harness.evaluation.search.candidates import Budget, as_sets, pairs
from harness.evaluation.search.least_squares import LeastSquares
from harness.evaluation.selection.select import choose_size, select
from harness.evaluation.splits import repeated_two_fold
from support import problem

LABELS = np.arange(400) // 20 % 2
SCATTER = np.array([[-0.1], [0], [0.1]])  # a standard error of 0.058


def shifted(shifts, seed=0):
    noise = np.random.default_rng(seed).standard_normal((400, len(shifts)))
    return noise + LABELS[:, None] * shifts


def search_of(task, max_size=3, **options):
    return Search(np.arange(len(task.columns)), max_size, **options)


@given(st.integers(1, 12), st.integers(0, 100))
def test_both_halves_of_each_repeat_are_tested(repeats, seed):
    patients = np.arange(400) % 23
    splits = repeated_two_fold(LABELS, patients, repeats, seed)
    assert [split.number for split in splits] == list(range(repeats))
    times_tested = np.bincount(np.concatenate([split.test for split in splits]), minlength=400)
    assert set(times_tested) == {repeats // 2, (repeats + 1) // 2}
    for split in splits:
        assert not set(patients[split.train]) & set(patients[split.test])
        assert len(set(patients[split.test])) in (11, 12)


@pytest.mark.parametrize(
    ("means", "size", "reason"),
    [
        (
            [0.5, 0.53, 0.55],
            1,
            "more features change the MCC by +0.05, with a standard error of 0.06.",
        ),
        (
            [0.45, 0.53, 0.55],
            2,
            "by +0.02, with a standard error of 0.06. With fewer features, it is at least 0.10",
        ),
        ([0.3, 0.4, 0.55], 3, "fewer features change the MCC by -0.15"),
        ([0.6, 0.5, 0.5], 1, "more features change the MCC by -0.10"),
        ([np.nan, 0.5, 0.7], 3, "fewer features change the MCC by -0.20"),
        ([0.5, np.nan, np.nan], 1, "No other number"),
    ],
)
def test_the_one_standard_error_rule_and_its_reason(means, size, reason):
    found = choose_size([1, 2, 3], np.add(means, SCATTER), "mcc")
    assert found[0] == size
    assert reason in found[1]


def test_least_squares_equals_scikit_learn():
    values = shifted([0.2, 0.9, 0, 0.5, 0.4]) @ np.random.default_rng(1).normal(size=(5, 5))
    task = problem(values, LABELS)
    batch = Batch(task, task.splits[0])
    standard, signs = scale(values[batch.train]), 2.0 * LABELS[batch.train] - 1

    def explained(features):
        columns = standard[:, list(features)]
        return (
            Ridge(1, fit_intercept=False).fit(columns, signs).predict(columns) @ signs / len(signs)
        )

    features = np.array([0, 1, 3, 4])
    regressions, every = LeastSquares(batch, features), pairs(features)
    assert regressions.pairs(every).scores == pytest.approx(list(map(explained, every)), rel=1e-3)
    best = [max(explained([i, j, k]) for k in features if k > j) for i, j in every if j < 4]
    assert regressions.triples(every, None).scores == pytest.approx(best, rel=1e-3)
    backwards = regressions.triples(np.array([[3, 0], [3, 1], [3, 4]]), None)
    best = [max(explained([3, 0, 1]), explained([3, 0, 4])), explained([3, 1, 4])]
    assert backwards.scores == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_the_search_finds_what_trying_every_set_finds(seed):
    task = problem(shifted(np.linspace(0, 0.9, 30) ** 2, seed), LABELS)
    batch = Batch(task, task.splits[0])
    found = search_of(task).run(task, task.splits[0], LONG)
    for size in (1, 2, 3):
        every = np.array(list(itertools.combinations(range(30), size)))
        scores = bulk.training_scores(batch, None, bulk.exact_results(batch, every)).scores
        assert scores[as_sets(every).index(found[size][0])] >= scores.max() - 0.005


@pytest.mark.parametrize("lengths", [LONG, SHORT])
def test_a_budget_and_a_required_feature_hold_for_every_set(lengths):
    task = problem(shifted([0.1, 0.1, 0.1, 1, 1, 1]), LABELS)
    # Features 3 to 5 are one class, which fits alone and with no other.
    classes = np.array([0, 0, 0, 1, 1, 1])
    allowed = np.zeros((2, 2, 2), dtype=bool)
    allowed[0, 0, 0] = allowed[1, 1, 1] = True
    found = search_of(task, budget=Budget(classes, allowed)).run(task, task.splits[0], lengths)
    assert found[3] == [(3, 4, 5), (0, 1, 2)]
    found = search_of(task, required=1).run(task, task.splits[0], lengths)
    assert all(1 in features for sets in found.values() for features in sets)
    assert set(found[3][0]) - {1} <= {3, 4, 5}


def test_nothing_on_the_test_side_changes_a_selection():
    rng = np.random.default_rng(1)
    values = shifted([0.5] * 12)
    values[rng.random(values.shape) < 0.05] = np.nan
    task = problem(values, LABELS.copy(), repeats=1)
    task = dataclasses.replace(task, durations=np.exp(values[:, 0] + LABELS))
    (split,) = task.splits
    before = select(task, BINARY, split, search_of(task))
    task = task.with_columns(task.columns)
    task.columns[:, split.test] = 100 * rng.standard_normal((12, len(split.test)))
    task.labels[split.test] = 1 - task.labels[split.test]
    task.durations[split.test] = 1
    assert select(task, BINARY, split, search_of(task)) == before
    assert len(before.best) == 3


def test_a_winner_that_fails_against_chance_gives_way_to_the_next():
    values = shifted([0, 1.0])
    values[:, 0] *= np.where(LABELS, 100, 1)  # half of the positives lie above every negative
    task = problem(values, LABELS)
    final = task.design.final
    assert search_of(task, 1).run(task, final, LONG)[1] == [(0,), (1,)]
    selection = select(task, BINARY, final, search_of(task, 1))
    assert (selection.recommended, selection.objection) == ((1,), "")


def test_a_winner_that_does_not_fit_gives_way_to_the_next():
    task = problem(shifted([2, 1, 0]), LABELS)
    arguments = task, BINARY, task.design.final, search_of(task)
    selection = select(*arguments, fits=lambda features: 0 not in features)
    assert selection.best == {1: (1,), 2: (1, 2)}
    assert "No choice fits" in select(*arguments, fits=lambda _: False).reason
