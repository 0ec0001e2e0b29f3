import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics

import harness
from support import challenge_scores, messages, noise, refused, run_features, table, wav, write

CLASSES = ("normal", "crackle", "wheeze", "poor quality")


def sounds(seed=0, events=480, classes=CLASSES, patients=24):
    """Each class but the first raises a feature of its own. Normal events are longer."""
    rng = np.random.default_rng(seed)
    numbers = rng.choice(
        len(classes), events, p=np.r_[0.55, [0.45 / (len(classes) - 1)] * (len(classes) - 1)]
    )
    values = rng.standard_normal((events, 5)) + 3 * (numbers[:, None] == np.arange(1, 6))
    durations = np.exp(rng.normal(1.0 * (numbers == 0), 0.4))
    return pd.DataFrame(values, columns=list("abcde")).assign(
        stretch=np.log(durations) + rng.normal(0, 0.01, events),
        duration=durations,
        label=np.array(classes)[numbers],
        patient=[f"s{seed}_{number % patients}" for number in range(events)],
    )


def study(text=""):
    return write("s.toml", text)


def by_split(rows, score):
    return np.mean([score(one["label"], one["predicted"]) for _, one in rows.groupby("split")])


@pytest.fixture(scope="module")
def four(tmp_path_factory):
    folder = tmp_path_factory.mktemp("four")
    options = {"metric": "sprsound_score", "classifiers": "lda,logistic_regression", "repeats": 2}
    harness.run(sounds(), study=write(folder / "s.toml", ""), out=folder / "run", **options)
    return harness.open_results(folder / "run")


def test_the_answer_has_a_feature_for_each_counted_class_and_not_the_length(four):
    assert {"a", "b"} <= set(four.recommended["features"])
    assert four.recommended["size"] <= 3
    assert "stretch" not in set(four.tables["class_features"]["feature"])
    assert all("stretch" not in names for names in four.tables["choices"]["features"])
    best = four.tables["class_features"].query("rank == 1").set_index("class")["feature"]
    assert best[list(CLASSES[1:])].tolist() == ["a", "b", "c"]


def test_every_score_follows_from_the_predictions(four):
    forward = four.tables["forward"].set_index("size")
    records = {"recommended": four.recommended, "size_2": forward.loc[2]}
    records |= {row["model"]: row for row in four.classifiers.to_dict("records")}
    oracles = {
        "mcc": metrics.matthews_corrcoef,
        "balanced_accuracy": metrics.balanced_accuracy_score,
        "icbhi_score": lambda *sides: challenge_scores(*sides)["icbhi_score"],
        "sprsound_score": lambda *sides: challenge_scores(*sides)["sprsound_score"],
    }
    for model, record in records.items():
        rows = four.predictions[four.predictions["model"] == model]
        for name, oracle in oracles.items():
            assert record[name] == pytest.approx(by_split(rows, oracle)), (model, name)
            assert record[f"{name}_low"] < record[name] < record[f"{name}_high"]
    rows = four.predictions.query("model == 'recommended'")
    cells = four.tables["recommended_confusion"].set_index(["truth", "answer"])["events"]
    assert (
        cells[cells > 0].to_dict()
        == rows.groupby(["label", "predicted"], observed=True).size().to_dict()
    )


def test_the_report_has_the_evidence_and_export_refuses(four, cli):
    report = (four.folder / "report.md").read_text(encoding="utf-8")
    for text in (
        "an SPRSound score of",
        "sizes.svg",
        "As poor quality",
        "Each class against the rest",
    ):
        assert text in report
    assert "ICBHI" not in report
    assert cli("report", four.folder, "--metric", "mcc").status == 0
    assert (
        "Run again with --metric icbhi_score"
        in cli("report", four.folder, "--metric", "icbhi_score").err
    )
    assert "has 4 classes" in cli("export", four.folder, "--out", "c").err


@pytest.mark.parametrize("metric", ["balanced_accuracy", "icbhi_score", "sprsound_score"])
@pytest.mark.slow
def test_two_classes_have_the_metrics_too(metric):
    data = table(600, 4)
    data = data[(data["label"] == "normal") | (data.index % 5 == 0)]
    results = harness.run(data, metric=metric, repeats=2, classifiers="lda", out="run")
    name = metric.replace("balanced_accuracy", "icbhi_score")
    rows = results.predictions.query("model == 'recommended'")
    assert results.recommended[metric] == pytest.approx(
        by_split(rows, lambda *sides: challenge_scores(*sides)[name])
    )
    for ranking in (results.features, results.combinations.query("size == 2"), results.classifiers):
        assert ranking[metric].is_monotonic_decreasing
    for_mcc = run_features(data, repeats=2, max_size=1).features
    assert results.features["sensitivity"].mean() > for_mcc["sensitivity"].mean()


def test_a_challenges_score_needs_a_normal_class():
    data = table(classes=("mild", "moderate", "severe"))
    with refused("no_normal_class"):
        run_features(data, study=study(), metric="icbhi_score")
    found = run_features(data, study=study(), repeats=2, max_size=1).recommended
    assert "balanced_accuracy_low" in found
    assert "icbhi_score" not in found
    with refused("argument", match="up to 3 features"):
        run_features(table(), max_size=4)


@pytest.mark.parametrize("metric", ["balanced_accuracy", "icbhi_score", "sprsound_score"])
@pytest.mark.slow
def test_noise_is_at_chance_and_three_patients_tell_nothing(metric):
    data = sounds(classes=CLASSES[:3]).drop(columns=["stretch", "duration"])
    shuffled = data.assign(label=np.random.default_rng(1).permutation(data["label"]))
    options = {"study": study(), "metric": metric, "repeats": 2, "max_size": 3}
    found = run_features(shuffled, **options).recommended
    assert found["size"] == 0
    assert found[f"{metric}_low"] < (1 / 3 if metric == "balanced_accuracy" else 0.5)
    found = run_features(data.assign(patient=data.index % 3), **options)
    assert found.recommended["size"] == 0
    assert [found.selected["1"][f"{metric}_{end}"] for end in ("low", "high")] == [0, 1]


@pytest.mark.slow
def test_test_labels_have_no_say_and_a_rare_class_may_be_absent():
    train, test = sounds(), sounds(1, 240)
    train.loc[train["patient"].eq("s0_0") & train["label"].eq("wheeze"), "label"] = "stridor"
    shuffled = test.assign(label=np.random.default_rng(0).permutation(test["label"]))
    options = {"study": study(), "metric": "icbhi_score", "classifiers": "lda", "max_size": 4}
    runs = [run_features(train, test=test, out="run", **options)]
    runs.append(run_features(train, test=shuffled, **options))
    assert "beat chance" not in Path("run/report.md").read_text(encoding="utf-8")
    assert {"a", "b"} <= set(runs[0].recommended["features"])
    assert runs[0].recommended["features"] == runs[1].recommended["features"]
    predicted = [
        run.predictions.set_index(["model", "event"])["predicted"].sort_index() for run in runs
    ]
    pd.testing.assert_series_equal(*predicted, check_categorical=False)
    assert "test set has no events of the class 'stridor'" in messages(runs[0], "unmatched_label")


@pytest.mark.parametrize(
    ("features", "expected"), [("a", ["a"]), ("a,flat,huge", ["a", "huge"]), ("stretch", [])]
)
@pytest.mark.slow
def test_few_constant_huge_and_barred_features(features, expected):
    data = sounds(classes=CLASSES[:3])
    data = data.assign(flat=1.0, huge=1e200 * data["b"])
    results = run_features(data, study=study(), features=features, repeats=2, out="run")
    assert results.recommended["features"] == expected


@pytest.mark.slow
def test_each_source_is_left_out():
    sources = [sounds(seed, 200, CLASSES[:3]) for seed in range(3)]
    results = run_features(sources, study=study(), metric="icbhi_score", max_size=3, out="run")
    assert results.recommended["features"] == ["a", "b"]
    assert results.tables["recommended"]["icbhi_score"].mean() == pytest.approx(
        results.recommended["icbhi_score"]
    )


@pytest.mark.slow
def test_compare_tells_a_gain_from_a_copy(cli):
    data = sounds(classes=CLASSES[:3]).drop(columns=["stretch", "d", "e"])
    data.assign(c=data["a"] * 2).to_csv("t.csv", index=False)
    options = "t.csv", "--study", study(), "--metric", "icbhi_score", "--repeats", 2
    assert "It adds to the best single" in cli("compare", "b", *options).out
    facts = json.loads(cli("compare", "c", *options, "--json").out)
    assert facts["nearest"][0]["duplicate"]
    assert facts["added"][-1]["to"] == "a+b"
    assert facts["added"][-1]["low"] < 0 < facts["added"][-1]["high"]


CHALLENGE = """
    metric = "sprsound_score"
    max_size = 2
    classifiers = ["lda"]
    [challenge]
    name = "A <b>contest</b>"
    metric = "sprsound_score"
    year = 2022
    train = 480
    test = 240
    published = [{ entry = "Winner", score = 0.999, source = "A synthetic figure" }]
"""


@pytest.mark.slow
def test_a_challenge_takes_its_years_sides_and_sets_new_patients_apart():
    train, test = sounds().assign(split="train"), sounds(1, 240).assign(split="inter_test")
    test.loc[:99, ["patient", "split"]] = "s0_0", "intra_test"
    later = sounds(2, 100).assign(split="test", meta_year=2023)
    data = pd.concat([train.assign(meta_year=2022), test.assign(meta_year=2022), later])
    results = harness.run(data.reset_index(drop=True), study=study(CHALLENGE), out="run")
    assert not messages(results, "unofficial_split")
    entries = pd.read_csv("run/challenge.csv").set_index("entry")
    assert entries.loc["always normal", ["sensitivity", "specificity", "score"]].tolist() == [
        0,
        1,
        0.25,
    ]
    assert entries.loc["Winner", ["kind", "score"]].tolist() == ["published", 0.999]
    assert 0.4 < entries.loc["duration", "score"] < 0.7
    models = {
        "recommended": "recommended",
        "best classifier": entries.loc["best classifier", "source"],
    }
    for entry, model in models.items():
        rows = results.predictions[results.predictions["model"] == model]
        for column, own in (("score", rows), ("new_patients", rows[rows["patient"] != "s0_0"])):
            expected = challenge_scores(own["label"], own["predicted"])["sprsound_score"]
            assert entries.loc[entry, column] == pytest.approx(expected)
    assert "<b>contest" not in Path("run/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("test", [None, sounds(1, 100)])
@pytest.mark.slow
def test_any_other_split_does_not_compare(test):
    results = harness.run(sounds(), test=test, study=study(CHALLENGE), repeats=2, out="run")
    assert "do not compare" in messages(results, "unofficial_split")
    assert "NOT THE OFFICIAL SPLIT" in Path("run/report.md").read_text(encoding="utf-8")


def test_a_clone_of_sprsound_gives_the_sides_of_2022_with_its_poor_recordings():
    folders = {
        "BioCAS2022/train2022_json": ("BioCAS2022/train2022_wav", 12),
        "BioCAS2022/test2022_json/inter_test_json": ("BioCAS2022/test2022_wav", 6),
        "BioCAS2023/test2023_json": ("BioCAS2023/test2023_wav", 3),
    }
    number = 0
    for texts, (audio, count) in folders.items():
        for label in ["Normal", "DAS", "Poor Quality"] * (count // 3):
            number += 1
            stem = f"{number}_3.0_0_p1_{number}"
            events = [] if label == "Poor Quality" else [{"start": 0, "end": 500, "type": "Normal"}]
            record = {"record_annotation": label, "event_annotation": events}
            write(f"clone/{texts}/{stem}.json", json.dumps(record))
            wav(f"clone/{audio}/{stem}.wav", 0.1 * noise(1, number))
    results = harness.run(
        "clone", study="sprsound_2_1", features="rms,kurtosis", classifiers="none"
    )
    sizes = results.values.groupby(["side", "label"]).size()
    assert sizes.to_dict() == {
        (side, label): count
        for side, count in (("train", 4), ("test", 2))
        for label in ("normal", "das", "poor quality")
    }
    assert "lists no event" not in messages(results, "input")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["crackle", "icbhi", "sprsound_1_1", "sprsound_2_2"])
def test_each_study_has_a_demo(name):
    results = harness.run(study=name, features="crackles,ridges", classifiers="lda", repeats=2)
    assert results.recommended["mcc_low"] > 0.2
