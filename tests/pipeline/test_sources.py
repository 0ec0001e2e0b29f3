import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import harness
from support import (
    NO_CLASSIFIERS,
    messages,
    noise,
    refused,
    run_features,
    table,
    wav,
    write,
    write_recordings,
)


def source(name, events, seed, **shifts):
    """A table in which each named feature is (its shift with the class, its offset)."""
    data, rng = table(events, 1, seed), np.random.default_rng(100 + seed)
    for feature, (shift, offset) in shifts.items():
        data[feature] = rng.standard_normal(events) + shift * (data["label"] == "wheeze") + offset
    data.to_csv(f"{name}.csv", index=False)
    return f"{name}.csv"


@pytest.fixture
def three():
    return [
        source("big", 3000, 1, local=(5, 0), steady=(2, 0), drifts=(2, 0)),
        source("mid", 400, 2, local=(0, 0), steady=(2, 0), drifts=(2, 0)),
        source("small", 300, 3, local=(0, 0), steady=(2, 0), drifts=(2, 3)),
    ]


@pytest.mark.slow
def test_each_source_is_left_out_and_the_choice_holds_across_them(three):
    results = harness.run(three, classifiers="lda,logistic_regression", out="run")
    sources, features = results.tables["sources"], results.features.set_index("feature")
    assert (results.info["patients"], len(sources)) == (72, 3 * 4)  # 3 sizes and a classifier
    assert features.index[0] == results.selected["1"]["features"][0] == "steady"
    each = [roc_auc_score(t["label"] == "wheeze", t["steady"]) for t in map(pd.read_csv, three)]
    assert features.loc["steady", ["auc", "auc_worst"]].tolist() == pytest.approx(
        [np.mean(each), min(each)]
    )
    for size, one in results.selected.items():
        own = sources[sources["size"] == int(size)]["mcc"]
        assert (one["mcc"], one["mcc_worst"]) == pytest.approx((own.mean(), own.min()))
        assert all(one[f"{n}_low"] < one[n] < one[f"{n}_high"] for n in ("mcc", "f1", "auc"))
    found = results.tables["transfer"].set_index(["feature", "source"])
    assert found.loc["steady", "verdict"].eq("holds").all()
    moved = found.loc["drifts", "small.csv"]
    assert moved["verdict"] == "threshold moves"
    assert moved["mcc_before_reset"] < 0.3 < 0.55 < moved["mcc_reset"]
    assert found.loc[("local", "mid.csv"), "verdict"] == "stops separating"
    assert (results.classifiers["mcc_worst"] < results.classifiers["mcc"]).all()
    assert "The worst source" in Path("run/report.md").read_text().partition("## Warnings")[0]
    assert Path("run/figures/sources.svg").exists()
    assert run_features(three[::-1]).selected == results.selected
    assert not messages(results, "patient_overlap")


def test_a_source_that_lacks_a_class_only_trains(three):
    pd.read_csv("mid.csv").query("label == 'normal'").to_csv("mid.csv", index=False)
    results = run_features(three, max_size=2)
    assert set(results.tables["sources"]["source"]) == {"big.csv", "small.csv"}
    assert "mid.csv has no events of the class 'wheeze'" in messages(results, "untested_source")
    with refused("no_source_to_test"):
        run_features(three[:2])


@pytest.mark.slow
def test_test_sets_have_their_own_counts_and_do_not_sway_the_choice(three, cli):
    done = cli(
        "run", *NO_CLASSIFIERS, three[0], "--test", three[1], "--test", three[2], "--out", "run"
    )
    results = harness.open_results("run")
    assert set(results.tables["sources"].query("size == 1")["features"]) == {"local"}
    assert "Training on big.csv: 3,000 events" in done.out
    assert "Testing on small.csv: 300 events" in done.out
    assert "ranking below" not in done.out
    assert results.selected["1"]["mcc_low"] < 0 < results.selected["1"]["mcc_high"]
    facts = json.loads(cli("compare", "steady", *three, "--json").out)
    assert facts["versus"]["low"] > 0


def test_beside_a_choice_that_leans_on_duration_stands_one_that_does_not():
    data, rng = table(1200), np.random.default_rng(2)
    data["duration"] = np.exp(rng.normal(-0.8 * (data["label"] == "wheeze"), 0.3))
    data["disguise"] = 1 / data["duration"] + rng.normal(0, 0.05, 1200)
    for one in run_features(data, repeats=4).selected.values():
        other = one["without_duration"]
        assert ("disguise" in one["features"], "disguise" in other["features"]) == (True, False)
        assert set(one) - set(other) == {"without_duration"}
        assert 0.2 < other["mcc"] < other["mcc_high"] < one["mcc"]
    assert "without_duration" not in run_features(table(), repeats=2).selected["3"]


@pytest.fixture(scope="module")
def clinics(tmp_path_factory):
    home = tmp_path_factory.mktemp("clinics")
    return [write_recordings(home / name, seed=100 * n) for n, name in enumerate("ab")]


@pytest.mark.slow
def test_shared_audio_is_found_and_kept_out_of_training(clinics):
    shutil.copytree(clinics[1].parent, "b")
    shutil.copy(clinics[0].with_name("p0.wav"), "b")
    results = harness.run([clinics[0], "b/manifest.csv"], features="rms", classifiers="lda")
    assert "p0.wav (a) = p0.wav (b) [in two sources]" in messages(results, "duplicate_audio")
    assert "source" in set(results.tables["shortcuts"]["shortcut"])


@pytest.mark.slow
@pytest.mark.parametrize("given", [False, True])
def test_select_and_export_follow_the_training_side(cli, clinics, given):
    data = [clinics[0], "--test", clinics[1]] if given else clinics
    features = ["--features", "rms,lpc_[1-3],zero_crossing_rate"]
    assert cli("run", *NO_CLASSIFIERS, *data, *features, "--out", "run").status == 0
    selected = harness.open_results("run").selected
    found = json.loads(cli("select", "run", "--budget", "time_us=1e9", "--json").out)
    assert [row["features"].split("+") for row in found["best"]] == [
        one["features"] for one in selected.values()
    ]
    assert (
        cli("export", "run", "--features", found["best"][1]["features"], "--out", "c").status == 0
    )
    card = Path("c/README.md").read_text()
    assert "95% interval" in card
    assert not any(text in card for text in ("SD", "1 split", "optimistic" if given else "SD"))


def test_stress_trains_on_clean_audio_and_takes_the_users_conditions(clinics):
    wav("room/a.wav", 0.1 * noise(3, 9, 16000), 16000)
    study = write(
        "s.toml",
        """
        positive = "wheeze"
        preprocess = [{ step = "resample", rate = 8000 }]
        stress.quiet = [{ step = "gain", db = -30 }]
        stress.storm = [{ step = "pink_noise", snr_db = -30 }]
        """,
    )
    options = {"features": "rms,tonality_index", "repeats": 3, "max_size": 1}
    results = run_features(clinics[0], study=study, noise="room", out="run", **options)
    found = results.tables["stress"].set_index(["features", "condition"])
    clean = results.features.set_index("feature")
    for name in clean.index:
        assert found.loc[(name, "clean"), "mcc"] == pytest.approx(clean.loc[name, "mcc"])
    assert found.loc[("rms", "quiet"), ["auc", "mcc"]].tolist() == [1, 0]
    assert found.loc["tonality_index", "mcc"][["quiet", "storm"]].round(1).tolist() == [1, 0]
    assert "room noise 0 dB" in found.loc["rms"].index
    assert Path("run/figures/stress.svg").exists()
    with refused("conflicting_options"):
        run_features(table(), stress=True)
