"""The task of finding sounds in uncut audio, whose rows are windows."""

import dataclasses
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from harness.evaluation.detection import alarms
from harness.evaluation.detection.copies import Copies
from harness.evaluation.detection.smoothing import AlarmRule, active_runs, just_above
from harness.evaluation.detection.timeline import POOR, POSITIVE, Timeline
from harness.evaluation.models.logistic import BinaryTask, LogisticModel
from harness.evaluation.models.task import CHANCE_CONFIDENCE, SplitResult
from harness.evaluation.problem import Problem
from harness.evaluation.splits import Split
from harness.evaluation.statistics.counts import Counts
from harness.evaluation.statistics.descriptive import auc_by_row
from harness.metrics import Sums
from harness.support.arrays import Array, Floats, nanmean, ratio
from harness.support.errors import Notice

_CURVE_RATES = np.array([2, 5, 10, 20, 30, 60, 120, 250])
_MOST_STEPS, _LATEST = 4, 1.0
# A rate is known to within a factor of two from about ten alarms.
FEWEST_ALARMS = 10
# The sums that are also kept for each kind of background.
_MIXED_SUMS = "labels", "negative"


@dataclass(frozen=True)
class WindowModel(LogisticModel):
    """A model of single windows, with the rule that turns their scores into alarms.

    `curve` has the alarm thresholds for other rates of false alarms.
    """

    alarm_rule: AlarmRule
    curve: Floats


@dataclass(frozen=True)
class WindowTask(BinaryTask):
    """Scores windows as if they were events, and also the alarms that their scores raise.

    `false_alarms` is the rate per hour for which the threshold is set.
    """

    timeline: Timeline
    false_alarms: float
    backgrounds: Sequence[str] = ()

    metrics = BinaryTask.metrics + alarms.METRICS

    def with_copies(self, copies: Copies) -> "WindowTask":
        """Return the task for a problem that also has the rows of these mixed copies."""
        return WindowTask(self.timeline.with_copies(copies.firsts), self.false_alarms, copies.names)

    def fit(self, problem: Problem, split: Split, features: Sequence[int]) -> WindowModel:
        """Fit the regression, and tune the alarm rule on its out-of-fold scores."""
        model = super().fit(problem, split, features)
        odds = model.positive_scores(problem.columns)
        for fold in problem.patient_folds(split):
            left_out = np.isin(problem.groups, problem.groups[fold.test], kind="table")
            fold_model = super().fit(problem, fold, features)
            odds[left_out] = fold_model.positive_scores(problem.columns[:, left_out])
        rows = problem.without_background(split.full.train)
        trained = self.timeline.restrict_to_rows(rows)
        rule = fit_rule(trained, odds[rows], self.false_alarms)
        curve = trained.thresholds(trained.levels(odds[rows], rule), rule, _CURVE_RATES)
        return WindowModel(
            **vars(model), alarm_rule=rule, curve=np.array(list(map(just_above, curve)))
        )

    def test(self, problem: Problem, split: Split, model: LogisticModel) -> SplitResult:
        assert isinstance(model, WindowModel)
        odds = model.positive_scores(problem.columns)
        n_patients = problem.groups.max() + 1

        def count_alarms(rows: Array, thresholds: Floats) -> Sums:
            timeline = self.timeline.restrict_to_rows(rows)
            return alarms.count_alarms(
                timeline, odds[rows], model.alarm_rule, thresholds, n_patients
            )

        result = super().test(problem, split, model)
        sums = result.sums | count_alarms(problem.without_background(split.full.test), model.curve)
        for kind in range(len(self.backgrounds)):
            rows = problem.rows_with_background(kind, split.full.test)
            mixed = count_alarms(rows, model.curve[:1]) if len(rows) else {}
            sums |= {f"{name} {kind}": mixed.get(name, 0 * sums[name]) for name in _MIXED_SUMS}
        return result._replace(sums=sums)

    def background_scores(self, counts: Counts) -> dict[str, dict[str, float]]:
        metrics = alarms.FALSE_ALARMS, alarms.ALARM_SHARE, alarms.EVENT_SENSITIVITY
        scores = {}
        for kind, background in enumerate(self.backgrounds):
            populations = [
                [{name: sums[f"{name} {kind}"] for name in _MIXED_SUMS} for sums in splits]
                for splits in counts.populations
            ]
            scores[background] = Counts(populations).score_columns(metrics)
        return scores

    def objection(self, counts: Counts) -> str:
        """Also require that more sounds are found than by the same alarms at random times."""
        if objection := super().objection(counts):
            return objection
        found = counts.score(alarms.EVENT_SENSITIVITY, CHANCE_CONFIDENCE, of_final_model=False)
        if found.low > alarms.found_by_chance(counts):
            return ""
        return "No detector clearly finds more sounds than its alarms would at random times."

    def deployment_facts(self, final: LogisticModel) -> dict[str, float]:
        assert isinstance(final, WindowModel)
        return {"latency_seconds": final.alarm_rule.latency}

    def warnings(self, problem: Problem) -> Iterator[Notice]:
        timeline = self.timeline
        hours = min(
            timeline.restrict_to_rows(split.full.train).negative_hours.sum()
            for split in problem.splits
        )
        if hours * self.false_alarms < FEWEST_ALARMS:
            wanted = "hours"
            if self.false_alarms:
                wanted = f"{60 * FEWEST_ALARMS / self.false_alarms:,.0f} minutes"
            yield Notice(
                "few_hours",
                f"A training set has {60 * hours:,.1f} minutes of recordings without a positive "
                f"label, too few to know a rate of {self.false_alarms:g} false alarms an hour. "
                "The threshold has a margin, but the rate in use may be far off. Give each set "
                f"{wanted} or more.",
            )
        for source, split in zip(problem.design.tested, problem.splits, strict=False):
            if not timeline.restrict_to_rows(split.full.test).negative_hours.any():
                yield Notice(
                    "few_hours",
                    f"Every recording of {source} has a positive label, so its false alarms an hour "
                    "are unknown. Its negative labels count for single windows only. Add recordings "
                    "without the sound.",
                )
        for number in np.unique(timeline.sources):
            own = (timeline.sources == number) & (timeline.kinds != POOR)
            seconds, positive = 3600 * timeline.hours[own], timeline.kinds[own] == POSITIVE
            if abs(auc_by_row(seconds[None], positive)[0] - 0.5) > 0.2:
                yield Notice(
                    "recording_length",
                    f"Recordings with a positive label last {seconds[positive].mean():,.1f} s on "
                    f"average, and the others {seconds[~positive].mean():,.1f} s. The recording "
                    "AUC allows for length, but not fully in short recordings. Compare "
                    "recordings of like length.",
                )

    def tables(self, by_size: Mapping[int, Counts]) -> dict[str, pd.DataFrame]:
        """Tabulate the mean test scores at thresholds that were set for several rates of false alarms."""
        parts = [
            alarms.curve(counts).assign(training_false_alarms=_CURVE_RATES, size=size)
            for size, counts in by_size.items()
        ]
        return {"curve": pd.concat(parts, ignore_index=True)}

    def operating_points(
        self, problem: Problem, models: Sequence[LogisticModel], final: LogisticModel
    ) -> list[dict[str, float]]:
        """Shift each split's threshold as far as the final model's shifts for other rates, and score it."""
        assert isinstance(final, WindowModel)
        shifts = (final.curve - final.alarm_rule.threshold).clip(-50, 50).round(1)
        shifts = np.unique(np.append(shifts, 0)) + 0.0
        by_split = []
        for split, model in zip(problem.splits, models, strict=True):
            assert isinstance(model, WindowModel)
            shifted = dataclasses.replace(model, curve=model.alarm_rule.threshold + shifts)
            by_split.append(self.test(problem, split, shifted).sums)
        table = alarms.curve(Counts.combine(by_split, problem.design)).assign(threshold=shifts)
        return list(table.to_dict("records"))

    def margins(self, problem: Problem, split: Split, model: LogisticModel) -> tuple[Array, Floats]:
        """Return each row's margin, shifted back by the rule's delay to the window that caused it."""
        assert isinstance(model, WindowModel)
        timeline, rule, rows = self.timeline, model.alarm_rule, split.full.test
        levels = timeline.levels(model.positive_scores(problem.columns), rule)
        delay = (rule.smoothing + rule.shortest - 2) // 2
        later = np.minimum(rows + delay, timeline.edges[timeline.recordings[rows] + 1] - 1)
        return rows, np.nan_to_num(levels[later] - rule.threshold, neginf=-9)

    def mistakes(self, problem: Problem, margins: Floats) -> dict[str, Array]:
        """List each missed label and false alarm, with its `start`, `end` and highest-scoring `row`."""
        timeline = self.timeline
        rule, rows = AlarmRule(timeline.window, timeline.hop), []
        for (first, stop), span in zip(timeline.touching(rule), timeline.spans, strict=True):
            if stop > first and margins[first:stop].max() <= 0:
                rows.append((first + margins[first:stop].argmax(), True, *span))
        is_negative = timeline.kinds[timeline.recordings] != POSITIVE
        firsts, lasts = active_runs(is_negative & (margins > 0), timeline.numbers)
        spans = rule.times(timeline.numbers[firsts], timeline.numbers[lasts])
        for first, last, span in zip(firsts, lasts, spans, strict=True):
            rows.append((first + margins[first : last + 1].argmax(), False, *span))
        row, missed, start, end = np.reshape(rows, (-1, 4)).T
        return {"row": row.astype(int), "missed": missed.astype(bool), "start": start, "end": end}


def fit_rule(timeline: Timeline, odds: Floats, rate: float) -> AlarmRule:
    """Find the smoothing, shortest interval and threshold that find most labels at `rate` false alarms."""
    sources = timeline.sources[timeline.owners]
    shares_found: dict[AlarmRule, float] = {}
    for smoothing, shortest in itertools.product(range(1, _MOST_STEPS + 1), repeat=2):
        rule = AlarmRule(timeline.window, timeline.hop, smoothing, shortest)
        if rule.latency <= _LATEST or not shares_found:
            level = timeline.levels(odds, rule)
            # Neighbouring rates steady the choice, which would else hang on a few alarms.
            cuts = timeline.thresholds(level, rule, rate * np.array([1, 0.5, 2]))
            found = (timeline.peaks(level, rule)[:, None] > cuts).mean(axis=1)
            mean = nanmean(ratio(np.bincount(sources, found), np.bincount(sources)))
            rule = dataclasses.replace(rule, threshold=just_above(cuts[0]))
            shares_found[rule] = float(np.nan_to_num(mean))
    return max(shares_found, key=shares_found.__getitem__)
