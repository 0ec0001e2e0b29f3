"""Setting a threshold on recordings that have no positive sound, and no labels."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from harness.evaluation.metrics.counts import Counts
from harness.evaluation.metrics.intervals import Spread, rate_interval
from harness.evaluation.metrics.metric import LEVEL
from harness.evaluation.tasks import alarms
from harness.evaluation.tasks.smoothing import Rule, just_above
from harness.evaluation.tasks.timeline import Timeline
from harness.support.arrays import Floats
from harness.support.limits import FEWEST_PATIENTS


def calibrated(scores: Sequence[Floats], rule: Rule, rate: float) -> dict[str, float]:
    """The threshold for `rate`, from each recording's smoothed scores, with the rates before and after.

    The interval is a jackknife over recordings, or Poisson's if they are few.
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
    before, after = (
        Counts(
            [
                [
                    alarms.count_alarms(
                        timeline, steps, dataclasses.replace(rule, threshold=at), np.zeros(1), count
                    )
                ]
            ]
        )
        for at in (0.0, just_above(cut))
    )
    found, low, high = alarms.FALSE_ALARMS.of(after)
    if count < FEWEST_PATIENTS:
        low, high = rate_interval(found, timeline.hours.sum(), Spread(0, np.inf), LEVEL)
    return {
        "threshold": just_above(cut),
        "hours": timeline.hours.sum(),
        "false_alarms_before": alarms.FALSE_ALARMS.mean(before),
        "false_alarms_per_hour": found,
        "false_alarms_per_hour_low": low,
        "false_alarms_per_hour_high": high,
    }
