"""Cheap features of crackles, designed with the harness. Neither depends on gain or on duration.

Both work on the second difference of the samples, which flattens the steep spectrum of breath
noise, so that a crackle stands out as a spike.
"""

import numpy as np

from harness import Signal, Undefined, feature, stage
from harness.dsp import compiled

from ._common import Floats, samples_in

own = feature(domain="time", sets="transients", reference="lungsound-harness")


@stage
def block_moments(signal: Signal) -> Floats:
    """Sum the second and fourth powers of the second difference, in blocks of 8 ms."""
    return _moments(signal.samples, samples_in(signal, 8))


@compiled
def _moments(samples: Floats, size: int) -> Floats:
    sums = np.zeros((2, max(len(samples) - 2, 0) // size))
    for block in range(sums.shape[1]):
        part, second, fourth = samples[block * size :], 0.0, 0.0
        for index in range(size):
            square = (part[index] - 2 * part[index + 1] + part[index + 2]) ** 2
            second, fourth = second + square, fourth + square * square
        sums[0, block], sums[1, block] = second, fourth
    return sums


@own
def transient_kurtosis(signal: Signal) -> float:
    """Mean over frames of 64 ms of ln kurtosis of the second difference; about ln 3 for noise."""
    sums = block_moments(signal)
    second, fourth = sums[:, : sums.shape[1] // 8 * 8].reshape(2, -1, 8).sum(axis=2)
    audible = fourth > 0
    if not audible.any():
        raise Undefined("silent, or shorter than 64 ms")
    return float(np.log(8 * samples_in(signal, 8) * fourth[audible] / second[audible] ** 2).mean())


@own
def transient_flux(signal: Signal) -> float:
    """RMS change of ln energy of the second difference, from one block of 8 ms to the next."""
    energies = block_moments(signal)[0]
    steps = np.diff(np.log(energies[energies > 0]))
    if not len(steps):
        raise Undefined("silent, or shorter than 16 ms")
    return float(np.sqrt(steps @ steps / len(steps)))
