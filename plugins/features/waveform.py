"""Level and crossings of the waveform x."""

import math

import numpy as np

from harness import Signal, Undefined, feature, stage
from harness.dsp import compiled

from ._common import PRAMONO, Floats, ratio

temporal = feature(domain="time", sets="pramono2019", reference=PRAMONO)
shared = feature(domain="time", sets=("pramono2019", "naqvi2020"), reference=PRAMONO)
HISTOGRAM_BINS = 64


@stage
def centred(signal: Signal) -> Floats:
    """Return the samples minus their mean."""
    samples = signal.samples
    return np.asarray(samples - samples.sum() / len(samples))


@shared
def rms(signal: Signal) -> float:
    """Root mean square."""
    samples = signal.samples
    return math.sqrt(samples @ samples / len(samples))


@shared
def std(signal: Signal) -> float:
    """Standard deviation, dividing by the number of samples."""
    values = centred(signal)
    return math.sqrt(values @ values / len(values))


@temporal
def zero_crossing_rate(signal: Signal) -> float:
    """Changes of sign per second. Zero counts as positive."""
    below = signal.samples < 0
    changes = int(np.count_nonzero(below[1:] != below[:-1]))
    return ratio(changes * signal.rate, len(below) - 1, "shorter than 2 samples")


@temporal
def mean_crossing_irregularity(signal: Signal) -> float:
    """Standard deviation over mean of the intervals between crossings of the mean."""
    below = centred(signal) < 0
    crossings = (below[1:] != below[:-1]).nonzero()[0]
    if len(crossings) < 3:
        raise Undefined("fewer than 3 crossings of the mean")
    intervals = crossings[1:] - crossings[:-1]
    count, total = len(intervals), int(crossings[-1] - crossings[0])
    return math.sqrt(count * int(intervals @ intervals) - total**2) / total


@temporal
def renyi_entropy(signal: Signal) -> float:
    """Renyi entropy of order 2 in nats, -ln sum p^2, of the amplitudes.

    p is a histogram of 64 equal bins from the lowest to the highest sample (our choice).
    """
    samples = signal.samples
    low, high = samples.min(), samples.max()
    counts = _histogram(samples, low, ratio(HISTOGRAM_BINS, high - low, "constant"))
    return -math.log(counts @ counts / len(samples) ** 2)


@compiled
def _histogram(samples: Floats, low: float, scale: float) -> Floats:
    counts = np.zeros(HISTOGRAM_BINS)
    for sample in samples:
        counts[max(0, min(int((sample - low) * scale), HISTOGRAM_BINS - 1))] += 1
    return counts
