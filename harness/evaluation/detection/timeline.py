"""Recordings as rows of windows, with the times of their positive labels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from harness.evaluation.detection.smoothing import AlarmRule
from harness.evaluation.kernels.alarms import added_alarms
from harness.support.arrays import Array, Floats

# The kinds of recording, by number. All but the last have no positive label.
KINDS = ("normal", "crackle", "poor", "other", "positive")
POOR, POSITIVE = KINDS.index("poor"), KINDS.index("positive")
# No threshold leaves more than this share of the steps active.
_MOST_ACTIVE = 0.1
_TAIL_PEAKS = 10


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
        """The number of each row's recording."""
        return np.repeat(np.arange(len(self.kinds)), np.diff(self.edges))

    @cached_property
    def numbers(self) -> Array:
        """The position of each row within its recording."""
        return np.asarray(np.arange(self.edges[-1]) - self.edges[self.recordings])

    @cached_property
    def hours(self) -> Floats:
        """The length of each recording."""
        return np.asarray(((np.diff(self.edges) - 1) * self.hop + self.window) / 3600)

    def restrict_to_rows(self, rows: Array) -> "Timeline":
        """Return the timeline of the recordings that these rows make up."""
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

    def with_copies(self, firsts: Array) -> "Timeline":
        """Append a copy of the recording that starts at each of these rows."""
        every = np.append(np.arange(len(self.kinds)), self.recordings[firsts])
        labels = [np.flatnonzero(self.owners == one) for one in every]
        taken = np.concatenate(labels)
        return Timeline(
            self.window,
            self.hop,
            np.append(0, np.diff(self.edges)[every].cumsum()),
            self.kinds[every],
            self.groups[every],
            self.sources[every],
            np.arange(len(every)).repeat([len(own) for own in labels]),
            self.spans[taken],
            self.weak[taken],
        )

    def levels(self, odds: Floats, rule: AlarmRule) -> Floats:
        """Return the highest threshold at which each row is active."""
        return rule.held(rule.smoothed(odds, self.numbers), self.numbers)

    def touching(self, rule: AlarmRule) -> Array:
        """Return the range of rows whose detection would touch each label."""
        early, late = rule.times(np.array([9999]), np.array([9999]))[0] - 9999 * self.hop
        first = np.floor((self.spans[:, 0] - late) / self.hop + 1e-9) + 1
        stop = np.ceil((self.spans[:, 1] - early) / self.hop - 1e-9)
        steps = np.column_stack([first, stop]).clip(0, np.diff(self.edges)[self.owners, None])
        return np.asarray(steps + self.edges[self.owners, None], dtype=np.int64)

    def peaks(self, level: Floats, rule: AlarmRule) -> Floats:
        """Return the highest threshold at which a detected interval touches each label."""
        rows = self.touching(rule)
        highest = np.maximum.reduceat(np.append(level, 0), np.append(rows, 0))[:-1:2]
        return np.where(rows[:, 1] > rows[:, 0], highest, -np.inf)

    @property
    def negative_hours(self) -> Floats:
        """The hours of each source's recordings that have no positive label."""
        return np.bincount(self.sources, self.hours * (self.kinds != POSITIVE)).astype(float)

    def thresholds(self, level: Floats, rule: AlarmRule, rates: Floats) -> Floats:
        """Find the lowest threshold at which new audio can be expected to stay within each of the
        `rates`.

        k alarms here count as k + 1. If even one is too many, the threshold is extrapolated above
        every step by an exponential tail. The rate is a mean over the sources.
        """
        rows = np.flatnonzero(self.kinds[self.recordings] != POSITIVE)
        if not len(rows):  # an inner fold whose sources have a positive label in every recording
            return np.full(len(rates), np.quantile(level, 1 - _MOST_ACTIVE, method="lower"))
        hours, own = self.negative_hours, level[rows]
        floor = np.quantile(own, 1 - _MOST_ACTIVE, method="lower")
        order = rows[own > floor][np.argsort(-own[own > floor])]
        if not len(order):
            return np.full(len(rates), floor)
        added, lengths = np.empty(len(order)), np.zeros(len(level), np.int64)
        added_alarms(order, self.numbers, rule.shortest - 1, rule.alarm_steps, lengths, added)
        added /= hours[self.sources[self.recordings[order]]] * np.count_nonzero(hours)
        steps, one = np.append(level[order], floor), 1 / hours.sum()
        # Steps of one level turn active together.
        ends = np.flatnonzero(np.diff(steps) < 0)
        highest = np.maximum.accumulate(added.cumsum()[ends]) + one
        found = steps[np.append(ends, len(order))[highest.searchsorted(rates + 1e-9)]]
        peaks = steps[:-1][added > 0][:_TAIL_PEAKS]
        excess = np.mean(peaks - peaks[-1]) if len(peaks) > 1 else 0.0
        return np.asarray(found + excess * np.log(one / np.clip(rates, one / 20, one)))
