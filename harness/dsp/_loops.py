"""Compiled loops for three steps that take several times as long as the FFT in NumPy or SciPy."""

import numpy as np

from harness.support.arrays import Array, Floats
from harness.support.compiling import compiled


@compiled
def windowed(samples: Floats, hop: int, taper: Floats, out: Floats) -> None:
    """Fill each row of `out` with a frame under `taper`, then zeros."""
    for frame in range(len(out)):
        source, row = samples[frame * hop :], out[frame]
        for index in range(len(taper)):
            row[index] = source[index] * taper[index]
        for index in range(len(taper), len(row)):
            row[index] = 0.0


@compiled
def _square(values: Array, out: Floats) -> None:
    for index in range(len(out)):
        out[index] = values[index].real ** 2 + values[index].imag ** 2


def squared_magnitude(values: Array) -> Floats:
    """Return the power of complex values."""
    out = np.empty(values.shape)
    _square(values.reshape(-1), out.reshape(-1))
    return out


@compiled
def _horner(coefficients: Floats, values: Floats, out: Floats) -> None:
    for coefficient in coefficients:
        for index in range(len(out)):
            out[index] = out[index] * values[index] + coefficient


def kaiser(size: int, beta: float) -> Floats:
    """Return the periodic Kaiser window, from the power series of I0. Each event length needs a new one."""
    terms = np.cumprod((beta / 2 / np.arange(1, int(beta) + 20)) ** 2)
    half = np.zeros(size // 2 + 1)
    _horner(np.append(terms[::-1], 1), 1 - (2 * np.arange(len(half)) / size - 1) ** 2, half)
    return np.asarray(np.concatenate([half, half[(size - 1) // 2 : 0 : -1]]) / (1 + terms.sum()))
