import numpy as np
import pytest
from scipy.stats import spearmanr
from sklearn.linear_model import Ridge
from statsmodels.stats.power import NormalIndPower

from harness.evaluation.audit import redundancy
from harness.evaluation.audit.redundancy import (
    clusters,
    correlations,
    normalised_ranks,
    r_squared_from_others,
)
from harness.evaluation.statistics.intervals import patients_needed
from harness.results.order import rank_tables
from support import problem, run_features, table


def predicted(known, new, groups=None):
    task = problem(np.column_stack([known, new]), np.arange(len(new)) // 20 % 2, groups)
    return r_squared_from_others(task, normalised_ranks(task))


@pytest.mark.parametrize("seed", range(3))
def test_any_two_of_a_cluster_are_duplicates_even_along_a_chain(seed):
    chain = np.random.default_rng(seed).standard_normal((200, 30)).cumsum(axis=1).round()
    task = problem(chain, np.arange(200) // 20 % 2)
    rhos = spearmanr(chain).statistic
    assert correlations(normalised_ranks(task)) == pytest.approx(rhos)
    numbers = clusters(task)
    assert np.abs(rhos)[numbers[:, None] == numbers].min() >= 0.9
    assert 2 < len(set(numbers)) < 20


def test_a_cluster_is_named_after_its_best_feature():
    data = table(600).assign(constant=1.0, empty=np.nan)
    data["blurred"] = -np.exp(data["x4"] + 0.3 * table(600, seed=1)["x0"])
    results = run_features(data, repeats=2, max_size=1, metric="auc")
    expected = {name: name for name in results.features["feature"]} | {"blurred": "x4"}
    assert results.features.set_index("feature")["cluster"].to_dict() == expected
    results.features.loc[results.features["feature"] == "blurred", "f1"] = 1
    by_f1 = rank_tables(results.tables, "f1")["features"].set_index("feature")
    assert by_f1["cluster"]["x4"] == "blurred"


def test_the_predicted_share_is_the_true_one_and_nothing_for_noise():
    rng = np.random.default_rng(0)
    known, own = rng.standard_normal((2000, 9)), rng.standard_normal(2000)
    half = predicted(np.exp(known), known.sum(axis=1) + 3 * own)
    assert half.low < 0.5 < half.high < half.low + 0.15
    assert predicted(known, known.sum(axis=1)).value > 0.98
    assert predicted(rng.standard_normal((120, 300)), own[:120]).value < 0.02
    assert np.isnan(predicted(known, np.ones(2000)).value)
    assert predicted(known[:120], known[:120, 0], np.arange(120) % 3)[1:] == (0, 1)


def test_what_only_tells_patients_apart_predicts_nothing_on_others():
    rng = np.random.default_rng(0)
    patients = np.arange(600) % 20
    traits = rng.standard_normal((20, 41))[patients] + 0.05 * rng.standard_normal((600, 41))
    assert predicted(traits[:, 1:], traits[:, 0], patients).value < 0.15


def test_the_patients_needed_are_those_of_a_power_calculation():
    deviation = 0.3  # of one patient's difference
    needed = NormalIndPower().solve_power(0.02 / deviation, alpha=0.05, power=0.8, ratio=0)
    assert patients_needed(0.02, 1.96 * deviation / 10, 100, 0.95) == pytest.approx(
        needed, rel=0.03
    )
    assert patients_needed(0.0, 0.1, 100, 0.95) is None


@pytest.mark.parametrize("seed", range(3))
def test_the_ridge_regression_is_scikit_learns_at_the_best_penalty(seed):
    rng = np.random.default_rng(seed)
    train, test = rng.standard_normal((2, 40, 12))
    target = train[:, 0] + rng.standard_normal(40)

    def generalised_error(alpha):
        hat = Ridge(alpha).fit(train, np.eye(40)).predict(train)
        return np.sum((target - hat @ target) ** 2) / (40 - np.trace(hat)) ** 2

    best = min(40 * redundancy._PENALTIES, key=generalised_error)
    expected = Ridge(best).fit(train, target).predict(test)
    assert redundancy._ridge(train, target, test) == pytest.approx(expected)
