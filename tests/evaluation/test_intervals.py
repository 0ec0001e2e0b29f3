import runpy

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import f1_score, matthews_corrcoef, roc_auc_score
from statsmodels.stats.proportion import proportion_confint
from statsmodels.stats.rates import confint_poisson

from harness.evaluation.detection import alarms
from harness.evaluation.statistics.counts import Counts, confusion_matrices, placements
from harness.evaluation.statistics.intervals import (
    Sample,
    Spread,
    proportion_interval,
    rate_interval,
)
from harness.metrics import AUC, CONFUSION, F1, F1_CONFUSION, MCC, PLACEMENTS
from support import ROOT

SIMULATION = runpy.run_path(str(ROOT / "benchmarks/intervals.py"))


def counts_of(truth, called, groups):
    cells = confusion_matrices(truth, called, groups, groups.max() + 1)
    ranks = placements(called * 1.0, truth == 1, groups, groups.max() + 1)[:, None]
    return Counts([[{CONFUSION: cells, F1_CONFUSION: cells, PLACEMENTS: ranks}]])


@given(st.integers(0, 40))
def test_independent_trials_give_wilsons_and_the_exact_poisson_interval(hits):
    share = hits / 40
    found = proportion_interval(
        share, Spread(share * (1 - share) / 40, np.inf), Sample(40, 40, 40), 0.95
    )
    assert found == pytest.approx(proportion_confint(hits, 40, method="wilson"))
    found = rate_interval(hits / 2, 2, Spread(0, np.inf), 0.95)
    assert found == pytest.approx(confint_poisson(hits, 2, method="exact-c"))


def sensitivity(found, labels):
    """From each patient's found labels and labels."""
    sums = np.zeros((len(found), 5))
    sums[:, alarms.FOUND], sums[:, alarms.LABELS] = found, labels
    return Counts([[{"labels": sums}]]).score(alarms.EVENT_SENSITIVITY)


def test_patients_who_are_alike_give_no_narrower_interval_than_independent_rows():
    score = sensitivity([2] * 9 + [3], [3] * 9 + [4])
    assert score[1:] == pytest.approx(proportion_confint(21, 31, method="wilson"))


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=5, max_size=30))
def test_no_share_has_a_narrower_interval_than_wilsons(patients):
    found, missed = np.add(patients, (0, 1)).T
    low, high = proportion_confint(found.sum(), (found + missed).sum(), method="wilson")
    score = sensitivity(found, found + missed)
    assert score.low <= low + 1e-9 < high - 1e-9 <= score.high


@pytest.mark.parametrize("patients", [10, 30, 300])
def test_each_error_lowers_the_bound_a_little(patients):
    size = 300 // patients
    lows = [sensitivity(size - (np.arange(patients) < k), size).low for k in range(8)]
    assert (np.diff(lows) < 0).all()
    assert (np.diff(lows) > -0.015).all()
    assert lows[0] <= proportion_confint(300, 300, method="wilson")[0] + 1e-9


@pytest.mark.parametrize("metric", [AUC, F1, MCC], ids=lambda metric: metric.name)
def test_copies_of_one_patient_have_the_width_of_a_bootstrap_of_rows(metric):
    rng = np.random.default_rng(0)
    truth = np.tile([0] * 15 + [1] * 5, 30)
    called = np.tile([0] * 13 + [1] * 6 + [0], 30)
    oracle = {"auc": roc_auc_score, "f1": f1_score, "mcc": matthews_corrcoef}[metric.name]
    draws = [oracle(truth[rows], called[rows]) for rows in rng.integers(600, size=(150, 600))]
    score = counts_of(truth, called, np.arange(600) // 20).score(metric)
    assert score.high - score.low == pytest.approx(3.92 * np.std(draws), rel=0.2)


def test_models_that_differ_between_splits_widen_the_interval():
    def width(shares):
        splits = []
        for number, share in enumerate(shares):
            labels = np.zeros((200, 5))
            labels[number % 2 :: 2, [alarms.FOUND, alarms.LABELS]] = 10 * share, 10
            splits.append({"labels": labels})
        score = Counts([splits]).score(alarms.EVENT_SENSITIVITY)
        return score.high - score.low

    shares = np.repeat([0.4, 0.45, 0.5, 0.55, 0.6], 2)
    assert width([0.5] * 10) == pytest.approx(
        np.ptp(proportion_confint(1000, 2000, method="wilson"))
    )
    assert width(shares) == pytest.approx(3.92 * np.sqrt(shares.var(ddof=1) / 2), rel=0.05)


def test_a_gain_has_students_interval_of_a_jackknife_by_hand():
    rng, groups = np.random.default_rng(0), np.arange(600) % 30
    truth = rng.integers(2, size=600)
    new, old = (truth ^ (rng.random(600) < errors) for errors in (0.1, 0.3))

    def gain(kept):
        return matthews_corrcoef(truth[kept], new[kept]) - matthews_corrcoef(truth[kept], old[kept])

    without = np.array([gain(groups != one) for one in range(30)])
    squares = (without - without.mean()) ** 2
    freedom = squares.sum() ** 2 / (squares**2).sum()
    expected = scipy.stats.t.interval(
        0.95, freedom, gain(groups >= 0), np.sqrt(29 * squares.mean())
    )
    assert counts_of(truth, new, groups).gain_over(counts_of(truth, old, groups), MCC)[
        1:
    ] == pytest.approx(expected)


@pytest.mark.parametrize("model", ["perfect", "always", "never"])
def test_no_interval_is_a_point_and_three_patients_tell_nothing(model):
    truth = np.arange(120) % 2
    called = {"perfect": truth, "always": truth * 0 + 1, "never": truth * 0}[model]
    for metric in (AUC, F1, MCC):
        score = counts_of(truth, called, np.arange(120) // 6).score(metric)
        assert metric.lowest <= score.low <= score.value <= score.high <= 1
        assert 0.05 < score.high - score.low < 0.9
        assert counts_of(truth, called, np.arange(120) // 40).score(metric)[1:] == (
            metric.lowest,
            1,
        )


@pytest.mark.slow
@pytest.mark.parametrize("population", ["diagnosed", "lopsided", "rare"])
def test_intervals_cover_fresh_patients(population):
    found = SIMULATION["shares"](
        SIMULATION["trial"], 40, SIMULATION[population], 30, 1, True, jobs=1
    )
    assert found[["auc", "f1", "mcc"]].mean() >= 0.9
    assert found["false_gain"] <= 0.075


def test_the_interval_of_false_alarms_covers_patients_who_differ():
    assert (
        0.92 <= SIMULATION["shares"](SIMULATION["alarm_trial"], 500, 60, 1, jobs=1).item() <= 0.99
    )
