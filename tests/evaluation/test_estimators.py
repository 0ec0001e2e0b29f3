"""Any scikit-learn classifier is fitted afresh, by patient, and read rightly."""

import itertools

import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import RandomForestClassifier, StackingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, LeaveOneGroupOut
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC

import harness
from harness import classifier
from harness.evaluation.classifiers.estimator import fit_estimator
from harness.plugin.decorators import plugin_of
from harness.plugin.estimators import build_estimator
from support import plugin

NAMES = ("mild", "moderate", "severe", "grave")


def clouds(n_classes=3, count=120):
    """Values, labels and patients. The last column of the values is the patient."""
    rng = np.random.default_rng(0)
    labels, patients = rng.integers(n_classes, size=count), np.arange(count) % 12
    values = rng.standard_normal((count, n_classes)) + 3 * np.eye(n_classes)[labels]
    return np.column_stack([values, patients / 100]), labels, patients


def fitted(estimator, n_classes=3):
    return fit_estimator(estimator, *clouds(n_classes), NAMES[:n_classes])


class Backwards(LogisticRegression):
    def fit(self, X, y):
        super().fit(X, y)
        self.classes_ = self.classes_[::-1]
        flip = np.negative if len(self.classes_) == 2 else np.flipud
        self.coef_, self.intercept_ = flip(self.coef_), flip(self.intercept_)
        return self


class FavoursSecond(SVC):
    def decision_function(self, X):
        return -super().decision_function(X)


@pytest.mark.parametrize("n_classes", [2, 3, 4])
def test_scores_follow_the_order_of_classes(n_classes):
    values = clouds(n_classes)[0]
    usual, backwards = (fitted(kind(), n_classes) for kind in (LogisticRegression, Backwards))
    np.testing.assert_allclose(backwards.scores(values), usual.scores(values))


@pytest.mark.parametrize("kind", [SVC, FavoursSecond])
@pytest.mark.parametrize("n_classes", [3, 4])
def test_one_against_one_gives_scikit_learns_one_against_rest(kind, n_classes):
    values, labels, _ = clouds(n_classes)
    expected = SVC().fit(values, labels).decision_function(values)
    pairwise = fitted(kind(decision_function_shape="ovo"), n_classes)
    np.testing.assert_allclose(pairwise.scores(values), expected)
    np.testing.assert_array_equal(fitted(SVC(), n_classes).scores(values), expected)


def test_an_estimator_that_scales_in_place_gets_copies():
    values = clouds()[0]
    usual, in_place = (fitted(make_pipeline(StandardScaler(copy=c), SVC())) for c in (True, False))
    np.testing.assert_allclose(in_place.scores(values), usual.scores(values))
    np.testing.assert_array_equal(values, clouds()[0])


def test_every_fit_gets_an_unfitted_clone_on_one_thread():
    forest = RandomForestClassifier(3, warm_start=True, n_jobs=-1).fit(*clouds()[:2])
    built = build_estimator(plugin_of(classifier(name="shared")(lambda: forest)), 4, 7)
    assert (hasattr(built, "estimators_"), built.n_jobs, built.random_state) == (False, 1, 7)
    assert (forest.n_jobs, forest.random_state) == (-1, None)


def test_a_setting_that_is_no_parameter_survives_the_copy():
    one = LogisticRegression()
    one.extra = [1]
    built = build_estimator(plugin_of(classifier(name="shared")(lambda: one)), 4, 0)
    assert (built.extra, built.extra is one.extra) == ([1], False)


class Spy(ClassifierMixin, BaseEstimator):
    """It refuses to score a patient whom it was fitted on."""

    def fit(self, X, y):
        self.classes_, self.seen_ = np.unique(y), set(X[:, -1])
        return self

    def predict_proba(self, X):
        assert self.seen_.isdisjoint(X[:, -1])
        return np.full((len(X), len(self.classes_)), 1 / len(self.classes_))

    def predict(self, X):
        return self.classes_[self.predict_proba(X).argmax(axis=1)]


def search(estimator, cv):
    return GridSearchCV(estimator, {}, cv=cv, error_score="raise")


@pytest.mark.parametrize(
    "estimator",
    [
        search(Spy(), GroupKFold(3)),
        search(Spy(), LeaveOneGroupOut()),
        search(Spy(), None),
        make_pipeline(FunctionTransformer(), search(Spy(), 3)),
        CalibratedClassifierCV(search(Spy(), GroupKFold(2)), cv=3),
        StackingClassifier([("spy", search(Spy(), 2))], cv=GroupKFold(3)),
    ],
)
def test_inner_cross_validation_keeps_each_patient_on_one_side(estimator):
    assert fitted(estimator).classes == (0, 1, 2)


def test_the_spy_notices_folds_that_ignore_patients():
    with pytest.raises(AssertionError):
        search(Spy(), 3).fit(*clouds()[:2])


def test_a_fit_with_a_parameter_groups_gets_the_patients_of_oversampled_rows_too():
    class Grouped(LogisticRegression):
        def fit(self, X, y, groups):
            self.groups_ = groups
            return super().fit(X, y)

    values, labels, patients = clouds()
    more = np.r_[np.arange(len(labels)), 5, 9]
    estimator = make_pipeline(StandardScaler(), Grouped())
    fit_estimator(estimator, values[more], labels[more], patients, NAMES[:3])
    np.testing.assert_array_equal(estimator[-1].groups_, patients[more])


@pytest.mark.parametrize("weights", [{"Mild": 5, "severe": 2}, {0: 5, 1: 1, 2: 2}])
def test_class_weights_by_name_equal_scikit_learn_on_the_names(weights):
    values, labels, _ = clouds()
    oracle = LogisticRegression(class_weight={"mild": 5, "severe": 2})
    expected = oracle.fit(values, np.array(NAMES)[labels]).predict_proba(values)
    tuned = GridSearchCV(LogisticRegression(), {"class_weight": [weights]})
    for estimator in (LogisticRegression(class_weight=weights), tuned):
        np.testing.assert_allclose(fitted(estimator).scores(values), expected, atol=1e-9)


def test_an_unknown_class_in_the_weights_is_named():
    with pytest.raises(ValueError, match="names mlid, but the classes are mild, moderate, severe"):
        fitted(LogisticRegression(class_weight={"mlid": 2}))


@pytest.mark.slow
def test_careless_classifiers_score_as_their_careful_twins_in_a_run(cli):
    source = plugin(
        "careless.py",
        """
        import threading, joblib
        from sklearn.ensemble import RandomForestClassifier
        from sklearn.linear_model import LogisticRegression
        from sklearn.model_selection import GridSearchCV, GroupKFold
        from sklearn.svm import SVC
        ONE = RandomForestClassifier(5, warm_start=True)
        class Threaded(LogisticRegression):
            def fit(self, X, y):
                work = [joblib.delayed(threading.get_ident)() for _ in range(8)]
                assert set(joblib.Parallel(4, prefer="threads")(work)) == {threading.get_ident()}
                assert (joblib.cpu_count(), os.environ["OMP_THREAD_LIMIT"]) == (1, "1")
                return super().fit(X, y)
        @classifier
        def forest(): return RandomForestClassifier(5)
        @classifier
        def forest_shared(): return ONE
        @classifier
        def svm(): return SVC()
        @classifier
        def svm_pairs(): return SVC(decision_function_shape="ovo")
        @classifier
        def svm_tuned(): return GridSearchCV(SVC(), {"C": [1]}, cv=GroupKFold(2))
        @classifier
        def plain(): return LogisticRegression()
        @classifier
        def plain_named(): return Threaded(class_weight={"mild": 1, "severe": 1})
        """,
    )
    values, labels, patients = clouds()
    data = pd.DataFrame(values[:, :3], columns=list("abc"))
    data = data.assign(label=np.array(NAMES)[labels], patient=patients)
    study = {"classes": list(NAMES[:3])}
    results = harness.run(data, study=study, plugins=source, classifiers="outside", repeats=2)
    scores = results.classifiers.query("features == 'all'").set_index("classifier")["mcc"]
    assert (len(scores), scores.min() > 0.7) == (7, True)
    for _, twins in itertools.groupby(sorted(scores.index), lambda name: name.split("_")[0]):
        assert scores[list(twins)].nunique() == 1
    assert "svm_tuned: passed" in cli("check", source).out
