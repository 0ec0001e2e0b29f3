"""A fitted model: its features, an estimator and a decision rule.

A threshold on one feature, a logistic or multinomial regression and a scikit-learn classifier are all
a `Model`. They differ only in their estimator and their rule.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from harness.evaluation.problem import Problem
from harness.evaluation.statistics.counts import Counts, confusion_matrices, placements
from harness.metrics import (
    AGAINST_NORMAL,
    CONFUSION,
    F1_CONFUSION,
    PLACEMENTS,
    Sums,
    against_normal,
)
from harness.support.arrays import Array, Floats

# A score for each row, by class. With two classes, only the positive class has one.
ClassScores = dict[int, Floats]


class Predictions(NamedTuple):
    """A model's scores and predicted classes for some `rows`. A bag appears as its first row.

    `predicted` follows the model's main decision rule. `predicted_f1` differs from it only if the
    model has a second threshold, which was tuned for F1.
    """

    rows: Array
    scores: ClassScores
    predicted: Array
    predicted_f1: Array

    def for_metric(self, metric: str) -> Array:
        """Return the predicted classes by which `metric` is scored."""
        return self.predicted_f1 if metric == "f1" else self.predicted

    def take(self, indices: Array) -> "Predictions":
        """Return the predictions at some positions, which may be given as a mask."""
        scores = {number: values[indices] for number, values in self.scores.items()}
        return Predictions(
            self.rows[indices], scores, self.predicted[indices], self.predicted_f1[indices]
        )

    @classmethod
    def concatenate(cls, parts: Sequence["Predictions"]) -> "Predictions":
        """Join the predictions for several sets of rows."""
        return cls(
            np.concatenate([part.rows for part in parts]),
            {k: np.concatenate([part.scores[k] for part in parts]) for k in parts[0].scores},
            np.concatenate([part.predicted for part in parts]),
            np.concatenate([part.predicted_f1 for part in parts]),
        )

    def outcomes(self, problem: Problem) -> Sums:
        """Sum the outcomes by patient."""
        truth = problem.labels[self.rows]
        patients = problem.groups[self.rows]
        n_patients = problem.groups.max() + 1
        sums = {
            key: confusion_matrices(truth, predicted, patients, n_patients, problem.n_classes)
            for key, predicted in ((CONFUSION, self.predicted), (F1_CONFUSION, self.predicted_f1))
        }
        if problem.normal is not None:
            sums[AGAINST_NORMAL] = against_normal(
                sums[CONFUSION], problem.normal, problem.poor_quality
            )
        by_class = [
            placements(scores, truth == number, patients, n_patients)
            for number, scores in self.scores.items()
        ]
        return sums | {PLACEMENTS: np.stack(by_class, axis=1)}

    def outcomes_by_source(self, problem: Problem) -> Counts:
        """Sum the outcomes by patient, with each source as a population of its own."""
        sources = problem.rows_by_source(self.rows)
        return Counts([[self.take(np.isin(self.rows, rows)).outcomes(problem)] for rows in sources])


class Estimator(Protocol):
    """Turns feature values into scores."""

    def scores(self, values: Floats) -> ClassScores:
        """Score the columns of `values`, which has a row for each feature and no NaN."""


class DecisionRule(Protocol):
    """Turns scores into classes."""

    def decide(self, scores: ClassScores, values: Floats) -> tuple[Array, Array]:
        """Return `predicted` and `predicted_f1`. The scores were computed from `values`."""


@dataclass(frozen=True)
class Thresholds:
    """The decision rule for two classes: a row is positive if its score is above the threshold."""

    main: float
    f1: float

    def for_metric(self, metric: str) -> float:
        """Return the threshold at which `metric` is scored."""
        return self.f1 if metric == "f1" else self.main

    def decide(self, scores: ClassScores, values: Floats) -> tuple[Array, Array]:
        return scores[1] > self.main, scores[1] > self.f1


EstimatorT = TypeVar("EstimatorT", bound=Estimator, covariant=True)
RuleT = TypeVar("RuleT", bound=DecisionRule, covariant=True)


@dataclass(frozen=True)
class Model(Generic[EstimatorT, RuleT]):
    """An estimator and a decision rule on some `features`, whose gaps are filled with `medians`."""

    features: list[int]
    medians: Floats
    estimator: EstimatorT
    rule: RuleT

    def inputs(self, columns: Floats, rows: Array | None = None) -> Floats:
        """Select the model's features from all `columns`, for some or all rows, and impute them."""
        values = columns[self.features]
        return impute(values if rows is None else values.take(rows, axis=1), self.medians)

    def positive_scores(self, columns: Floats) -> Floats:
        """Score every row for the positive class."""
        return self.estimator.scores(self.inputs(columns))[1]

    def predict(self, problem: Problem, rows: Array) -> Predictions:
        """Score and classify some rows. A bag gets the highest score of its rows."""
        values = self.inputs(problem.columns, rows)
        scores = self.estimator.scores(values)
        predicted, predicted_f1 = self.rule.decide(scores, values)
        starts = problem.unit_starts(rows)
        if starts is None:
            return Predictions(rows, scores, predicted, predicted_f1)
        highest = partial(np.maximum.reduceat, indices=starts)
        return Predictions(
            rows[starts], {1: highest(scores[1])}, highest(predicted), highest(predicted_f1)
        )


AnyModel = Model[Estimator, DecisionRule]


def impute(values: Floats, medians: Floats) -> Floats:
    """Replace each NaN in a row of `values` with that row's median."""
    is_missing = np.isnan(values)
    return np.where(is_missing, medians[:, None], values) if is_missing.any() else values
