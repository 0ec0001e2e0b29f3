import itertools

import numpy as np
import pytest
import sed_eval
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score

from harness.data.labels.windows import NEGATIVE, POSITIVE, Annotation, label_windows
from harness.evaluation.detection.alarms import (
    ALARM_SHARE,
    COLLAR,
    EVENT_SENSITIVITY,
    FALSE_ALARMS,
    HOURS,
    count_alarms,
    found_by_chance,
)
from harness.evaluation.detection.smoothing import AlarmRule, recording_scores
from harness.evaluation.detection.task import fit_rule
from harness.evaluation.detection.timeline import KINDS, Timeline
from harness.evaluation.statistics.counts import Counts

STEPS, WINDOW, HOP = 60, 0.48, 0.16
SECONDS = (STEPS - 1) * HOP + WINDOW


def scene(seed, recordings=12):
    """Recordings of which every second has three labels, and log-odds that are higher there."""
    rng = np.random.default_rng(seed)
    owners = np.repeat(np.arange(0, recordings, 2), 3)
    starts = np.tile([0.5, 3.5, 6.5], recordings // 2) + rng.random(len(owners))
    spans = np.column_stack([starts, starts + rng.uniform(0.2, 1.9, len(owners))])
    odds, middles = rng.standard_normal((recordings, STEPS)), np.arange(STEPS) * HOP + WINDOW / 2
    for owner, (start, end) in zip(owners, spans, strict=True):
        odds[owner, (middles > start) & (middles < end)] += rng.uniform(0, 4)
    kinds = np.where(np.arange(recordings) % 2, 0, KINDS.index("positive"))
    each, none = np.arange(recordings), np.zeros(recordings, int)
    edges, weak = np.arange(recordings + 1) * STEPS, np.zeros(len(owners), bool)
    return Timeline(WINDOW, HOP, edges, kinds, each, none, owners, spans, weak), odds


def intervals(odds, rule):
    """Step by step, as a device would."""
    means = [odds[max(n + 1 - rule.smoothing, 0) : n + 1].mean() for n in range(len(odds))]
    found, place = [], 0
    for over, run in itertools.groupby(mean > rule.threshold for mean in means):
        length = len(list(run))
        if over and length >= rule.shortest:
            shift = (WINDOW - rule.smoothing * HOP) / 2
            found.append((max(place * HOP + shift, 0), (place + length) * HOP + shift))
        place += length
    return found


@given(st.integers(0, 99), st.integers(1, 3), st.integers(1, 3), st.floats(0.3, 2))
def test_event_scores_equal_those_of_sed_eval(seed, smoothing, shortest, threshold):
    (timeline, odds), rule = scene(seed), AlarmRule(WINDOW, HOP, smoothing, shortest, threshold)
    sums = count_alarms(timeline, odds.ravel(), rule, np.array([threshold]), len(odds))
    touched, labels, matched, raised, _ = sums["labels"].sum(axis=0)
    oracle = sed_eval.sound_event.EventBasedMetrics(
        ["w"], t_collar=COLLAR, percentage_of_length=0.5
    )
    expected = alarms = 0
    for number, own in enumerate(odds):
        truth, found = timeline.spans[timeline.owners == number], intervals(own, rule)
        oracle.evaluate(
            *([{"event_label": "w", "onset": a, "offset": b} for a, b in x] for x in (truth, found))
        )
        expected += sum(any(a < end and b > start for a, b in found) for start, end in truth)
        alarms += 0 if len(truth) else len(found)
    assert [matched, labels, raised] == [oracle.overall[key] for key in ("Ntp", "Nref", "Nsys")]
    assert (touched, sums["negative"][..., 0].sum()) == (expected, alarms)
    assert sums["negative"][..., HOURS].sum() == pytest.approx(6 * SECONDS / 3600)


@pytest.mark.parametrize("rate", [0, 100, 400])
def test_the_fitted_rule_keeps_to_the_rate_and_to_a_second(rate):
    timeline, odds = scene(rate, 80)
    rule = fit_rule(timeline, odds.ravel(), rate)
    allowed = rate * 40 * SECONDS / 3600
    assert allowed - 3 <= sum(len(intervals(own, rule)) for own in odds[1::2]) <= allowed
    assert rule.latency <= 1


def test_a_window_has_a_class_only_where_the_labels_say_so():
    starts = np.arange(10.0)
    marks = [
        Annotation(0, 2, "normal", NEGATIVE, False),
        Annotation(4.2, 6.3, "wheeze", POSITIVE, False),
    ]
    assert label_windows(starts, 1, marks, False)[0].tolist() == [0, 0, -1, -1, 1, 1] + [-1] * 4
    assert label_windows(starts, 1, marks[:1], True)[0].tolist() == [0] * 10
    bags = label_windows(starts, 1, [Annotation(2, 5, "wheeze", POSITIVE, True)], False)[1]
    assert bags.tolist() == [-1, -1, 0, 0, 0, -1, -1, -1, -1, -1]


def test_a_detector_that_is_always_on_looks_bad():
    (timeline, odds), rule = scene(0), AlarmRule(WINDOW, HOP, 2, 3, -99)
    counts = Counts([[count_alarms(timeline, odds.ravel(), rule, np.zeros(1), len(odds))]])
    assert counts.mean(FALSE_ALARMS) == pytest.approx(2 * 3600 / SECONDS)  # 9.6 s begin two alarms
    assert counts.mean(ALARM_SHARE) == 1


@given(st.integers(0, 99), st.integers(1, 3), st.sampled_from([0, 1, 9]), st.floats(40, 300))
def test_thresholds_equal_trying_every_level_on_long_alarms(seed, shortest, digits, rate):
    (timeline, odds), rule = scene(seed, 40), AlarmRule(WINDOW, HOP, 1, shortest)
    odds[1, 5:55] += 3
    odds = odds.round(digits)
    level = timeline.levels(odds.ravel(), rule)
    quiet = level.reshape(odds.shape)[1::2]
    tried = np.unique(quiet[quiet >= np.quantile(quiet, 0.9, method="lower")])[::-1]

    def alarms(threshold):
        spans = (
            s
            for own in odds[1::2]
            for s in intervals(own, AlarmRule(WINDOW, HOP, 1, shortest, threshold))
        )
        return sum(np.ceil((end - start) / 5) for start, end in spans)

    within = itertools.takewhile(lambda one: alarms(one) + 1 <= rate * 20 * SECONDS / 3600, tried)
    assert timeline.thresholds(level, rule, np.array([rate]))[0] == list(within)[-1]


def test_a_threshold_from_little_audio_keeps_to_its_rate_on_other_audio():
    rule, (other, odds), rates = AlarmRule(WINDOW, HOP), scene(99, 4000), []
    for seed in range(60):
        timeline, own = scene(seed, 12)
        (threshold,) = timeline.thresholds(own.ravel(), rule, np.array([30]))
        rates.append((odds[1::2] > threshold).sum() / other.negative_hours.sum())
    assert 10 < np.mean(rates) < 45


@pytest.mark.parametrize("steps", [(30, 600), (600, 60)])
def test_on_noise_length_gives_no_recording_auc(steps):
    sizes = np.repeat(steps, 1000)
    scores = recording_scores(
        np.random.default_rng(0).standard_normal(sizes.sum()), np.r_[0, sizes.cumsum()]
    )
    assert roc_auc_score(sizes == steps[0], scores) == pytest.approx(0.5, abs=0.04)


def test_what_is_found_by_chance_is_what_random_scores_find():
    timeline, _ = scene(0, recordings=1200)
    odds = np.random.default_rng(1).standard_normal(timeline.edges[-1])
    sums = count_alarms(timeline, odds, AlarmRule(WINDOW, HOP, threshold=2.2), np.zeros(1), 1200)
    counts = Counts([[sums]])
    assert counts.mean(EVENT_SENSITIVITY) > 5 * counts.mean(ALARM_SHARE)
    assert found_by_chance(counts) == pytest.approx(counts.mean(EVENT_SENSITIVITY), abs=0.015)
