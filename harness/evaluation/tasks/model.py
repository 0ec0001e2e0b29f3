"""One fitted model of two classes, which can be applied to other values."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from harness.evaluation.design.splits import Split
from harness.evaluation.kernels.batch import Batch
from harness.evaluation.metrics.formulas import auc_rows, deviation
from harness.evaluation.problem import Problem
from harness.support.arrays import Array, Floats

# A value is wild if it lies this many times the width of the central 80% outside it.
_WILD = 1000


@dataclass(frozen=True)
class Model:
    """A logistic regression on the `features`, with its thresholds for MCC and for F1."""

    features: list[int]
    medians: Floats
    means: Floats
    scales: Floats
    weights: Floats
    intercept: float
    thresholds: dict[str, float]

    def odds(self, columns: Floats) -> Floats:
        """The log-odds of each row, from the values of all features."""
        values = columns[self.features]
        if (gaps := np.isnan(values)).any():
            values = np.where(gaps, self.medians[:, None], values)
        return np.asarray(
            self.weights / self.scales @ (values - self.means[:, None]) + self.intercept
        )

    def threshold(self, metric: str) -> float:
        """The threshold that serves `metric`."""
        return self.thresholds.get(metric, self.thresholds["mcc"])

    def record(self, metric: str) -> dict[str, Any]:
        """The model as detector.json has it."""
        fitted = "medians", "means", "scales", "weights", "intercept"
        return {"format": 1, "threshold": self.threshold(metric)} | {
            name: getattr(self, name) for name in fitted
        }


def directions(problem: Problem, columns: Floats, train: Array) -> Floats:
    """1 where higher values mean positive, by the mean AUC within the sources; else -1."""
    aucs = [
        auc_rows(columns.take(rows, 1), problem.labels[rows]) for rows in problem.by_source(train)
    ]
    return np.where(np.mean(aucs, axis=0) >= 0.5, 1.0, -1.0)


def fit_model(problem: Problem, split: Split, features: Sequence[int]) -> Model:
    """Fit on the training side. The penalty is scikit-learn's C = 1, or for d > 3 features C = 3 / d.

    One feature is a threshold on its values, in the direction that ranks them. Its regression only
    gives those values the scale of log-odds.
    """
    count = len(features)
    own = problem.among(features)
    batch = Batch(own, split.without_test())
    if count == 1:
        batch = _without_wild_values(batch)
    intercept, *fitted = batch.weights_of_all(min(3 / count, 1))
    weights = np.array(fitted)
    if count == 1:
        weights = np.copysign(weights, directions(own, own.filled(batch.train), batch.train))
    values = batch.columns[:, batch.train]
    means = np.average(values, axis=1, weights=batch.sample_weight)
    scales = np.where(np.ptp(values, axis=1) > 0, deviation(values, batch.sample_weight), 1)
    medians = problem.median(batch.columns, batch.train)
    model = Model(list(features), medians, means, scales, weights, float(intercept), {})
    return replace(model, thresholds=batch.thresholds(model.odds(problem.columns)[batch.train]))


def _without_wild_values(batch: Batch) -> Batch:
    """A few wild values would squeeze all others into one log-odds, above all in a device's floats."""
    values = np.sort(batch.columns[0, batch.train])
    low, high = values[len(values) // 10], values[-1 - len(values) // 10]
    reach = _WILD * (high - low)
    if low == high or max(low - values[0], values[-1] - high) <= reach:
        return batch
    return Batch(batch.problem.with_columns(batch.columns.clip(low, high)), batch.split)
