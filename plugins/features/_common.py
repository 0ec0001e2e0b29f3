"""Helpers that several families of features share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness import Signal, Undefined

Floats = NDArray[np.float64]

PRAMONO, NAQVI = "Pramono et al. 2019", "Naqvi and Choudhry 2020"


def samples_in(signal: Signal, milliseconds: float) -> int:
    """Return the number of samples nearest to a duration."""
    return max(1, round(signal.rate * milliseconds / 1000))


def short_frames(signal: Signal) -> dict[str, Any]:
    """Return the arguments of `stft` and `spectrogram` for frames of 32 ms with a hop of 8 ms."""
    return {"size": samples_in(signal, 32), "hop": samples_in(signal, 8)}


def ratio(above: float, below: float, reason: str = "silent") -> float:
    """Divide, or raise Undefined with `reason` if the divisor is 0."""
    if below == 0:
        raise Undefined(reason)
    return float(above / below)


def need_band(signal: Signal, hertz: float) -> None:
    """Refuse a signal whose rate is too low to hold `hertz`."""
    if signal.rate < 2 * hertz:
        raise Undefined(f"needs a rate of {2 * hertz:g} Hz or more")
