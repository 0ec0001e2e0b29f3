"""From the log-odds of windows to intervals, using no later window."""

from dataclasses import dataclass

import numpy as np

from harness.support.arrays import Array, Floats

# A recording scores the mean of this many of its highest steps.
PEAK_STEPS = 4


@dataclass(frozen=True)
class Rule:
    """A step is active once the mean of `smoothing` windows has been over `threshold` `shortest` times."""

    window: float
    hop: float
    smoothing: int = 1
    shortest: int = 1
    threshold: float = 0.0

    @property
    def latency(self) -> float:
        """Seconds from the start of a sound that fills half a window to its report, at most."""
        return self.window / 2 + (self.smoothing + self.shortest - 1) * self.hop

    def smoothed(self, odds: Floats, numbers: Array) -> Floats:
        """The running mean. `numbers` counts the windows from 0 within each recording."""
        total = odds.copy()
        for lag in range(1, self.smoothing):
            total[lag:] += np.where(numbers[lag:] >= lag, odds[:-lag], 0)
        return np.asarray(total / np.minimum(numbers + 1, self.smoothing))

    def held(self, smoothed: Floats, numbers: Array) -> Floats:
        """The level that each step has kept for long enough. It is active if that is over the threshold."""
        level = np.where(numbers >= self.shortest - 1, smoothed, -np.inf)
        for lag in range(1, self.shortest):
            level[lag:] = np.minimum(level[lag:], smoothed[:-lag])
        return level

    def times(self, first: Array, last: Array) -> Floats:
        """The start and end of the sound that the active steps from `first` to `last` report.

        A window stands for the hop around its middle, less the delay of the smoothing.
        """
        shift = self.window / 2 - self.smoothing * self.hop / 2
        edges = np.column_stack([first - self.shortest + 1, last + 1]) * self.hop + shift
        return np.asarray(np.maximum(edges, [0, self.hop / 2]))


def runs(active: Array, numbers: Array) -> tuple[Array, Array]:
    """The first and last row of each run of active steps within a recording."""
    continued = np.append(False, active[:-1]) & (numbers > 0) & active
    return np.flatnonzero(active & ~continued), np.flatnonzero(
        active & ~np.append(continued[1:], False)
    )


def peak_scores(smoothed: Floats, edges: Array) -> Floats:
    """The score of each recording, whose rows lie between successive `edges`."""
    rest, sizes = smoothed.copy(), np.diff(edges)
    owners, total = np.repeat(np.arange(len(sizes)), sizes), np.zeros(len(sizes))
    for turn in range(PEAK_STEPS):
        highest = np.maximum.reduceat(rest, edges[:-1])
        total += np.where(sizes > turn, highest, 0)
        tops = np.flatnonzero(rest == highest[owners])
        rest[tops[np.diff(owners[tops], prepend=-1) != 0]] = -np.inf
    return np.asarray(total / np.minimum(sizes, PEAK_STEPS))
