import dataclasses
import itertools
from dataclasses import replace

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import f1_score, matthews_corrcoef, roc_auc_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.preprocessing import StandardScaler

from harness.evaluation.audit.shortcuts import source_shortcut
from harness.evaluation.classifiers.training import resample_by_weight, sample_by_weight
from harness.evaluation.designs import SourcesLeftOut
from harness.evaluation.kernels.batch import Batch
from harness.evaluation.models.bulk import held_out_scores
from harness.evaluation.models.logistic import BINARY
from harness.evaluation.problem import Problem
from harness.evaluation.splits import Split, sources_left_out
from harness.evaluation.statistics.counts import Counts, placements
from harness.metrics import auc_from_placements

RNG = np.random.default_rng(3)
SOURCES = np.repeat([0, 1, 2], [500, 60, 140])
LABELS = (RNG.random(700) < np.array([0.15, 0.6, 0.3])[SOURCES]).astype(np.int64)
GROUPS = SOURCES * 20 + np.arange(700) % 20
VALUES = RNG.standard_normal((700, 5)) + (LABELS * (1 + SOURCES) / 2 + SOURCES / 3)[:, None]
SPLITS = sources_left_out(LABELS, GROUPS, SOURCES, np.arange(700))
TASK = Problem(
    VALUES.T.copy(),
    LABELS,
    GROUPS,
    SourcesLeftOut(SPLITS, Split(np.arange(700), np.arange(700)), list("abc")),
    sources=SOURCES,
)


def weights_of(rows):
    sizes = np.bincount(SOURCES[rows])
    return len(rows) / np.count_nonzero(sizes) / sizes[SOURCES[rows]]


@pytest.mark.parametrize("number", range(3))
def test_weighted_fits_equal_scikit_learn(number):
    rows = SPLITS[number].train
    weights, values = weights_of(rows), VALUES[:, :3]
    scaler = StandardScaler().fit(values[rows], sample_weight=weights)
    oracle = LogisticRegression(solver="newton-cholesky", tol=1e-10)
    oracle.fit(scaler.transform(values[rows]), LABELS[rows], weights)
    found = BINARY.fit(TASK, SPLITS[number], [0, 1, 2]).positive_scores(TASK.columns)
    np.testing.assert_allclose(found, oracle.decision_function(scaler.transform(values)), atol=1e-3)
    (found,) = Batch(TASK, SPLITS[number]).fit_sets(np.array([[0, 1, 2]]), np.zeros(4)).weights
    np.testing.assert_allclose(found, [*oracle.intercept_, *oracle.coef_[0]], atol=2e-3)


@pytest.mark.parametrize(("metric", "score"), [("mcc", matthews_corrcoef), ("f1", f1_score)])
def test_the_weighted_cut_off_equals_brute_force(metric, score):
    batch, column = Batch(TASK, SPLITS[2]), VALUES[:, 0].round(1)
    train, truth, weights = column[batch.train], LABELS[batch.train], weights_of(batch.train)
    cuts = []
    for kept in (batch.folds != fold for fold in range(5)):
        levels = np.unique(train[kept & (truth == 1)])[::-1]
        merits = [score(truth[kept], train[kept] >= x, sample_weight=weights[kept]) for x in levels]
        level = levels[np.argmax(merits)]
        cuts.append((level + train[kept & (train < level)].max()) / 2)
    found = held_out_scores(batch, batch.score(train[None], column[None, batch.test]))
    name = "threshold" if metric == "mcc" else "f1_threshold"
    assert found[name][0] == pytest.approx(np.median(cuts), abs=1e-5)


def test_the_binned_training_score_is_the_mean_within_sources():
    batch = Batch(replace(TASK, metric="auc"), SPLITS[1])
    triples = np.array(list(itertools.combinations(range(5), 3)))
    for row, found in zip(triples, batch.screen(triples).train, strict=True):
        odds = BINARY.fit(TASK, SPLITS[1], row).positive_scores(TASK.columns)
        each = [roc_auc_score(LABELS[one == SOURCES], odds[one == SOURCES]) for one in (0, 2)]
        assert found == pytest.approx(np.mean(each), abs=0.01)


def test_counts_give_the_scores_of_scikit_learn():
    model, test = BINARY.fit(TASK, SPLITS[0], [1, 2]), SPLITS[0].test
    odds, counts = (
        model.positive_scores(TASK.columns)[test],
        Counts([[BINARY.test(TASK, SPLITS[0], model).sums]]),
    )
    assert {metric.name: counts.score(metric).value for metric in BINARY.metrics} == pytest.approx(
        {
            "auc": roc_auc_score(LABELS[test], odds),
            "mcc": matthews_corrcoef(LABELS[test], odds > model.rule.main),
            "f1": f1_score(LABELS[test], odds > model.rule.f1),
        }
    )


def test_placements_follow_the_auc_of_resampled_patients():
    scores, drawn = VALUES[:, 0].round(1), np.bincount(RNG.integers(60, size=60), minlength=60)
    sums = np.tensordot(drawn, placements(scores, LABELS == 1, GROUPS, 60), 1)
    expected = roc_auc_score(LABELS, scores, sample_weight=drawn[GROUPS])
    assert auc_from_placements(sums) == pytest.approx(expected, abs=0.005)


def test_a_bag_is_scored_by_its_highest_row():
    order = np.lexsort((GROUPS, LABELS, SOURCES))
    labels, groups, values = LABELS[order], GROUPS[order], VALUES[order, 0]
    bags = np.where(SOURCES == 2, groups * 2 + labels, -1)
    task = dataclasses.replace(TASK, columns=values[None], labels=labels, groups=groups, bags=bags)
    batch, ids = Batch(task, SPLITS[2]), np.unique(bags[bags >= 0])
    found = held_out_scores(batch, batch.score(*batch.fit(np.array([[0]]))[1:]))["auc"][0]
    assert found == pytest.approx(roc_auc_score(ids % 2, [values[bags == n].max() for n in ids]))


def test_the_source_as_a_shortcut_and_evened_rows():
    rows = np.arange(700)
    shares = (np.bincount(SOURCES, LABELS) / np.bincount(SOURCES))[SOURCES]
    expected = roc_auc_score(LABELS, shares, sample_weight=weights_of(rows))
    assert source_shortcut(TASK)["auc"] == pytest.approx(expected)
    assert np.ptp(np.bincount(SOURCES[sample_by_weight(weights_of(rows), 0, 700)])) <= 1


@pytest.mark.parametrize("seed", range(5))
def test_thinning_to_a_tiny_source_keeps_a_rare_class(seed):
    weights = np.repeat([306 / 600, 306 / 12], [300, 6])
    labels = np.zeros(306, dtype=int)
    labels[100:105] = 1
    kept = resample_by_weight(KNeighborsClassifier(1), weights, labels, seed)
    assert set(labels[kept]) == {0, 1}
    assert len(kept) in (12, 13)
