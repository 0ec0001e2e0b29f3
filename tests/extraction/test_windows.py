import gc
import weakref

import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

import harness
from harness.dsp import spectra, spectrogram
from harness.extraction.compute import compute
from harness.extraction.windows import Framing, Windows
from harness.plugin.steps import Step
from harness.studies.files import load_study
from support import RATE, noise, plugin, tone

FRAMING = Framing(0.48, 0.16)
STEPS = load_study("detect").preprocess


def windows(registry, pieces, rate=RATE, steps=STEPS, of=lambda window: window.samples):
    cutter = Windows(rate, steps, FRAMING, registry)
    return np.array([of(w) for one in pieces for w in cutter.push(one, last=one is pieces[-1])])


def test_the_filter_runs_once_and_forwards_over_the_recording(registry):
    sound, step = noise(70), Step("bandpass", {"low": 80, "high": 1400, "order": 4})
    design = scipy.signal.butter(4, (80, 1400), "bandpass", fs=RATE, output="sos")
    whole = scipy.signal.sosfilt(design, sound - sound[0])
    expected = np.lib.stride_tricks.sliding_window_view(whole, 3840)[::1280]
    np.testing.assert_allclose(windows(registry, [sound], steps=[step]), expected, atol=1e-9)


@given(st.sampled_from([4000, 8000, 44100]), st.lists(st.floats(0, 1), max_size=5))
def test_neither_pieces_nor_later_audio_change_a_window(registry, rate, cuts):
    sound = noise(2, rate=rate)
    pieces = np.split(sound, sorted(int(cut * len(sound)) for cut in cuts))
    first = windows(registry, pieces, rate)
    longer = windows(registry, [np.append(sound, 9 * tone(500, 1, rate))], rate)
    assert len(first) == 10
    np.testing.assert_allclose(first, longer[:10], atol=1e-4)


def test_overlapping_windows_share_their_frames(registry, monkeypatch):
    transformed, rfft, sound = [], spectra.framed_rfft, noise(8)

    def counted(*arguments):
        transformed.append(len(rows := rfft(*arguments)))
        return rows

    monkeypatch.setattr(spectra, "framed_rfft", counted)
    found = windows(
        registry, [sound], steps=[], of=lambda w: spectrogram(w, size=256, hop=64).power
    )
    assert sum(transformed) == 1 + (len(sound) + 2 - 256) // 64
    monkeypatch.undo()
    _, _, expected = scipy.signal.spectrogram(
        sound[7 * 1280 :][:3840], 1, "hann", 256, 192, detrend=False, mode="complex"
    )
    np.testing.assert_allclose(found[7], np.abs(expected.T) ** 2 * 96, rtol=1e-8)


def test_a_track_remembers_the_recording_and_an_event_is_one_of_its_own(registry):
    @harness.track(size=0.02, hop=0.02)
    def totals(signal, memory):
        sums = harness.dsp.frames(signal, size=160, hop=160).sum(axis=1)
        running = memory.get("total", 0) + sums.cumsum()
        memory["total"] = running[-1]
        return running

    sound = noise(3)
    found = windows(
        registry, np.split(sound, [5000, 5001, 17000]), steps=[], of=lambda w: totals(w)[-1]
    )
    np.testing.assert_allclose(found, sound.cumsum()[3839::1280])
    assert totals(harness.Signal(sound[8000:9600], RATE))[-1] == pytest.approx(
        sound[8000:9600].sum()
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "status", "text"),
    [
        ("return levels", 0, "changes no earlier value"),
        ("return levels / levels.max()", 2, "is not causal"),
        ("return levels.cumsum()", 2, "comes in pieces"),
    ],
)
def test_check_proves_causality(cli, line, status, text):
    code = f"""
        from harness.dsp import frames

        @track(size=0.02, hop=0.02)
        def level(signal, memory):
            size = round(0.02 * signal.rate)
            levels = frames(signal, size=size, hop=size).std(axis=1)
            {line}

        @feature
        def loudest(signal):
            return level(signal).max()
    """
    done = cli("check", plugin("loud.py", code))
    assert (done.status, text in done.out) == (status, True)


def test_a_recordings_audio_is_freed_without_the_garbage_collector(registry):
    cutter = Windows(RATE, STEPS, FRAMING, registry)
    gc.disable()
    try:
        for window in cutter.push(np.sin(np.arange(RATE)), last=True):
            for feature in registry.plugins["feature"].values():
                compute(feature, window)
        stream = weakref.ref(window._span.stream)
        del cutter, window
        assert stream() is None
    finally:
        gc.enable()
