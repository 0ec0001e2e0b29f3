"""Cepstral coefficients on frames of 25 ms, 10 ms apart, under a Hamming window."""

import functools

import numpy as np
import scipy

from harness import Signal, Undefined, feature
from harness.dsp import Spectrum, spectrogram

from ._common import NAQVI, PRAMONO, Floats, samples_in

COEFFICIENTS = 13
MEL_FILTERS, GAMMATONE_FILTERS = 26, 64


def _spectra(signal: Signal) -> tuple[Spectrum, int]:
    size = samples_in(signal, 25)
    fft_size = 1 << (size - 1).bit_length()
    hop = samples_in(signal, 10)
    return spectrogram(signal, size=size, hop=hop, window="hamming", fft_size=fft_size), fft_size


@functools.cache
def cosines(channels: int) -> Floats:
    """Return the first rows of the orthonormal DCT-II."""
    return np.asarray(scipy.fft.dct(np.eye(channels), norm="ortho", axis=0)[:COEFFICIENTS])


def mel_edges(rate: float) -> Floats:
    """Return the filters' corners in Hz, evenly spaced in 2595 log10(1 + f / 700) up to half the rate."""
    return np.asarray(700 * np.expm1(np.linspace(0, np.log1p(rate / 1400), MEL_FILTERS + 2)))


@functools.cache
def _mel_filters(rate: float, fft_size: int) -> Floats:
    hertz, edges = np.fft.rfftfreq(fft_size, 1 / rate), mel_edges(rate)
    rows = [np.interp(hertz, edges[m : m + 3], (0, 1, 0)) for m in range(MEL_FILTERS)]
    return np.asarray(np.column_stack(rows) / fft_size)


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
    if not (energies[0, 0] or energies.any()):
        raise Undefined("silent")
    logs = np.log(np.maximum(energies, 1e-12, out=energies), out=energies)
    return np.asarray(cosines(MEL_FILTERS) @ logs.sum(axis=0) / len(logs))


@functools.cache
def _gammatone_filters(rate: float, fft_size: int) -> Floats:
    """Return the power responses of fourth-order gammatones, scaled to turn

    FFT

    ^2 into mean square.
    """
    centres = (
        np.geomspace(1 + 0.00437 * 50, 1 + 0.00437 * rate / 2, GAMMATONE_FILTERS + 1)[:-1] - 1
    ) / 0.00437
    widths = 1.019 * 24.7 * (1 + 0.00437 * centres)
    offsets = np.fft.rfftfreq(fft_size, 1 / rate)[:, None] - centres
    window_energy = 0.3974 * round(rate * 0.025)
    return np.asarray((1 + (offsets / widths) ** 2) ** -4 * 2 / (fft_size * window_energy))


def audible_gammatones(rate: float) -> Floats:
    """Return a row for each channel for the C twin, with zeros where the response is 90 dB down."""
    rows = _gammatone_filters(rate, 256).T
    return np.where(rows > 1e-9 * rows.max(), rows, 0)


@feature(outputs=COEFFICIENTS, domain="cepstral", sets="naqvi2020", reference=NAQVI)
def gfcc(signal: Signal) -> Floats:
    """Gammatone cepstrum, averaged over frames; `gfcc_1` is the zeroth coefficient.

    The cube root of the RMS in 64 gammatone channels, evenly spaced on the ERB scale from 50 Hz up
    to half the rate, then the orthonormal DCT-II. The channels weigh the spectra of `mfcc`, rather
    than filter the waveform (our choice).
    """
    spectra, fft_size = _spectra(signal)
    roots = np.cbrt(np.sqrt(spectra.power @ _gammatone_filters(signal.rate, fft_size)))
    return np.asarray(cosines(GAMMATONE_FILTERS) @ roots.sum(axis=0) / len(roots))
