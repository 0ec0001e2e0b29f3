import numpy as np
import pandas as pd
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics
from statsmodels.multivariate.manova import MANOVA

from harness.evaluation import splits
from harness.evaluation.audit.duration import matched_rows
from harness.evaluation.classifiers import training
from harness.evaluation.statistics import differences as statistics
from harness.evaluation.statistics.rank_tests import p_by_patient

RNG = np.random.default_rng(0)
LABELS = np.repeat([0, 1, 2], [60, 36, 24])
GROUPS = np.arange(120) // 4
VALUES = RNG.standard_normal((120, 5)) + LABELS[:, None] * [0, 0, 0, 0.5, 1]


def test_manova_equals_statsmodels_and_copes_with_shares_that_sum_to_one():
    expected = MANOVA(VALUES, np.eye(3)[LABELS]).mv_test(
        [("class", np.array([[1, -1, 0], [0, 1, -1]]))]
    )
    expected = expected.results["class"]["stat"].loc["Wilks' lambda"].astype(float)
    found = statistics.manova(np.column_stack([VALUES, 1 - VALUES.sum(axis=1)]), LABELS)
    assert [found[key] for key in ("wilks_lambda", "df1", "df2", "f", "p_value")] == pytest.approx(
        list(expected)
    )


def test_the_f_of_nabi_2019_table_3():
    assert statistics.wilks_f(0.494, 257, 19, 3) == pytest.approx((5.25, 38, 472), abs=0.005)


def test_rank_tests_equal_scipy():
    found = statistics.rank_tests(
        pd.DataFrame({"x": VALUES[:, 3]}), LABELS, ["a", "b", "c"]
    ).set_index("classes")
    a, b, c = (VALUES[one == LABELS, 3] for one in range(3))
    h, p = scipy.stats.kruskal(a, b, c)
    assert list(found.loc["all", ["statistic", "p_value", "effect_size"]]) == pytest.approx(
        [h, p, h / 119]
    )
    assert list(found.loc["a vs c", ["statistic", "p_value"]]) == pytest.approx(
        scipy.stats.mannwhitneyu(a, c)
    )


def test_one_value_per_patient_is_the_mean():
    means, labels = statistics.per_patient(pd.DataFrame(VALUES), LABELS, GROUPS)
    np.testing.assert_allclose(means, VALUES.reshape(30, 4, 5).mean(axis=1))
    np.testing.assert_array_equal(labels, LABELS[::4])


def test_elimination_keeps_what_matters():
    assert training.eliminate_backward(VALUES, LABELS, 2).tolist() == [3, 4]


def test_adasyn_balances_and_keeps_the_real_rows():
    values, labels, _ = training.adasyn(VALUES, LABELS, 0)
    np.testing.assert_array_equal(values[:120], VALUES)
    np.testing.assert_allclose(np.bincount(labels), 60, atol=8)


@given(st.integers(0, 10**6), st.integers(4, 30))
def test_no_patient_is_on_both_sides_and_both_classes_are(seed, patients):
    rng = np.random.default_rng(seed)
    groups = np.r_[0:4, rng.integers(patients, size=60)]
    labels = np.r_[0, 0, 1, 1, rng.random(60) < 0.1].astype(int)
    for split in splits.patient_holdouts(labels, groups, 5, seed):
        left, right = set(groups[split.train]), set(groups[split.test])
        assert not left & right
        assert abs(len(left) - len(right)) <= 1
        assert set(labels[split.train]) == set(labels[split.test]) == {0, 1}
    folds = splits.patient_folds(labels, groups, 5, seed)
    assert sorted(np.concatenate([fold.test for fold in folds])) == list(range(64))
    assert not any(set(groups[fold.train]) & set(groups[fold.test]) for fold in folds)


def test_shared_audio_joins_patients():
    groups = splits.link_groups(np.array(list("abbcd")), [np.array(list("xxyyz"))])
    assert groups.tolist() == [0, 0, 0, 0, 1]


def test_matching_leaves_duration_at_chance():
    rng = np.random.default_rng(1)
    labels = np.arange(2000) % 2
    durations = np.exp(rng.normal(labels * 0.6, 0.4))
    kept = matched_rows(labels, durations, 0)
    assert labels[kept].mean() == 0.5
    assert metrics.roc_auc_score(labels[kept], durations[kept]) == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("classes", [2, 3])
def test_with_a_row_for_each_patient_the_p_by_patient_is_near_kruskal_wallis(classes):
    rng = np.random.default_rng(classes)
    labels = rng.integers(classes, size=3000)
    values = (rng.standard_normal(3000) + 0.1 * labels).round(1)
    expected = scipy.stats.kruskal(*(values[labels == k] for k in range(classes))).pvalue
    assert 1e-5 < expected < 0.2
    assert p_by_patient(values, labels, np.arange(3000)) == pytest.approx(expected, rel=0.15)


def test_the_p_by_patient_ignores_copies_of_rows_and_three_patients_tell_nothing():
    once = p_by_patient(VALUES[:, 4], LABELS, GROUPS)
    assert p_by_patient(*(x.repeat(9) for x in (VALUES[:, 4], LABELS, GROUPS))) == pytest.approx(
        once
    )
    assert once < 0.01
    assert p_by_patient(1.0 * (LABELS > 0), 1 * (LABELS > 0), np.arange(120) % 3) > 0.05


@pytest.mark.parametrize(("patients", "ill"), [(8, 4), (40, 20), (40, 5)])
def test_without_an_effect_at_most_one_p_by_patient_in_twenty_is_small(patients, ill):
    rng = np.random.default_rng(patients + ill)
    groups = np.repeat(np.arange(patients), rng.integers(2, 30, patients))
    values = rng.standard_normal((2000, patients))[:, groups] + rng.normal(size=(2000, len(groups)))
    p = np.array([p_by_patient(row, 1 * (groups < ill), groups) for row in values])
    assert (p < 0.05).mean() < 0.06
