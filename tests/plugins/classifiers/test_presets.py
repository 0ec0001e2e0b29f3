import numpy as np
import pytest
import scipy.stats
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import matthews_corrcoef
from sklearn.pipeline import Pipeline

import harness
from harness.plugin.estimators import build_estimator
from support import table

RNG = np.random.default_rng(0)
LABELS = np.arange(300) % 3
VALUES = RNG.standard_normal((300, 4)) + 3 * np.eye(4)[LABELS]


def built(registry, name, count=4):
    return build_estimator(registry.get("classifier", name), count, 0)


def test_the_papers_have_23_and_3(registry):
    assert [len(registry.select("classifier", [s])) for s in ("naqvi2020", "nabi2019")] == [23, 3]


def test_each_preset_learns_three_classes(registry):
    for name in registry.select("classifier", ["naqvi2020", "nabi2019"]):
        assert (
            built(registry, name).fit(VALUES[:240], LABELS[:240]).score(VALUES[240:], LABELS[240:])
            > 0.8
        ), name


@pytest.mark.parametrize(
    ("name", "gamma"),
    [("svm_fine_gaussian", 4), ("svm_coarse_gaussian", 1 / 64), ("svm_nabi", 1 / 0.36)],
)
def test_gaussian_scales(registry, name, gamma):
    assert built(registry, name)[-1].gamma == pytest.approx(gamma)


def test_qda_survives_few_rows_and_constant_or_collinear_columns(registry):
    wide = np.column_stack(
        [VALUES, VALUES * 1e-9, np.ones(300), VALUES @ RNG.standard_normal((4, 30))]
    )
    assert built(registry, "qda").fit(wide[:45], LABELS[:45]).score(wide[45:], LABELS[45:]) > 0.8


def test_kernel_naive_bayes_equals_scipy_densities(registry):
    joint = np.ones((20, 3))
    for one in range(3):
        for column, tested in zip(VALUES[one == LABELS].T, VALUES[:20].T + 0.3, strict=True):
            width = scipy.stats.median_abs_deviation(column) / 0.6745 * (4 / 300) ** 0.2
            joint[:, one] *= scipy.stats.gaussian_kde(column, width / column.std(ddof=1))(tested)
    found = (
        built(registry, "naive_bayes_kernel").fit(VALUES, LABELS).predict_proba(VALUES[:20] + 0.3)
    )
    np.testing.assert_allclose(found, joint / joint.sum(axis=1, keepdims=True), atol=1e-9)


def test_the_threshold_is_the_best_of_all(registry):
    values, labels = -VALUES[:40].round(1), LABELS[:40] == 1
    best = max(
        abs(matthews_corrcoef(labels, column > cut)) for column in values.T for cut in column
    )
    predicted = built(registry, "threshold").fit(values, labels).predict(values)
    assert matthews_corrcoef(labels, predicted) == pytest.approx(best)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["subspace_discriminant", "subspace_knn", "knn_fine", "knn_medium", "skipping"]
)
def test_a_small_source_weighs_as_much_as_a_large_one(name):
    """One large source says that high is a wheeze, and two small ones that low is."""

    def source(events, seed, sign):
        data = table(events, 2, seed)
        return data.assign(x0=data["x0"] + sign * 2 * np.where(data["label"] == "wheeze", 1, -1))[
            ["x0", "label", "patient"]
        ]

    @harness.classifier
    def skipping():
        return Pipeline([("scale", "passthrough"), ("model", LogisticRegression())])

    train, test = [source(4000, 0, 1), source(150, 1, -1), source(150, 2, -1)], source(600, 3, -1)
    results = harness.run(train, test=test, classifiers=name, plugins=skipping, max_size=1)
    assert results.classifiers.query("features == 'all'")["auc"].item() > 0.55
