"""The shape of the whole-event periodogram P, at frequencies f, with magnitudes a = sqrt(P)."""

import numpy as np

from harness import Signal, Undefined, feature

from ._common import PRAMONO, ratio
from ._periodogram import magnitude, moments, spectrum

spectral = feature(domain="spectral", sets="pramono2019", reference=PRAMONO)


@spectral
def spectral_centroid(signal: Signal) -> float:
    """Mean frequency (Hz), weighted by power."""
    return float(moments(signal).mean)


@spectral
def spectral_spread(signal: Signal) -> float:
    """Standard deviation of frequency (Hz), weighted by power."""
    return float(moments(signal).second ** 0.5)


@spectral
def spectral_skewness(signal: Signal) -> float:
    """Skewness of frequency, weighted by power."""
    found = moments(signal)
    return ratio(found.third, found.second**1.5, "all power in one bin")


@spectral
def spectral_kurtosis(signal: Signal) -> float:
    """Kurtosis of frequency, weighted by power; 3 for a Gaussian shape."""
    found = moments(signal)
    return ratio(found.fourth, found.second**2, "all power in one bin")


@spectral
def spectral_crest(signal: Signal) -> float:
    """Highest over mean power."""
    power = spectrum(signal).power
    return ratio(power.max() * len(power), power.sum())


@spectral
def spectral_flatness(signal: Signal) -> float:
    """Geometric over arithmetic mean of the power.

    The power is floored 100 dB below its peak (our choice), so that rounding noise in the stop
    band does not decide the value.
    """
    power = spectrum(signal).power
    logs = np.log(np.maximum(power, 1e-10 * power.max()))
    return ratio(np.exp(logs.sum() / len(power)) * len(power), power.sum())


@spectral
def spectral_slope(signal: Signal) -> float:
    """Least-squares slope of power density against frequency."""
    hertz, power = spectrum(signal)
    centred = hertz - hertz[-1] / 2
    return ratio(centred @ power, centred @ centred)


@spectral
def spectral_decrease(signal: Signal) -> float:
    """Sum over bins k > 0 of (a[k] - a[0]) / k, over the sum of those a[k].

    The number of bins follows the event's length, so this mostly measures duration.
    """
    values = magnitude(signal)
    return ratio(((values[1:] - values[0]) / np.arange(1.0, len(values))).sum(), values[1:].sum())


@spectral
def spectral_brightness(signal: Signal) -> float:
    """Share of the summed magnitude that lies above 1500 Hz."""
    values = magnitude(signal)
    return ratio(
        values[spectrum(signal).frequencies.searchsorted(1500, "right") :].sum(), values.sum()
    )


@spectral
def spectral_irregularity(signal: Signal) -> float:
    """Over successive local maxima of the magnitude: sum of (a[k+1] - a[k])^2 over sum of a[k]^2."""
    values = magnitude(signal)
    inner = values[1:-1]
    peaks = inner.compress((inner > values[:-2]) & (inner >= values[2:]))
    if not len(peaks):
        raise Undefined("no spectral peak")
    steps = peaks[1:] - peaks[:-1]
    return ratio(steps @ steps, peaks @ peaks)
