"""One fitted model, which can be applied to other values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from harness.evaluation.combinations import as_members, for_kernel
from harness.evaluation.kernels import exact
from harness.evaluation.metrics import tuned_for
from harness.evaluation.problem import Problem
from harness.evaluation.sides import Sides
from harness.evaluation.singles import directions
from harness.support.arrays import Floats


@dataclass(frozen=True)
class Model:
    """A logistic regression on the features `members`, with its cut-offs for MCC and for F1."""

    members: list[int]
    medians: Floats
    means: Floats
    scales: Floats
    weights: Floats
    intercept: float
    cuts: dict[str, float]

    def odds(self, columns: Floats) -> Floats:
        """The log-odds of each row, from the values of all features."""
        values = columns[self.members].T
        filled = np.where(np.isnan(values), self.medians, values)
        return np.asarray((filled - self.means) / self.scales @ self.weights + self.intercept)

    def cut(self, metric: str) -> float:
        """The cut-off that serves `metric`."""
        return self.cuts.get(metric, self.cuts["mcc"])


def fit_model(problem: Problem, number: int | None, members: Sequence[int]) -> Model:
    """Fit on one split's training side. One feature takes the direction that ranks it."""
    count = len(members)
    sides = Sides(problem.with_columns(problem.columns[list(members)]), number)
    row = for_kernel(as_members([range(count)]), count)
    results, weights = sides.fit(row)
    if count == 1 and weights[0, 3] * directions(problem, sides.columns, sides.train)[0] < 0:
        weights[0, 3] *= -1
        train, heard = (weights[0, 0] + weights[0, 3] * side for side in sides.standardised())
        results = sides.score(train, heard)
    values = sides.columns[:, sides.train]
    means = np.average(values, axis=1, weights=sides.mass)
    scales = np.sqrt(np.average((values - means[:, None]) ** 2, axis=1, weights=sides.mass))
    return Model(
        list(members),
        problem.median(sides.columns, sides.train),
        means,
        np.where(np.ptp(values, axis=1) > 0, scales, 1),
        weights[0, -count:],
        float(weights[0, 0]),
        {metric: float(tuned_for(results, metric)[0, exact.CUT]) for metric in ("mcc", "f1")},
    )
