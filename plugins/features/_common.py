"""What several families share."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from harness import Signal, Undefined

F = TypeVar("F", bound=Callable[..., Any])
Floats = NDArray[np.float64]

PRAMONO, NAQVI = "Pramono et al. 2019", "Naqvi and Choudhry 2020"


def compiled(function: F) -> F:
    """Compile a hot loop with numba, and keep the result on disk."""
    options = {"cache": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
    return cast(F, numba.njit(**options)(function))


def samples_in(signal: Signal, milliseconds: float) -> int:
    """The number of samples nearest to a time."""
    return max(1, round(signal.rate * milliseconds / 1000))


def short_frames(signal: Signal) -> dict[str, Any]:
    """Frames of 32 ms with a hop of 8 ms, as arguments of `stft` and `spectrogram`."""
    return {"size": samples_in(signal, 32), "hop": samples_in(signal, 8)}


def ratio(above: float, below: float, reason: str = "silent") -> float:
    """A quotient, undefined for `reason` where the divisor is 0."""
    if below == 0:
        raise Undefined(reason)
    return float(above / below)


def need_band(signal: Signal, hertz: float) -> None:
    """Refuse a signal whose rate is too low to hold `hertz`."""
    if signal.rate < 2 * hertz:
        raise Undefined(f"needs a rate of {2 * hertz:g} Hz or more")
