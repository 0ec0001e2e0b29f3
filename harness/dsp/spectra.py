"""Frames and spectra. Sizes are in samples; frames start at sample 0 and are never padded."""

import functools
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from harness.dsp._fourier import framed_rfft
from harness.dsp._loops import kaiser, squared_magnitude
from harness.dsp.signal import Signal, stage
from harness.dsp.stream import shared_rows
from harness.support.arrays import Floats
from harness.support.errors import Undefined

Window = str | tuple[str, float]
_RAISED = {"hann": 0.5, "hamming": 0.54}


class Spectrum(NamedTuple):
    """Power at `frequencies` (Hz), which run along the last axis of `power`."""

    frequencies: Floats
    power: Floats


@functools.lru_cache(maxsize=32)
def _window(window: Window, size: int) -> Floats:
    if window[0] == "kaiser" and size > 1 and 0 <= float(window[1]) <= 100:
        return kaiser(size, float(window[1]))
    if window in _RAISED and size > 1:  # scipy.signal takes a second to import
        level = _RAISED[str(window)]
        return np.asarray(level + (1 - level) * np.cos(np.linspace(-np.pi, np.pi, size + 1)[:-1]))
    from scipy.signal import get_window

    return np.asarray(get_window(window, size))


@functools.lru_cache(maxsize=32)
def _frequencies(size: int, rate: float) -> Floats:
    return np.arange(size // 2 + 1.0) * rate / size


@stage
def frames(signal: Signal, *, size: int, hop: int) -> Floats:
    """Every whole frame of `size` samples, `hop` apart, one per row.

    Undefined for a signal shorter than one frame.
    """
    if size < 1 or hop < 1:
        raise ValueError(f"size and hop must be at least 1 sample, got {size} and {hop}")
    samples = signal.samples
    if len(samples) < size:
        raise Undefined(f"shorter than one frame of {size} samples")
    count = 1 + (len(samples) - size) // hop
    step = samples.itemsize
    return np.ndarray((count, size), samples.dtype, samples, strides=(hop * step, step))


@stage
def stft(
    signal: Signal, *, size: int, hop: int, window: Window = "hann", fft_size: int | None = None
) -> NDArray[np.complex128]:
    """Short-time Fourier transform, unscaled: one row per frame, one column per bin.

    `window` is periodic, and named as for scipy.signal.get_window. Frames are padded with zeros
    to `fft_size`.
    """
    if fft_size is not None and fft_size < size:
        raise ValueError(f"fft_size must be at least the frame size {size}, got {fft_size}")

    def transform(part: Signal) -> NDArray[np.complex128]:
        frames(part, size=size, hop=hop)  # refuses what has none
        return framed_rfft(part.samples, hop, _window(window, size), fft_size or size)

    return shared_rows(signal, ("stft", size, hop, str(window), fft_size), size, hop, transform)


@stage
def spectrogram(
    signal: Signal, *, size: int, hop: int, window: Window = "hann", fft_size: int | None = None
) -> Spectrum:
    """Squared magnitude of `stft`, unscaled: one row per frame."""

    def squares(part: Signal) -> Floats:
        return squared_magnitude(stft(part, size=size, hop=hop, window=window, fft_size=fft_size))

    power = shared_rows(signal, ("power", size, hop, str(window), fft_size), size, hop, squares)
    return Spectrum(_frequencies(fft_size or size, signal.rate).copy(), power)


@stage
def welch(signal: Signal, *, size: int, window: Window = "hann") -> Spectrum:
    """One-sided power density (per Hz), averaged over frames that overlap by half (Welch 1967).

    No trend is removed.
    """
    short = spectrogram(signal, size=size, hop=size - size // 2, window=window)
    return _density(short.power.mean(axis=0), _window(window, size), signal.rate)


@stage
def periodogram(signal: Signal, *, window: Window = "hann") -> Spectrum:
    """One-sided power density (per Hz) of the whole signal under one window.

    The number of bins follows the signal's length, so a feature that counts or sums over bins
    can end up measuring duration. `welch` has no such trap.
    """
    samples = signal.samples
    if len(samples) < 2:
        raise Undefined("shorter than 2 samples")
    taper = _window(window, len(samples))
    values = scipy.fft.rfft(samples * taper)
    return _density(squared_magnitude(values), taper, signal.rate)


def _density(power: Floats, taper: Floats, rate: float) -> Spectrum:
    density = power * (2 / (rate * (taper @ taper)))
    density[0] /= 2
    if len(taper) % 2 == 0:
        density[-1] /= 2
    return Spectrum(np.arange(0.0, len(density)) * rate / len(taper), density)
