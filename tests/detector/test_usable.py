"""Time in which nothing can be heard never passes for clear."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

import harness
from harness.detector import page
from harness.detector.usable import Stretch, seconds_by_reason, unusable_seconds
from support import RATE, ROOT, breathing, noise, sixteen_bits, tone, wav, wheezing

RELEASED = ROOT / "tests/fixtures/format_2/detector.json"


@pytest.fixture(scope="module")
def detector():
    return harness.load_detector(RELEASED)


def listen(detector, sound, rate=RATE):
    listener = detector.stream(rate)
    return listener, np.array([step.usable for step in listener.push(sound, last=True)])


def coloured(seconds, slope):
    """Noise whose power goes with the frequency to the power `slope`, at an RMS of 1."""
    spectrum = np.fft.rfft(noise(seconds))
    sound = np.fft.irfft(
        spectrum * np.fft.rfftfreq(seconds * RATE, 1 / RATE).clip(20) ** (slope / 2)
    )
    return sound / sound.std()


@pytest.mark.parametrize("slope", [-4, -2, -1, 0, 2])
@pytest.mark.parametrize("level", [0.15 / 2**15, 0.5 / 2**15, 0.003, 2])
def test_steady_noise_of_any_colour_and_level_is_not_usable(detector, slope, level):
    sound = sixteen_bits((level * coloured(30, slope)).clip(-0.999, 0.999))
    assert listen(detector, sound)[1].mean() <= 0.05


@pytest.mark.parametrize("mains", [50, 60])
def test_hum_is_steady_noise(detector, mains):
    hum = sum(0.1 * tone(order * mains, 10) / order for order in range(1, 12))
    listener, _ = listen(detector, sixteen_bits(hum))
    assert listener.unusable == [(0, pytest.approx(9.92), "steady noise")]


def test_breaths_are_usable_whatever_the_gain_and_the_pieces(detector):
    sound = np.concatenate([breathing(6), 0.002 * noise(8), (9 * breathing(2)).clip(-0.2, 0.2)])
    _, usable = listen(detector, sound)
    assert usable[2:35].all()
    for gain in (1e-5, 0.03, 4):
        assert list(listen(detector, gain * sound)[1]) == list(usable)
    listener = detector.stream(RATE)
    steps = [step for piece in np.array_split(sound, 211) for step in listener.push(piece)]
    assert [step.usable for step in steps] == list(usable)


@pytest.mark.parametrize("rate", [8000, 11025])
def test_each_stretch_has_its_time_and_its_reason(detector, rate):
    breaths = np.interp(np.arange(4 * rate) / rate, np.arange(4 * RATE) / RATE, breathing(4))
    parts = breaths, np.zeros(2 * rate), breaths, 0.002 * noise(9, rate=rate), breaths
    listener, _ = listen(detector, np.concatenate([*parts, np.ones(rate)]), rate)
    silence, steady, clipping = (one for one in listener.unusable if one.start > 0)
    assert silence == (pytest.approx(4, abs=0.17), pytest.approx(6, abs=0.17), "silence")
    assert steady == (pytest.approx(15.2, abs=0.8), pytest.approx(19.2, abs=0.4), "steady noise")
    assert clipping == (pytest.approx(23, abs=0.17), pytest.approx(24, abs=0.17), "clipping")


def test_a_decision_has_its_documented_attributes_after_pickling(detector):
    step = pickle.loads(pickle.dumps(detector.stream(RATE).push(np.zeros(RATE))[0]))
    assert (step.time, step.active, step.usable) == (0.48, False, False)


@given(st.lists(st.integers(0, 40), max_size=12), st.integers(0, 45), st.integers(0, 45))
def test_the_seconds_in_stretches_are_those_counted_one_by_one(times, start, length):
    times = sorted(times)
    stretches = [Stretch(*pair, "") for pair in zip(times[::2], times[1::2], strict=False)]
    lost = {second for one in stretches for second in range(one.start, one.end)}
    expected = len(lost & set(range(start, start + length)))
    assert unusable_seconds(stretches, np.array([[start, start + length]])) == [expected]


def test_hiss_gets_no_share_no_track_and_no_answer(stream_export):
    wav("audio/hiss.wav", 0.01 * noise(20))
    recordings, _ = harness.detect(stream_export, "audio", out="found")
    (row,) = recordings.itertuples()
    assert (row.status, row.usable_share) == ("mostly unusable: steady noise 100% of the time", 0)
    assert np.isnan(row.share)
    assert not Path("found/labels").exists()
    assert list(harness.load_detector(stream_export).predict("audio/hiss.wav")) == [None]


def test_lost_seconds_count_for_their_reason_and_within_the_span():
    stretches = [
        Stretch(0, 4, "silence"),
        Stretch(5, 6, ""),
        Stretch(7, 9, "silence"),
        Stretch(9, 12, "clipping"),
        Stretch(13, 14, "voices"),
    ]
    expected = {"silence": 3, "steady noise": 0, "clipping": 1, "voices": 0}
    assert seconds_by_reason(stretches, 3, 10) == expected


def test_a_long_recording_is_told_hour_by_hour(stream_export, monkeypatch):
    monkeypatch.setattr(page, "_HOUR", 16)
    fallen_off = np.append(0.002 * noise(16), np.zeros(16 * RATE))
    wav("night.wav", np.concatenate([wheezing(), wheezing(), fallen_off, wheezing()]))
    recordings, intervals = harness.detect(stream_export, "night.wav", out="found")
    hours = pd.read_csv("found/hours.csv")
    assert list(hours) == ["path", "hour", "usable_seconds", "sounds", "share"]
    assert (list(hours["hour"]), list(hours["sounds"])) == ([0, 1, 2, 3], [2, 0, 0, 1])
    np.testing.assert_allclose(hours["usable_seconds"], [16, 5.2, 0, 8], atol=0.7)
    assert list(hours["share"].isna()) == [False, False, True, False]
    usable = hours["usable_seconds"].sum()
    assert recordings["usable_share"].item() == pytest.approx(usable / 56, abs=1e-5)
    found = (intervals["end"] - intervals["start"]).sum()
    assert recordings["share"].item() == pytest.approx(found / usable)
    html = Path("found/report.html").read_text(encoding="utf-8")
    for text in (
        "Hour by hour",
        'class="span unusable steady noise"',
        'class="span unusable silence"',
    ):
        assert text in html


@pytest.mark.slow
def test_real_recordings_are_usable(real, detector):
    for name, apart in (("sprsound", 20), ("kauh", 10), ("respiratory_tr", 10)):
        data = harness.load(real / name)
        good = [one for one in data.recordings or data.events if "poor" not in one.label.lower()]
        usable = [listen(detector, *soundfile.read(one.path))[1] for one in good[::apart]]
        assert np.concatenate(usable).mean() >= 0.97
