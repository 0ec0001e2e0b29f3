import dataclasses
from pathlib import Path

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

import harness
from harness import Dataset, Event
from support import ROOT, messages, noise, refused, run_features, wav, whistling, write, write_uncut

QUICK = {"study": "detect", "features": "ridge_strength,rms,band_flux", "repeats": 2}


def test_plain_tones_are_all_found_and_only_labelled_windows_have_a_class(uncut):
    results = harness.run(uncut, **QUICK, classifiers="logistic_regression")
    for scores in results.selected.values():
        assert (scores["event_sensitivity"], scores["recording_auc"]) == (1, 1)
        assert scores["event_f1"] > 0.85
    assert results.classifiers["mcc"].max() > 0.9
    rows = results.values.set_index(["recording", "start"])["label"]
    assert set(rows["n0.wav"]) == {"no wheeze"}
    assert (rows["w0.wav", 0], rows["w0.wav", 1.12]) == ("unknown", "wheeze")


def test_the_demo_is_fooled_at_times_and_its_report_opens_with_the_detector(detect_run):
    results = harness.open_results(detect_run)
    scores = list(results.selected.values())[-1]
    assert 0.2 < scores["event_sensitivity"] < 1
    assert 0 < scores["false_alarms_per_hour"] < 120
    assert scores["event_sensitivity_low"] < scores["event_sensitivity"]
    assert {"false_alarms_normal", "false_alarms_crackle", "false_alarms_poor"} < set(scores)
    report = (detect_run / "report.md").read_text(encoding="utf-8")
    assert (
        report.index("false alarms an hour")
        < report.index("## Warn")
        < report.index("detection.svg")
    )
    assert "SYNTHETIC" in report


def test_a_label_of_a_whole_recording_is_tested_by_its_highest_window(uncut, tmp_path):
    events = []
    for n in range(12):
        sound = whistling(5, [(2, 2.6)] if n % 2 else [], 100 + n, level=0.1)
        events.append(
            Event(wav(tmp_path / f"c{n}.wav", sound), ("normal", "wheeze")[n % 2], f"c{n}")
        )
    results = run_features(uncut, test=Dataset(events, "coarse"), **QUICK)
    tested = results.values.query("source == 'coarse'").groupby("recording")
    expected = roc_auc_score(tested["label"].first() == "wheeze", tested["ridge_strength"].max())
    scored = results.features.set_index("feature").loc["ridge_strength", "auc"]
    assert scored == pytest.approx(expected)
    assert expected < 1


def test_a_model_learns_from_whole_recordings_without_taking_every_window_for_positive(uncut):
    data = harness.load(uncut)
    wholes = {event.path: dataclasses.replace(event, start=None, end=None) for event in data.events}
    results = run_features(dataclasses.replace(data, events=list(wholes.values())), **QUICK)
    best = results.features.iloc[0]
    assert (best["feature"], best["mcc"]) == ("ridge_strength", 1)
    normal = results.values.query("label_recording == 'normal'")["ridge_strength"]
    assert best["threshold"] > normal.max()


@pytest.mark.slow
def test_sources_stress_and_compare_work_on_windows(cli, uncut, tmp_path):
    other = write_uncut(tmp_path / "slow", seed=50, rate=4000)
    study = (ROOT / "harness/studies/detect.toml").read_text()
    study = write("s.toml", study + '[stress]\nloud = [{ step = "pink_noise", snr_db = -25 }]\n')
    results = run_features([uncut, other], **QUICK | {"study": study}, stress=True)
    assert results.tables["sources"]["event_sensitivity"].min() > 0.9
    stress = results.tables["stress"].query("features == 'ridge_strength'").set_index("condition")
    assert stress.loc["loud", "auc"] < stress.loc["clean", "auc"] - 0.2
    done = cli(
        "compare", "ridge_strength", uncut, "--study", "detect", "--features", "band_flux,rms"
    )
    assert (done.status, " of 3 by MCC" in done.out) == (0, True)


def test_a_step_that_looks_ahead_is_refused(uncut):
    study = (ROOT / "harness/studies/detect.toml").read_text().rstrip().removesuffix("]")
    with refused("not_causal"):
        run_features(uncut, study=write("s.toml", study + '{ step = "normalise" }]'))


@pytest.mark.slow
def test_sprsound_gives_its_recordings_without_events(real):
    data = harness.load(real / "sprsound")
    assert sum(one.label.lower() == "poor quality" for one in data.recordings) == 177
    some = {one.patient for one in data.recordings[:400]}
    data = dataclasses.replace(
        data,
        events=[one for one in data.events if one.patient in some],
        recordings=[one for one in data.recordings if one.patient in some],
    )
    results = run_features(data, **QUICK | {"features": "ridge_strength"})
    assert np.isfinite(results.selected["1"]["false_alarms_poor"])
    assert results.selected["1"]["recording_auc"] > 0.7


def test_a_normal_label_counts_the_same_whole_and_in_halves(uncut):
    data, halves = harness.load(uncut), []
    for event in data.events:
        parts = [{"end": 3}, {"start": 3}] if event.label == "normal" else [{}]
        halves += [dataclasses.replace(event, **part) for part in parts]
    options = QUICK | {"features": "rms"}
    whole, split = (
        run_features(one, **options) for one in (data, dataclasses.replace(data, events=halves))
    )
    assert whole.selected == split.selected
    assert "minutes" in messages(whole, "few_hours")


@pytest.mark.slow
def test_with_weak_labels_noise_is_at_chance_in_every_table():
    def source(name, seed):
        """Normal recordings are three times as long."""
        events = []
        for n in range(80):
            path = wav(f"{name}/{n}.wav", 0.1 * noise(3 if n % 2 else 9, seed + n))
            events.append(Event(path, ("normal", "wheeze")[n % 2], f"{name}{n}"))
        return Dataset(events, name)

    results = run_features([source("a", 0), source("b", 100)], **QUICK)
    assert results.recommended["size"] == 0
    assert "like length" in messages(results, "recording_length")
    assert set(results.tables["transfer"]["verdict"]) <= {"never separates", "cannot tell"}
    assert results.features["p_value"].min() > 0.01
    seen = set()
    for name, table in results.tables.items():
        for column in table.select_dtypes("number").filter(
            regex="(auc|mcc|effect_size)(_test|_worst|_reset|_before_reset)?$"
        ):
            chance, seen = 0 if "mcc" in column else 0.5, seen | {column}
            if name != "shortcuts":
                assert table[column].mean() == pytest.approx(chance, abs=0.13), (name, column)
    assert {"train_auc", "train_mcc", "recording_auc", "effect_size"} < seen


@pytest.mark.slow
def test_a_detector_no_better_than_random_alarms_is_not_recommended():
    """Windows with a wheeze are louder than most, but bangs, which are louder still, take every alarm."""
    rng, events = np.random.default_rng(0), []
    for n in range(48):
        spans = [(1, 2), (4, 5), (7, 8)] if n % 2 else []
        sound = whistling(10, spans, n, level=2)
        if not spans:
            sound[16_000:28_000] *= rng.uniform(6, 9)
        path = wav(f"{n}.wav", sound.clip(-1, 1))
        events += [Event(path, "wheeze", f"p{n // 2}", *span) for span in spans]
        events += [] if spans else [Event(path, "normal", f"p{n // 2}", 0, 10)]
    data = Dataset(events, "bangs")
    alone = harness.run(data, study="detect", features="rms", repeats=2).recommended
    assert alone["auc_low"] > 0.6
    assert (alone["size"], "random times" in alone["reason"]) == (0, True)
    both = harness.run(data, study="detect", features="rms,ridge_strength", repeats=2)
    assert both.recommended["features"] == ["ridge_strength"]


@pytest.mark.parametrize("role", ["left out", "tested", "trained on"])
def test_a_source_with_a_wheeze_in_every_recording_counts_by_its_normal_labels(uncut, role):
    for number in range(10):
        wav(f"corrected/{number}.wav", whistling(6, [(1, 1.8)], 50 + number))
        write(f"corrected/{number}.txt", "1.0\t1.8\twheeze\n3\t6\tnormal\n")
    data = {"data": [uncut, "corrected"]}
    if role == "tested":
        data = {"data": uncut, "test": "corrected", "out": "run"}
    elif role == "trained on":
        data["test"] = write_uncut(Path("other"), 2, seed=70)
    results = harness.run(**data, study="detect", features="tone_strength")
    assert results.recommended["event_sensitivity"] == 1
    is_unknown = "Every recording of corrected" in messages(results, "few_hours")
    assert is_unknown == (role != "trained on")
    assert ("unknown rate of false alarms, on corrected, which" in repr(results)) == is_unknown


def test_inspect_takes_a_long_label_for_a_study_of_windows(cli):
    wav("long/a.wav", 0.1 * noise(610, rate=4000), 4000)
    write("long/a.txt", "1\t2\twheeze\n3\t609\tnormal\n")
    assert "--study detect" in cli("inspect", "long").err
    assert cli("inspect", "long", "--study", "detect").status == 0
