"""The held-out results of a model on the splits of a problem.

Every score of a model, and every gain of one model over another, comes from an `Evaluation`.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from harness.evaluation.models.logistic import BINARY
from harness.evaluation.models.model import Predictions
from harness.evaluation.models.multinomial import MULTICLASS
from harness.evaluation.models.task import SplitResult, Task
from harness.evaluation.problem import FeatureSet, Problem
from harness.evaluation.records import ChoiceRecord, GainRecord
from harness.evaluation.statistics.counts import NO_SCORE, Counts, Score
from harness.metrics import AUC, F1, MCC, Metric, main_metrics
from harness.support.arrays import Array, Floats, nanmean


def regression_task(problem: Problem) -> Task[Any]:
    """Return the task that classifies a problem's rows one by one with the built-in regression."""
    return BINARY if problem.is_binary else MULTICLASS


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The `results` of each split, by its index in the problem's design.

    Each split may have chosen its own features or classifier on its training set. The scores are then
    those of nested cross-validation, and `features` and `name` are the choice on all training
    patients.
    """

    problem: Problem
    task: Task[Any]
    results: Mapping[int, SplitResult]
    features: FeatureSet = ()
    name: str = ""

    @classmethod
    def from_predictions(
        cls, problem: Problem, by_split: Mapping[int, Predictions]
    ) -> "Evaluation":
        """Evaluate predictions whose models are not at hand."""
        results = {
            index: SplitResult(one, one.outcomes(problem)) for index, one in by_split.items()
        }
        return cls(problem, regression_task(problem), results)

    @property
    def title(self) -> str:
        """The names of the final features, joined by +."""
        return self.problem.title(self.features)

    @property
    def choices(self) -> dict[int, FeatureSet]:
        """The features of each split's model."""
        return {index: result.features for index, result in self.results.items()}

    @property
    def predictions(self) -> dict[int, Predictions]:
        """The predictions for each split's test set."""
        return {index: result.predictions for index, result in self.results.items()}

    @property
    def tested_rows(self) -> Array:
        """The rows that are in any test set."""
        parts = [predictions.rows for predictions in self.predictions.values()]
        return np.unique(np.concatenate([np.empty(0, np.int64), *parts]))

    @cached_property
    def counts(self) -> Counts:
        """The outcomes of all splits, from which any metric can be computed."""
        return Counts.combine(
            [result.sums for result in self.results.values()], self.problem.design
        )

    def restrict_to_splits(self, indices: Collection[int]) -> "Evaluation":
        """Return the evaluation on those of its splits that are among `indices`."""
        results = {index: result for index, result in self.results.items() if index in indices}
        return self if len(results) == len(self.results) else replace(self, results=results)

    def restrict_to_rows(self, mask: Array) -> "Evaluation":
        """Return the evaluation on the rows in `mask`. Splits that test none of them are dropped."""
        by_split = {
            index: predictions.take(mask[predictions.rows])
            for index, predictions in self.predictions.items()
            if mask[predictions.rows].any()
        }
        return self.from_predictions(self.problem, by_split)

    def restrict_to_defined(self, metric: Metric) -> "Evaluation":
        """Drop the splits on which the metric is undefined, as when a test set has one class."""
        if self.problem.design.pools_splits or not self.results:
            return self
        values = zip(self.results, self.counts.by_split(metric), strict=True)
        return self.restrict_to_splits([index for index, value in values if not np.isnan(value)])

    def score(self, metric: Metric) -> Score:
        """Return the mean of a metric over the splits, with its interval."""
        return self.counts.score(metric) if self.results else NO_SCORE

    def gain_over(self, baseline: "Evaluation", metric: Metric) -> Score:
        """Return the paired difference from a baseline, on the splits that both have."""
        ours, theirs = self._pair_with(baseline)
        if not ours.results or np.isnan(ours.counts.mean(metric)):
            return NO_SCORE
        return ours.counts.gain_over(theirs.counts, metric)

    def compare(self, baseline: "Evaluation", metric: Metric) -> GainRecord:
        """Return the gain over a baseline together with both scores."""
        ours, theirs = self._pair_with(baseline)
        gain, score, other = (
            ours.gain_over(theirs, metric),
            ours.score(metric),
            theirs.score(metric),
        )
        return GainRecord(
            gain=gain.value,
            low=gain.low,
            high=gain.high,
            score=score.value,
            score_low=score.low,
            score_high=score.high,
            baseline=other.value,
            baseline_low=other.low,
            baseline_high=other.high,
            patients_needed=ours.counts.patients_needed(gain, metric),
        )

    def _pair_with(self, other: "Evaluation") -> tuple["Evaluation", "Evaluation"]:
        return self.restrict_to_splits(other.results), other.restrict_to_splits(self.results)

    def predicts_same_as(self, other: "Evaluation", metric: str) -> bool:
        """Return whether both have equal scores and predicted classes on the splits that they share."""
        ours, theirs = (one.predictions.values() for one in self._pair_with(other))
        return all(
            np.array_equal(first.for_metric(metric), second.for_metric(metric))
            and all(np.array_equal(x, second.scores.get(k, [])) for k, x in first.scores.items())
            for first, second in zip(ours, theirs, strict=True)
        )

    def scores(self) -> dict[str, float]:
        """Return the task's scores, their deviations over the splits, and the worst source's."""
        by_split = pd.DataFrame({one.name: self.counts.by_split(one) for one in (MCC, F1, AUC)})
        scores = self.task.scores(self.counts)
        scores |= {f"{name}_sd": values.std() for name, values in by_split.items()}
        if len(self.problem.design.tested) > 1:
            scores |= {f"{name}_worst": by_split[name].min() for name in ("mcc", "auc")}
        return scores

    def table(self) -> pd.DataFrame:
        """Return a row for each split, with its features and its test scores."""
        rows = [
            (len(features), index + 1, self.problem.title(features))
            for index, features in self.choices.items()
        ]
        scores = {one.name: self.counts.by_split(one) for one in main_metrics(self.problem.metric)}
        return pd.DataFrame(rows, columns=["size", "split", "features"]).assign(**scores)

    def record(self, wins: int | None = None) -> ChoiceRecord:
        """Describe the choice for JSON. `wins` defaults to the splits that made the final choice."""
        choices = list(self.choices.values())
        record = {
            "features": [self.problem.names[feature] for feature in self.features],
            **self.scores(),
            "wins": choices.count(self.features) if wins is None else wins,
            "splits": len(choices),
        }
        return cast(ChoiceRecord, record)


def select_best(candidates: Sequence[Evaluation]) -> Evaluation:
    """Evaluate choosing among classifiers: each split takes the best on its own training set.

    The other splits' test scores cannot be used, since their models were trained on this split's test
    set. The final choice has the best test score, unless the test set was given.
    """
    problem = candidates[0].problem
    training_scores = np.full((len(candidates), len(problem.splits)), np.nan)
    for row, candidate in zip(training_scores, candidates, strict=True):
        for index, result in candidate.results.items():
            row[index] = result.diagnostics.training_score
    results = {}
    for index in range(len(problem.splits)):
        if present := [k for k, candidate in enumerate(candidates) if index in candidate.results]:
            best = present[_nanargmax(training_scores[present, index])]
            results[index] = candidates[best].results[index]
    overall = nanmean(training_scores, axis=1)
    if problem.design.may_choose_on_tests:
        overall = np.array([one.counts.mean(problem.ranking_metric) for one in candidates])
    return replace(candidates[_nanargmax(overall)], results=results)


def _nanargmax(scores: Floats) -> int:
    return int(np.nan_to_num(scores, nan=-np.inf).argmax())
