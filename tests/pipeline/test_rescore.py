"""Scores from the held-out predictions, against scikit-learn on the same rows."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm
from sklearn import metrics
from sklearn.dummy import DummyClassifier

import harness
from harness.evaluation.statistics import bootstrap
from harness.pipeline.read.subgroups import find_subgroups
from support import ROOT, refused, run_features, table

ENDS = ["value", "low", "high"]


def auc(labels, scores):
    """By its definition, which is quicker than scikit-learn's checks."""
    return np.mean(np.sign(scores[labels == 1][:, None] - scores[labels == 0])) / 2 + 0.5


def aged(frame):
    number = frame["patient"].str[1:].astype(int)
    return frame.assign(age=number + 0.5, sex=np.array(["f", "m", None])[number % 3])


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rescore")
    classifiers = ["lda", DummyClassifier(strategy="constant", constant=1)]
    harness.run(aged(table(480)), repeats=4, by="age,sex", classifiers=classifiers, out=folder)
    return harness.open_results(folder)


def by_split(results, function, model="recommended", members=None, column="score"):
    rows = results.predictions[results.predictions["model"] == model]
    rows = rows if members is None else rows[members.to_numpy()[rows["row"]]]
    predicted = rows[column] == "wheeze" if column == "predicted" else rows[column]
    return np.mean(
        [
            function(own["label"] == "wheeze", predicted[own.index])
            for _, own in rows.groupby("split")
        ]
    )


def test_a_named_score_is_the_one_that_the_run_reports(results):
    for name in ("mcc", "f1", "auc", "balanced_accuracy"):
        row = results.score(name).iloc[0]
        assert list(row[ENDS]) == pytest.approx(
            [results.recommended[name + end] for end in ("", "_low", "_high")]
        )
    assert list(row.index) == [*ENDS, "events", "patients"]
    assert (row["events"], row["patients"]) == (480, 24)
    listed = results.classifiers.set_index("model").loc["lda/all"]
    gain = results.score(model="lda/all", versus="recommended").iloc[0]
    assert list(gain[ENDS]) == pytest.approx(list(listed[["gain", "gain_low", "gain_high"]]))
    assert results.score("sensitivity")["value"].item() == pytest.approx(
        by_split(results, metrics.recall_score, column="predicted")
    )


def test_an_own_metric_is_a_mean_over_splits_with_an_interval_like_the_built_in_one(results):
    own = results.score(auc, model="size_1").iloc[0]
    assert own["value"] == pytest.approx(by_split(results, metrics.roc_auc_score, "size_1"))
    assert list(own[ENDS]) == pytest.approx(
        list(results.score("auc", "size_1").iloc[0][ENDS]), abs=0.02
    )
    gain = results.score(auc, model="size_3", versus="size_1").iloc[0]
    assert gain["value"] == pytest.approx(
        by_split(results, metrics.roc_auc_score, "size_3") - own["value"]
    )
    assert gain["low"] < gain["value"] < gain["high"]
    assert list(results.score(auc, versus="recommended").iloc[0][ENDS]) == [0, 0, 0]


def test_subgroups_have_their_own_rows_scores_and_counts(results):
    groups = results.tables["subgroups"].set_index("group")
    assert list(groups.index) == [
        "under 6",
        "6 to under 12",
        "12 to under 18",
        "18 or more",
        "f",
        "m",
        "unknown",
    ]
    rows = results.values
    for group, members in (("under 6", rows["meta_age"] < 6), ("unknown", rows["meta_sex"].isna())):
        row = groups.loc[group]
        positives = (rows["label"][members] == "wheeze").sum()
        assert (row["events"], row["positives"]) == (members.sum(), positives)
        assert row["patients"] == rows["patient"][members].nunique()
        assert row["prevalence"] == pytest.approx(positives / members.sum())
        assert row["auc"] == pytest.approx(
            by_split(results, metrics.roc_auc_score, members=members)
        )
        assert row["mcc"] == pytest.approx(
            by_split(results, metrics.matthews_corrcoef, members=members, column="predicted")
        )
    scored = results.score("mcc", by=["age", "sex"])
    assert scored[ENDS].to_numpy() == pytest.approx(
        groups[["mcc", "mcc_low", "mcc_high"]].to_numpy()
    )
    assert "Prevalence | MCC" in " ".join((results.folder / "report.md").read_text("utf-8").split())


def test_a_constant_answer_is_at_chance_and_three_patients_cannot_tell(results):
    always = "dummy_classifier/all"
    assert results.score("mcc", always)["value"].item() == 0
    assert list(results.score(auc, always).iloc[0][ENDS]) == [0.5, -np.inf, np.inf]
    own = harness.open_results(results.folder)
    own.values["meta_ward"] = np.where(own.values["patient"] < "p03", "small", "large")
    own.values["meta_kind"] = own.values["label"]
    for metric, whole in (("auc", [0, 1]), (auc, [-np.inf, np.inf])):
        small = own.score(metric, by="ward").set_index("group").loc["small"]
        assert (small["patients"], list(small[["low", "high"]])) == (3, whole)
        assert own.score(metric, by="kind")["value"].isna().all()


def test_noise_is_at_chance_in_every_group():
    noise = aged(table(960, 3)).assign(label=table(960, seed=1)["label"])
    results = run_features(noise, repeats=4, by="sex")
    for metric, chance in (("mcc", 0), (auc, 0.5)):
        scored = results.score(metric, by="sex")
        assert ((scored["low"] < chance) & (chance < scored["high"])).all()


@pytest.mark.slow
def test_more_classes_and_a_studys_own_folds_agree_with_their_run():
    study = {"classifiers": ["lda"], "validation": {"folds": 3}, "repeats": 2, "max_size": 2}
    results = harness.run(table(classes=("normal", "crackle", "wheeze")), study=study)
    listed = results.classifiers.iloc[0]
    assert list(results.score("mcc", "lda/all").iloc[0][ENDS]) == pytest.approx(
        list(listed[["mcc", "mcc_low", "mcc_high"]])
    )
    assert results.score(auc)["value"].item() == pytest.approx(results.recommended["auc"])
    with pytest.raises(harness.InputError, match="not tested on the same splits"):
        results.score("mcc", "lda/all", versus="recommended")


def test_windows_and_several_sources_agree_with_their_run(detect_run):
    sources = run_features([table(), table(seed=1)], max_size=1, by="source")
    by_source = sources.tables["recommended"]["mcc"]
    assert list(sources.tables["subgroups"]["mcc"]) == pytest.approx(list(by_source))
    for results in (sources, harness.open_results(detect_run)):
        expected = [results.recommended[name] for name in ("mcc", "mcc_low", "mcc_high")]
        assert list(results.score().iloc[0][ENDS]) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "kind", "fields"),
    [
        ({"metric": "mmc"}, "unknown_name", {"nearest": ["mcc"]}),
        ({"model": "size_9"}, "unknown_name", {"name": "size_9"}),
        ({"by": "agee"}, "unknown_name", {"nearest": ["age"]}),
        ({"metric": metrics.f1_score}, "bad_metric", {"match": "ValueError.*continuous scores"}),
        ({"metric": metrics.roc_curve}, "bad_metric", {"match": "returned a tuple"}),
    ],
)
def test_a_wrong_question_is_refused(results, arguments, kind, fields):
    with refused(kind, **fields):
        results.score(**arguments)


def test_a_run_without_predictions_and_an_unknown_column_are_refused():
    with refused("no_predictions"):
        harness.open_results(ROOT / "tests/fixtures/format_1/run").score("mcc")
    with pytest.raises(harness.InputError, match="--by: unknown metadata column 'age'"):
        run_features(table(), by="age")


@given(
    st.lists(st.one_of(st.integers(-3, 2030), st.floats(-1e3, 1e3), st.just(np.nan)), min_size=1)
)
def test_each_number_lies_in_the_one_band_that_names_it(numbers):
    values = np.array(numbers, float)
    rows = pd.DataFrame({"meta_x": values, "patient": "p", "recording": None})
    groups = find_subgroups(rows, ["x"])
    assert (np.sum([group.members for group in groups], axis=0) == 1).all()
    assert len(groups) <= 6
    for _, title, members in groups:
        own = values[members]
        low, _, high = title.removesuffix(" or more").partition("under ")
        if title == "unknown":
            assert np.isnan(own).all()
        elif high or title.endswith("more"):
            assert (own >= float(low.removesuffix(" to ") or "-inf")).all()
            assert (own < float(high or "inf")).all()
        else:
            assert own == pytest.approx(float(title))


def test_the_bootstrap_holds_a_sensitivity_at_fixed_specificity_though_patients_cluster():
    rng = np.random.default_rng(0)
    patients = np.arange(400) // 5
    labels = patients % 2
    truth = norm.sf(norm.isf(0.1) - 1.5)
    held = []
    for seed in range(30):
        scores = 0.9 * rng.standard_normal(80)[patients] + 0.19**0.5 * rng.standard_normal(400)
        scores += 1.5 * labels

        def sensitivity(places, scores=scores):
            negatives = np.sort(scores[places][labels[places] == 0])
            return np.mean(
                scores[places][labels[places] == 1] > negatives[int(0.9 * len(negatives))]
            )

        _, low, high = bootstrap.bootstrap(
            [[bootstrap.ScoredTestSet(patients, sensitivity)]], 40, seed
        )
        held.append(low <= truth <= high and high - low < 0.8)
    assert np.mean(held) >= 0.85
