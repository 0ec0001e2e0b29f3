import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import f1_score, log_loss, matthews_corrcoef, roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from harness.evaluation.kernels.batch import Batch
from harness.evaluation.models.bulk import exact_results, held_out_scores
from harness.evaluation.search import screening
from harness.evaluation.search.candidates import as_sets
from harness.evaluation.search.scoring import score_combinations
from harness.evaluation.selection.costs import Cost, cost_classes, near_front, pareto
from harness.evaluation.statistics.descriptive import auc_by_row
from harness.parallel.pool import Pool
from support import problem

RNG = np.random.default_rng(0)
LABELS = (RNG.random(200) < 0.35).astype(int)
PLAIN = RNG.standard_normal((200, 6)) + LABELS[:, None] * np.arange(6) / 4
AWKWARD = {
    "plain": PLAIN[:, 3:],
    "separable": PLAIN[:, :3] + 50 * LABELS[:, None],
    "collinear": PLAIN[:, [5, 5, 5]] * [1, -2, 3],
    "constant": np.column_stack([np.full(200, 0.1), PLAIN[:, 5], np.zeros(200)]),
    "heavy tails": np.exp(6 * PLAIN[:, 3:]),
    "tiny and huge": PLAIN[:, 3:] * [1e-12, 1e12, 1] + [0, 0, 1e7],
}


def batch_of(task, number):
    return Batch(task, task.splits[number])


def reference():
    return make_pipeline(StandardScaler(), LogisticRegression(solver="newton-cholesky", tol=1e-10))


def merit(metric, truth, called):
    tp, fp, fn, tn = (
        np.sum((truth == a) & (called == b)) for a, b in ((1, 1), (0, 1), (1, 0), (0, 0))
    )
    if metric == "f1":
        return 2 * tp / (2 * tp + fp + fn)
    return (tp * tn - fp * fn) / max(
        np.sqrt(float((tp + fp) * (tp + fn) * (tn + fp) * (tn + fn))), 1
    )


def brute_force(batch, train, test):
    """The documented protocol, by trying every cut in every fold."""
    truth, predicted = batch.problem.labels[batch.train], batch.problem.labels[batch.test]
    found = {"auc": roc_auc_score(predicted, test)}
    for metric, score in (("f1", f1_score), ("mcc", matthews_corrcoef)):
        cuts = []
        for fold in np.unique(batch.folds):
            values, known = train[batch.folds != fold], truth[batch.folds != fold]
            levels = np.unique(values[known == 1])[::-1]
            level = levels[
                np.argmax([round(merit(metric, known, values >= x), 12) for x in levels])
            ]
            below = values[values < level]
            cuts.append((level + below.max()) / 2 + 1e-9 if len(below) else level - 1e-12)
        found[metric] = score(predicted, test > np.median(cuts))
    return found


@pytest.mark.parametrize("kind", AWKWARD)
def test_coefficients_equal_scikit_learn(kind):
    values = AWKWARD[kind]
    batch = batch_of(problem(values, LABELS), 0)
    for members in ([0, 1, 2], [1, 2], [2, 0]):
        model = reference().fit(values[batch.train][:, members], LABELS[batch.train])[-1]
        (found,) = batch.fit(np.array([members])).weights
        np.testing.assert_allclose(found, [*model.intercept_, *model.coef_[0]], atol=2e-4)


@pytest.mark.parametrize("kind", AWKWARD)
def test_forward_selections_fit_equals_scikit_learn(kind):
    values = np.column_stack([AWKWARD[kind], PLAIN[:, :4]])
    batch = batch_of(problem(values, LABELS), 0)
    model = reference().fit(values[batch.train], LABELS[batch.train])
    (found,) = batch.fit_sets(np.arange(7)[None], np.zeros(8)).weights
    np.testing.assert_allclose(found, [*model[-1].intercept_, *model[-1].coef_[0]], atol=2e-3)


@given(st.integers(0, 10**6), st.sampled_from([0, 1, 9]))
def test_exact_scores_equal_brute_force_even_with_ties(seed, digits):
    values = (np.random.default_rng(seed).standard_normal(200) + LABELS).round(digits)
    batch = batch_of(problem(values[:, None], LABELS), seed % 3)
    train, test = values[batch.train], values[batch.test]
    found = held_out_scores(batch, batch.score(train[None], test[None]))
    expected = brute_force(batch, train, test)
    assert {name: found[name][0] for name in expected} == pytest.approx(expected)


@given(st.integers(0, 10**6), st.sampled_from([0, 1, 9]), st.sampled_from([0, 1, 60]))
def test_auc_equals_scikit_learn_with_ties_and_far_outliers(seed, digits, reach):
    rng = np.random.default_rng(seed)
    positive = np.arange(count := rng.integers(2, 600)) < rng.integers(1, count)
    values = (rng.standard_normal(count) + positive).round(digits)
    values = np.sinh(values * reach) if reach else values * (rng.random() < 0.9)
    assert auc_by_row(values[None], positive)[0] == pytest.approx(roc_auc_score(positive, values))


@pytest.mark.parametrize("size", [2, 3])
def test_every_set_is_fitted_and_has_the_scores_of_scikit_learn(size):
    task = problem(PLAIN, LABELS)
    found = screening.screen(task, size, np.zeros(6, int), Pool(2))
    every = list(itertools.combinations(range(6), size))
    assert (found.n_fitted, sorted(as_sets(found.leaders.candidates))) == (len(every), every)
    scores = pd.DataFrame(score_combinations(task, found.leaders.candidates, Pool(2)))
    for members, row in zip(found.leaders.candidates, scores.to_dict("records"), strict=True):
        values, expected = PLAIN[:, members], []
        for batch in (Batch(task, split) for split in task.splits):
            odds = (
                reference().fit(values[batch.train], LABELS[batch.train]).decision_function(values)
            )
            expected.append(list(brute_force(batch, odds[batch.train], odds[batch.test]).values()))
        assert [row["auc"], row["f1"], row["mcc"]] == pytest.approx(
            np.mean(expected, axis=0), abs=1e-6
        )


@pytest.mark.parametrize("metric", ["auc", "f1", "mcc"])
def test_binned_scores_are_near_the_exact_ones(metric):
    rng = np.random.default_rng(1)
    labels = (rng.random(4000) < 0.2).astype(int)
    values = rng.standard_normal((4000, 7)) + labels[:, None] * np.arange(1, 8) / 4
    batch = batch_of(replace(problem(values, labels), metric=metric), 0)
    triples = np.array(list(itertools.combinations(range(7), 3)))
    exact = held_out_scores(batch, exact_results(batch, triples))[metric]
    # The two cut-offs differ by design, which moves F1 and MCC a little.
    assert np.abs(batch.screen(triples).test - exact).mean() < (0.002 if metric == "auc" else 0.015)


def test_rough_likelihoods_follow_scikit_learns():
    batch = batch_of(problem(PLAIN, LABELS), 0)
    triples = np.array(list(itertools.combinations(range(6), 3)))
    truth = LABELS[batch.train]
    expected = []
    for features in triples:
        values = PLAIN[batch.train][:, features]
        model = reference().fit(values, truth)
        loss = log_loss(truth, model.predict_proba(values), normalize=False)
        expected.append(-loss - np.sum(model[-1].coef_ ** 2) / 2)
    assert np.ptp(expected) > 15
    assert np.ptp(batch.likelihoods(triples[:, ::-1]) - expected) < 1


def test_a_shared_stage_counts_once_and_an_unknown_cost_is_not_zero():
    cost = Cost(
        [["fft", "a"], ["fft", "b"], None], {"fft": 100, "a": 1, "b": 2}, peaks=[5, 7, 0], base=1000
    )
    assert cost.of_set([0]) == 1106
    np.testing.assert_array_equal(cost.of(np.array([[0, 1], [0, 2]])), [1110, np.nan])


@given(
    st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), min_size=1, max_size=12, unique=True)
)
def test_the_pareto_front_is_what_nothing_dominates(points):
    expected = [
        not any(s >= a and c <= b and (s, c) != (a, b) for s, c in points) for a, b in points
    ]
    assert pareto(*np.array(points, float).T).tolist() == expected


def test_the_front_holds_a_cheap_triple_far_down_the_ranking(monkeypatch):
    monkeypatch.setattr(screening, "_LIKELIEST", 1)
    rng = np.random.default_rng(1)
    labels = np.arange(300) % 2
    values = rng.standard_normal((300, 33)) + labels[:, None] * np.r_[[0.4] * 3, [1.5] * 30]
    owners = ["a", "b", "c", *["dear"] * 30]
    cost = Cost([[owner] for owner in owners], {"a": 1, "b": 1, "c": 1, "dear": 100})
    classes = cost_classes(owners, np.ones(33))
    found = screening.screen(replace(problem(values, labels), metric="auc"), 3, classes, Pool(2))
    assert (0, 1, 2) not in as_sets(found.leaders.candidates)
    assert (0, 1, 2) in as_sets(near_front(found.by_cost, cost))


@pytest.mark.parametrize("seed", range(12))
def test_the_fit_converges_beside_a_far_outlier(seed):
    rng = np.random.default_rng(seed)
    labels = (rng.random(6000) < 0.08).astype(int)
    values = np.exp(2.5 * rng.standard_normal((6000, 2)) - labels[:, None] * [0.1, 0.5])
    batch = batch_of(problem(values, labels), 0)
    model = reference().fit(values[batch.train], labels[batch.train])[-1]
    np.testing.assert_allclose(
        batch.fit(np.array([[0, 1]])).weights[0, 1:], model.coef_[0], atol=5e-3
    )
