import itertools
from dataclasses import replace

import numpy as np
import pytest
from sklearn import metrics
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler

from harness.evaluation.kernels.batch import Batch
from harness.evaluation.models.model import Predictions
from harness.evaluation.models.multinomial import fit_multinomial, log_probabilities
from harness.evaluation.models.offsets import tune_offsets
from harness.evaluation.search.best import LONG, Search
from harness.evaluation.statistics.counts import Counts
from harness.metrics import RANKING_METRICS
from support import challenge_scores, problem


def gaussians(seed, n_rows=600, n_features=4, shares=(0.6, 0.2, 0.15, 0.05)):
    """Feature k is raised in class k."""
    rng = np.random.default_rng(seed)
    labels = rng.choice(len(shares), n_rows, p=shares)
    values = rng.standard_normal((n_rows, n_features))
    return values + 1.5 * (labels[:, None] == np.arange(n_features)), labels


@pytest.mark.parametrize(("seed", "n_features"), [(0, 1), (1, 4), (2, 12), (3, 24), (4, 60)])
def test_the_regression_is_scikit_learns(seed, n_features):
    values, labels = gaussians(seed, n_features=n_features)
    values[::7, 0] = np.nan
    sources = np.arange(len(labels)) % 4 // 3
    task = replace(problem(values * 1e30, labels), sources=sources)
    train, test = task.splits[0].train, task.splits[0].test
    found = log_probabilities(task, test, fit_multinomial(task, train, range(n_features)))

    weights = len(train) / 2 / np.bincount(sources[train])[sources[train]]
    known = ~np.isnan(values[train, 0])
    median = task.median(values[:, 0], train[known])
    values[::7, 0] = median
    scaled = StandardScaler().fit(values[train], sample_weight=weights).transform(values)
    oracle = LogisticRegression(C=min(1, 12 / n_features), tol=1e-10, max_iter=10_000)
    oracle.fit(scaled[train], labels[train], sample_weight=weights)
    assert pytest.approx(oracle.predict_proba(scaled[test]), abs=5e-3) == np.exp(found).T


def test_a_class_that_training_lacks_is_never_named():
    values, labels = gaussians(0)
    task = replace(problem(values, labels), metric="balanced_accuracy")
    train = np.flatnonzero(labels != 2)
    logs = log_probabilities(task, np.arange(len(labels)), fit_multinomial(task, train, range(4)))
    assert set((logs + tune_offsets(task, train, logs[:, train])[:, None]).argmax(axis=0)) == {
        0,
        1,
        3,
    }


@pytest.mark.parametrize("metric", ["balanced_accuracy", "icbhi_score"])
def test_tuned_offsets_come_near_the_bayes_rule(metric):
    values, labels = gaussians(0, 20_000)
    shares = np.bincount(labels) / len(labels)
    logs = (1.5 * values + np.log(shares)).T
    # The best rule divides each class's probability by the size of the share that it counts in.
    sizes = shares if metric == "balanced_accuracy" else np.r_[shares[0], [1 - shares[0]] * 3]
    task = replace(problem(values, labels), metric=metric, normal=0)

    def score(offsets):
        predicted = (logs + offsets[:, None]).argmax(axis=0)
        if metric == "balanced_accuracy":
            return metrics.balanced_accuracy_score(labels, predicted)
        return challenge_scores(labels, predicted, 0)[metric]

    tuned = score(tune_offsets(task, np.arange(len(labels)), logs))
    assert tuned == pytest.approx(score(-np.log(sizes)), abs=0.003)
    assert tuned > score(np.zeros(4)) + 0.005


@pytest.mark.parametrize("metric", ["balanced_accuracy", "sprsound_score"])
@pytest.mark.parametrize("seed", range(3))
def test_the_threshold_of_two_classes_is_the_best_for_the_metric(metric, seed):
    values, labels = gaussians(seed, 200, 2, (0.85, 0.15))
    # One patient leaves no fold to leave out, so the threshold is the best on all training rows.
    task = replace(problem(values, labels), groups=np.zeros(200, int), metric=metric)
    batch = Batch(task, task.design.final)
    threshold = batch.thresholds(values[batch.train, 1])[0]
    name = metric.replace("balanced_accuracy", "icbhi_score")
    cuts = [threshold, *values[:, 1]]
    scores = [challenge_scores(labels, values[:, 1] > cut, 0)[name] for cut in cuts]
    assert scores[0] == pytest.approx(max(scores))


@pytest.mark.parametrize(
    ("answer", "icbhi", "sprsound"), [(0, 0.5, 0.25), (1, 0.25, 0.125), (3, 0, 0)]
)
def test_a_constant_answer_looks_bad(answer, icbhi, sprsound):
    labels = np.tile([0, 0, 0, 1, 2, 3], 35)
    task = replace(problem(np.zeros((210, 1)), labels), normal=0, poor_quality=3)
    scores = dict.fromkeys(range(4), np.zeros(210))
    counts = Counts(
        [
            [
                Predictions(
                    np.arange(210), scores, np.full(210, answer), np.full(210, answer)
                ).outcomes(task)
            ]
        ]
    )
    expected = {
        "icbhi_score": icbhi,
        "sprsound_score": sprsound,
        "balanced_accuracy": 0.25,
        "mcc": 0,
    }
    assert {name: counts.score(RANKING_METRICS[name]).value for name in expected} == pytest.approx(
        expected
    )


@pytest.mark.parametrize("metric", ["balanced_accuracy", "icbhi_score", "sprsound_score"])
def test_intervals_hold_the_true_score_though_patients_differ(metric):
    rng = np.random.default_rng(0)
    groups = np.repeat(np.arange(40), 12)
    labels = np.tile([0, 0, 1, 2], 120)
    task = replace(problem(np.zeros((480, 1)), labels, groups), normal=0)
    scores = dict.fromkeys(range(3), np.zeros(480))
    held = []
    for _ in range(100):
        # Every class is named rightly 70% of the time, so that is every score.
        is_right = rng.random(480) < rng.beta(2.1, 0.9, 40)[groups]
        predicted = np.where(is_right, labels, (labels + 1) % 3)
        score = Counts(
            [[Predictions(np.arange(480), scores, predicted, predicted).outcomes(task)]]
        ).score(RANKING_METRICS[metric])
        held.append((score.low <= 0.7 <= score.high, score.high - score.low))
    coverage, width = np.mean(held, axis=0)
    assert coverage >= 0.9
    assert width < 0.2


def test_forward_selection_passes_over_a_copy_and_noise():
    values, labels = gaussians(0, 2000, 8, (0.25,) * 4)
    values[:, 0] = values[:, 1] + 0.01 * values[:, 7]
    task = problem(values, labels)
    sets = Search(np.arange(8), 5).run(task, task.design.final, LONG)
    assert sets[3][0] in [(0, 2, 3), (1, 2, 3)]
    for smaller, larger in itertools.pairwise(sets.values()):
        assert set(smaller[0]) < set(larger[0])
