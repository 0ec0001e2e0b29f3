"""The time-domain statistics of Naqvi 2020, on the samples x."""

import math

import numpy as np

from harness import Signal, Undefined, feature, stage

from ._common import NAQVI, Floats, ratio
from .waveform import centred, rms, std

temporal = feature(domain="time", sets="naqvi2020", reference=NAQVI)


@stage
def mean_magnitude(signal: Signal) -> float:
    """Return the mean of

    x

    .
    """
    return float(np.abs(signal.samples).sum() / len(signal.samples))


@stage
def log_squares(signal: Signal) -> Floats:
    """Return ln x^2 for each sample, or 0 where x is 0."""
    squares = np.square(signal.samples)
    squares[squares == 0] = 1
    return np.log(squares, out=squares)


@temporal
def mean(signal: Signal) -> float:
    """Mean of x."""
    return float(signal.samples.sum() / len(signal.samples))


@temporal
def skewness(signal: Signal) -> float:
    """Third central moment over the cubed standard deviation."""
    values = centred(signal)
    return ratio((values * values) @ values / len(values), std(signal) ** 3, "constant")


@temporal
def kurtosis(signal: Signal) -> float:
    """Fourth central moment over the squared variance; 3 for Gaussian noise."""
    squares = np.square(centred(signal))
    return ratio(squares @ squares * len(squares), squares.sum() ** 2, "constant")


@temporal
def peak_to_peak(signal: Signal) -> float:
    """max x - min x."""
    return float(signal.samples.max() - signal.samples.min())


@temporal
def crest_factor(signal: Signal) -> float:
    """max x, with its sign, over RMS."""
    return ratio(signal.samples.max(), rms(signal))


@temporal
def peak_to_rms(signal: Signal) -> float:
    """max |x| over RMS."""
    return ratio(max(signal.samples.max(), -signal.samples.min()), rms(signal))


@temporal
def shape_factor(signal: Signal) -> float:
    """RMS over mean |x|."""
    return ratio(rms(signal), mean_magnitude(signal))


@temporal
def impulse_factor(signal: Signal) -> float:
    """max x over mean |x|."""
    return ratio(signal.samples.max(), mean_magnitude(signal))


@temporal
def margin_factor(signal: Signal) -> float:
    """max x over the square of mean |x|."""
    return ratio(signal.samples.max(), mean_magnitude(signal) ** 2)


@temporal
def energy(signal: Signal) -> float:
    """Sum of x^2. It grows with the event's length."""
    return float(signal.samples @ signal.samples)


@temporal
def root_sum_squares(signal: Signal) -> float:
    """Square root of the sum of x^2. It grows with the event's length."""
    return math.sqrt(energy(signal))


@temporal
def shannon_energy(signal: Signal) -> float:
    """-sum x^2 ln x^2. It grows with the event's length."""
    return float(-np.square(signal.samples) @ log_squares(signal))


@temporal
def log_energy(signal: Signal) -> float:
    """Sum of ln x^2 over the samples that are not 0. It grows with the event's length.

    This follows the values in the paper's Table A1, not the formula in its Table 6.
    """
    return float(log_squares(signal).sum())


@temporal
def mean_abs_deviation(signal: Signal) -> float:
    """Mean distance of x from its mean."""
    return float(np.abs(centred(signal)).sum() / len(signal.samples))


@temporal
def median_abs_deviation(signal: Signal) -> float:
    """Median distance of x from its median."""
    return _median(np.abs(signal.samples - _median(signal.samples)))


def _median(values: Floats) -> float:
    """Return the median. np.median takes several times as long."""
    ordered = np.partition(values, middle := len(values) // 2)
    return float(ordered[middle] + ordered[: middle + len(values) % 2].max()) / 2


@temporal
def jitter(signal: Signal) -> float:
    """Mean absolute change of successive periods over the mean period.

    A period runs from one upward zero crossing to the next. The paper has no formula; this is ours.
    """
    below = signal.samples < 0
    periods = np.diff((below[:-1] & ~below[1:]).nonzero()[0])
    if len(periods) < 2:
        raise Undefined("fewer than 2 periods")
    return float(np.abs(np.diff(periods)).mean() / periods.mean())
