"""Counting a detector's outcomes: the labelled sounds that it finds, and its false alarms."""

from functools import partial

import numpy as np
import pandas as pd
import scipy

from harness.evaluation.detection.smoothing import AlarmRule, active_runs, recording_scores
from harness.evaluation.detection.timeline import KINDS, POOR, POSITIVE, Timeline
from harness.evaluation.statistics.counts import Counts, placements
from harness.metrics import Metric, Sums, auc_from_placements, auc_trials
from harness.support.arrays import Array, Floats, nanmean, ratio

COLLAR = 0.5
# The last axis of the sums "labels", and of "negative", which is by kind of recording.
FOUND, LABELS, _MATCHED, _INTERVALS, _LABEL_HOURS = range(5)
ALARMS, ALARM_STEPS, HOURS, STEPS, _FLAGGED, _RECORDINGS = range(6)


def matches(spans: Floats, weak: Array, found: Floats) -> int:
    """Count the labels of one recording that can be matched one to one with detected intervals.

    The start must be within the collar, and the end within that or half the label's length. A weak
    label need only be touched.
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


def false_alarms(timeline: Timeline, active: Array, rule: AlarmRule) -> tuple[Floats, Floats]:
    """Count each recording's alarms, and the steps that they cover."""
    first, last = active_runs(active, timeline.numbers)
    steps, owners, count = (
        last - first + rule.shortest,
        timeline.recordings[first],
        len(timeline.kinds),
    )
    alarms = np.ceil(steps / rule.alarm_steps)
    return np.bincount(owners, alarms, count).astype(float), np.bincount(
        owners, steps, count
    ).astype(float)


def count_alarms(
    timeline: Timeline, odds: Floats, rule: AlarmRule, cuts: Floats, count: int
) -> Sums:
    """Sum the detections and false alarms of each of `count` groups, by the rule and at each of `cuts`."""
    numbers, kinds, groups = timeline.numbers, timeline.kinds, timeline.groups
    smoothed = rule.smoothed(odds, numbers)
    level = rule.held(smoothed, numbers)
    peaks, (first, last) = timeline.peaks(level, rule), active_runs(level > rule.threshold, numbers)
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

    is_negative, labelled = kinds != POSITIVE, groups[timeline.owners]
    by_kind, steps = np.zeros((count, POSITIVE, 6)), np.diff(timeline.edges)
    alarms = false_alarms(timeline, level > rule.threshold, rule)
    facts = np.column_stack([*alarms, timeline.hours, steps, raised > 0, np.ones(len(kinds))])
    np.add.at(by_kind, (groups[is_negative], kinds[is_negative]), facts[is_negative])
    curve = [
        [
            total(peaks > cut, labelled),
            *(total(is_negative * one) for one in false_alarms(timeline, level > cut, rule)),
        ]
        for cut in cuts
    ]
    found_labels = total(peaks > rule.threshold, labelled), total(np.ones(len(peaks)), labelled)
    label_hours = total(np.ptp(timeline.spans, axis=1) / 3600, labelled)
    known, scores = kinds != POOR, recording_scores(smoothed, timeline.edges)
    return {
        "labels": np.column_stack([*found_labels, total(matched), total(counted), label_hours]),
        "negative": by_kind,
        "curve": np.transpose(curve, (2, 0, 1)),
        "recordings": placements(scores[known], ~is_negative[known], groups[known], count),
    }


def curve(counts: Counts) -> pd.DataFrame:
    """Return the mean scores over the splits, at each threshold at which the alarms were counted."""
    sums = counts.totals
    is_negative = sums["negative"].sum(axis=-2)
    wholes = np.transpose([sums["labels"][:, LABELS], is_negative[:, HOURS], is_negative[:, STEPS]])
    names = ["event_sensitivity", "false_alarms_per_hour", "alarm_share"]
    return pd.DataFrame(nanmean(ratio(sums["curve"], wholes[:, None])), columns=names)


def found_by_chance(counts: Counts) -> float:
    """Estimate the share of labels that the same alarms would touch at random times.

    A label is missed if no alarm is on at its start, and none starts within it.
    """
    labels = counts.totals["labels"].sum(axis=0)
    alarms_within = counts.mean(FALSE_ALARMS) * ratio(labels[_LABEL_HOURS], labels[LABELS])
    return float(np.nan_to_num(1 - (1 - counts.mean(ALARM_SHARE)) * np.exp(-alarms_within)))


def _recording_sizes(sums: Sums) -> Floats:
    return sums["recordings"][..., 0]


def _label_count(sums: Sums) -> Floats:
    return sums["labels"][..., LABELS, None]


def _event_sensitivity(labels: Floats) -> Floats:
    return ratio(labels[..., FOUND], labels[..., LABELS])


def _event_f1(labels: Floats) -> Floats:
    return ratio(2 * labels[..., _MATCHED], labels[..., LABELS] + labels[..., _INTERVALS])


def _event_f1_trials(labels: Floats) -> float:
    """Count the matches, misses and false intervals. F1 is 2 J / (1 + J) for the matches' share J."""
    return float((labels[LABELS] + labels[_INTERVALS]) / (2 - _event_f1(labels)))


def _negative_ratio(numerator: int, denominator: int, kinds: slice, negative: Floats) -> Floats:
    totals = negative[..., kinds, :].sum(axis=-2)
    return ratio(totals[..., numerator], totals[..., denominator])


def _negative_total(column: int, kinds: slice, sums: Sums) -> Floats:
    return np.asarray(sums["negative"][..., kinds, column].sum(axis=-1, keepdims=True))


def _negative_metric(name: str, numerator: int, denominator: int, kinds: slice) -> Metric:
    """Define a ratio of two counts over some `kinds` of recording without a positive label."""
    formula = partial(_negative_ratio, numerator, denominator, kinds)
    sizes = partial(_negative_total, denominator, kinds)
    return Metric(
        name, "", formula, "negative", sizes, highest=np.inf if denominator == HOURS else 1
    )


EVENT_SENSITIVITY = Metric("event_sensitivity", "", _event_sensitivity, "labels", _label_count)
FALSE_ALARMS = _negative_metric("false_alarms_per_hour", ALARMS, HOURS, slice(None))
ALARM_SHARE = _negative_metric("alarm_share", ALARM_STEPS, STEPS, slice(None))
METRICS = (
    Metric("recording_auc", "", auc_from_placements, "recordings", _recording_sizes, auc_trials),
    EVENT_SENSITIVITY,
    Metric("event_f1", "", _event_f1, "labels", _label_count, _event_f1_trials),
    FALSE_ALARMS,
    ALARM_SHARE,
    _negative_metric("normal_recordings_flagged", _FLAGGED, _RECORDINGS, slice(1)),
    *(
        metric
        for n, kind in enumerate(KINDS[:POSITIVE])
        for metric in (
            _negative_metric(f"false_alarms_{kind}", ALARMS, HOURS, slice(n, n + 1)),
            _negative_metric(f"alarm_share_{kind}", ALARM_STEPS, STEPS, slice(n, n + 1)),
        )
    ),
)
