import numpy as np
import pytest
import scipy.signal

from harness import Signal, Undefined, dsp, stage
from support import RATE, noise


@pytest.mark.parametrize("size", [256, 255])
@pytest.mark.parametrize("window", ["hann", "hamming"])
def test_welch_equals_scipy(size, window):
    expected = scipy.signal.welch(noise(), RATE, window, size, detrend=False)
    np.testing.assert_allclose(
        dsp.welch(Signal(noise(), RATE), size=size, window=window), expected, rtol=1e-9
    )


@pytest.mark.parametrize("count", [1000, 1009])
@pytest.mark.parametrize("window", ["hann", ("kaiser", 38.0), ("kaiser", 0.5)])
def test_periodogram_equals_scipy(count, window):
    expected = scipy.signal.periodogram(noise()[:count], RATE, window, detrend=False)
    np.testing.assert_allclose(
        dsp.periodogram(Signal(noise()[:count], RATE), window=window), expected, rtol=1e-8
    )


def test_stft_equals_scipy():
    *_, expected = scipy.signal.stft(
        noise(), nperseg=200, noverlap=120, nfft=256, boundary=None, padded=False
    )
    found = dsp.stft(Signal(noise(), RATE), size=200, hop=80, fft_size=256)
    np.testing.assert_allclose(found, expected.T * 100, atol=1e-9)


def test_a_short_signal_is_undefined_not_padded():
    with pytest.raises(Undefined, match="512"):
        dsp.welch(Signal(np.ones(100), RATE), size=512)


def test_a_stage_runs_once_per_signal_and_arguments():
    calls = []

    @stage
    def part(signal, size=4, edges=()):
        calls.append(size)
        return signal.samples[:size] * 2

    signal = Signal(noise(), RATE)
    assert part(signal) is part(signal, 4) is part(signal, size=4)
    assert part(signal, 5, [1, 2]) is part(signal, 5, edges=[1, 2])
    part(Signal(noise(), RATE))
    assert calls == [4, 5, 4]


def test_samples_and_stage_results_are_read_only():
    signal = Signal(noise(), RATE)
    for array in (signal.samples, dsp.welch(signal, size=64).power):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1
    with pytest.raises(ValueError, match="WRITEABLE"):
        signal.samples.setflags(write=True)


@pytest.mark.parametrize("count", [1, 7, 8, 19])
@pytest.mark.parametrize(
    ("size", "padded"),
    [(1, 2), (5, 6), (20, 20), (200, 256), (240, 240), (34, 34), (51, 51), (3001, 4096)],
)
def test_frames_of_any_size_and_number_have_numpys_transform(size, padded, count):
    sound = np.random.default_rng(size).standard_normal(size + 3 * count - 1)
    cut = np.lib.stride_tricks.sliding_window_view(sound, size)[::3]
    found = dsp.stft(Signal(sound, 8000), size=size, hop=3, window="hamming", fft_size=padded)
    expected = np.fft.rfft(cut * scipy.signal.get_window("hamming", size), padded)
    np.testing.assert_allclose(found, expected, atol=1e-11)
