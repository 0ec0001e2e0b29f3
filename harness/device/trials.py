"""Synthetic sounds on which C is checked and measured."""

from collections.abc import Sequence

import numpy as np
import soxr

from harness.data.synthetic import synthesis
from harness.device.twins import RATE
from harness.support.arrays import Floats


def synthetic_events(
    lengths: Sequence[int] = (1201, 2048, 3000, 4999, 6640, 6640, 9001, 16000),
) -> list[Floats]:
    """Synthesise 16-bit breaths of the given lengths: plain, wheezing and crackling in turn."""
    rng = np.random.default_rng(1)
    events = []
    for number, length in enumerate(lengths):
        chest = synthesis.Chest.draw(rng)
        sound = synthesis.breath(rng, chest, length / RATE)
        if number % 3 == 1:
            sound += synthesis.wheeze(rng, chest.pitch, length, 8)
        elif number % 3 == 2:
            sound += synthesis.crackles(rng, length, 6, 18)
        events.append(np.round(sound / np.abs(sound).max() * 2**14) / 2**15)
    return events


def synthetic_stream(samples: int, rate: int = RATE) -> Floats:
    """Synthesise consecutive breaths at `rate`, lasting as long as `samples` do at 8 kHz."""
    sound = np.concatenate(synthetic_events([6000] * (samples // 6000 + 1)))[:samples]
    return sound if rate == RATE else np.round(soxr.resample(sound, RATE, rate) * 2**15) / 2**15
