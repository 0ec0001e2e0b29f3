"""Applying a detector to one file, with a status that says how far the result can be trusted."""

import dataclasses
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from harness.data.audio.containers import Unreadable
from harness.data.audio.decoding import Recording, open_recording
from harness.detector.listener import Decision, Interval, Listener
from harness.detector.model import Detector
from harness.detector.usable import (
    HARDLY,
    MOSTLY,
    SILENCE,
    Stretch,
    seconds_by_reason,
    unusable_seconds,
)
from harness.dsp.signal import Signal
from harness.extraction.windows import PIECE_SECONDS
from harness.report.figures.sounds import Spectrogram
from harness.support import limits
from harness.support.arrays import Floats
from harness.support.errors import printable

# Sound within one step of 16 bits is silence. Clipping counts from this share of the samples.
_QUIET, _CLIPPED = 2.0**-15, 0.01
_MOST_POINTS = 1200
_NO_VALUE = "too short, or no feature has a value"


@dataclass(frozen=True)
class RecordingResult:
    """What a detector found in one recording.

    `trace` has pairs of a time and the highest score above the threshold near it. `usable_scores`
    has the score of every usable step. A detector of events gives no `usable_share`.
    """

    path: Path
    status: str
    seconds: float = np.nan
    score: float = np.nan
    intervals: list[Interval] = field(default_factory=list)
    trace: list[tuple[float, float]] = field(default_factory=list)
    spectrogram: Spectrogram | None = None
    voice_share: float = np.nan
    usable_share: float = np.nan
    unusable: list[Stretch] = field(default_factory=list)
    usable_scores: Floats = field(default_factory=lambda: np.empty(0))
    has_louder_channel: bool = False

    @property
    def name(self) -> str:
        """The path, as it is written in tables."""
        return printable(str(self.path))

    @property
    def is_clear(self) -> bool:
        """Whether the intervals can be believed: some were found, or nothing was in the way."""
        return self.status == "ok" or bool(self.intervals)

    @property
    def is_ordinary(self) -> bool:
        """Whether its usable time counts towards a rate of false alarms."""
        return self.usable_share >= HARDLY and not self.has_louder_channel

    @cached_property
    def sounds(self) -> Floats:
        """The start and end of each interval that lies in usable time for the most part."""
        edges = np.reshape([interval[:2] for interval in self.intervals], (-1, 2))
        return np.asarray(edges[self.usable_seconds(edges) >= np.diff(edges)[:, 0] / 2])

    def usable_seconds(self, edges: Floats) -> Floats:
        """Return the usable seconds between each row's start and end."""
        seconds = np.diff(edges)[:, 0] - unusable_seconds(self.unusable, edges)
        return np.asarray(seconds.round(6) + 0.0)

    def share_within(self, start: float, end: float) -> float:
        """Return the share of the usable time that sounds take, or NaN if hardly any time is usable."""
        (usable,) = self.usable_seconds(np.array([[start, end]]))
        if usable < HARDLY * (end - start):
            return np.nan
        return float(self.usable_seconds(self.sounds.clip(start, end)).sum() / usable)

    @property
    def share(self) -> float:
        """The share of the whole recording's usable time that sounds take; NaN if it is doubtful
        and has none.
        """
        is_known = self.status == "ok" or len(self.sounds)
        return self.share_within(0, self.seconds) if is_known else np.nan


class _Levels:
    """Counts the silent and the clipped part of a recording."""

    def __init__(self, rate: int) -> None:
        self.count, self._block = 0, max(rate // 4, 2)
        self._blocks = self._silent = self._full = self._flat = 0
        self._peak = 0.0

    def push(self, samples: Floats) -> None:
        sizes = np.abs(samples)
        if not np.isfinite(peak := sizes.max()):
            raise Unreadable("it holds samples that are not finite; export the recording again")
        blocks = samples[: max(len(samples) // self._block, 1) * self._block]
        quiet = blocks.reshape(-1, min(self._block, len(blocks))).std(axis=1) < _QUIET
        self._blocks, self._silent = self._blocks + len(quiet), self._silent + int(quiet.sum())
        self._full += int(np.count_nonzero(sizes >= 0.99)) if peak >= 0.99 else 0
        # Audio that was clipped and then made quieter has flat tops at its own peak.
        if peak > self._peak:
            self._flat, self._peak = 0, peak
        if self._peak > 100 * _QUIET:
            self._flat += int(np.count_nonzero(sizes >= 0.9995 * self._peak))
        self.count += len(samples)

    @property
    def silent_share(self) -> float:
        return self._silent / self._blocks

    def status(self) -> str:
        if self.silent_share == 1:
            return "silent"
        if self.silent_share > 0.5:
            return f"mostly silent: {self.silent_share:.0%} of the time"
        clipped = max(self._full, self._flat) / self.count
        return f"clipped: {clipped:.0%} of the samples" if clipped >= _CLIPPED else "ok"


def analyse_recording(
    detector: Detector, path: Path, channel: int, tell: Callable[[float], None]
) -> RecordingResult:
    """Apply the detector to one file. `tell` gets the seconds of each piece that is done."""
    try:
        with open_recording(path, channel) as recording, warnings.catch_warnings(action="ignore"):
            return _analyse(detector, path, recording, tell)
    except Unreadable as reason:
        return RecordingResult(path, f"unreadable: {reason}")


def _analyse(
    detector: Detector, path: Path, recording: Recording, tell: Callable[[float], None]
) -> RecordingResult:
    rate = recording.rate
    levels, picture = _Levels(rate), Spectrogram(rate)
    listener = detector.stream(rate, voices=True) if detector.streams else None
    steps = []
    for piece in recording.pieces(PIECE_SECONDS * rate):
        levels.push(piece)
        picture.push(piece)
        steps += [_as_rows(listener.push(piece))] if listener else []
        tell(len(piece) / rate)
    if not levels.count:
        raise Unreadable("empty: it holds no samples")
    seconds = levels.count / rate
    by_kind = recording.doubts()
    doubts = list(by_kind.values())
    status = _status(levels.status(), *doubts)
    result = RecordingResult(
        path, status, seconds, spectrogram=picture, has_louder_channel="quiet_channel" in by_kind
    )
    if listener:
        steps.append(_as_rows(listener.push([], last=True)))
        return _stream_result(
            result, listener, np.concatenate(steps), detector.threshold, levels, doubts
        )
    if levels.silent_share == 1:
        return RecordingResult(path, result.status, seconds)
    if seconds > limits.EVENT_SECONDS:
        return RecordingResult(path, "too long: this detector labels cut events", seconds)
    score = float(detector.decision_function(Signal(recording.read(0, levels.count), rate))[0])
    if np.isnan(score):
        return RecordingResult(path, _NO_VALUE, seconds)
    intervals = [Interval(0.0, seconds, score)] if score > detector.threshold else []
    return dataclasses.replace(result, score=score, intervals=intervals)


def _status(*doubts: str) -> str:
    return "; ".join(doubt for doubt in doubts if doubt != "ok") or "ok"


def _as_rows(steps: list[Decision]) -> Floats:
    return np.reshape([(step.time, step.score, step.usable) for step in steps], (-1, 3))


def _stream_result(
    result: RecordingResult,
    listener: Listener,
    steps: Floats,
    threshold: float,
    levels: _Levels,
    doubts: list[str],
) -> RecordingResult:
    """Summarise a stream. Silence by absolute level counts only if the listener's steps agree."""
    seconds = result.seconds
    is_silent = levels.silent_share == 1 and listener.usable_share < HARDLY
    if is_silent or np.isnan(listener.score):
        status = result.status if is_silent else _NO_VALUE
        stretches = [Stretch(0, seconds, SILENCE if is_silent else "")]
        return RecordingResult(result.path, status, seconds, usable_share=0.0, unusable=stretches)
    times, scores, usable = steps.T
    unusable = list(listener.unusable)
    if not usable[-1]:  # the rest of a hop goes with the last step
        unusable[-1] = unusable[-1]._replace(end=seconds)
    usable_share = round(1 - sum(end - start for start, end, _ in unusable) / seconds, 6) + 0.0
    voices = listener.voices
    voice_share = np.nan if voices is None else sum(end - start for start, end in voices) / seconds
    level = levels.status()
    is_mostly_silent = levels.silent_share > 0.5
    if is_mostly_silent and (levels.silent_share == 1 or usable_share >= MOSTLY):
        level, is_mostly_silent = "ok", False
    if voice_share > MOSTLY:
        doubts = [*doubts, f"mostly voices: {voice_share:.0%} of the time"]
    elif usable_share < MOSTLY and not is_mostly_silent:
        doubts = [*doubts, f"mostly unusable: {_reasons(unusable, seconds)} of the time"]
    return dataclasses.replace(
        result,
        status=_status(level, *doubts),
        score=listener.score,
        intervals=listener.intervals,
        trace=_trace(times, scores - threshold),
        voice_share=voice_share,
        usable_share=usable_share,
        unusable=unusable,
        usable_scores=scores[usable > 0],
    )


def _reasons(stretches: list[Stretch], seconds: float) -> str:
    """List each reason for unusable time with its share, the largest first."""
    by_reason = seconds_by_reason(stretches, 0, seconds)
    shares = {reason: lost / seconds for reason, lost in by_reason.items()}
    ranked = sorted(shares, key=shares.__getitem__, reverse=True)
    return ", ".join(f"{name} {shares[name]:.0%}" for name in ranked if shares[name] >= 0.01)


def _trace(times: Floats, margins: Floats) -> list[tuple[float, float]]:
    """Thin out the scores for drawing, with each step at the middle of its window."""
    starts = np.arange(0, len(times), 1 + len(times) // _MOST_POINTS)
    highest = np.maximum.reduceat(margins, starts)
    return list(zip(times[starts] - times[0] / 2, highest, strict=True))
