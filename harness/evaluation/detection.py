"""Scoring a model as a detector: sounds found, false alarms, and recordings told apart."""

import dataclasses
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from harness.evaluation.metrics import Scores, known_mean, share
from harness.evaluation.models import Model, fit_model
from harness.evaluation.problem import Problem
from harness.evaluation.smoothing import Rule, peak_scores, runs
from harness.evaluation.tallies import Judge, Tally, auc_of, auc_tally, model_tally
from harness.support.arrays import Array, Floats, Frame

# The kinds of recording, by number. All but the last have no positive label.
KINDS = ("normal", "crackle", "poor", "other", "positive")
_POOR, _POSITIVE = KINDS.index("poor"), KINDS.index("positive")
COLLAR = 0.5
_RATES = np.array([2, 5, 10, 20, 30, 60, 120, 250])
_MOST_STEPS, _LATEST = 4, 1.0
# One long alarm counts once, so the time in alarms needs a bound of its own.
_MOST_ACTIVE = 0.1


@dataclass(frozen=True)
class Timeline:
    """Recordings, whose windows are the rows between successive `edges`, and their positive labels.

    Each recording has a kind, a group and a source; each label an owner, a span and a `coarse` flag.
    """

    window: float
    hop: float
    edges: Array
    kinds: Array
    groups: Array
    sources: Array
    owners: Array
    spans: Floats
    coarse: Array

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
            self.coarse[labelled],
        )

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
        quiet = self.kinds != _POSITIVE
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


def fit_rule(timeline: Timeline, odds: Floats, rate: float) -> Rule:
    """The smoothing, shortest interval and threshold that touch most labels at `rate` false alarms."""
    rules, owners = list[tuple[float, Rule]](), timeline.sources[timeline.owners]
    for smoothing, shortest in itertools.product(range(1, _MOST_STEPS + 1), repeat=2):
        rule = Rule(timeline.window, timeline.hop, smoothing, shortest)
        if rule.latency <= _LATEST or not rules:
            level = rule.held(rule.smoothed(odds, timeline.numbers), timeline.numbers)
            # Neighbouring rates steady the choice, which would else hang on a few alarms.
            cuts = timeline.thresholds(level, rate * np.array([1, 0.5, 2]))
            found = (timeline.peaks(level, rule)[:, None] > cuts).mean(axis=1)
            merit = known_mean(share(np.bincount(owners, found), np.bincount(owners)))
            rules.append(
                (float(np.nan_to_num(merit)), dataclasses.replace(rule, threshold=_above(cuts[0])))
            )
    return max(rules, key=lambda pair: pair[0])[1]


def _above(level: float) -> float:
    """Just over a step's own level, so that rounding does not decide on that step."""
    return float(max(level, -1e30) + 1e-4)


def matches(spans: Floats, coarse: Array, found: Floats) -> int:
    """How many labels of one recording can each be given an interval of their own.

    The start must be within the collar, and the end within that or half the label's length. A
    coarse label need only be touched.
    """
    (start, end), (early, late) = spans.T[:, :, None], found.T
    near = (np.abs(early - start) <= COLLAR) & (
        np.abs(late - end) <= np.maximum(COLLAR, (end - start) / 2)
    )
    fits = np.where(coarse[:, None], (early < end) & (late > start), near)
    if fits.sum() < 2:
        return int(fits.sum())
    return int((maximum_bipartite_matching(coo_array(fits).tocsr()) >= 0).sum())


@dataclass(frozen=True)
class DetectionJudge(Judge):
    """`uncut` has the splits with every window, those of unknown class too."""

    timeline: Timeline
    uncut: Problem
    false_alarms: float

    def fit(
        self, problem: Problem, number: int | None, members: Sequence[int]
    ) -> tuple[Model, Rule]:
        """The model and its rule, from one split's training side."""
        model = fit_model(problem, number, members)
        rows = (self.uncut.overall if number is None else self.uncut.splits[number]).train
        odds = model.odds(problem.columns)[rows]
        return model, fit_rule(self.timeline.part(rows), odds, self.false_alarms)

    def tallies(
        self, problem: Problem, number: int, members: Sequence[int], conditions: Floats
    ) -> list[Tally]:
        """The outcomes of the windows, and of the intervals that they make."""
        (model, rule), split = self.fit(problem, number, members), self.uncut.splits[number]
        trained, tested = self.timeline.part(split.train), self.timeline.part(split.test)
        odds = model.odds(problem.columns)[split.train]
        level = rule.held(rule.smoothed(odds, trained.numbers), trained.numbers)
        cuts = np.array([_above(cut) for cut in trained.thresholds(level, _RATES)])
        count = problem.groups.max() + 1
        return [
            model_tally(problem, number, model, columns)
            | outcomes(tested, model.odds(columns)[split.test], rule, cuts, count)
            for columns in conditions
        ]

    def score(self, sums: Tally) -> Scores:
        """The windows' scores, and the detector's."""
        found, labels, matched, intervals = np.moveaxis(sums["labels"], -1, 0)
        alarms, hours, flagged, recordings = np.moveaxis(sums["quiet"], -1, 0)
        return super().score(sums) | {
            "recording_auc": auc_of(sums["recordings"]),
            "event_sensitivity": share(found, labels),
            "event_f1": share(2 * matched, labels + intervals),
            "false_alarms_per_hour": share(alarms.sum(axis=-1), hours.sum(axis=-1)),
            "normal_recordings_flagged": share(flagged[..., 0], recordings[..., 0]),
            **{
                f"false_alarms_{kind}": share(alarms[..., place], hours[..., place])
                for place, kind in enumerate(KINDS[:_POSITIVE])
            },
        }

    def curve(self, tallies: Sequence[Tally]) -> Frame:
        """Mean test scores, with the threshold set for each of several rates on the training side."""
        each = [
            own["curve"].sum(axis=0) / [own["labels"][:, 1].sum(), own["quiet"][..., 1].sum()]
            for own in tallies
        ]
        table = pd.DataFrame(
            known_mean(each), columns=["event_sensitivity", "false_alarms_per_hour"]
        )
        return table.assign(training_false_alarms=_RATES)


def outcomes(timeline: Timeline, odds: Floats, rule: Rule, cuts: Floats, count: int) -> Tally:
    """By group, of `count`: what the rule finds and raises, and the same at each of the `cuts`."""
    numbers, kinds, groups = timeline.numbers, timeline.kinds, timeline.groups
    smoothed = rule.smoothed(odds, numbers)
    level = rule.held(smoothed, numbers)
    peaks, (first, last) = timeline.peaks(level, rule), runs(level > rule.threshold, numbers)
    owners, times = timeline.recordings[first], rule.times(numbers[first], numbers[last])
    raised = np.bincount(owners, minlength=len(kinds))
    matched, counted = np.zeros(len(kinds)), raised.astype(float)
    for one in np.intersect1d(owners, timeline.owners):
        own, found = timeline.owners == one, times[owners == one]
        matched[one] = matches(timeline.spans[own], timeline.coarse[own], found)
        # Further intervals within a coarse label may well be right.
        start, end = timeline.spans[own & timeline.coarse].T[:, :, None]
        within = ((found[:, 0] < end) & (found[:, 1] > start)).any(axis=0).sum()
        counted[one] -= max(within - matched[one], 0)

    def total(values: Array, whose: Array = groups) -> Floats:
        return np.bincount(whose, values, count).astype(float)

    quiet, labelled = kinds != _POSITIVE, groups[timeline.owners]
    by_kind = np.zeros((count, _POSITIVE, 4))
    facts = np.column_stack([raised, timeline.hours, raised > 0, np.ones(len(kinds))])
    np.add.at(by_kind, (groups[quiet], kinds[quiet]), facts[quiet])
    starts = (timeline.recordings[runs(level > cut, numbers)[0]] for cut in cuts)
    curve = [
        (total(peaks > cut, labelled), total(quiet[one], groups[one]))
        for cut, one in zip(cuts, starts, strict=True)
    ]
    found_labels = total(peaks > rule.threshold, labelled), total(np.ones(len(peaks)), labelled)
    known, scores = kinds != _POOR, peak_scores(smoothed, timeline.edges)
    return {
        "labels": np.column_stack([*found_labels, total(matched), total(counted)]),
        "quiet": by_kind,
        "curve": np.transpose(curve, (2, 0, 1)),
        "recordings": auc_tally(scores[known], ~quiet[known], groups[known], count),
    }
