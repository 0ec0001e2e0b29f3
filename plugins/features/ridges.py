"""Cheap features of wheezes, designed with the harness. None depends on gain or on duration.

A wheeze is a ridge in the spectrogram: a peak that is still there in the next frame, where the
peaks of noise are not. All work on Hann frames of 32 ms.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness import Signal, Undefined, feature, stage, track
from harness.dsp import stft

from ._common import Floats, need_band, ratio, samples_in
from .tonality import unpredictability

Bins = NDArray[np.complex128]
own = feature(domain="spectral", sets="ridges", reference="lungsound-harness", band=(90, 1250))
# Bins are 31.25 Hz apart. Logarithms are kept from FIRST up to STOP.
FIRST, STOP = 3, 36


def _thinned_bins(signal: Signal, hop: int) -> Bins:
    # A frame of every second sample ends one sample early.
    return stft(Signal(signal.samples[::2], 4000), size=128, hop=hop)


@track(size=255 / 8000, hop=0.016)
def thinned_16ms(signal: Signal, memory: dict[str, Any]) -> Bins:
    """Transform every second sample, in frames that are 16 ms apart."""
    return _thinned_bins(signal, 64)


@track(size=255 / 8000, hop=0.008)
def thinned_8ms(signal: Signal, memory: dict[str, Any]) -> Bins:
    """Transform every second sample, in frames that are 8 ms apart."""
    return _thinned_bins(signal, 32)


def _bins(signal: Signal, milliseconds: int) -> Bins:
    """Transform frames that are 8 or 16 ms apart.

    Every second sample is enough for 8 kHz audio that was filtered to 2 kHz. In other audio,
    dropping samples would alias high frequencies into the band.
    """
    need_band(signal, 2000)
    if signal.rate == 8000 and signal.top <= 2000:
        return thinned_8ms(signal) if milliseconds == 8 else thinned_16ms(signal)
    return stft(signal, size=samples_in(signal, 32), hop=samples_in(signal, milliseconds))


@stage
def log_spectra(signal: Signal) -> Floats:
    """Return ln of the power in the bins FIRST to STOP, for frames 16 ms apart that are not silent."""
    bins = _bins(signal, 16)[:, FIRST:STOP]
    power = bins.real**2 + bins.imag**2
    totals = power.sum(axis=1, keepdims=True)
    logs = np.log((power + 1e-9 * totals)[totals[:, 0] > 0])
    if len(logs) < 2:
        raise Undefined("silent, or shorter than 2 frames")
    return np.asarray(logs)


def _relief_matrix(low: int, high: int, width: int) -> Floats:
    offsets = np.arange(FIRST, STOP)[:, None] - np.arange(low, high)
    return np.asarray((offsets == 0) - (np.abs(offsets) <= width // 2) / width)


_BROAD, _NARROW = _relief_matrix(8, 32, 9), _relief_matrix(5, 22, 5)


@stage
def relief(signal: Signal) -> Floats:
    """Return the log spectrum of 250-1000 Hz minus its mean over 9 bins."""
    return log_spectra(signal) @ _BROAD


@own
def ridge_strength(signal: Signal) -> float:
    """Mean product of a bin's positive relief in successive frames.

    Relief is ln power less its mean over 9 bins (280 Hz), within 250-1000 Hz. Frames are 32 ms
    long and 16 ms apart.
    """
    peaks = np.maximum(relief(signal), 0)
    return float(np.vdot(peaks[1:], peaks[:-1]) / peaks[1:].size)


@own
def ridge_persistence(signal: Signal) -> float:
    """Correlation of the relief of successive frames, with relief as for `ridge_strength`."""
    early, late = relief(signal)[:-1], relief(signal)[1:]
    return ratio(
        float(np.vdot(early, late)), np.sqrt(np.vdot(early, early) * np.vdot(late, late)), "flat"
    )


@own
def ridge_sharpness(signal: Signal) -> float:
    """Mean product of a bin's relief in successive frames, over 5 bins and within 150-700 Hz."""
    fine = log_spectra(signal) @ _NARROW
    return float(np.vdot(fine[1:], fine[:-1]) / fine[1:].size)


@own
def band_flux(signal: Signal) -> float:
    """Mean absolute change of ln power from one frame to the next, within 150-1000 Hz."""
    logs = log_spectra(signal)[:, 5 - FIRST : 32 - FIRST]
    return float(np.abs(logs[1:] - logs[:-1]).mean())


@own
def tonality_low(signal: Signal) -> float:
    """The 15th percentile over frames of the tonality within 150-1250 Hz; lower is more tonal.

    As `tonality_index`, but weighted by magnitude. A percentile finds a wheeze that fills only
    part of the event.
    """
    values = _bins(signal, 8)
    frames = np.sort(unpredictability(values, 5, 40, False))
    if not len(frames):
        raise Undefined("silent, or shorter than 3 frames")
    return float(np.interp(0.15 * (len(frames) - 1), np.arange(len(frames)), frames))
