"""Finding which time of a recording is usable, and why the rest is not."""

import contextlib
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from harness.dsp import _usable
from harness.dsp.signal import Signal
from harness.evaluation.detection.smoothing import AlarmRule
from harness.plugin.decorators import Plugin
from harness.plugin.registry import Registry
from harness.support.arrays import Floats
from harness.support.errors import Undefined

SILENCE, STEADY, CLIPPING, VOICES = REASONS = "silence", "steady noise", "clipping", "voices"
# A recording needs this share of usable time to pass for clear.
MOSTLY = 0.5
# With a smaller share, none of it counts: that little may be noise that passed the test.
HARDLY = 0.1


class Stretch(NamedTuple):
    """Time that is not usable, from `start` to `end` in seconds, for one of the REASONS."""

    start: float
    end: float
    reason: str


def voice_plugin(registry: Registry) -> Plugin | None:
    """Return the built-in feature that detects voices, unless another plugin has taken its name."""
    voice = registry.plugins["feature"].get(_usable.VOICE_FEATURE)
    return voice if voice and voice.is_verified else None


def measures_voices(registry: Registry, features: Sequence[str]) -> bool:
    """Return whether these features run the voice network, so that detecting voices costs nothing more."""
    voice = voice_plugin(registry)
    modules = {plugin.function.__module__ for plugin in registry.owners(features)}
    return voice is not None and voice.function.__module__ in modules


class Monitor:
    """Judges the steps of one recording in order, and keeps the `stretches` that are not usable.

    A step stands for the hop that it ends, and the first for its whole window.
    """

    def __init__(self, rate: float, rule: AlarmRule) -> None:
        self.stretches: list[Stretch] = []
        self.judged_seconds = 0.0
        self._rate, self._rule = rate, rule
        self._probes: Floats = np.empty(0)
        self._n_samples = self._n_probes = self._n_steps = 0
        self._moves = False

    def take(self, samples: Floats) -> None:
        """Keep some of the next samples as they were recorded: filters would round off flat tops."""
        apart = self._rate / _usable.PROBE_RATE
        end = self._n_samples + len(samples)
        places = (np.arange(self._n_probes, math.ceil(end / apart) + 1) * apart).astype(np.int64)
        places = places[places < end]
        self._probes = np.append(self._probes, samples[places - self._n_samples])
        self._n_probes += len(places)
        self._n_samples = end

    def is_usable(self, window: Signal, has_voice: bool) -> bool:
        """Judge the step that this preprocessed window ends."""
        start = self.judged_seconds
        end = round(self._n_steps * self._rule.hop + self._rule.window, 9)
        count = _probes_before(end) - _probes_before(start)
        samples, self._probes = self._probes[:count], self._probes[count:]
        self._n_steps += 1
        self.judged_seconds = end
        if not (reason := self._reason(samples, window, has_voice)):
            return True
        if self.stretches and self.stretches[-1][1:] == (start, reason):
            start = self.stretches.pop().start
        self.stretches.append(Stretch(start, end, reason))
        return False

    def _reason(self, samples: Floats, window: Signal, has_voice: bool) -> str:
        with contextlib.suppress(Undefined):  # without a whole frame, the last answer stands
            self._moves = bool(_usable.level_moves(window)[-1])
        if _usable.is_silent(samples):
            return CLIPPING if np.abs(samples).max() >= _usable.FULL_SCALE else SILENCE
        # Synthetic hum meets its extremes again in every period, and is not clipped for that.
        if not self._moves:
            return STEADY
        if _usable.is_clipped(samples):
            return CLIPPING
        return VOICES if has_voice else ""


def _probes_before(seconds: float) -> int:
    return math.ceil(seconds * _usable.PROBE_RATE - 1e-6)


def unusable_seconds(stretches: Iterable[Stretch], edges: Floats) -> Floats:
    """Return the seconds between each row's start and end that lie within the stretches."""
    times = np.array([0.0, *(time for stretch in stretches for time in stretch[:2])])
    is_within = np.arange(len(times) - 1) % 2
    so_far = np.append(0, np.cumsum(np.diff(times) * is_within))
    return np.asarray(np.diff(np.interp(np.reshape(edges, (-1, 2)), times, so_far))[:, 0])


def seconds_by_reason(stretches: Iterable[Stretch], start: float, end: float) -> dict[str, float]:
    """Return the seconds from `start` to `end` that are lost to each of the REASONS."""
    seconds = dict.fromkeys(REASONS, 0.0)
    for lost in stretches:
        if lost.reason:  # a recording that gave no score has none
            seconds[lost.reason] += max(min(lost.end, end) - max(lost.start, start), 0)
    return seconds
