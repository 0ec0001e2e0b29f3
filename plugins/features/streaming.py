"""Features that follow a recording frame by frame."""

from typing import Any

import numpy as np

from harness import Signal, feature, track
from harness.dsp import compiled, spectrogram

from ._common import Floats, need_band, samples_in


@track(size=0.064, hop=0.016)
def paths(signal: Signal, memory: dict[str, Any]) -> Floats:
    """The best leaky path through the relief."""
    need_band(signal, 1300)
    power = spectrogram(signal, size=samples_in(signal, 64), hop=samples_in(signal, 16)).power
    logs = np.log(power[:, 3:81] + 1e-20)
    relief = logs[:, 3:-3] - np.maximum(logs[:, :-6], logs[:, 6:])
    return _follow(relief, memory.setdefault("state", np.zeros((2, relief.shape[1]))))


@compiled
def _follow(relief: Floats, state: Floats) -> Floats:
    out = np.empty(len(relief))
    for frame in range(len(relief)):
        state[0] += (relief[frame] - state[0]) * (0.016 / 3)
        best = state[1].copy()
        best[1:] = np.maximum(best[1:], state[1, :-1] - 0.03)
        best[:-1] = np.maximum(best[:-1], state[1, 1:] - 0.03)
        state[1] = 0.9 * best + 0.1 * (relief[frame] - state[0])
        out[frame] = state[1].max()
    return out


@feature(domain="spectral", sets="streaming", reference="lungsound-harness", band=(45, 1270))
def tracked_ridge(signal: Signal) -> float:
    """The 95th percentile of the best path."""
    ordered = np.sort(paths(signal))
    return float(ordered[round(0.95 * (len(ordered) - 1))])
