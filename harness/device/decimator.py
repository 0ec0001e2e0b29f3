"""The low-pass filter that reduces a microphone's rate to the rate of the twins."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from harness.support.arrays import Floats
from harness.support.errors import InputError

INPUT_RATES = (4000, 8000, 16_000, 32_000, 48_000)
# In a stream, the step `resample` gives its sound this many samples late.
_DELAY = 128
# The largest error within the band, and the largest gain of what would fold into it.
_RIPPLE, _LEAK = 2e-3, 3e-5


def check_input_rate(rate: int) -> None:
    """Raise InputError unless the rate is a supported multiple of the twins' rates."""
    if rate not in INPUT_RATES:
        nearest = min(INPUT_RATES, key=lambda one: abs(one - rate))
        raise InputError(
            f"--input-rate {rate} is not supported. The nearest that works is {nearest}: set the "
            "microphone to that.",
            kind="unsupported_rate",
        )


@dataclass(frozen=True)
class Decimator:
    """A filter with symmetric `taps`. Every `factor`-th output is kept, and delayed by `delay` samples."""

    factor: int
    taps: Floats
    delay: int

    @property
    def whole_taps(self) -> list[int]:
        """The taps as integers with 18 fractional bits."""
        return [round(tap * 2**18) for tap in self.taps]


def decimator(input_rate: int, rate: int, top: float) -> Decimator | None:
    """Design the shortest equiripple filter for steps that leave no sound above `top` Hz.

    Those steps remove whatever aliases to between `top` and half the `rate`, which keeps the filter
    short.
    """
    if input_rate == rate:
        return None
    factor, passed = input_rate // rate, min(1.15 * top, 0.43 * rate)
    stopped = rate - min(1.6 * top, 0.43 * rate)
    hertz = np.linspace(stopped, input_rate / 2, 2000)
    for reach in range(2, _DELAY):
        edges, weights = [0, passed, stopped, input_rate / 2], [1, _RIPPLE / _LEAK]
        taps = scipy.signal.remez(
            2 * reach * factor - 1, edges, [1, 0], weight=weights, fs=input_rate
        )
        if np.abs(scipy.signal.freqz(taps, worN=hertz, fs=input_rate)[1]).max() <= _LEAK:
            break
    return Decimator(factor, taps / math.fsum(taps), _DELAY + 1 - reach)
