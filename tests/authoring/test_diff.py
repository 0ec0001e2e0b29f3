import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from sklearn.metrics import matthews_corrcoef

import harness
from support import refused, run_features, table, wav


def run(data=None, **options):
    return run_features(
        table(600) if data is None else data, **{"repeats": 4, "max_size": 1} | options
    )


def test_a_better_feature_gains_the_difference_of_the_two_answers(cli):
    before, after = run(features="x0,x1", out="a"), run(features="x0,x4", out="b")
    facts = json.loads(cli("diff", "a", "b", "--json").out)
    assert facts["gain"] == pytest.approx(after.recommended["mcc"] - before.recommended["mcc"])
    assert 0 < facts["low"] < facts["gain"] < facts["high"]
    assert (facts["events"], facts["patients"], facts["splits"]) == (600, 24, 4)
    assert facts["differences"] == [
        {"key": "features", "a": ["x0", "x1"], "b": ["x0", "x4"]},
        {"key": "features of one run only", "a": "x1", "b": "x4"},
    ]
    assert "B is better than A." in cli("diff", "a", "b").out
    back = harness.diff(after, before).facts
    assert [back["low"], back["high"]] == pytest.approx([-facts["high"], -facts["low"]])
    same = harness.diff("a", before)
    assert [same.facts[key] for key in ("gain", "low", "high", "differences")] == [0, 0, 0, []]
    assert "very same predictions" in repr(same)


def test_runs_are_paired_on_the_events_and_splits_that_they_share():
    data = table(600).assign(recording=[f"r{number}" for number in range(600)])
    edited = data.assign(x4=data["x4"] + table(600, seed=1)["x0"]).iloc[:48:-1]
    before, after = run(data), run(edited, repeats=2)
    facts = harness.diff(before, after).facts
    assert (facts["events"], facts["splits"]) == (551, 2)
    rows = before.predictions.query("model == 'recommended' and split <= 2")
    rows = rows[before.values["recording"].isin(edited["recording"]).to_numpy()[rows["row"]]]
    scores = [matthews_corrcoef(own["label"], own["predicted"]) for _, own in rows.groupby("split")]
    assert facts["baseline"] == pytest.approx(np.mean(scores))
    assert facts["score"] == pytest.approx(after.recommended["mcc"])
    assert {"key": "features whose values changed", "a": None, "b": "x4"} in facts["differences"]


@pytest.mark.slow
def test_audio_is_paired_by_its_sound_and_the_preprocessing_is_named(recordings):
    before = run(recordings, features="rms")
    after = run(harness.load(recordings), features="rms", study={"name": "wheeze"})
    facts = harness.diff(before, after).facts
    assert facts["events"] == 32
    assert "preprocess" in [row["key"] for row in facts["differences"]]


@pytest.mark.slow
def test_processed_copies_of_the_recordings_are_paired_by_their_names(recordings):
    shutil.copytree(recordings.parent, "copy")
    for path in Path("copy").glob("*.wav"):
        wav(path, 0.5 * soundfile.read(path)[0])
    runs = [run(data, features="rms", study={}) for data in (recordings, "copy/manifest.csv")]
    facts = harness.diff(*runs).facts
    assert facts["events"] == 32
    assert facts["differences"][-1] == {
        "key": "features whose values changed",
        "a": None,
        "b": "rms",
    }


def test_noise_gains_nothing_and_three_patients_cannot_tell():
    noise = table(600).assign(label=table(600, seed=1)["label"])
    facts = harness.diff(run(noise, features="x1"), run(noise, features="x2")).facts
    assert facts["low"] < 0 < facts["high"]
    few = table(600).query("patient < 'p03'")
    facts = harness.diff(run(few, features="x0"), run(few, features="x4")).facts
    assert [facts[key] for key in ("low", "high", "patients_needed")] == [-2, 2, None]


@pytest.mark.parametrize(
    ("other", "reason"),
    [
        ({"seed": 1}, "share no split.*same --seed"),
        ({"data": table(600, seed=1)}, "another class"),
        ({"data": table(600).assign(patient=lambda t: "q" + t["patient"])}, "share no event"),
        ({"data": table(600, classes=("a", "b", "c")), "study": {}}, "2 and 3 classes"),
    ],
)
def test_runs_that_cannot_be_paired_are_refused(other, reason):
    with refused("unpaired", match=f"cannot be paired: .*{reason}"):
        harness.diff(run(), run(**other))
