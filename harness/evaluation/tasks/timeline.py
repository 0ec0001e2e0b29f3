"""Recordings as rows of windows, with the times of their positive labels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from harness.evaluation.tasks.smoothing import Rule
from harness.support.arrays import Array, Floats

# The kinds of recording, by number. All but the last have no positive label.
KINDS = ("normal", "crackle", "poor", "other", "positive")
POOR, POSITIVE = KINDS.index("poor"), KINDS.index("positive")
# One long alarm counts once, so the time in alarms needs a bound of its own.
_MOST_ACTIVE = 0.1


@dataclass(frozen=True)
class Timeline:
    """Recordings, whose windows are the rows between successive `edges`, and their positive labels.

    Each recording has a kind, a group and a source; each label an owner, a span and a `weak` flag.
    """

    window: float
    hop: float
    edges: Array
    kinds: Array
    groups: Array
    sources: Array
    owners: Array
    spans: Floats
    weak: Array

    @cached_property
    def recordings(self) -> Array:
        """Each row's recording."""
        return np.repeat(np.arange(len(self.kinds)), np.diff(self.edges))

    @cached_property
    def numbers(self) -> Array:
        """Each row's place in its recording."""
        return np.asarray(np.arange(self.edges[-1]) - self.edges[self.recordings])

    @cached_property
    def hours(self) -> Floats:
        """The length of each recording."""
        return np.asarray(((np.diff(self.edges) - 1) * self.hop + self.window) / 3600)

    def part(self, rows: Array) -> "Timeline":
        """The recordings that have these rows, which are all of theirs."""
        kept = self.recordings[rows[self.numbers[rows] == 0]]
        labelled = np.isin(self.owners, kept)
        return Timeline(
            self.window,
            self.hop,
            np.append(0, np.diff(self.edges)[kept].cumsum()),
            self.kinds[kept],
            self.groups[kept],
            self.sources[kept],
            kept.searchsorted(self.owners[labelled]),
            self.spans[labelled],
            self.weak[labelled],
        )

    def levels(self, odds: Floats, rule: Rule) -> Floats:
        """For each row, the highest threshold at which it is active."""
        return rule.held(rule.smoothed(odds, self.numbers), self.numbers)

    def touching(self, rule: Rule) -> Array:
        """For each label, the first row whose report would touch it, and the one after the last."""
        early, late = rule.times(np.array([9999]), np.array([9999]))[0] - 9999 * self.hop
        first = np.floor((self.spans[:, 0] - late) / self.hop + 1e-9) + 1
        stop = np.ceil((self.spans[:, 1] - early) / self.hop - 1e-9)
        steps = np.column_stack([first, stop]).clip(0, np.diff(self.edges)[self.owners, None])
        return np.asarray(steps + self.edges[self.owners, None], dtype=np.int64)

    def peaks(self, level: Floats, rule: Rule) -> Floats:
        """For each label, the highest threshold at which an interval touches it."""
        rows = self.touching(rule)
        highest = np.maximum.reduceat(np.append(level, 0), np.append(rows, 0))[:-1:2]
        return np.where(rows[:, 1] > rows[:, 0], highest, -np.inf)

    def thresholds(self, level: Floats, rates: Floats) -> Floats:
        """For each rate, the lowest threshold down to which the false alarms stay within it.

        The rate is the mean over the sources.
        """
        quiet = self.kinds != POSITIVE
        hours = np.bincount(self.sources, self.hours * quiet)
        rows = np.flatnonzero(quiet[self.recordings])
        own = level[rows]
        floor = np.quantile(own, 1 - _MOST_ACTIVE, method="lower")
        before = np.where(self.numbers[rows] > 0, np.append(-np.inf, own[:-1]), -np.inf)
        # Going down, a step starts an alarm; where its neighbour is active too, two are one.
        levels = np.concatenate([own, np.minimum(own, before)])
        weights = 1 / hours[self.sources[self.recordings[rows]]] / np.count_nonzero(hours)
        above = levels > floor
        steps, place = np.unique(-levels[above], return_inverse=True)
        counted = np.bincount(place, np.concatenate([weights, -weights])[above]).cumsum()
        highest = np.maximum.accumulate(counted) if len(counted) else counted
        return np.asarray(np.append(-steps, floor)[highest.searchsorted(rates + 1e-9)])
