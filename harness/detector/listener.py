"""Applying a detector to one recording as a stream."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from harness.detector.usable import Monitor, Stretch, unusable_seconds
from harness.dsp._usable import VOICE_PRESENT
from harness.dsp.signal import Signal, as_array
from harness.evaluation.detection.smoothing import AlarmRule
from harness.extraction.compute import FAULT, compute
from harness.extraction.windows import Windows
from harness.plugin.decorators import Plugin
from harness.support.arrays import Floats
from harness.support.errors import InputError

# A recording scores the mean of this many of its highest steps.
PEAK_STEPS = 4


@dataclass(frozen=True, slots=True)
class Decision:
    """The detector's output after window `number`, which ends at `time` seconds.

    During a sound, `score` is above the threshold and the decision is `active`. If it is not `usable`,
    nothing could be heard, so the absence of an alarm does not mean the absence of a sound.
    """

    number: int
    time: float
    score: float
    active: bool
    usable: bool


class Interval(NamedTuple):
    """A sound from `start` to `end` in seconds, with its highest score."""

    start: float
    end: float
    score: float


class Listener:
    """Takes a recording in pieces of any size. Get one from `Detector.stream`.

    It keeps the `intervals` so far, the last perhaps still open, and the `unusable` stretches. If it
    measures voices, it also keeps the start and end of each stretch that `voices` cover.
    """

    def __init__(
        self,
        windows: Windows,
        plugins: Sequence[Plugin],
        features: Sequence[str],
        odds: Callable[[Floats], Floats],
        rule: AlarmRule,
        voice: Plugin | None = None,
    ) -> None:
        self.intervals: list[Interval] = []
        self.voices: list[tuple[float, float]] | None = None
        self._hears_voices = voice is not None
        self._monitor = Monitor(windows.rate, rule)
        plugins = [*plugins, voice] if voice else plugins
        self._windows, self._plugins, self._odds, self._rule = windows, plugins, odds, rule
        outputs = [name for plugin in plugins for name in plugin.outputs]
        self._picks = [outputs.index(name) for name in features]
        self._recent: Floats = np.empty(0)
        self._highest: Floats = np.empty(0)
        self._count = self._heard = 0
        self._first_active_step: int | None = None

    @property
    def score(self) -> float:
        """The recording's score so far: the mean of its highest steps. NaN if nothing was heard."""
        return float(self._highest.mean()) if self._heard else np.nan

    @property
    def unusable(self) -> list[Stretch]:
        """The stretches so far in which nothing can be heard, each with its reason."""
        return self._monitor.stretches

    @property
    def usable_share(self) -> float:
        """The usable part of the time so far. It is 0 before the first step."""
        seconds = self._monitor.judged_seconds
        lost = unusable_seconds(self.unusable, np.array([0, seconds]))[0]
        return round(float(1 - lost / seconds), 9) if seconds else 0.0

    def push(self, samples: Any, *, last: bool = False) -> list[Decision]:
        """Take the next samples, and return the decisions that they complete.

        `last` also flushes the samples that resampling holds back.
        """
        samples = as_array(samples)
        if samples.ndim != 1 or not np.isfinite(samples).all():
            raise InputError(
                "A piece of audio must be one channel of finite samples.", kind="bad_samples"
            )
        samples = Signal(samples, self._windows.rate).samples
        self._monitor.take(samples)
        rows, usable = [], []
        for window in self._windows.push(samples, last=last):
            rows.append(self._values(window))
            has_voice = self._hears_voices and rows[-1][-1] > VOICE_PRESENT
            usable.append(self._monitor.is_usable(window, has_voice))
        if not rows:
            return []
        values, rule = np.array(rows)[:, self._picks], self._rule
        self._heard += int(np.isfinite(values).any(axis=1).sum())
        odds, known = np.append(self._recent, self._odds(values)), len(self._recent)
        numbers = self._count - known + np.arange(len(odds))
        smoothed = rule.smoothed(odds, numbers)
        active = (rule.held(smoothed, numbers) > rule.threshold)[known:]
        self._recent = odds[-(rule.smoothing + rule.shortest) :]
        self._highest = np.sort(np.append(self._highest, smoothed[known:]))[-PEAK_STEPS:]
        if self._hears_voices:
            self._note_voices(np.array(rows)[:, -1])
        self._count += len(rows)
        columns = numbers[known:].tolist(), smoothed[known:].tolist(), active.tolist(), usable
        steps = [
            Decision(number, number * rule.hop + rule.window, score, is_active, is_usable)
            for number, score, is_active, is_usable in zip(*columns, strict=True)
        ]
        for step in steps:
            self._join(step)
        return steps

    def _values(self, window: Any) -> Floats:
        found = []
        for plugin in self._plugins:
            values, reason = compute(plugin, window)
            if reason.startswith(FAULT):
                raise InputError(f"The feature '{plugin.name}' {reason}.", kind="plugin_failed")
            found.append(values)
        return np.concatenate(found)

    def _note_voices(self, presence: Floats) -> None:
        """Extend the stretches of voices. They stay unknown where the feature has no value."""
        if np.isnan(presence).all():
            return
        self.voices = voices = self.voices or []
        for number in self._count + np.flatnonzero(presence > VOICE_PRESENT):
            start = float(number * self._rule.hop)
            goes_on = voices and start <= voices[-1][1]
            voices.append((voices.pop()[0] if goes_on else start, start + self._rule.window))

    def _join(self, step: Decision) -> None:
        if not step.active:
            self._first_active_step = None
            return
        if self._first_active_step is None:
            self._first_active_step, score = step.number, step.score
        else:
            score = max(step.score, self.intervals.pop().score)
        start, end = self._rule.times(np.array([self._first_active_step]), np.array([step.number]))[
            0
        ]
        self.intervals.append(Interval(round(float(start), 6), round(float(end), 6), score))
