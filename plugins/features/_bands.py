"""Six bands of a sound in frames of 64 ms, and how far each frame lies within a breath."""

from typing import NamedTuple

import numpy as np

from harness import Signal, Undefined, stage
from harness.dsp import compiled

from ..preprocessing.conditioning import bandpass, sections
from ._common import Floats, need_band, samples_in

# Five bands side by side. The last is for crackles: its second difference flattens the breath's spectrum.
EDGES = ((50, 150), (150, 300), (300, 600), (600, 1200), (1200, 1900), (400, 1000))
BREATH, CRACKLE = 2, 5
BLOCKS = 16
# No block counts as quieter than this share of the whole sound's variance.
FLOOR = 1e-10


class Bands(NamedTuple):
    """By band and frame: the mean ln power of its blocks of 4 ms, and ln(kurtosis / 3), which is 0 for noise.

    `ripples` has, on a last axis, each block's ln power less that mean.
    """

    levels: Floats
    kurtoses: Floats
    ripples: Floats


@stage
def bands(signal: Signal) -> Bands:
    """Filter the signal into bands, each with a causal Butterworth band-pass of order 2."""
    need_band(signal, 2000)
    size = samples_in(signal, 4)
    n_frames = len(signal.samples) // (BLOCKS * size)
    if not n_frames:
        raise Undefined("shorter than 64 ms")
    if not np.ptp(signal.samples):
        raise Undefined("silent")
    scale = 1 / signal.samples.std()
    moments = np.empty((2, len(EDGES), n_frames * BLOCKS))
    for band, (low, high) in enumerate(EDGES):
        samples = bandpass(signal, low=low, high=high, order=2).samples
        _block_moments(samples, scale, size, band == CRACKLE, moments[0, band], moments[1, band])
    second, fourth = moments.reshape(2, len(EDGES), n_frames, BLOCKS)
    logs = np.log(second + FLOOR)
    levels = logs.mean(axis=2)
    kurtoses = (fourth.mean(axis=2) / 3 + FLOOR**2) / (second.mean(axis=2) + FLOOR) ** 2
    return Bands(levels, np.log(kurtoses), logs - levels[..., None])


@compiled
def _block_moments(
    samples: Floats, scale: float, size: int, differences: bool, second: Floats, fourth: Floats
) -> None:
    last = before = 0.0
    for block in range(len(second)):
        squares = fourths = 0.0
        for sample in samples[block * size : (block + 1) * size]:
            square = (scale * (sample - 2 * last + before if differences else sample)) ** 2
            before = last
            last = sample
            squares += square
            fourths += square * square
        second[block] = squares / size
        fourth[block] = fourths / size


def filter_table(rate: float) -> Floats:
    """Return a row for each band for the C twin: a1 and a2 of both sections, and the gain."""
    designs = [sections(rate, low=low, high=high, order=2) for low, high in EDGES]
    return np.array([[*design[:, 4:].flat, design[:, 0].prod()] for design in designs])


def smoothed(values: Floats) -> Floats:
    """Average each frame with its neighbours along the last axis. A frame at either end has one
    neighbour.
    """
    sums = values.copy()
    sums[..., 1:] += values[..., :-1]
    sums[..., :-1] += values[..., 1:]
    sums[..., 1:-1] /= 3
    if values.shape[-1] > 1:
        sums[..., [0, -1]] /= 2
    return sums


@stage
def breath_weights(signal: Signal) -> Floats:
    """Return frame weights that sum to 1: equal where the breath's band is loud, and lower
    elsewhere.

    Levels are means of logarithms, so that a click hardly raises them.
    """
    level = smoothed(bands(signal).levels[BREATH])
    weights = np.exp(2 * np.minimum(level - level.mean() - 0.7 * level.std(), 0))
    return np.asarray(weights / weights.sum())
