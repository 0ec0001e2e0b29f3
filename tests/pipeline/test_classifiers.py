"""Classifiers in the main job: their rows, the answer's sentence, and the predictions behind both."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import cross_val_predict, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import harness
from harness import InputError
from harness.report.sections.answer import answer_section
from harness.support import limits
from support import messages, plugin, run_features, table, write

QUICK = {"repeats": 4, "max_size": 2}
THREE = ("crackle", "normal", "wheeze")


def answer(results):
    return answer_section(results, brief=False).blocks[0].text


def by_model(results):
    return results.classifiers.set_index("model")


def mean_over_splits(rows, score):
    return np.mean([score(part) for _, part in rows.groupby("split", observed=True)])


def auc(rows):
    return metrics.roc_auc_score(rows["label"] == "wheeze", rows["score"])


def mcc(rows, column="predicted"):
    return metrics.matthews_corrcoef(rows["label"], rows[column])


def f1(rows, column="predicted"):
    return metrics.f1_score(rows["label"], rows[column], pos_label="wheeze")


def xor(events=600, seed=0):
    data = table(events, 3, seed)
    data[["x0", "x1", "x2"]] = np.random.default_rng(seed).uniform(-1, 1, (events, 3))
    return data.assign(label=np.where(data["x0"] * data["x1"] > 0, "wheeze", "normal"))


@pytest.mark.slow
def test_a_default_run_scores_every_classifier(registry):
    outside = plugin("mine.py", SPY.format(name="mine", log="mine.log"))
    results = harness.run(table(480), plugins=outside, repeats=2, max_size=2, out="run")
    rows = results.classifiers
    on_all = {"logistic_regression", "gradient_boosting", "mine"}
    assert set(rows.query("features == 'all'")["classifier"]) == on_all
    recommended = set(rows.query("features == 'recommended'")["classifier"])
    assert recommended == {*registry.plugins["classifier"], "mine"}
    assert set(rows["status"]) == {"ok"}
    assert rows["mcc"].is_monotonic_decreasing
    for name in ("auc", "f1", "mcc", "gain"):
        assert rows[name].between(rows[f"{name}_low"], rows[f"{name}_high"]).all()
    assert (rows["time_us"] > 0).all()
    entries = len(recommended) + len(on_all) - 1  # less the recommendation itself
    assert f"No classifier clearly does better: choosing among {entries}" in answer(results)
    assert "MCC gain" in Path("run/report.md").read_text(encoding="utf-8")
    assert harness.run(table(), classifiers="none", **QUICK).classifiers.empty


@pytest.mark.parametrize("metric", ["mcc", "f1"])
@pytest.mark.slow
def test_every_score_follows_from_the_predictions(metric):
    data = table(360).assign(recording=lambda t: t["patient"] + (t.index // 72).astype(str))
    names = "logistic_regression,knn_medium,decision_tree"
    harness.run(data, classifiers=names, metric=metric, out="run", **QUICK)
    stored = pd.read_parquet("run/predictions.parquet")
    assert list(stored)[:7] == ["event", "patient", "split", "model", "label", "score", "predicted"]
    assert not stored.duplicated(["event", "split", "model"]).any()
    models = dict(list(stored.groupby("model", observed=True)))
    info = json.loads(Path("run/run.json").read_text(encoding="utf-8"))
    main = {"mcc": mcc, "f1": f1}[metric]

    claims = {f"size_{size}": best for size, best in info["selected"].items()}
    for model, claim in (claims | {"recommended": info["recommended"]}).items():
        rows = models[model]
        assert claim[metric] == pytest.approx(mean_over_splits(rows, main))
        assert claim["auc"] == pytest.approx(mean_over_splits(rows, auc))
        assert claim["mcc"] == pytest.approx(
            mean_over_splits(rows, lambda r: mcc(r, "predicted_mcc"))
        )
        assert claim["f1"] == pytest.approx(mean_over_splits(rows, lambda r: f1(r, "predicted_f1")))

    baseline = mean_over_splits(models["recommended"], main)
    scorers = {
        "auc": auc,
        "f1": f1,
        "mcc": mcc,
        "gain": lambda rows: main(rows) - baseline,
        "effect_size": lambda rows: auc(rows[rows["in_rank_test"]]),
        "accuracy": lambda rows: metrics.accuracy_score(rows["label"], rows["predicted"]),
        "balanced_accuracy": lambda rows: metrics.balanced_accuracy_score(
            rows["label"], rows["predicted"]
        ),
    }
    ranking = pd.read_csv("run/classifiers.csv")
    assert len(ranking) == 6
    assert not stored["in_rank_test"].all()
    for row in ranking.to_dict("records"):
        rows = models[f"{row['classifier']}/{row['features']}"]
        expected = {name: mean_over_splits(rows, scorer) for name, scorer in scorers.items()}
        assert {name: row[name] for name in expected} == pytest.approx(expected, abs=1e-9)

    best = info["classifiers"]["best"]
    chosen = [models[model].query(f"split == {split}") for split, model in best["choices"].items()]
    assert best["gain"] == pytest.approx(np.mean(list(map(main, chosen))) - baseline)


def test_a_classifiers_scores_are_those_of_its_own_fit_on_the_runs_training_side():
    results = harness.run(table(), classifiers="lda", **QUICK)
    values = results.values
    for split, sides in results.tables["splits"].groupby("split"):
        train, test = (
            values.iloc[sides["row"][sides["side"] == side]] for side in ("train", "test")
        )
        assert not set(train["patient"]) & set(test["patient"])
        chosen = results.tables["recommended"].set_index("split").loc[split, "features"]
        for title, names in (
            ("all", list(values.filter(like="x"))),
            ("recommended", chosen.split("+")),
        ):
            model = LinearDiscriminantAnalysis().fit(train[names], train["label"])
            ours = results.predictions.query(f"model == 'lda/{title}' and split == {split}")
            assert list(ours["event"]) == list(test["event"])
            np.testing.assert_allclose(ours["score"], model.decision_function(test[names]))


def test_the_recommendation_has_one_score():
    results = harness.run(table(), classifiers="logistic_regression", **QUICK)
    row = by_model(results).loc["logistic_regression/recommended"]
    for name in ("auc", "mcc", "mcc_low", "mcc_high"):
        assert row[name] == pytest.approx(results.recommended[name])
    assert row[["gain_low", "gain", "gain_high"]].tolist() == [0, 0, 0]
    assert results.info["classifiers"]["best"]["features"] == "all"


class Overconfident(ClassifierMixin, BaseEstimator):
    """It is sure of every row that it has met, and far too shy of any other."""

    def fit(self, values, labels):
        self.known_ = dict(zip(map(bytes, values), labels, strict=True))
        return self

    def decision_function(self, values):
        known = np.array([self.known_.get(bytes(row), np.nan) for row in values])
        return np.where(np.isnan(known), values[:, -1] - 50, 200 * known - 100)

    def predict(self, values):
        return (self.decision_function(values) > 0).astype(int)


def test_the_threshold_is_tuned_on_patients_left_out_of_the_fit():
    data = table(600).assign(x4=lambda t: t["x4"] + 2 * (t["label"] == "wheeze"))
    results = harness.run(data, classifiers=Overconfident(), **QUICK)
    # Means 3 apart give an MCC of 0.87. Its own threshold, or one from its training rows, gives 0.
    assert by_model(results).loc["overconfident/all", "mcc"] == pytest.approx(0.87, abs=0.06)


@pytest.mark.slow
def test_a_given_test_set_has_no_say():
    test = table(240, seed=1).assign(patient=lambda t: "t" + t["patient"])
    shuffled = test.assign(label=np.random.default_rng(0).permutation(test["label"]))
    names = "lda,knn_medium,decision_tree,naive_bayes_gaussian"
    runs = [
        harness.run(table(), test=one, classifiers=names, max_size=2) for one in (test, shuffled)
    ]
    first, second = (
        run.predictions.set_index(["model", "event"]).sort_index()[["score", "predicted"]]
        for run in runs
    )
    pd.testing.assert_frame_equal(first, second)
    named = [run.info["classifiers"]["best"] for run in runs]
    assert (
        len({(best["classifier"], best["features"], best["choices"]["1"]) for best in named}) == 1
    )


def test_where_only_a_classifier_separates_the_answer_names_it():
    results = harness.run(xor(), classifiers="decision_tree", repeats=4, max_size=1)
    text = answer(results)
    assert "Only a classifier separates the classes" in text
    assert "decision_tree on all features" in text
    assert "Nothing" not in text

    results.info["classifiers"]["best"] |= {"gain_low": -0.01, "features": "recommended"}
    text = answer(results)
    assert "A classifier beats chance, but does not clearly do better" in text
    assert "decision_tree on each training set's best features" in text
    assert "Nothing" not in text


@pytest.mark.slow
def test_the_terminal_shows_a_classifier_on_all_features_wherever_it_ranks(
    registry, cli, monkeypatch
):
    table().to_csv("data.csv", index=False)
    source = plugin(
        "mine.py",
        """
        from sklearn.dummy import DummyClassifier

        @classifier
        def useless():
            return DummyClassifier()
        """,
    )
    flags = "--plugin", source, "--repeats", 2, "--max-size", 1, "--out", "run"
    printed = cli("run", "data.csv", *flags).out
    rank = re.search(r"^(\d+) +useless +all +0\.500", printed, re.MULTILINE)[1]
    rows = len(registry.plugins["classifier"]) + 1 + 3  # with `useless`, and three on all features
    assert int(rank) in (rows - 1, rows)
    assert re.search(r"gradient_boosting +all .* to ", printed)

    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    narrow = cli("report", "run").out
    assert re.search(r"gradient_boosting +all( +-?\d+\.\d+){4}", narrow)


@pytest.mark.slow
def test_a_clear_gain_is_said_and_one_from_duration_is_flagged():
    data = xor(1200)
    rng = np.random.default_rng(1)
    wheeze = data["label"] == "wheeze"
    data["x2"] += 0.6 * wheeze
    options = {"classifiers": "decision_tree", "repeats": 4, "max_size": 1}
    assert "A classifier clearly does better" in answer(run_features(data, **options))

    data["duration"] = np.exp(rng.normal(-1.0 * wheeze, 0.3))
    data["x0"] = data["duration"] * rng.uniform(0.99, 1.01, len(data))
    results = run_features(data, **options)
    assert by_model(results)["leans_on_duration"].to_dict() == {
        "decision_tree/all": True,
        "decision_tree/recommended": False,
    }
    assert results.info["classifiers"]["best"]["features"] == "recommended"
    assert "Only a classifier that leans on event duration clearly does better" in answer(results)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_on_noise_the_best_of_several_is_at_chance(seed):
    data = table(400, seed=seed)
    data["label"] = np.random.default_rng(seed).permutation(data["label"])
    names = "knn_*,lda,qda,decision_tree,svm_linear"
    results = harness.run(data, classifiers=names, repeats=4, max_size=1)
    assert results.info["classifiers"]["selected"]["mcc"] == pytest.approx(0, abs=0.1)
    assert "No classifier clearly does better" in answer(results)


class RanksWellAndAlwaysSaysTheSame(LinearDiscriminantAnalysis):
    def predict(self, values):
        return np.full(len(values), self.classes_[0])


@pytest.mark.slow
def test_good_scores_with_useless_answers_do_not_beat_chance():
    study = write("s.toml", "repeats = 2\n[validation]\nfolds = 3")
    results = harness.run(
        table(classes=THREE), study=study, classifiers=[RanksWellAndAlwaysSaysTheSame()]
    )
    record = results.info["classifiers"]
    assert record["selected"]["auc_low"] > 0.6
    assert record["selected"]["mcc"] == 0
    assert not record["best"]["beats_chance"]


@pytest.mark.slow
def test_a_folds_own_patients_have_no_say_in_its_choice():
    study = write("s.toml", 'classifiers = ["knn_*", "lda"]\nrepeats = 2\n[validation]\nfolds = 3')
    data = table(classes=THREE)
    rng = np.random.default_rng(0)
    data["label"] = rng.permutation(data["label"])
    first = harness.run(data, study=study)
    tested = first.predictions.query("model == 'lda/all'")
    names = list(data.filter(like="x"))
    for fold, rows in tested.groupby("split"):
        own = data["patient"].isin(rows["patient"])
        other = data.copy()
        other.loc[own, names] = rng.normal(size=(own.sum(), len(names)))
        choices = [
            run.info["classifiers"]["best"]["choices"][str(fold)]
            for run in (first, harness.run(other, study=study))
        ]
        assert choices[0] == choices[1]
    assert first.info["classifiers"]["selected"]["mcc"] == pytest.approx(0, abs=0.12)


@pytest.mark.slow
def test_always_and_never_saying_yes_look_bad():
    constants = [DummyClassifier(strategy="constant", constant=answer) for answer in (1, 0)]
    results = harness.run(table(), classifiers=constants, **QUICK)
    rows = by_model(results)
    assert (rows["mcc"] == 0).all()
    np.testing.assert_allclose(rows[["auc", "effect_size", "balanced_accuracy"]], 0.5)
    assert (rows["gain_high"] < 0).all()
    assert rows.loc["dummy_classifier_2/all", "f1"] == 0


@pytest.mark.slow
def test_three_patients_cannot_tell():
    data = xor().assign(patient=lambda t: t.index % 3)
    results = harness.run(data, classifiers="decision_tree", **QUICK)
    row = by_model(results).loc["decision_tree/all"]
    assert row[["mcc_low", "mcc_high", "gain_low", "gain_high"]].tolist() == [-1, 1, -2, 2]
    assert "its own threshold" in row["reason"]
    assert "too few patients" in answer(results)
    assert "Only a classifier" not in answer(results)


@pytest.mark.slow
def test_estimators_and_marked_functions_are_classifiers():
    @harness.classifier
    def marked():
        return LinearDiscriminantAnalysis()

    pipeline = make_pipeline(StandardScaler(), LogisticRegression())
    given = [SVC(), SVC(C=1e-3), pipeline, marked, "lda"]
    rows = by_model(harness.run(table(), classifiers=given, **QUICK)).query("features == 'all'")
    assert set(rows["classifier"]) == {"svc", "svc_2", "logistic_regression_2", "marked", "lda"}
    assert rows.loc["marked/all", "auc"] == pytest.approx(rows.loc["lda/all", "auc"])
    assert rows.loc["svc/all", "auc"] != rows.loc["svc_2/all", "auc"]
    assert not hasattr(pipeline, "classes_")
    with pytest.raises(InputError, match=r"estimators such as SVC\(\)"):
        harness.run(table(), classifiers=[SVC])


def test_a_regressor_is_told_what_a_classifier_must_give():
    results = harness.run(table(), classifiers=[LinearRegression()], repeats=2, max_size=1)
    assert set(results.classifiers["status"]) == {"failed"}
    assert re.search(
        r"groups: ValueError: predict gave \S+, and must give one of the classes \(0, 1\)",
        messages(results, "classifier_failed"),
    )


def test_the_rounding_error_of_a_zero_is_not_magnified_into_a_feature():
    data = table(240, 1)
    data["x0"] = np.where(data["label"] == "wheeze", 1e-24, 0)
    data.loc[:23, "x0"] = 0.01
    results = harness.run(data, classifiers="decision_tree", repeats=2)
    assert by_model(results).loc["decision_tree/all", "auc"] == pytest.approx(0.5, abs=0.1)


class RefusesHugeValues(LinearDiscriminantAnalysis):
    def predict(self, values):
        if np.abs(values).max() > 1000:
            raise ValueError("a huge value")
        return super().predict(values)


@pytest.mark.slow
def test_the_papers_protocol_does_not_magnify_what_oversampling_leaves_of_a_zero():
    data = table(classes=THREE).query("label != 'wheeze' or index < 80").reset_index(drop=True)
    for number in range(20):
        data[f"rare{number}"] = np.where(data.index == number, 0.01 * (number + 1), 0)
    data["x4"] *= 1e200
    study = write("s.toml", 'repeats = 2\nvalidation = { folds = 3, oversample = "adasyn" }')
    results = harness.run(data, study=study, classifiers=RefusesHugeValues(), protocol="paper")
    (row,) = results.classifiers.to_dict("records")
    assert row["reason"] == ""
    assert row["paper_mcc"] > 0.2


SPY = """
@classifier
def {name}():
    from sklearn.linear_model import RidgeClassifier
    with open("{log}", "a") as log:
        log.write("fit ")
    return RidgeClassifier(alpha=1)
"""


@pytest.mark.slow
def test_an_edit_to_one_classifier_refits_only_that_one(empty_cache):
    def fits(data, edit="alpha=1", **options):
        text = SPY.format(name="kept", log="kept.log")
        text += SPY.format(name="edited", log="edited.log").replace("alpha=1", edit)
        logs = [write(f"{name}.log", "") for name in ("kept", "edited")]
        harness.run(
            data, plugins=plugin("two.py", text), classifiers="kept,edited", repeats=2, **options
        )
        return [len(log.read_text().split()) for log in logs]

    # Two sets of features on two splits, each with two cross-fits and the whole.
    assert fits(table()) == [12, 12]
    assert fits(table()) == [0, 0]
    assert fits(table(), "alpha=2") == [0, 12]
    assert fits(table(), seed=1) == [12, 12]
    assert min(fits(table().assign(x0=lambda t: t["x0"] * 2))) >= 6
    assert fits(table(), cache=False) == [12, 12]


@pytest.mark.slow
def test_the_cache_sees_an_estimator_that_a_function_closes_over():
    def scored(estimator):
        @harness.classifier
        def closure():
            return estimator

        return by_model(harness.run(table(), classifiers=closure, **QUICK)).loc[
            "closure/all", "auc"
        ]

    assert scored(SVC(gamma=0.01)) > scored(SVC(gamma=100)) + 0.1


@pytest.mark.slow
def test_a_classifier_that_fails_or_hangs_costs_only_its_own_row():
    source = plugin(
        "bad.py",
        """
        from sklearn.naive_bayes import GaussianNB

        @classifier
        def raising():
            raise KeyError("no such model")

        @classifier
        def slow_on_many(n_features):
            time.sleep(600 if n_features > 2 else 0)
            return GaussianNB()

        @classifier
        def unsure():
            class Unsure(GaussianNB):
                def predict_proba(self, values):
                    return np.full((len(values), 2), np.nan)
            return Unsure()
        """,
    )
    results = harness.run(table(), plugins=source, classifiers="outside,lda", time_limit=4, **QUICK)
    rows = by_model(results)
    assert set(rows.index[rows["status"] == "ok"]) == {
        "lda/all",
        "lda/recommended",
        "slow_on_many/recommended",
    }
    assert "time limit" in rows.loc["slow_on_many/all", "reason"]
    assert "NaN" in rows.loc["unsure/all", "reason"]
    assert "bad.py, line 8" in messages(results, "classifier_failed")


@pytest.mark.slow
def test_with_many_rows_a_slow_kind_is_sampled_or_left_out(monkeypatch):
    monkeypatch.setattr(limits, "CLASSIFIER_ROWS", 500)
    monkeypatch.setattr(limits, "SMALLEST_SAMPLE", 100)
    source = plugin(
        "counting.py",
        """
        from sklearn.naive_bayes import GaussianNB

        @classifier
        def counting():
            class Counting(GaussianNB):
                def fit(self, values, labels):
                    with open("rows.log", "a") as log:
                        log.write(f"{len(values)} ")
                    return super().fit(values, labels)
            return Counting()
        """,
    )
    results = harness.run(table(1200), plugins=source, repeats=2, max_size=1, cache=False)
    assert max(map(int, Path("rows.log").read_text().split())) == pytest.approx(
        500**2 / 1200, abs=2
    )
    rows = by_model(results)
    assert rows.loc["counting/all", "reason"] == "trained on a sample of 208 rows"
    assert rows.loc["svm_cubic/recommended", "status"] == "skipped"
    assert rows.loc["gradient_boosting/all", ["status", "reason"]].tolist() == ["ok", ""]
    assert "sample of 208 rows: counting" in messages(results, "many_rows")


def test_a_studys_own_folds_equal_scikit_learn():
    study = write("s.toml", 'classifiers = ["lda"]\nrepeats = 2\n[validation]\nfolds = 6')
    results = harness.run(table(classes=THREE), study=study)
    (row,) = results.classifiers.to_dict("records")
    stored = results.predictions.query("model == 'lda/all'").sort_values("row")
    values = results.values.filter(like="x")
    labels = results.values["label"].to_numpy(str)
    folds = [
        (np.flatnonzero(stored["split"] != k), np.flatnonzero(stored["split"] == k))
        for k in range(1, 7)
    ]
    assert stored.groupby("patient", observed=True)["split"].nunique().max() == 1
    arguments = {"estimator": LinearDiscriminantAnalysis(), "X": values, "y": labels, "cv": folds}
    predicted = cross_val_predict(**arguments)
    right = predicted == labels
    expected = {
        "accuracy": right.mean(),
        "balanced_accuracy": metrics.balanced_accuracy_score(labels, predicted),
        "f1": metrics.f1_score(labels, predicted, average="macro"),
        "mcc": metrics.matthews_corrcoef(labels, predicted),
        "auc": cross_val_score(**arguments, scoring="roc_auc_ovr").mean(),
        "baseline_accuracy": metrics.accuracy_score(
            labels, cross_val_predict(DummyClassifier(), values, labels, cv=folds)
        ),
        "icbhi_score": (right[labels == "normal"].mean() + right[labels != "normal"].mean()) / 2,
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected)
    assert np.isnan(row["gain"])
    assert list(stored["predicted"]) == list(predicted)
    np.testing.assert_allclose(
        stored[[f"score_{name}" for name in THREE]],
        cross_val_predict(**arguments, method="predict_proba"),
    )
    rates = results.tables["classes"]
    np.testing.assert_allclose(
        rates["fdr"], 1 - metrics.precision_score(labels, predicted, average=None)
    )
    np.testing.assert_allclose(
        rates["fnr"], 1 - metrics.recall_score(labels, predicted, average=None)
    )


@pytest.mark.slow
def test_a_patient_has_one_vote_for_each_class():
    study = write(
        "s.toml", 'classifiers = ["lda"]\nrepeats = 2\nmax_size = 1\n[validation]\nfolds = 4'
    )
    data = table(24 * 22)
    data["label"] = np.where(data.index // 24 < 11, "wheeze", "normal")  # an odd number, so no ties
    results = harness.run(
        data.assign(x0=data["x0"] + 0.4 * (data["label"] == "wheeze")), study=study
    )
    rows = results.predictions.query("model == 'lda/all'")
    right = (rows["predicted"] == rows["label"]).groupby(
        [rows["patient"], rows["label"]], observed=True
    )
    assert results.classifiers["patient_accuracy"].item() == pytest.approx(
        (right.mean() > 0.5).mean()
    )


@pytest.mark.slow
def test_the_best_classifier_stands_in_the_table_of_sources():
    sources = [xor(400, seed) for seed in range(3)]
    results = harness.run(sources, classifiers="decision_tree", max_size=1)
    rows = results.tables["sources"].query("classifier == 'decision_tree'")
    assert set(rows["features"]) == {"decision_tree/all"}
    assert list(rows["verdict"]) == ["holds"] * 3
    assert rows["mcc"].mean() == pytest.approx(by_model(results).loc["decision_tree/all", "mcc"])


@pytest.mark.slow
def test_the_best_classifier_stands_in_the_table_of_stress(recordings):
    study = write(
        "s.toml",
        """
        preprocess = [{ step = "normalise" }]
        [stress]
        drowned = [{ step = "pink_noise", snr_db = -30 }]
        quiet = [{ step = "gain", db = -30 }]
        loud = [{ step = "gain", db = 3 }]
        """,
    )
    features = "zero_crossing_rate,kurtosis,mfcc_[1-6]"
    options = {"features": features, "classifiers": "lda", "stress": True, "out": "run"}
    results = harness.run(recordings, study=study, **options, **QUICK)
    rows = results.tables["stress"].query("classifier == 'lda'").set_index("condition")
    clean = by_model(results).loc[rows["features"].iloc[0]]
    assert rows.loc["clean", "mcc"] == pytest.approx(clean["mcc"])
    assert rows.loc["drowned", "mcc"] < clean["mcc"] - 0.4
    # Markdown shows 30 rows of a table, and the features alone have more.
    assert len(results.tables["stress"].query("size > 0")) > 30
    assert re.search(r"\| drowned +\| lda/", Path("run/report.md").read_text(encoding="utf-8"))


@pytest.mark.slow
def test_a_window_run_has_no_classifiers_unless_asked(uncut):
    results = harness.run(uncut, study="detect", features="tone_strength", repeats=2)
    assert results.classifiers.empty
    assert set(results.predictions["model"]) == {"recommended"}
    assert results.recommended["auc"] == pytest.approx(mean_over_splits(results.predictions, auc))


@pytest.mark.slow
def test_compare_gives_a_classifier_its_verdict(cli):
    xor().to_csv("xor.csv", index=False)
    assert "harness compare forest" in cli("new", "classifier", "forest").out
    arguments = "compare", "forest", "xor.csv", "--repeats", 2
    printed = cli(*arguments).out
    assert (
        "forest is better than logistic regression. It cannot be told from the best known"
        in printed
    )
    facts = json.loads(cli(*arguments, "--json").out)
    assert facts["versus_regression"]["low"] > 0.5
    run = harness.run("xor.csv", classifiers="forest", repeats=2)
    for name in ("mcc", "mcc_low", "gain", "effect_size"):
        assert [row[name] for row in facts["rows"]] == pytest.approx(list(run.classifiers[name]))

    plugin("plugins/classifiers/forest.py", "@classifier\ndef forest():\n    return 3")
    failed = cli(*arguments)
    assert failed.status == 2
    assert "not an estimator" in failed.err
