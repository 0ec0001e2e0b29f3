"""Counting a detector's outcomes: labels found, false alarms, and recordings told apart."""

from functools import partial

import numpy as np
import pandas as pd
import scipy

from harness.evaluation.metrics.counts import Counts, Sums, auc_of, placements
from harness.evaluation.metrics.formulas import known_mean, share
from harness.evaluation.metrics.metric import Metric, Rate
from harness.evaluation.metrics.trials import auc_trials
from harness.evaluation.tasks.smoothing import Rule, recording_scores, runs
from harness.evaluation.tasks.timeline import KINDS, POOR, POSITIVE, Timeline
from harness.support.arrays import Array, Floats, Frame

COLLAR = 0.5
# The last axis of the sums "labels", and of "quiet", which is by kind of recording.
FOUND, LABELS, _MATCHED, _INTERVALS, _LABEL_HOURS = range(5)
ALARMS, ALARM_STEPS, HOURS, STEPS, _FLAGGED, _RECORDINGS = range(6)


def matches(spans: Floats, weak: Array, found: Floats) -> int:
    """How many labels of one recording can each be given an interval of their own.

    The start must be within the collar, and the end within that or half the label's length. A
    weak label need only be touched.
    """
    (start, end), (early, late) = spans.T[:, :, None], found.T
    near = (np.abs(early - start) <= COLLAR) & (
        np.abs(late - end) <= np.maximum(COLLAR, (end - start) / 2)
    )
    fits = np.where(weak[:, None], (early < end) & (late > start), near)
    if fits.sum() < 2:
        return int(fits.sum())
    partners = scipy.sparse.csgraph.maximum_bipartite_matching(scipy.sparse.csr_array(fits))
    return int((partners >= 0).sum())


def false_alarms(timeline: Timeline, active: Array, rule: Rule) -> tuple[Floats, Floats]:
    """For each recording, the alarms that its intervals count as, and the steps that they cover."""
    first, last = runs(active, timeline.numbers)
    steps, owners, count = (
        last - first + rule.shortest,
        timeline.recordings[first],
        len(timeline.kinds),
    )
    alarms = np.ceil(steps / rule.alarm_steps)
    return np.bincount(owners, alarms, count).astype(float), np.bincount(
        owners, steps, count
    ).astype(float)


def count_alarms(timeline: Timeline, odds: Floats, rule: Rule, cuts: Floats, count: int) -> Sums:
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
        matched[one] = matches(timeline.spans[own], timeline.weak[own], found)
        # Further intervals within a weak label may well be right.
        start, end = timeline.spans[own & timeline.weak].T[:, :, None]
        within = ((found[:, 0] < end) & (found[:, 1] > start)).any(axis=0).sum()
        counted[one] -= max(within - matched[one], 0)

    def total(values: Array, whose: Array = groups) -> Floats:
        return np.bincount(whose, values, count).astype(float)

    quiet, labelled = kinds != POSITIVE, groups[timeline.owners]
    by_kind, steps = np.zeros((count, POSITIVE, 6)), np.diff(timeline.edges)
    alarms = false_alarms(timeline, level > rule.threshold, rule)
    facts = np.column_stack([*alarms, timeline.hours, steps, raised > 0, np.ones(len(kinds))])
    np.add.at(by_kind, (groups[quiet], kinds[quiet]), facts[quiet])
    curve = [
        [
            total(peaks > cut, labelled),
            *(total(quiet * one) for one in false_alarms(timeline, level > cut, rule)),
        ]
        for cut in cuts
    ]
    found_labels = total(peaks > rule.threshold, labelled), total(np.ones(len(peaks)), labelled)
    label_hours = total(np.ptp(timeline.spans, axis=1) / 3600, labelled)
    known, scores = kinds != POOR, recording_scores(smoothed, timeline.edges)
    return {
        "labels": np.column_stack([*found_labels, total(matched), total(counted), label_hours]),
        "quiet": by_kind,
        "curve": np.transpose(curve, (2, 0, 1)),
        "recordings": placements(scores[known], ~quiet[known], groups[known], count),
    }


def curve(counts: Counts) -> Frame:
    """The mean scores over the splits at each of the cuts that they were counted with."""
    sums = counts.totals
    quiet = sums["quiet"].sum(axis=-2)
    wholes = np.transpose([sums["labels"][:, LABELS], quiet[:, HOURS], quiet[:, STEPS]])
    names = ["event_sensitivity", "false_alarms_per_hour", "alarm_share"]
    return pd.DataFrame(known_mean(share(sums["curve"], wholes[:, None])), columns=names)


def found_by_chance(counts: Counts) -> float:
    """The share of labels that as many alarms, of the same length, would touch at random times.

    A label is missed if no alarm is on at its start, and none starts within it.
    """
    labels = counts.totals["labels"].sum(axis=0)
    alarms_within = FALSE_ALARMS.mean(counts) * share(labels[_LABEL_HOURS], labels[LABELS])
    return float(np.nan_to_num(1 - (1 - ALARM_SHARE.mean(counts)) * np.exp(-alarms_within)))


def _recording_auc(sums: Sums) -> Floats:
    return auc_of(sums["recordings"])


def _recordings(sums: Sums) -> Floats:
    return sums["recordings"][..., 0]


def _labels(sums: Sums) -> Floats:
    return sums["labels"][..., LABELS, None]


def _event_sensitivity(sums: Sums) -> Floats:
    return share(sums["labels"][..., FOUND], sums["labels"][..., LABELS])


def _event_f1(sums: Sums) -> Floats:
    labels = sums["labels"]
    return share(2 * labels[..., _MATCHED], labels[..., LABELS] + labels[..., _INTERVALS])


def _event_f1_trials(sums: Sums) -> float:
    """F1 is 2 J / (1 + J), where J is the matches' share of matches, misses and false intervals."""
    labels = sums["labels"]
    return float((labels[LABELS] + labels[_INTERVALS]) / (2 - _event_f1(sums)))


def _quiet(fact: int, kinds: slice, sums: Sums) -> Floats:
    return np.asarray(sums["quiet"][..., kinds, fact].sum(axis=-1, keepdims=True))


def _ratio(above: int, below: int, kinds: slice, sums: Sums) -> Floats:
    return share(_quiet(above, kinds, sums), _quiet(below, kinds, sums))[..., 0]


def _of_quiet(kind: type[Metric], name: str, above: int, below: int, kinds: slice) -> Metric:
    """A ratio over some `kinds` of recording without a positive label."""
    return kind(name, partial(_ratio, above, below, kinds), partial(_quiet, below, kinds))


SENSITIVITY = Metric("event_sensitivity", _event_sensitivity, _labels)
FALSE_ALARMS = _of_quiet(Rate, "false_alarms_per_hour", ALARMS, HOURS, slice(None))
ALARM_SHARE = _of_quiet(Metric, "alarm_share", ALARM_STEPS, STEPS, slice(None))
METRICS = (
    Metric("recording_auc", _recording_auc, _recordings, partial(auc_trials, "recordings")),
    SENSITIVITY,
    Metric("event_f1", _event_f1, _labels, _event_f1_trials),
    FALSE_ALARMS,
    ALARM_SHARE,
    _of_quiet(Metric, "normal_recordings_flagged", _FLAGGED, _RECORDINGS, slice(1)),
    *(
        metric
        for n, kind in enumerate(KINDS[:POSITIVE])
        for metric in (
            _of_quiet(Rate, f"false_alarms_{kind}", ALARMS, HOURS, slice(n, n + 1)),
            _of_quiet(Metric, f"alarm_share_{kind}", ALARM_STEPS, STEPS, slice(n, n + 1)),
        )
    ),
)
