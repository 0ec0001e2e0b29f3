import runpy

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import matthews_corrcoef
from statsmodels.stats.proportion import proportion_confint
from statsmodels.stats.rates import confint_poisson

from harness.evaluation.metrics.counts import Counts, confusions, placements
from harness.evaluation.metrics.intervals import Spread, rate_interval, share_interval
from harness.evaluation.metrics.metric import AUC, F1, MCC
from support import ROOT

SIMULATION = runpy.run_path(str(ROOT / "benchmarks/intervals.py"))


def counts_of(truth, called, groups):
    cells = confusions(truth, called, groups, groups.max() + 1)
    ranks = placements(called * 1.0, truth == 1, groups, groups.max() + 1)[:, None]
    return Counts([[{"mcc": cells, "f1": cells, "auc": ranks}]])


@given(st.integers(0, 40))
def test_independent_trials_give_wilsons_and_the_exact_poisson_interval(hits):
    share = hits / 40
    found = share_interval(share, Spread(share * (1 - share) / 40, np.inf, 40), 0.95)
    assert found == pytest.approx(proportion_confint(hits, 40, method="wilson"))
    found = rate_interval(hits / 2, 2, Spread(0, np.inf, 40), 0.95)
    assert found == pytest.approx(confint_poisson(hits, 2, method="exact-c"))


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
    assert MCC.gain(counts_of(truth, new, groups), counts_of(truth, old, groups))[
        1:
    ] == pytest.approx(expected)


@pytest.mark.parametrize("model", ["perfect", "always", "never"])
def test_no_interval_is_a_point_and_three_patients_tell_nothing(model):
    truth = np.arange(120) % 2
    called = {"perfect": truth, "always": truth * 0 + 1, "never": truth * 0}[model]
    for metric in (AUC, F1, MCC):
        score = metric.of(counts_of(truth, called, np.arange(120) // 6))
        assert metric.least <= score.low <= score.value <= score.high <= 1
        assert 0.1 < score.high - score.low < 0.9
        assert metric.of(counts_of(truth, called, np.arange(120) // 40))[1:] == (metric.least, 1)


@pytest.mark.parametrize("population", ["diagnosed", "lopsided"])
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
