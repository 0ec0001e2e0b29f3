"""Testing on steady synthetic sound, without labels, whether a feature measures its input's length."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from harness.support.arrays import Floats

RATE, SHORT_SECONDS, LONG_SECONDS, _DRAWS = 8000, 0.4, 3.2, 16
# A feature measures length if that moves it by this many of its deviations. A maximum over
# frames moves by one or two, and a sum over samples by six or more.
MEASURES_LENGTH = 3


def steady_sound(seed: int, seconds: float = 1.0, rate: int = RATE, tone: float = 0.1) -> Floats:
    """Synthesise a 413 Hz tone in noise that lies between 150 and 1,800 Hz, as a filtered breath does."""
    count = round(seconds * rate)
    hertz = np.maximum(np.fft.rfftfreq(count, 1 / rate), 1)
    gains = (1 + ((hertz**2 - 150 * 1800) / (1650 * hertz)) ** 6) ** -0.5
    noise = np.fft.rfft(np.random.default_rng(seed).standard_normal(count))
    wave = np.sin(2 * np.pi * 413 * np.arange(count) / rate)
    return np.asarray(0.15 * np.fft.irfft(gains * noise, count) + tone * wave)


class LengthEffect(NamedTuple):
    """Each output's mean on short and on long sounds, and their difference in standard deviations."""

    short: Floats
    long: Floats
    size: Floats


def length_effect(values: Callable[[Floats], Floats], tone: float) -> LengthEffect:
    """Measure how a function's outputs depend on length. A change of under 2% is ignored."""
    short, long = (
        np.array([values(steady_sound(seed, seconds, tone=tone)) for seed in range(_DRAWS)])
        for seconds in (SHORT_SECONDS, LONG_SECONDS)
    )
    shift = np.abs(short.mean(axis=0) - long.mean(axis=0)) - 0.02 * np.abs(long).mean(axis=0)
    scatter = np.hypot(short.std(axis=0), long.std(axis=0)) + 1e-12
    return LengthEffect(short.mean(axis=0), long.mean(axis=0), np.nan_to_num(shift / scatter))
