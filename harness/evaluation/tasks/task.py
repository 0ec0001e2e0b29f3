"""The one way from rows to a score: `task.fit`, `task.predict`, `task.count`, and a metric."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from harness.evaluation.design.splits import Split
from harness.evaluation.metrics.counts import AGAINST_NORMAL, Counts, confusions, placements
from harness.evaluation.metrics.formulas import against_normal
from harness.evaluation.metrics.metric import AUC, F1, MCC, Metric, further_metrics, record
from harness.evaluation.problem import Problem
from harness.support.arrays import Array, Floats, Frame

M = TypeVar("M")
# The level of the interval that must lie above chance.
SURE = 0.99
TOO_FEW_PATIENTS = "The patients are too few to tell any feature from chance."


class Predictions(NamedTuple):
    """What a model says of the tested `rows`. A bag stands there as its first row.

    `scores` has a score of each row for each class, but of two classes only for the positive one.
    `answers` has the class given to each row, at the threshold that serves each metric. If the problem
    is tuned for balanced accuracy or a challenge's score, that has the place of MCC.
    """

    rows: Array
    scores: dict[int, Floats]
    answers: dict[str, Array]

    @classmethod
    def answered(cls, rows: Array, scores: dict[int, Floats], answers: Array) -> "Predictions":
        """Those of a model that has one set of answers, for every metric."""
        return cls(rows, scores, {"mcc": answers, "f1": answers})

    def take(self, places: Array) -> "Predictions":
        """Those of some of the rows, given as places or as a mask."""
        return Predictions(
            self.rows[places],
            {number: scores[places] for number, scores in self.scores.items()},
            {metric: answers[places] for metric, answers in self.answers.items()},
        )

    @classmethod
    def joined(cls, parts: Sequence["Predictions"]) -> "Predictions":
        """Those of several sets of rows as one."""
        first = parts[0]
        return cls(
            np.concatenate([part.rows for part in parts]),
            {k: np.concatenate([part.scores[k] for part in parts]) for k in first.scores},
            {k: np.concatenate([part.answers[k] for part in parts]) for k in first.answers},
        )

    def counts(self, problem: Problem) -> Counts:
        """Their outcomes, by patient."""
        truth = problem.labels[self.rows]
        patients = problem.groups[self.rows]
        n_patients = problem.groups.max() + 1
        sums = {
            metric: confusions(truth, given, patients, n_patients, problem.n_classes)
            for metric, given in self.answers.items()
        }
        if problem.normal is not None:
            sums[AGAINST_NORMAL] = against_normal(sums["mcc"], problem.normal, problem.poor_quality)
        ranks = [
            placements(scores, truth == number, patients, n_patients)
            for number, scores in self.scores.items()
        ]
        return Counts([[sums | {"auc": np.stack(ranks, axis=1)}]])

    def counts_by_source(self, problem: Problem) -> Counts:
        """The same with each source by itself."""
        parts = problem.by_source(self.rows)
        return Counts(
            [self.take(np.isin(self.rows, rows)).counts(problem).splits for rows in parts]
        )


class Task(ABC, Generic[M]):
    """How a model is fitted and its outcomes are counted. `metrics` have intervals, `rates` do not."""

    metrics: ClassVar[tuple[Metric, ...]] = (AUC, F1, MCC)
    rates: ClassVar[tuple[Metric, ...]] = ()

    @abstractmethod
    def fit(self, problem: Problem, split: Split, features: Sequence[int]) -> M:
        """The model of the `features`, from the training side alone."""

    @abstractmethod
    def predict(self, problem: Problem, split: Split, model: M) -> Predictions:
        """The model's scores and answers on the test side."""

    def count(self, problem: Problem, split: Split, model: M) -> Counts:
        """The outcomes of the model's predictions, by patient."""
        return self.predict(problem, split, model).counts(problem)

    def held_out(self, problem: Problem, split: Split, features: Sequence[int]) -> Counts:
        """Fit, then count."""
        return self.count(problem, split, self.fit(problem, split, features))

    def objection(self, counts: Counts) -> str:
        """Why a model with these outcomes cannot be said to beat chance; empty text if it does."""
        # Of many classes, one rare one would leave the mean AUC without an interval.
        metric = AUC if counts.splits[0]["mcc"].shape[-1] == 2 else MCC
        score = metric.of(counts, SURE, of_final_model=False)
        if (score.low, score.high) == (metric.least, metric.most):
            return TOO_FEW_PATIENTS
        chance = (metric.least + metric.most) / 2
        return "" if score.low > chance else "Nothing clearly beats chance on unseen patients."

    def scores(self, counts: Counts) -> dict[str, float]:
        """Every metric with its interval, and the rates."""
        scores = record([*self.metrics, *further_metrics(counts)], counts)
        return scores | {rate.name: rate.mean(counts) for rate in self.rates}

    def in_use(self, final: M) -> dict[str, float]:
        """What one who builds the `final` model into a device should know, beyond its scores."""
        return {}

    def operating_points(self, problem: Problem, models: Sequence[M], final: M) -> dict[str, Any]:
        """What an export keeps of how the splits' `models` fare at other thresholds."""
        return {}

    def doubts(self, problem: Problem) -> Iterator[tuple[str, str]]:
        """The kind and message of each warning that only this task has."""
        yield from ()

    def under_backgrounds(self, counts: Counts, title: str) -> list[dict[str, Any]]:
        """For each kind of background, the scores of the features that `title` names."""
        return []

    def tables(self, by_size: Mapping[int, Counts]) -> dict[str, Frame]:
        """The tables that only this task has, from the counts of the selected models."""
        return {}
