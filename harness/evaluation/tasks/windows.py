"""The task of finding sounds in uncut audio, whose rows are windows."""

import dataclasses
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from harness.evaluation.design.splits import Split
from harness.evaluation.metrics.counts import Counts, Sums
from harness.evaluation.metrics.formulas import auc_rows, known_mean, share
from harness.evaluation.metrics.metric import record
from harness.evaluation.problem import Problem
from harness.evaluation.tasks import alarms
from harness.evaluation.tasks.copies import Copies
from harness.evaluation.tasks.events import EventTask
from harness.evaluation.tasks.model import Model
from harness.evaluation.tasks.smoothing import Rule, just_above, runs
from harness.evaluation.tasks.task import SURE
from harness.evaluation.tasks.timeline import POOR, POSITIVE, Timeline
from harness.support.arrays import Array, Floats, Frame

_CURVE_RATES = np.array([2, 5, 10, 20, 30, 60, 120, 250])
_MOST_STEPS, _LATEST = 4, 1.0
# A rate is known to within a factor of two from about ten alarms.
FEWEST_ALARMS = 10
# The sums that are also kept for each kind of background.
_MIXED_SUMS = "labels", "quiet"


@dataclass(frozen=True)
class WindowModel(Model):
    """A model with the rule that makes intervals, and the thresholds for other rates of false alarms."""

    rule: Rule
    curve: Floats

    def record(self, metric: str) -> dict[str, Any]:
        steps = dataclasses.asdict(self.rule)
        return super().record(metric) | {
            "format": 2,
            "threshold": steps.pop("threshold"),
            "rule": steps,
        }


@dataclass(frozen=True)
class WindowTask(EventTask):
    """Windows are scored as events are. Their log-odds also make intervals, which are scored too."""

    timeline: Timeline
    false_alarms: float
    backgrounds: Sequence[str] = ()
    metrics = EventTask.metrics + alarms.METRICS

    def with_copies(self, copies: Copies) -> "WindowTask":
        """The task of a problem that has these copies."""
        return WindowTask(self.timeline.with_copies(copies.firsts), self.false_alarms, copies.names)

    def fit(self, problem: Problem, split: Split, features: Sequence[int]) -> WindowModel:
        """The rule and its threshold are set on log-odds from models that had not met those patients."""
        model, rows = super().fit(problem, split, features), problem.unmixed(split.whole.train)
        odds = model.odds(problem.columns)
        for fold in problem.patient_folds(split):
            left_out = np.isin(problem.groups, problem.groups[fold.test], kind="table")
            odds[left_out] = super().fit(problem, fold, features).odds(problem.columns[:, left_out])
        trained = self.timeline.part(rows)
        rule = fit_rule(trained, odds[rows], self.false_alarms)
        curve = trained.thresholds(trained.levels(odds[rows], rule), rule, _CURVE_RATES)
        return WindowModel(**vars(model), rule=rule, curve=np.array(list(map(just_above, curve))))

    def count(self, problem: Problem, split: Split, model: Model) -> Counts:
        assert isinstance(model, WindowModel)
        odds, patients = model.odds(problem.columns), problem.groups.max() + 1

        def intervals(rows: Array, cuts: Floats) -> Sums:
            return alarms.count_alarms(
                self.timeline.part(rows), odds[rows], model.rule, cuts, patients
            )

        (sums,) = super().count(problem, split, model).splits
        sums |= intervals(problem.unmixed(split.whole.test), model.curve)
        for kind in range(len(self.backgrounds)):
            rows = problem.under(kind, split.whole.test)
            found = intervals(rows, model.curve[:1]) if len(rows) else {}
            sums |= {f"{name} {kind}": found.get(name, 0 * sums[name]) for name in _MIXED_SUMS}
        return Counts([[sums]])

    def under_backgrounds(self, counts: Counts, title: str) -> list[dict[str, Any]]:
        rows = []
        for kind, background in enumerate(self.backgrounds):
            own = [
                [{name: sums[f"{name} {kind}"] for name in _MIXED_SUMS} for sums in splits]
                for splits in counts.populations
            ]
            metrics = alarms.FALSE_ALARMS, alarms.ALARM_SHARE, alarms.SENSITIVITY
            rows.append(
                {"background": background, "features": title} | record(metrics, Counts(own))
            )
        return rows

    def objection(self, counts: Counts) -> str:
        """A detector must also find more sounds than its alarms would at random times."""
        if objection := super().objection(counts):
            return objection
        found = alarms.SENSITIVITY.of(counts, SURE, of_final_model=False)
        if found.low > alarms.found_by_chance(counts):
            return ""
        return "No detector clearly finds more sounds than its alarms would at random times."

    def in_use(self, final: Model) -> dict[str, float]:
        """How late it reports a sound."""
        assert isinstance(final, WindowModel)
        return {"latency_seconds": final.rule.latency}

    def doubts(self, problem: Problem) -> Iterator[tuple[str, str]]:
        timeline = self.timeline
        hours = min(timeline.part(split.whole.train).quiet_hours.sum() for split in problem.splits)
        if hours * self.false_alarms < FEWEST_ALARMS:
            wanted = (
                f"{60 * FEWEST_ALARMS / self.false_alarms:,.0f} minutes"
                if self.false_alarms
                else "hours"
            )
            yield (
                "few_hours",
                (
                    f"A training side has {60 * hours:,.1f} minutes of recordings without a positive "
                    f"label, too few to know a rate of {self.false_alarms:g} false alarms an hour. "
                    "The threshold has a margin, but the rate in use may be far off. Give each side "
                    f"{wanted} or more."
                ),
            )
        for source, split in zip(problem.design.tested, problem.splits, strict=False):
            if not timeline.part(split.whole.test).quiet_hours.any():
                yield (
                    "few_hours",
                    (
                        f"Every recording of {source} has a positive label, so its false alarms an hour "
                        "are unknown. Its negative labels count for single windows only. Add recordings "
                        "without the sound."
                    ),
                )
        for source in np.unique(timeline.sources):
            own = (timeline.sources == source) & (timeline.kinds != POOR)
            seconds, positive = 3600 * timeline.hours[own], timeline.kinds[own] == POSITIVE
            if abs(auc_rows(seconds[None], positive)[0] - 0.5) > 0.2:
                yield (
                    "recording_length",
                    (
                        f"Recordings with a positive label last {seconds[positive].mean():,.1f} s on "
                        f"average, and the others {seconds[~positive].mean():,.1f} s. The recording "
                        "AUC allows for length, but not fully in short recordings. Compare "
                        "recordings of like length."
                    ),
                )

    def tables(self, by_size: Mapping[int, Counts]) -> dict[str, Frame]:
        """Mean test scores, with the threshold set for each of several rates on the training side."""
        parts = [
            alarms.curve(counts).assign(training_false_alarms=_CURVE_RATES, size=size)
            for size, counts in by_size.items()
        ]
        return {"curve": pd.concat(parts, ignore_index=True)}

    def operating_points(
        self, problem: Problem, models: Sequence[Model], final: Model
    ) -> dict[str, Any]:
        """Mean test scores with each split's threshold moved as far as the final model's is for other rates."""
        assert isinstance(final, WindowModel)
        moves = (final.curve - final.rule.threshold).clip(-50, 50).round(1)
        moves = np.unique(np.append(moves, 0)) + 0.0
        by_split = []
        for split, model in zip(problem.splits, models, strict=True):
            assert isinstance(model, WindowModel)
            moved = dataclasses.replace(model, curve=model.rule.threshold + moves)
            by_split.append(self.count(problem, split, moved))
        table = alarms.curve(Counts.joined(by_split, problem.design)).assign(threshold=moves)
        return {"thresholds": table.to_dict("records")}

    def margins(
        self, problem: Problem, split: Split, model: Model, metric: str
    ) -> tuple[Array, Floats]:
        """Moved back by the rule's delay, so that a margin stands at the window that earned it."""
        assert isinstance(model, WindowModel)
        timeline, rule, rows = self.timeline, model.rule, split.whole.test
        levels = timeline.levels(model.odds(problem.columns), rule)
        delay = (rule.smoothing + rule.shortest - 2) // 2
        later = np.minimum(rows + delay, timeline.edges[timeline.recordings[rows] + 1] - 1)
        return rows, np.nan_to_num(levels[later] - rule.threshold, neginf=-9)

    def mistakes(self, problem: Problem, margins: Floats) -> Frame:
        """A mistake has its most telling `row`, and the `start` and `end` of its label or interval."""
        timeline = self.timeline
        rule, rows = Rule(timeline.window, timeline.hop), []
        for (first, stop), span in zip(timeline.touching(rule), timeline.spans, strict=True):
            if stop > first and margins[first:stop].max() <= 0:
                rows.append((first + margins[first:stop].argmax(), True, *span))
        quiet = timeline.kinds[timeline.recordings] != POSITIVE
        firsts, lasts = runs(quiet & (margins > 0), timeline.numbers)
        spans = rule.times(timeline.numbers[firsts], timeline.numbers[lasts])
        for first, last, span in zip(firsts, lasts, spans, strict=True):
            rows.append((first + margins[first : last + 1].argmax(), False, *span))
        return pd.DataFrame(rows, columns=["row", "missed", "start", "end"]).astype(
            {"missed": bool}
        )


def fit_rule(timeline: Timeline, odds: Floats, rate: float) -> Rule:
    """The smoothing, shortest interval and threshold that touch most labels at `rate` false alarms."""
    sources = timeline.sources[timeline.owners]
    shares_found: dict[Rule, float] = {}
    for smoothing, shortest in itertools.product(range(1, _MOST_STEPS + 1), repeat=2):
        rule = Rule(timeline.window, timeline.hop, smoothing, shortest)
        if rule.latency <= _LATEST or not shares_found:
            level = timeline.levels(odds, rule)
            # Neighbouring rates steady the choice, which would else hang on a few alarms.
            cuts = timeline.thresholds(level, rule, rate * np.array([1, 0.5, 2]))
            found = (timeline.peaks(level, rule)[:, None] > cuts).mean(axis=1)
            mean = known_mean(share(np.bincount(sources, found), np.bincount(sources)))
            rule = dataclasses.replace(rule, threshold=just_above(cuts[0]))
            shares_found[rule] = float(np.nan_to_num(mean))
    return max(shares_found, key=shares_found.__getitem__)
