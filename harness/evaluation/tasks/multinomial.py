"""Multinomial logistic regression. A search fits thousands, so small ones take our own solver."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from harness.evaluation.metrics.formulas import deviation
from harness.evaluation.problem import Problem
from harness.support.arrays import Array, Floats
from harness.support.limits import SET_FOR_MANY_CLASSES

# With more weights than this, a step of Newton's method is slower than scikit-learn's L-BFGS.
_MOST_FOR_NEWTON = 200
_MOST_STEPS = 50
# Newton's method takes its last step when that promises less log-likelihood than this.
_TOLERANCE = 0.01
# That of a class which the training rows lack.
LEAST_LOG_PROBABILITY = -700.0


@dataclass(frozen=True)
class Multinomial:
    """A regression on the `features`. `weights` has a row for each of the `classes`, its intercept first.

    `medians` fill the gaps of those features that have any.
    """

    features: list[int]
    medians: Floats
    means: Floats
    scales: Floats
    classes: Array
    weights: Floats

    def log_probabilities(self, problem: Problem, rows: Array) -> Floats:
        """A row for each class of the problem, and a column for each of the `rows`."""
        values = problem.columns[self.features].take(rows, axis=1)
        values = np.where(np.isnan(values), self.medians[:, None], values)
        logs = np.full((problem.n_classes, len(rows)), LEAST_LOG_PROBABILITY)
        logs[self.classes] = _normalised(self.weights @ _inputs(values, self.means, self.scales))
        return logs


def fit_multinomial(
    problem: Problem, rows: Array, features: Sequence[int], smaller: Multinomial | None = None
) -> Multinomial:
    """The penalty is scikit-learn's C = 1, or for d > 12 features C = 12 / d.

    The fit starts from a `smaller` regression on the same rows and the first of the features.
    """
    values = problem.columns[list(features)].take(rows, axis=1)
    medians = np.zeros(len(values))
    for place in np.flatnonzero(np.isin(features, problem.gaps)).tolist():
        is_known = ~np.isnan(values[place])
        if is_known.any():
            medians[place] = problem.median(problem.columns[features[place]], rows[is_known])
        values[place, ~is_known] = medians[place]
    row_weights = problem.weights(rows)
    means = np.average(values, axis=1, weights=row_weights)
    scales = np.where(np.ptp(values, axis=1) > 0, deviation(values, row_weights), 1)
    classes = np.flatnonzero(np.bincount(problem.labels[rows]))
    truth = problem.labels[rows] == classes[:, None]
    inputs = _inputs(values, means, scales)
    strength = min(SET_FOR_MANY_CLASSES / len(features), 1)

    start = np.zeros((len(classes), len(inputs)))
    if smaller:
        start[:, : smaller.weights.shape[1]] = smaller.weights
    else:
        start[:, 0] = np.log(truth @ row_weights)
        start[:, 0] -= start[:, 0].mean()
    if start.size > _MOST_FOR_NEWTON and len(classes) > 2:
        weights = _by_scikit_learn(inputs, truth, row_weights, strength)
    else:
        weights = _by_newton(inputs, truth, row_weights, strength, start)
    return Multinomial(list(features), medians, means, scales, classes, weights)


def _inputs(values: Floats, means: Floats, scales: Floats) -> Floats:
    """A row of ones, and then the standardised values."""
    return np.vstack([np.ones(values.shape[1]), (values - means[:, None]) / scales[:, None]])


def _normalised(scores: Floats) -> Floats:
    """scipy.special.log_softmax, which takes twice as long."""
    scores = scores - scores.max(axis=0)
    return np.asarray(scores - np.log(np.exp(scores).sum(axis=0)))


def _by_newton(
    inputs: Floats, truth: Array, row_weights: Floats, strength: float, weights: Floats
) -> Floats:
    penalties = np.full(weights.shape, 1 / strength)
    penalties[:, 0] = 0
    # A shift of all classes alike changes no probability. This keeps each step from making one.
    shifts = np.tile(np.eye(len(inputs)), (len(weights), len(weights))) * row_weights.sum()
    constant = np.diag(penalties.ravel()) + shifts
    # The Hessian only steers, so it may be rough.
    rough = (inputs * np.sqrt(row_weights)).astype(np.float32)
    weighted_truth = truth * row_weights

    def loss_and_logs(trial: Floats) -> tuple[float, Floats]:
        logs = _normalised(trial @ inputs)
        return float(np.vdot(penalties, trial**2) / 2 - np.vdot(weighted_truth, logs)), logs

    loss, logs = loss_and_logs(weights)
    for _ in range(_MOST_STEPS):
        probabilities = np.exp(logs)
        gradient = (probabilities * row_weights - weighted_truth) @ inputs.T + penalties * weights
        hessian = _hessian(rough, probabilities.astype(np.float32)) + constant
        step = np.linalg.solve(hessian, gradient.ravel()).reshape(weights.shape)
        if np.vdot(step, gradient) / 2 < _TOLERANCE:
            return np.asarray(weights - step)
        for length in 0.5 ** np.arange(30):
            lower, logs = loss_and_logs(weights - length * step)
            if lower <= loss:
                break
        weights = weights - length * step
        loss = lower
    return weights


def _hessian(inputs: Array, probabilities: Array) -> Array:
    size = len(inputs)
    spread = (probabilities[:, None] * inputs).reshape(-1, inputs.shape[1])
    hessian = -(spread @ spread.T)
    own = spread @ inputs.T
    for first in range(0, len(hessian), size):
        hessian[first : first + size, first : first + size] += own[first : first + size]
    return np.asarray(hessian)


def _by_scikit_learn(inputs: Floats, truth: Array, row_weights: Floats, strength: float) -> Floats:
    from sklearn.linear_model import LogisticRegression

    regression = LogisticRegression(C=strength, max_iter=5000)
    regression.fit(inputs[1:].T, truth.argmax(axis=0), sample_weight=row_weights)
    return np.column_stack([regression.intercept_, regression.coef_])
