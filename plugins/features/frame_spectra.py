"""The spectral features of Naqvi 2020: on Hann frames of 30 ms, 10 ms apart, then averaged.

The framing is our choice. The paper's values suggest frames of 20 samples, where plain noise
gives the same. Below, a is a frame's magnitudes at frequencies f; silent frames are left out.
"""

import numpy as np

from harness import Signal, Undefined, feature, stage
from harness.dsp import Spectrum, spectrogram

from ._common import NAQVI, Floats, ratio, samples_in

spectral = feature(domain="spectral", sets="naqvi2020", reference=NAQVI)


@stage
def audible_frames(signal: Signal) -> Spectrum:
    """Return the power spectra of the frames that are not silent."""
    hertz, power = spectrogram(signal, size=samples_in(signal, 30), hop=samples_in(signal, 10))
    sounding = power.sum(axis=1) > 0
    if not sounding.any():
        raise Undefined("silent")
    return Spectrum(hertz, power if sounding.all() else power[sounding])


@stage
def magnitudes(signal: Signal) -> Floats:
    """Return the magnitudes a, with one row per frame."""
    return np.sqrt(audible_frames(signal).power)


@stage
def deviations(signal: Signal) -> tuple[Floats, Floats]:
    """Return each frame's magnitudes minus their mean, and their variance."""
    values = magnitudes(signal)
    centred = values - values.mean(axis=1, keepdims=True)
    return centred, np.vecdot(centred, centred) / values.shape[1]


@stage
def centroids(signal: Signal) -> Floats:
    """Return each frame's mean frequency, weighted by magnitude."""
    values = magnitudes(signal)
    return np.asarray(values @ audible_frames(signal).frequencies / values.sum(axis=1))


def _mean_ratio(above: Floats, below: Floats) -> float:
    """Return the mean of a ratio over the frames whose divisor is not 0."""
    kept = below > 0
    return ratio((above[kept] / below[kept]).sum(), int(kept.sum()), "a flat spectrum")


@feature(domain="time", sets="naqvi2020", reference=NAQVI)
def average_frequency(signal: Signal) -> float:
    """Mean frequency (Hz), weighted by the power of all 30 ms frames together (our reading)."""
    hertz, power = audible_frames(signal)
    total = power.sum(axis=0)
    return ratio(total @ hertz, total.sum())


@spectral
def frame_mean(signal: Signal) -> float:
    """Mean of the magnitudes a of 30 ms frames."""
    return float(magnitudes(signal).mean())


@spectral
def frame_std(signal: Signal) -> float:
    """Standard deviation of a frame's magnitudes, averaged over frames."""
    return float(np.sqrt(deviations(signal)[1]).mean())


@spectral
def frame_skewness(signal: Signal) -> float:
    """Skewness of a frame's magnitudes, averaged over frames."""
    centred, variance = deviations(signal)
    return _mean_ratio(np.vecdot(centred**2, centred) / centred.shape[1], variance**1.5)


@spectral
def frame_kurtosis(signal: Signal) -> float:
    """Kurtosis of a frame's magnitudes less 3, averaged over frames."""
    centred, variance = deviations(signal)
    squares = centred**2
    return _mean_ratio(np.vecdot(squares, squares) / centred.shape[1], variance**2) - 3


@spectral
def frame_centroid(signal: Signal) -> float:
    """Mean frequency (Hz) weighted by magnitude, averaged over frames."""
    return float(centroids(signal).mean())


@spectral
def frame_spread(signal: Signal) -> float:
    """Standard deviation of frequency (Hz) weighted by magnitude, averaged over frames."""
    values = magnitudes(signal)
    second = values @ audible_frames(signal).frequencies ** 2 / values.sum(axis=1)
    return float(np.sqrt(np.maximum(second - centroids(signal) ** 2, 0)).mean())


@spectral
def frame_flux(signal: Signal) -> float:
    """Euclidean distance between the magnitudes of successive frames, averaged."""
    steps = np.diff(magnitudes(signal), axis=0)
    return ratio(np.sqrt(np.vecdot(steps, steps)).sum(), len(steps), "only one frame")


@spectral
def frame_rolloff(signal: Signal) -> float:
    """The frequency (Hz) up to which 95% of a frame's magnitude lies, averaged over frames."""
    running = magnitudes(signal).cumsum(axis=1)
    return float(
        audible_frames(signal)
        .frequencies[(running >= 0.95 * running[:, -1:]).argmax(axis=1)]
        .mean()
    )


@spectral
def frame_flatness(signal: Signal) -> float:
    """Geometric over arithmetic mean of a frame's power, averaged over frames.

    The power is floored 100 dB below the frame's mean.
    """
    power = audible_frames(signal).power
    relative = np.maximum(power / power.mean(axis=1, keepdims=True), 1e-10)
    return float(np.exp(np.log(relative).mean(axis=1)).mean())


@spectral
def frame_crest(signal: Signal) -> float:
    """Highest over mean magnitude of a frame, averaged over frames."""
    values = magnitudes(signal)
    return _mean_ratio(values.max(axis=1), values.mean(axis=1))


@spectral
def frame_decrease(signal: Signal) -> float:
    """Sum over bins k > 0 of (a[k] - a[0]) / k over the sum of those a[k], averaged over frames."""
    values = magnitudes(signal)
    weights = 1 / np.arange(1, values.shape[1])
    return _mean_ratio(
        values[:, 1:] @ weights - values[:, 0] * weights.sum(), values[:, 1:].sum(axis=1)
    )


@spectral
def frame_slope(signal: Signal) -> float:
    """Least-squares slope of magnitude against frequency, averaged over frames."""
    hertz = audible_frames(signal).frequencies
    centred = hertz - hertz.mean()
    return ratio(magnitudes(signal).mean(axis=0) @ centred, float(centred @ centred))
