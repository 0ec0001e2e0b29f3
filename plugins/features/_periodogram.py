"""Stages on the whole-event periodogram of Pramono 2019."""

from typing import NamedTuple

import numpy as np

from harness import Signal, Undefined, stage
from harness.dsp import Spectrum, periodogram

from ._common import Floats


class Moments(NamedTuple):
    """The mean and the central moments 2 to 4 of frequency, weighted by power."""

    mean: float
    second: float
    third: float
    fourth: float


@stage
def spectrum(signal: Signal) -> Spectrum:
    """Return the periodogram under a Kaiser window of beta 38, which mostly covers the middle third."""
    if len(signal.samples) < 8:
        raise Undefined("shorter than 8 samples")
    found = periodogram(signal, window=("kaiser", 38.0))
    if not found.power.max() > 0:
        raise Undefined("silent")
    return found


@stage
def magnitude(signal: Signal) -> Floats:
    """Return the square root of the periodogram."""
    return np.sqrt(spectrum(signal).power)


@stage
def cumulative(signal: Signal) -> Floats:
    """Return the cumulative sum of the periodogram."""
    return spectrum(signal).power.cumsum()


@stage
def moments(signal: Signal) -> Moments:
    """Return the moments of the periodogram."""
    hertz, power = spectrum(signal)
    total = power.sum()
    mean = hertz @ power / total
    offset = hertz - mean
    square = offset * offset
    weighted = square * power
    return Moments(
        mean, weighted.sum() / total, weighted @ offset / total, weighted @ square / total
    )


def percentile(signal: Signal, share: float) -> float:
    """Return the lowest frequency up to which `share` of the power lies."""
    running = cumulative(signal)
    return float(spectrum(signal).frequencies[running.searchsorted(share * running[-1])])


def band(signal: Signal, low: float, high: float) -> Floats:
    """Return the periodogram from `low` to `high` Hz, both included."""
    hertz, power = spectrum(signal)
    inside = power[hertz.searchsorted(low) : hertz.searchsorted(high, "right")]
    if not len(inside):
        raise Undefined(f"no spectral bin within {low:g}-{high:g} Hz")
    return inside
