"""Compiled loops for the three steps in which NumPy or SciPy take several times the FFT's time."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from harness.support.arrays import Array, Floats

F = TypeVar("F", bound=Callable[..., Any])


def _compiled(function: F) -> F:
    return cast(F, numba.njit(cache=True, error_model="numpy", fastmath={"contract"})(function))


@_compiled
def windowed(samples: Floats, hop: int, taper: Floats, out: Floats) -> None:
    """Fill each row of `out` with a frame under `taper`, then zeros."""
    for frame in range(len(out)):
        source, row = samples[frame * hop :], out[frame]
        for index in range(len(taper)):
            row[index] = source[index] * taper[index]
        for index in range(len(taper), len(row)):
            row[index] = 0.0


@_compiled
def _square(values: Array, out: Floats) -> None:
    for index in range(len(out)):
        out[index] = values[index].real ** 2 + values[index].imag ** 2


def squared_magnitude(values: Array) -> Floats:
    """The power of complex values."""
    out = np.empty(values.shape)
    _square(values.reshape(-1), out.reshape(-1))
    return out


@_compiled
def _horner(coefficients: Floats, values: Floats, out: Floats) -> None:
    for coefficient in coefficients:
        for index in range(len(out)):
            out[index] = out[index] * values[index] + coefficient


def kaiser(size: int, beta: float) -> Floats:
    """The periodic Kaiser window, from the power series of I0. Each event length needs its own."""
    terms = np.cumprod((beta / 2 / np.arange(1, int(beta) + 20)) ** 2)
    half = np.zeros(size // 2 + 1)
    _horner(np.append(terms[::-1], 1), 1 - (2 * np.arange(len(half)) / size - 1) ** 2, half)
    return np.asarray(np.concatenate([half, half[(size - 1) // 2 : 0 : -1]]) / (1 + terms.sum()))
