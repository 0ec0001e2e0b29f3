"""Logistic regression for two classes. A threshold on one feature is its simplest case."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from harness.evaluation.kernels.batch import Batch
from harness.evaluation.models.model import ClassScores, Model, Thresholds, impute
from harness.evaluation.models.task import Task
from harness.evaluation.problem import Problem
from harness.evaluation.splits import Split
from harness.evaluation.statistics.descriptive import auc_by_row, standard_deviation
from harness.metrics import RATES
from harness.support.arrays import Array, Floats

# An outlier lies this many times the width of the central 80% outside that range.
_OUTLIER_WIDTHS = 1000


@dataclass(frozen=True)
class LogisticRegression:
    """The coefficients of a logistic regression on standardised values. Its scores are log-odds."""

    means: Floats
    scales: Floats
    weights: Floats
    intercept: float

    def scores(self, values: Floats) -> ClassScores:
        return {1: self.weights / self.scales @ (values - self.means[:, None]) + self.intercept}


LogisticModel = Model[LogisticRegression, Thresholds]


def directions(problem: Problem, columns: Floats, train: Array) -> Floats:
    """Return 1 for each feature whose higher values mean positive, by mean AUC over sources; else -1."""
    aucs = [
        auc_by_row(columns.take(rows, 1), problem.labels[rows])
        for rows in problem.rows_by_source(train)
    ]
    return np.where(np.mean(aucs, axis=0) >= 0.5, 1.0, -1.0)


class BinaryTask(Task[LogisticModel]):
    """Classifies each row of two classes by a logistic regression."""

    rates = RATES

    def fit(self, problem: Problem, split: Split, features: Sequence[int]) -> LogisticModel:
        """Fit with scikit-learn's penalty C = 1, or C = 3 / d for d > 3 features.

        A model of one feature is a threshold on its values, in the direction of its AUC. The
        regression then only puts those values on the scale of log-odds.
        """
        n_features = len(features)
        own = problem.select_features(features)
        batch = Batch(own, split.without_test())
        columns = batch.columns
        if n_features == 1:
            batch = _clip_outliers(batch)
        intercept, *fitted = batch.weights_of_all(min(3 / n_features, 1))
        weights = np.array(fitted)
        if n_features == 1:
            weights = np.copysign(weights, directions(own, columns, batch.train))
        values = batch.columns[:, batch.train]
        means = np.average(values, axis=1, weights=batch.sample_weight)
        deviations = standard_deviation(values, batch.sample_weight)
        scales = np.where(np.ptp(values, axis=1) > 0, deviations, 1)
        regression = LogisticRegression(means, scales, weights, float(intercept))
        medians = problem.median(batch.columns, batch.train)
        log_odds = regression.scores(impute(own.columns.take(batch.train, axis=1), medians))[1]
        return Model(list(features), medians, regression, Thresholds(*batch.thresholds(log_odds)))

    def margins(self, problem: Problem, split: Split, model: LogisticModel) -> tuple[Array, Floats]:
        """Return the tested rows, and how far the log-odds of each lie above the threshold."""
        log_odds = model.positive_scores(problem.columns)[split.test]
        return split.test, log_odds - model.rule.for_metric(problem.metric)

    def mistakes(self, problem: Problem, margins: Floats) -> dict[str, Array]:
        """List the `row` of each mistake, and whether it was `missed` or a false alarm."""
        rows = np.flatnonzero(np.where(problem.labels == 1, margins <= 0, margins > 0))
        return {"row": rows, "missed": problem.labels[rows] == 1}


BINARY = BinaryTask()


def _clip_outliers(batch: Batch) -> Batch:
    """Clip a feature with extreme outliers, which would give all other values the same log-odds."""
    values = np.sort(batch.columns[0, batch.train])
    low, high = values[len(values) // 10], values[-1 - len(values) // 10]
    reach = _OUTLIER_WIDTHS * (high - low)
    if low == high or max(low - values[0], values[-1] - high) <= reach:
        return batch
    return Batch(batch.problem.with_columns(batch.columns.clip(low, high)), batch.split)
