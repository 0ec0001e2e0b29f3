import numpy as np
import pandas as pd
import pytest
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score, roc_curve
from statsmodels.stats.multitest import multipletests

import harness
from harness.evaluation.search import screening
from harness.parallel.progress import Progress
from harness.pipeline.score.combinations import announce_long_search
from support import messages, refused, run_features, table, write

SCORES = ["auc", "f1", "mcc"]


def scores(results):
    return np.concatenate(
        [
            results.features.sort_values("feature")[[*SCORES, "effect_size", "auc_low"]]
            .to_numpy()
            .ravel(),
            results.combinations.sort_values("features")[SCORES].to_numpy().ravel(),
            [one["mcc"] for one in results.selected.values()],
        ]
    )


def test_one_features_scores_equal_the_libraries():
    data = table().assign(
        recording=np.arange(240) % 48, start=np.arange(240.0), x4=lambda t: -t["x4"]
    )
    found = run_features(data, repeats=3, max_size=1).features.set_index("feature").sort_index()
    positive, first = data["label"] == "wheeze", data.drop_duplicates(["recording", "label"])
    for name, row in found.iterrows():
        sign = 1 if roc_auc_score(positive, data[name]) >= 0.5 else -1
        assert row["auc"] == pytest.approx(roc_auc_score(positive, sign * data[name]))
        assert row["auc_low"] < row["auc"] < row["auc_high"]
        assert row["direction"] == ("higher" if sign > 0 else "lower")
        fpr, tpr, _ = roc_curve(positive, sign * data[name], drop_intermediate=False)
        assert row["roc_distance"] == pytest.approx(np.hypot(fpr, 1 - tpr).min())
        wheezes, normals = (first[name][first["label"] == label] for label in ("wheeze", "normal"))
        u, p = scipy.stats.mannwhitneyu(wheezes, normals)
        assert (row["p_value"], row["effect_size"]) == pytest.approx(
            (p, 0.5 + abs(u / len(wheezes) / len(normals) - 0.5))
        )
        assert row["rank_sum"] == first[name].rank()[wheezes.index].sum()
        box = data.groupby("label")[name].describe()
        assert row["dbm_ovs"] == pytest.approx(
            np.ptp(box["50%"]) / (box["75%"].max() - box["25%"].min())
        )
    np.testing.assert_allclose(
        found["q_value"], multipletests(found["p_patients"], method="fdr_bh")[1]
    )
    assert -1 < found.loc["x4", "threshold"] < 0


@pytest.mark.parametrize("all_are_binned", [True, False])
def test_a_triple_that_is_useless_singly_and_in_pairs_comes_first(monkeypatch, all_are_binned):
    if not all_are_binned:
        monkeypatch.setattr(screening, "_LIKELIEST", 1)
    data, rng = table(400, 1), np.random.default_rng(1)
    data[[f"n{k}" for k in range(37)]] = rng.standard_normal((400, 37))
    a, b = 20 * rng.standard_normal((2, 400))
    data = data.assign(
        a=a, b=b, c=3 * (data["label"] == "wheeze") - a - b + rng.standard_normal(400)
    )
    results = run_features(data, repeats=6)
    best = results.combinations[results.combinations["rank"] == 1].set_index("size")
    assert best.loc[3, "features"] == "a+b+c"
    assert max(best.loc[2, "mcc"], results.features["mcc"].max()) < 0.25 < 0.5 < best.loc[3, "mcc"]
    assert (results.selected["3"]["features"], results.selected["3"]["wins"]) == (
        ["a", "b", "c"],
        6,
    )
    assert results.info["fitted"] == {"2": 820, "3": 10660}
    assert results.tables["forward"]["size"].tolist() == list(range(1, 21))


def test_on_noise_the_winner_looks_good_and_the_selected_score_does_not():
    data = table(240, 1)
    data[[f"n{k}" for k in range(40)]] = np.random.default_rng(1).standard_normal((240, 40))
    results = run_features(data, repeats=20)
    assert results.combinations["mcc"].max() > 0.12
    assert abs(results.selected["3"]["mcc"]) < 0.06


@settings(max_examples=4)
@given(st.integers(0, 1000), st.sampled_from([1e-6, 3.7, -250.0]))
def test_scores_ignore_row_order_patient_names_scale_and_jobs(seed, factor):
    data = table(seed=seed).round(1)
    other = data.sample(frac=1, random_state=seed).assign(
        patient=lambda t: "subject " + t["patient"]
    )
    other["x4"] = other["x4"] * factor + 5 * factor
    expected = scores(run_features(data, repeats=4, jobs=1))
    np.testing.assert_allclose(scores(run_features(other, repeats=4, jobs=2)), expected, atol=1e-9)


def test_a_test_set_is_scored_in_the_training_direction():
    test = table(seed=1).assign(x4=lambda t: -t["x4"])
    results = run_features(table(), test=test, max_size=2)
    auc = results.features.set_index("feature").loc["x4", "auc"]
    assert auc == pytest.approx(roc_auc_score(test["label"] == "wheeze", test["x4"]))
    assert auc < 0.4
    assert "24 patients" in messages(results, "patient_overlap")


@pytest.mark.slow
def test_the_official_split_is_the_given_one():
    data = table().assign(split=lambda t: np.where(t["patient"] < "p08", "Test", "train"))
    results = harness.run(data, validation="official", classifiers="lda", max_size=1)
    assert results.tables["confusion"].query("features == 'all'")["events"].sum() == 80
    assert not messages(results, "patient_overlap")


def test_the_audit_exposes_duration_and_metadata():
    data, rng = table(1200), np.random.default_rng(2)
    wheeze = data["label"] == "wheeze"
    data["duration"] = np.exp(rng.normal(-0.7 * wheeze, 0.3))
    data["length_in_disguise"] = 1 / data["duration"] + rng.normal(0, 0.05, 1200)
    data["device"] = np.where(wheeze ^ (rng.random(1200) < 0.03), "new", "old")
    results = run_features(data, repeats=4, max_size=2)
    features = results.features.set_index("feature")
    assert features.index[features["leans_on_duration"]].tolist() == ["length_in_disguise"]
    assert features.loc["length_in_disguise", "auc_matched"] == pytest.approx(0.5, abs=0.1)
    assert features.loc["x4", "auc_matched"] == pytest.approx(features.loc["x4", "auc"], abs=0.07)
    assert results.combinations.iloc[0]["leans_on_duration"]
    assert all(f"'{name}'" in messages(results, "shortcut") for name in ("duration", "device"))
    matched = run_features(data, repeats=4, max_size=1, match="duration")
    assert matched.features.set_index("feature").loc["length_in_disguise", "auc"] < 0.55


def test_missing_values_are_counted_and_no_feature_vanishes():
    data = table().assign(nothing=np.nan, constant=1.0)
    data.loc[:9, "x4"] = np.inf
    results = run_features(data, repeats=2)
    features = results.features.set_index("feature")
    assert features["missing"].to_dict() == dict.fromkeys(features.index, 0) | {
        "nothing": 240,
        "x4": 10,
    }
    assert (features.index[-1], features.loc["constant", "auc"]) == ("nothing", 0.5)
    assert len(results.tables["missing"]) == 250


def test_doubtful_input_is_pointed_out():
    data = table()
    data.loc[:2, "label"] = "wheze"
    data.loc[(data["label"] == "wheeze") & (data["patient"] > "p03"), "label"] = "crackle"
    results = run_features(data, repeats=2, max_size=1)
    assert "'wheze'" in messages(results, "similar_labels")
    assert "'wheeze'" in messages(results, "few_patients")
    assert set(results.info["left_out"]) == {"crackle", "wheze"}
    assert messages(
        run_features(table().drop(columns="patient"), repeats=2, max_size=1), "no_patient_ids"
    )


def test_many_classes_are_ranked_against_the_rest():
    data = table(classes=("a", "b", "c"))
    results = run_features(data, study=write("s.toml", "repeats = 3"))
    row = results.features.set_index("feature").loc["x4"]
    aucs = np.array([roc_auc_score(data["label"] == one, data["x4"]) for one in "abc"])
    assert row["auc"] == pytest.approx(np.maximum(aucs, 1 - aucs).mean())
    assert row["effect_size"] == pytest.approx(
        scipy.stats.kruskal(*(x for _, x in data.groupby("label")["x4"]))[0] / 239
    )
    assert row["mcc"] > 0.2
    assert set(results.combinations["size"]) == {2, 3, 4, 5}
    two_sides = run_features(data, study="s.toml", positive="b,c")
    assert (list(two_sides.info["classes"]), two_sides.info["fitted"]["3"]) == (["a", "b or c"], 10)


def test_one_named_side_stands_against_the_studys_other_or_else_the_rest():
    for classes, expected in (
        (("normal", "a", "b"), ["normal", "b"]),
        (("c", "a", "b"), ["a or c", "b"]),
    ):
        results = run_features(table(classes=classes), positive="B", repeats=2, max_size=1)
        assert list(results.info["classes"]) == expected


@pytest.mark.slow
def test_the_papers_protocol_leaks_and_ours_does_not():
    rng = np.random.default_rng(0)
    patients = np.arange(600) % 60
    fingerprints = rng.standard_normal((60, 8))[patients] + 0.05 * rng.standard_normal((600, 8))
    data = (
        pd.DataFrame(fingerprints)
        .add_prefix("x")
        .assign(
            patient=patients, label=rng.permutation(["wheeze"] * 20 + ["normal"] * 40)[patients]
        )
    )
    study = write("s.toml", 'repeats = 2\nmax_size = 1\n[validation]\noversample = "adasyn"')
    row = harness.run(data, study=study, classifiers="knn_fine", protocol="paper").classifiers.iloc[
        0
    ]
    assert row["balanced_accuracy"] == pytest.approx(0.5, abs=0.15)
    assert row["paper_balanced_accuracy"] > 0.98


@pytest.mark.parametrize(
    ("change", "options", "kind", "fields"),
    [
        (lambda t: t.assign(label="wheeze"), {}, "missing_class", {}),
        (lambda t: t.assign(patient="p"), {}, "too_few_patients", {}),
        (lambda t: t.replace("wheeze", "copd"), {}, "missing_class", {"match": "'wheeze'.*copd"}),
        (lambda t: t.drop(columns="label"), {}, "missing_column", {}),
        (None, {"features": "x9"}, "unknown_name", {"valid": ["x0", "x1", "x2", "x3", "x4"]}),
        (None, {"metric": "accuracy"}, "unknown_name", {"nearest": ["balanced_accuracy"]}),
        (None, {"classifiers": "svm"}, "unknown_name", {"name": "svm", "match": "svm_linear"}),
        (None, {"label": "grade"}, "unknown_name", {"name": "grade"}),
        (None, {"positive": "wheeze", "negative": "wheeze"}, "label_in_two_classes", {}),
        (None, {"repeats": 0}, "argument", {"name": "--repeats"}),
        (None, {"match": "duration"}, "missing_column", {}),
        (lambda t: table(30, 1200), {}, "over_limit", {"match": "--max-size 2"}),
    ],
)
def test_bad_input_is_refused(change, options, kind, fields):
    with refused(kind, **fields):
        run_features(change(table()) if change else table(), **options)


def test_a_long_search_is_announced(capsys):
    announce_long_search(599, Progress(True))
    announce_long_search(1800, Progress(True))
    (line,) = capsys.readouterr().err.splitlines()
    assert "30 minutes" in line
    assert "--max-size 2" in line
