"""Cepstral coefficients on frames of 25 ms, 10 ms apart, under a Hamming window."""

import functools

import numpy as np
import scipy.fft

from harness import Signal, Undefined, feature
from harness.dsp import Spectrum, spectrogram

from ._common import PRAMONO, Floats, samples_in

COEFFICIENTS = 13
MEL_FILTERS = 26


def _spectra(signal: Signal) -> tuple[Spectrum, int]:
    size = samples_in(signal, 25)
    fft_size = 1 << (size - 1).bit_length()
    hop = samples_in(signal, 10)
    return spectrogram(signal, size=size, hop=hop, window="hamming", fft_size=fft_size), fft_size


@functools.cache
def cosines(channels: int) -> Floats:
    """The first rows of the orthonormal DCT-II."""
    return np.asarray(scipy.fft.dct(np.eye(channels), norm="ortho", axis=0)[:COEFFICIENTS])


def mel_edges(rate: float) -> Floats:
    """Corners of the filters in Hz, evenly spaced in 2595 log10(1 + f / 700) up to half the rate."""
    return np.asarray(700 * np.expm1(np.linspace(0, np.log1p(rate / 1400), MEL_FILTERS + 2)))


@functools.cache
def _mel_filters(rate: float, fft_size: int) -> Floats:
    hertz, edges = np.fft.rfftfreq(fft_size, 1 / rate), mel_edges(rate)
    return np.column_stack(
        [np.interp(hertz, edges[m : m + 3], (0, 1, 0)) for m in range(MEL_FILTERS)]
    )


@feature(
    outputs=COEFFICIENTS, domain="cepstral", sets=("pramono2019", "naqvi2020"), reference=PRAMONO
)
def mfcc(signal: Signal) -> Floats:
    """Mel cepstrum, averaged over frames; `mfcc_1` is the zeroth coefficient.

    26 triangular filters of height 1 from 0 Hz to half the rate weigh |FFT|^2 / N; then the
    natural logarithm, floored at 1e-12, and the orthonormal DCT-II. No pre-emphasis or lifter.
    The framing is our choice.
    """
    spectra, fft_size = _spectra(signal)
    energies = spectra.power @ _mel_filters(signal.rate, fft_size)
    if not energies.any():
        raise Undefined("silent")
    logs = np.log(np.maximum(energies / fft_size, 1e-12))
    return np.asarray(cosines(MEL_FILTERS) @ logs.sum(axis=0) / len(logs))
