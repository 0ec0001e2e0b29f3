import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
import scipy.stats

import harness
from harness.evaluation.detection.calibration import calibrate_threshold
from harness.evaluation.detection.smoothing import AlarmRule
from support import ROOT, breathing, need, noise, refused, wav, wheezing


@pytest.mark.parametrize("recordings", [1, 40])
def test_on_gaussian_scores_the_threshold_is_the_known_quantile(recordings):
    scores = np.random.default_rng(0).standard_normal((recordings, 400_000 // recordings))
    found = calibrate_threshold(list(scores), AlarmRule(0.48, 0.16), 30)
    assert found["threshold"] == pytest.approx(scipy.stats.norm.isf(30 * 0.16 / 3600), abs=0.05)
    assert 25 < found["false_alarms_per_hour_low"] < found["false_alarms_per_hour"] <= 30
    assert 30 < found["false_alarms_per_hour_high"] < 35


def test_a_whole_export_keeps_to_the_rate_on_other_audio(cli, stream_export):
    for seed in range(8):
        wav(f"{'own' if seed < 4 else 'other'}/{seed}.wav", breathing(60, seed))
    wav("own/silent.wav", np.zeros(80_000))
    done = cli("calibrate", stream_export, "own", "--false-alarms", 400, "--out", "new")
    assert "Left out: silent.wav (silent)" in done.out
    assert 400 / 2 < len(harness.detect("new", "other")[1]) * 15 < 400 * 2
    shift = json.loads(Path("new/detector.json").read_text())["calibration"]["shift"]
    moved, new = (
        harness.detect(stream_export, "other", threshold=shift)[1],
        harness.detect("new", "other")[1],
    )
    np.testing.assert_allclose(
        moved[["start", "end", "score"]], new[["start", "end", "score"]] + [0, 0, shift]
    )
    need("cc")
    subprocess.run(["cc", *Path("new").glob("*.c"), "-lm"], check=True)
    subprocess.run(["./a.out", "--check"], check=True)


def test_time_in_which_nothing_is_heard_does_not_dilute_the_rate(stream_export):
    sound, hiss = breathing(60), 0.002 * noise(120)
    wav("plain/a.wav", sound)
    wav("night/a.wav", np.append(sound, hiss))
    wav("night/hiss.wav", hiss)
    plain, night = (
        harness.calibrate(stream_export, name, false_alarms=600, out=f"of_{name}")["calibration"]
        for name in ("plain", "night")
    )
    assert 60 <= 3600 * night["hours"] <= 66
    assert 114 <= 3600 * night["unusable_hours"] <= 121
    assert night["shift"] == pytest.approx(plain["shift"], abs=0.3)
    assert night["left_out"] == ["hiss.wav (mostly unusable: steady noise 100% of the time)"]
    with refused("too_little_audio", match=r"0\.0 minutes of usable audio"):
        harness.calibrate(stream_export, "night/hiss.wav", false_alarms=600, out="new")


def test_too_little_audio_and_a_detector_of_events_are_refused(stream_export):
    wav("a.wav", breathing(20))
    with refused("too_little_audio", match=r"too little.*at least 6\.0 minutes"):
        harness.calibrate(stream_export, "a.wav", false_alarms=30, out="new")
    (old,) = (ROOT / "tests/fixtures/format_1").rglob("detector.json")
    with refused("needs_windows"):
        harness.calibrate(old, "a.wav", false_alarms=30, out="new")
    assert not Path("new").exists()


def test_a_released_detector_calibrates():
    (old,) = (ROOT / "tests/fixtures/format_2").rglob("detector.json")
    record = harness.calibrate(old, wav("a.wav", breathing(40)), false_alarms=600, out="new")
    assert (record["format"], record["calibration"]["false_alarms_per_hour"] <= 600) == (2, True)
    assert "detector_set_threshold" in Path("new/detector.h").read_text()


def test_the_threshold_flag_changes_intervals_and_not_scores(cli, stream_export):
    wav("a.wav", wheezing())
    usual, found = harness.detect(stream_export, "a.wav")
    high, none = harness.detect(stream_export, "a.wav", threshold=found["score"].max() + 0.01)
    assert (len(none), high["score"].item()) == (0, usual["score"].item())
    assert (
        "1 interval" in cli("detect", stream_export, "a.wav", "--threshold", -99, "--out", "o").out
    )
    assert (
        "Give a number"
        in cli("detect", stream_export, "a.wav", "--threshold", "nan", "--out", "o").err
    )
