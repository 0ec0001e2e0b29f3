"""The tests of whether a step of a stream is usable. `_usable.c` and `usable.c` are their C twins.

None depends on gain, since they only compare levels with levels and samples with samples.
"""

from typing import Any

import numpy as np

from harness.dsp.signal import Signal
from harness.dsp.spectra import frames
from harness.dsp.stream import track
from harness.support.arrays import Floats
from harness.support.compiling import compiled

# Both tests look at this many samples a second.
PROBE_RATE = 2000
# A sample of this size counts as one at full scale.
FULL_SCALE = 0.99
# A voice covers a window in which this built-in feature is over this value.
VOICE_FEATURE, VOICE_PRESENT = "voice_presence", 0.4
# The level of steady noise has a standard deviation under this, in nepers. That is 1.2 dB.
_STEADY = 0.138
_FRAME_SECONDS = 0.032
# In frames: the filters' start, the running mean of the level, and from one kept level to the next.
_SKIPPED, _SMOOTHED, _APART = 3, 5, 4
_KEPT = 40


def is_silent(samples: Floats) -> bool:
    """Return whether more than three quarters of a hop's samples repeat the previous sample."""
    return 4 * _repeats(samples) > 3 * (len(samples) - 1)


def is_clipped(samples: Floats) -> bool:
    """Return whether at least 1% of a hop's samples equal its highest or lowest value.

    This is also true of a very quiet sound, but that has far more repeats at other values.
    """
    limited = samples.clip(-FULL_SCALE, FULL_SCALE)
    tops = (
        np.count_nonzero(limited == limited.max()) + np.count_nonzero(limited == limited.min()) - 2
    )
    return bool(tops >= max(len(samples) / 100, 4) and 2 * tops > _repeats(samples))


def _repeats(samples: Floats) -> int:
    return int(np.count_nonzero(samples[1:] == samples[:-1]))


@track(size=_FRAME_SECONDS, hop=_FRAME_SECONDS)
def level_moves(signal: Signal, memory: dict[str, Any]) -> Floats:
    """Return 1 for each frame if the level has varied in the last 5 s, as it does on a chest, or else 0."""
    size = max(round(_FRAME_SECONDS * signal.rate), 1)
    samples = frames(signal, size=size, hop=size)[:, :: max(round(signal.rate / PROBE_RATE), 1)]
    # This difference passes 250 to 750 Hz, and so lets neither hum nor heart sounds decide.
    levels = np.log(np.abs(samples[:, 2:] - samples[:, :-2]).sum(axis=1) + 2.0**-30)
    seen = memory.get("seen", 0)
    memory["seen"] = seen + len(levels)
    kept, latest = memory.setdefault("state", (np.zeros(_KEPT), np.zeros(2)))
    return _moves(levels, seen - _SKIPPED, kept, latest)


@compiled
def _moves(levels: Floats, first: int, kept: Floats, latest: Floats) -> Floats:
    """Update `kept` and `latest`, which holds the running mean of the level and the last result."""
    results = np.empty(len(levels))
    for frame, level in enumerate(levels):
        number = first + frame
        if number >= 0:
            latest[0] += (level - latest[0]) / min(number + 1, _SMOOTHED)
        if number >= 0 and number % _APART == 1:
            kept[number // _APART % _KEPT] = latest[0]
            latest[1] = kept[: number // _APART + 1].std() > _STEADY
        results[frame] = latest[1]
    return results
