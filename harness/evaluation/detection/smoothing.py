"""Turning the log-odds of windows into detected intervals, without looking ahead."""

from dataclasses import dataclass

import numpy as np

from harness.support.arrays import Array, Floats

# An interval counts as one false alarm for each so many seconds begun.
ALARM_SECONDS = 5


@dataclass(frozen=True)
class AlarmRule:
    """A step is active once the mean of `smoothing` windows has exceeded `threshold` for `shortest`
    steps.
    """

    window: float
    hop: float
    smoothing: int = 1
    shortest: int = 1
    threshold: float = 0.0

    @property
    def latency(self) -> float:
        """The longest delay in seconds from the start of a sound that fills half a window to its report."""
        return self.window / 2 + (self.smoothing + self.shortest - 1) * self.hop

    @property
    def alarm_steps(self) -> float:
        """The number of steps in ALARM_SECONDS, and slightly more so that rounding adds no alarm."""
        return ALARM_SECONDS / self.hop + 1e-9

    def smoothed(self, odds: Floats, numbers: Array) -> Floats:
        """Return the running mean. `numbers` counts the windows from 0 within each recording."""
        total = odds.copy()
        for lag in range(1, self.smoothing):
            total[lag:] += np.where(numbers[lag:] >= lag, odds[:-lag], 0)
        return np.asarray(total / np.minimum(numbers + 1, self.smoothing))

    def held(self, smoothed: Floats, numbers: Array) -> Floats:
        """Return the running minimum over `shortest` steps. A step is active if that exceeds the
        threshold.
        """
        level = np.where(numbers >= self.shortest - 1, smoothed, -np.inf)
        for lag in range(1, self.shortest):
            level[lag:] = np.minimum(level[lag:], smoothed[:-lag])
        return level

    def times(self, first: Array, last: Array) -> Floats:
        """Return the start and end of the sound that the active steps from `first` to `last`
        report.

        A window stands for the hop around its middle, less the delay of the smoothing.
        """
        shift = self.window / 2 - self.smoothing * self.hop / 2
        edges = np.column_stack([first - self.shortest + 1, last + 1]) * self.hop + shift
        return np.asarray(np.maximum(edges, [0, self.hop / 2]))


def active_runs(active: Array, numbers: Array) -> tuple[Array, Array]:
    """Return the first and last row of each run of active steps within a recording."""
    continued = np.append(False, active[:-1]) & (numbers > 0) & active
    return np.flatnonzero(active & ~continued), np.flatnonzero(
        active & ~np.append(continued[1:], False)
    )


def recording_scores(smoothed: Floats, edges: Array) -> Floats:
    """Return the 95th percentile of each recording's steps, whose rows lie between successive
    `edges`.

    This quantile is median-unbiased (Hyndman and Fan's type 8), so that on noise a long recording
    is as likely to score below a short one as above it. A maximum would grow with length.
    """
    sizes = np.diff(edges)
    ordered = smoothed[np.lexsort((smoothed, np.repeat(np.arange(len(sizes)), sizes)))]
    indices = np.minimum(0.95 * (sizes + 1 / 3) - 2 / 3, sizes - 1)
    below, above = (
        ordered[edges[:-1] + one.astype(int)] for one in (np.floor(indices), np.ceil(indices))
    )
    return np.asarray(below + indices % 1 * (above - below))


def just_above(level: float) -> float:
    """Return a threshold just above a step's level, so that rounding cannot decide that step."""
    return float(max(level, -1e30) + 1e-4)
