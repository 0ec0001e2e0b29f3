import dataclasses
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import harness
from harness import Dataset, Event, InputError
from harness.evaluation.audit.transfer import transfer_verdict
from harness.evaluation.statistics.counts import Score
from harness.pipeline.stored.reopen import reopen
from support import messages, noise, plugin, run_features, table, tone, wav, write_recordings


def with_noise(data, seed=1, columns=30):
    values = np.random.default_rng(100 + seed).standard_normal((len(data), columns))
    return data.join(pd.DataFrame(values).add_prefix("n"))


@pytest.mark.parametrize("seed", range(3))
def test_features_that_add_only_luck_are_not_recommended(seed):
    data = with_noise(table(240, 1, seed), seed)
    data["x0"] += 1.5 * (data["label"] == "wheeze")
    results = run_features(data, repeats=10)
    found = results.recommended
    assert (found["features"], found["size"]) == (["x0"], 1)
    assert set(found) == {*results.selected["1"], "size", "reason"}
    assert found["mcc"] == pytest.approx(results.tables["recommended"]["mcc"].mean())
    assert found["mcc_low"] < 0.55 < found["mcc_high"]  # a shift of 1.5 deviations


def test_where_only_a_triple_separates_it_is_recommended():
    data, rng = with_noise(table(400, 1)), np.random.default_rng(1)
    a, b = 8 * rng.standard_normal((2, 400))
    data = data.assign(
        a=a, b=b, c=3 * (data["label"] == "wheeze") - a - b + rng.standard_normal(400)
    )
    assert run_features(data, repeats=4).recommended["features"] == ["a", "b", "c"]


@pytest.mark.parametrize("design", ["drawn", "given", "sources", "classes"])
@pytest.mark.slow
def test_on_noise_nothing_is_recommended(design):
    classes = tuple("abc") if design == "classes" else ("normal", "wheeze")
    one, other, third = (with_noise(table(240, 1, seed, classes), seed) for seed in range(3))
    options = {
        "drawn": {"data": one},
        "given": {"data": one, "test": other},
        "sources": {"data": [one, other, third]},
        "classes": {"data": one, "study": "severity", "classifiers": "lda", "max_size": 4},
    }
    found = run_features(**options[design], repeats=10, out="run").recommended
    assert (found["size"], found["features"]) == (0, [])
    assert (
        "Nothing is recommended. Nothing clearly beats chance" in Path("run/report.md").read_text()
    )


def test_three_patients_tell_nothing():
    data = table().assign(
        patient=np.arange(240) % 3, x4=lambda t: t["x4"] + 9 * (t["label"] == "wheeze")
    )
    results = run_features(data, repeats=3, out="run")
    assert (results.selected["1"]["mcc_low"], results.selected["1"]["mcc_high"]) == (-1, 1)
    assert results.features[["auc_low", "auc_high"]].drop_duplicates().to_numpy().tolist() == [
        [0, 1]
    ]
    assert "too few to tell" in Path("run/report.md").read_text()


@pytest.mark.slow
def test_a_feature_that_measures_length_is_found_without_labels_and_passed_over(recordings):
    path = plugin(
        "mine.py",
        """
        @feature
        def steady(signal):
            return np.abs(signal.samples).mean()
        @feature
        def summed(signal):
            return np.abs(signal.samples).sum()
        """,
    )
    results = run_features(recordings, features="summed,steady", plugins=path, repeats=4)
    assert results.values["duration"].nunique() == 1
    assert results.features.set_index("feature")["leans_on_duration"].to_dict() == {
        "summed": True,
        "steady": False,
    }
    assert results.recommended["features"] == ["steady"]
    alone = run_features(recordings, features="summed", plugins=path, repeats=4, out="run")
    assert "leans on event duration" in alone.recommended["reason"]
    with pytest.raises(InputError, match=r"recommends nothing.*--features"):
        harness.export("run", out="c", plugins=path)


def test_every_command_gives_the_one_answer(cli, demo_run):
    found = harness.open_results(demo_run).recommended
    use = f"Use {' + '.join(found['features'])}. Features chosen this way have an MCC of {found['mcc']:.2f} ("
    assert (demo_run / "report.md").read_text().partition("## The answer\n\n**")[2].startswith(use)
    chosen = json.loads(cli("select", demo_run, "--json").out)["recommended"]
    assert {key: chosen[key] for key in found} == found
    assert cli("select", demo_run).out.strip().splitlines()[-1].startswith("Use ")
    assert (
        json.loads(cli("select", demo_run, "--budget", "time_us=0.001", "--json").out)[
            "recommended"
        ]["size"]
        == 0
    )
    assert cli("export", demo_run, "--out", "c").status == 0
    assert harness.load_detector("c").features == found["features"]
    assert cli("--version").out.split()[1] > "0.1.0"


def test_a_report_names_its_data_and_no_folder_above_it(tmp_path):
    manifest = write_recordings(tmp_path / "secret" / "clinic")
    manifest.with_name("p0.wav").write_bytes(b"not audio")
    run_features(manifest, features="rms", repeats=2, out="run")
    for name in ("report.md", "report.html"):
        text = Path("run", name).read_text()
        assert ("Wheeze study: clinic" in text, "Skipped 4 items" in text, "secret" in text) == (
            True,
            True,
            False,
        )


def test_values_far_from_the_training_range_are_named():
    far = table(seed=1).assign(x3=lambda t: t["x3"] + 20)
    assert "range: x3. " in messages(run_features(table(), test=far), "out_of_range")
    assert not messages(run_features(table(), test=table(seed=1)), "out_of_range")


@pytest.mark.parametrize(
    ("train", "test", "best_mcc", "expected"),
    [
        ((0.95, 0.93, 0.97), (0.81, 0.72, 0.88), 0.5, "weakens"),
        ((0.95, 0.93, 0.97), (0.81, 0.45, 0.97), 0.5, "cannot tell"),
        ((0.51, 0.45, 0.57), (0.65, 0.55, 0.74), 0.5, "cannot tell"),
        ((0.51, 0.45, 0.57), (0.52, 0.45, 0.59), 0.5, "never separates"),
        ((0.95, 0.93, 0.97), (0.52, 0.45, 0.59), 0.5, "stops separating"),
        ((0.95, 0.93, 0.97), (0.92, 0.85, 0.96), 0.5, "holds"),
        ((0.95, 0.93, 0.97), (0.92, 0.85, 0.96), 0.8, "threshold moves"),
    ],
)
def test_verdicts_follow_the_intervals(train, test, best_mcc, expected):
    assert (
        transfer_verdict(Score(*train), Score(*test), Score(0.45, 0.3, 0.6), best_mcc) == expected
    )


def clinic(name, seed):
    """Twelve patients with a recording of each class, in which wheezes are shorter and not always clear."""
    rng, events = np.random.default_rng(seed), []
    for number in range(24):
        sound = noise(8, 100 * seed + number) + number % 2 * rng.uniform(0.1, 0.8) * tone(400, 8)
        path, label = wav(f"{name}/{number}.wav", 0.1 * sound), ("normal", "wheeze")[number % 2]
        for start in range(0, 8, 2):
            end = start + rng.uniform(0.5, 1.9 - 0.8 * (number % 2))
            events.append(Event(path.absolute(), label, f"{name}{number // 2}", start, end))
    return Dataset(events, name)


def shuffled(data):
    """With the two labels of every other patient swapped."""
    other = {"normal": "wheeze", "wheeze": "normal"}
    events = [
        dataclasses.replace(e, label=other[e.label]) if int(e.patient[-1]) % 2 else e
        for e in data.events
    ]
    return dataclasses.replace(data, events=events)


@pytest.mark.slow
@pytest.mark.parametrize("study", ["wheeze", "detect"])
def test_the_labels_of_a_test_set_steer_nothing(cli, study):
    train, test, found = clinic("a", 1), clinic("b", 2), []
    features = "tonality_index,rms,crest_factor,zero_crossing_rate,ridge_strength"
    for folder, tested in (("one", test), ("other", shuffled(test))):
        results = run_features(train, test=tested, study=study, features=features, out=folder)
        chosen = json.loads(cli("select", folder, "--json").out)
        model = harness.export(folder, out=f"{folder}_c")
        entries = results.recommended, chosen["recommended"], *results.selected.values()
        found.append(
            {
                "choices": [
                    (one["features"], one.get("reason"), "without_duration" in one)
                    for one in entries
                ],
                "flags": results.features.set_index("feature")["leans_on_duration"].to_dict(),
                "pairs": results.combinations.set_index("features")["leans_on_duration"].to_dict(),
                "best": [(row["features"], row["leans_on_duration"]) for row in chosen["best"]],
                "model": [model.get(key) for key in ("features", "weights", "threshold", "rule")],
                "auc": results.recommended["auc"],
            }
        )
    assert found[0].pop("auc") > found[1].pop("auc") + 0.2
    assert found[0] == found[1]


def test_the_test_labels_of_a_drawn_split_steer_none_of_its_choices():
    data, rng, found = with_noise(table(600), columns=5), np.random.default_rng(2), []
    data["duration"] = np.exp(rng.normal(-0.8 * (data["label"] == "wheeze"), 0.3))
    data["disguise"] = 1 / data["duration"] + rng.normal(0, 0.05, 600)
    for _ in range(2):
        results = run_features(data, repeats=1, out="run")
        found.append(
            [results.tables[name]["features"].tolist() for name in ("choices", "recommended")]
        )
        tested = results.values["patient"][reopen(Path("run")).splits.problem.splits[0].test]
        shuffles = data.groupby("patient")["label"].transform(lambda own: rng.permutation(own))
        data["label"] = shuffles.where(data["patient"].isin(tested), data["label"])
    assert found[0] == found[1]
    assert "disguise" not in str(found)
