"""One recording under a detector, with a status that says how far the result can be trusted."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from harness.data.audio import Recording, open_recording
from harness.data.containers import Unreadable
from harness.detector.listener import Interval
from harness.detector.model import Detector
from harness.dsp.signal import Signal
from harness.extraction.windows import PIECE_SECONDS
from harness.report.sounds import Spectrogram
from harness.support import limits
from harness.support.arrays import Floats
from harness.support.errors import printable

# Sound within one step of 16 bits is silence. Clipping counts from this share of the samples.
_QUIET, _CLIPPED = 2.0**-15, 0.01
_MOST_POINTS = 1200


@dataclass(frozen=True)
class Heard:
    """What was found in a recording. `trace` has the highest score over the threshold at each of some
    times, and `scores` that of every step.
    """

    path: Path
    status: str
    seconds: float = np.nan
    score: float = np.nan
    intervals: list[Interval] = field(default_factory=list)
    trace: list[tuple[float, float]] = field(default_factory=list)
    spectrogram: Spectrogram | None = None
    voices: list[tuple[float, float]] = field(default_factory=list)
    voice_share: float = np.nan
    scores: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def name(self) -> str:
        """The path, as tables have it."""
        return printable(str(self.path))

    @property
    def is_clear(self) -> bool:
        """Whether the intervals can be believed: some were found, or nothing was in the way."""
        return self.status == "ok" or bool(self.intervals)

    @property
    def is_ordinary(self) -> bool:
        """Whether its time counts towards a rate of false alarms. Silence would dilute that."""
        return len(self.scores) > 0 and not any(
            word in self.status for word in ("mostly", "louder")
        )

    @property
    def share(self) -> float:
        """The part of the time in intervals."""
        found = sum(one.end - one.start for one in self.intervals)
        return found / self.seconds if self.is_clear else np.nan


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

    def status(self) -> str:
        if self._silent == self._blocks:
            return "silent"
        if 2 * self._silent > self._blocks:
            return f"mostly silent: {self._silent / self._blocks:.0%} of the time"
        clipped = max(self._full, self._flat) / self.count
        return f"clipped: {clipped:.0%} of the samples" if clipped >= _CLIPPED else "ok"


def hear(detector: Detector, path: Path, channel: int, tell: Callable[[float], None]) -> Heard:
    """Apply the detector to one file. `tell` gets the seconds of each piece that is done."""
    try:
        with open_recording(path, channel) as recording, warnings.catch_warnings(action="ignore"):
            return _hear(detector, path, recording, tell)
    except Unreadable as reason:
        return Heard(path, f"unreadable: {reason}")


def _hear(
    detector: Detector, path: Path, recording: Recording, tell: Callable[[float], None]
) -> Heard:
    rate = recording.rate
    levels, picture = _Levels(rate), Spectrogram(rate)
    listener, steps = (
        detector.stream(rate, voices=True) if detector.streams else None,
        [np.empty((0, 4))],
    )
    for piece in recording.pieces(PIECE_SECONDS * rate):
        levels.push(piece)
        picture.push(piece)
        steps += [np.reshape(listener.push(piece), (-1, 4))] if listener else []
        tell(len(piece) / rate)
    if not levels.count:
        raise Unreadable("empty: it holds no samples")
    seconds, level = levels.count / rate, levels.status()
    doubts = [one for one in (level, *recording.doubts().values()) if one != "ok"]
    if level == "silent":
        return Heard(path, "; ".join(doubts), seconds)
    if listener:
        steps.append(np.reshape(listener.push([], last=True), (-1, 4)))
        score, intervals = listener.score, listener.intervals
    elif seconds > limits.EVENT_SECONDS:
        return Heard(path, "too long: this detector labels cut events", seconds)
    else:
        score = float(detector.decision_function(Signal(recording.read(0, levels.count), rate))[0])
        intervals = [Interval(0.0, seconds, score)] if score > detector.threshold else []
    if np.isnan(score):
        return Heard(path, "too short, or no feature has a value", seconds)
    _, times, scores, _ = np.concatenate(steps).T
    starts = np.arange(0, len(times), 1 + len(times) // _MOST_POINTS)
    # The first step ends one window in. A step is drawn at the middle of its window.
    trace = (
        list(
            zip(
                times[starts] - times[0] / 2,
                np.maximum.reduceat(scores, starts) - detector.threshold,
                strict=True,
            )
        )
        if len(times)
        else []
    )
    voices = listener.voices if listener else None
    covered = np.nan if voices is None else sum(end - start for start, end in voices) / seconds
    if covered > 0.5:
        doubts.append(f"mostly voices: {covered:.0%} of the time")
    status = "; ".join(doubts) or "ok"
    return Heard(
        path,
        status,
        seconds,
        score,
        intervals,
        trace,
        picture,
        voices or [],
        covered,
        scores.copy(),
    )
