"""The task of finding sounds in uncut audio, whose rows are windows."""

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from harness.evaluation.design.splits import Split
from harness.evaluation.metrics.counts import Counts
from harness.evaluation.metrics.formulas import known_mean, share
from harness.evaluation.problem import Problem
from harness.evaluation.tasks import alarms
from harness.evaluation.tasks.events import EventTask
from harness.evaluation.tasks.model import Model
from harness.evaluation.tasks.smoothing import Rule, runs
from harness.evaluation.tasks.timeline import POSITIVE, Timeline
from harness.support.arrays import Array, Floats, Frame

_CURVE_RATES = np.array([2, 5, 10, 20, 30, 60, 120, 250])
_MOST_STEPS, _LATEST = 4, 1.0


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
    metrics = EventTask.metrics + alarms.METRICS

    def fit(self, problem: Problem, split: Split, members: Sequence[int]) -> WindowModel:
        model, rows = super().fit(problem, split, members), split.whole.train
        trained, odds = self.timeline.part(rows), model.odds(problem.columns)[rows]
        rule = fit_rule(trained, odds, self.false_alarms)
        curve = trained.thresholds(trained.levels(odds, rule), _CURVE_RATES)
        return WindowModel(**vars(model), rule=rule, curve=np.array(list(map(_above, curve))))

    def count(self, problem: Problem, split: Split, model: Model) -> Counts:
        assert isinstance(model, WindowModel)
        rows, patients = split.whole.test, problem.groups.max() + 1
        tested, odds = self.timeline.part(rows), model.odds(problem.columns)[rows]
        (windows,) = super().count(problem, split, model).splits
        intervals = alarms.count_alarms(tested, odds, model.rule, model.curve, patients)
        return Counts([[windows | intervals]], problem.seed)

    def in_use(self, problem: Problem, members: Sequence[int]) -> dict[str, float]:
        """How they find sounds, and how late."""
        by_split = [self.held_out(problem, split, members) for split in problem.splits]
        counts, final = Counts.joined(by_split, problem.design), problem.design.final
        scores = {metric.name: metric.mean(counts) for metric in alarms.METRICS}
        return scores | {"latency_seconds": self.fit(problem, final, members).rule.latency}

    def tables(self, by_size: Mapping[int, Counts]) -> dict[str, Frame]:
        """Mean test scores, with the threshold set for each of several rates on the training side."""
        parts = []
        for size, counts in by_size.items():
            sums = counts.totals
            found = share(sums["curve"][..., 0], sums["labels"][:, None, alarms.LABELS])
            hours = sums["quiet"][..., alarms.HOURS].sum(axis=-1, keepdims=True)
            rates = share(sums["curve"][..., 1], hours)
            means = {
                "event_sensitivity": known_mean(found),
                "false_alarms_per_hour": known_mean(rates),
            }
            parts.append(pd.DataFrame(means).assign(training_false_alarms=_CURVE_RATES, size=size))
        return {"curve": pd.concat(parts, ignore_index=True)}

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
    rules, owners = list[tuple[float, Rule]](), timeline.sources[timeline.owners]
    for smoothing, shortest in itertools.product(range(1, _MOST_STEPS + 1), repeat=2):
        rule = Rule(timeline.window, timeline.hop, smoothing, shortest)
        if rule.latency <= _LATEST or not rules:
            level = timeline.levels(odds, rule)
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
