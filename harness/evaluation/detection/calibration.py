"""Setting a detector's threshold on unlabelled recordings that have no positive sound."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from harness.evaluation.detection import alarms
from harness.evaluation.detection.smoothing import AlarmRule, just_above
from harness.evaluation.detection.timeline import Timeline
from harness.evaluation.statistics.counts import CONFIDENCE, Counts
from harness.evaluation.statistics.intervals import Spread, rate_interval
from harness.support.arrays import Floats
from harness.support.limits import FEWEST_PATIENTS


def calibrate_threshold(scores: Sequence[Floats], rule: AlarmRule, rate: float) -> dict[str, float]:
    """Find the threshold for a false-alarm `rate`, and return it with the rates before and after.

    `scores` has each recording's smoothed scores. The interval is a jackknife over recordings, or
    Poisson's if they are few.
    """
    count, edges = len(scores), np.cumsum([0, *map(len, scores)])
    zeros, none = np.zeros(count, np.int64), np.empty(0, np.int64)
    timeline = Timeline(
        rule.window,
        rule.hop,
        edges,
        zeros,
        np.arange(count),
        zeros,
        none,
        np.empty((0, 2)),
        none > 0,
    )
    steps, rule = np.concatenate(scores), dataclasses.replace(rule, smoothing=1)
    (cut,) = timeline.thresholds(timeline.levels(steps, rule), rule, np.array([rate]))

    def counts_at(threshold: float) -> Counts:
        moved = dataclasses.replace(rule, threshold=threshold)
        return Counts([[alarms.count_alarms(timeline, steps, moved, np.zeros(1), count)]])

    found, low, high = counts_at(just_above(cut)).score(alarms.FALSE_ALARMS)
    if count < FEWEST_PATIENTS:
        low, high = rate_interval(found, timeline.hours.sum(), Spread(0, np.inf), CONFIDENCE)
    return {
        "threshold": just_above(cut),
        "hours": timeline.hours.sum(),
        "false_alarms_before": counts_at(0.0).mean(alarms.FALSE_ALARMS),
        "false_alarms_per_hour": found,
        "false_alarms_per_hour_low": low,
        "false_alarms_per_hour_high": high,
    }
