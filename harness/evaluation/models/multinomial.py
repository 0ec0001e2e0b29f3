"""Multinomial logistic regression. A search fits thousands, so small ones use a solver of our own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from harness.evaluation.models.model import ClassScores, Model
from harness.evaluation.models.offsets import LEAST_LOG_PROBABILITY, ClassOffsets, tune_offsets
from harness.evaluation.models.task import Task
from harness.evaluation.problem import Problem
from harness.evaluation.splits import Split
from harness.evaluation.statistics.descriptive import standard_deviation
from harness.support.arrays import Array, Floats
from harness.support.limits import SET_FOR_MANY_CLASSES

# With more weights than this, a step of Newton's method is slower than scikit-learn's L-BFGS.
_MOST_FOR_NEWTON = 200
_MOST_STEPS = 50
# Newton's method takes its last step when that promises less log-likelihood than this.
_TOLERANCE = 0.01


@dataclass(frozen=True)
class MultinomialRegression:
    """The coefficients of a multinomial regression. Its scores are probabilities.

    `weights` has a row for each of the `classes` that were in the training set, with the intercept
    first.
    """

    means: Floats
    scales: Floats
    classes: Array
    weights: Floats
    n_classes: int

    def log_probabilities(self, values: Floats) -> Floats:
        """Return a row for each of the problem's classes, and a column for each of `values`."""
        logs = np.full((self.n_classes, values.shape[1]), LEAST_LOG_PROBABILITY)
        logs[self.classes] = _log_softmax(self.weights @ _inputs(values, self.means, self.scales))
        return logs

    def scores(self, values: Floats) -> ClassScores:
        return dict(enumerate(np.exp(self.log_probabilities(values))))


MultinomialModel = Model[MultinomialRegression, ClassOffsets]
_FLOOR = float(np.exp(LEAST_LOG_PROBABILITY))


class MulticlassTask(Task[MultinomialModel]):
    """Classifies each row of more than two classes by a multinomial regression."""

    def fit(self, problem: Problem, split: Split, features: Sequence[int]) -> MultinomialModel:
        return with_tuned_offsets(
            problem, split.train, fit_multinomial(problem, split.train, features)
        )


MULTICLASS = MulticlassTask()


def log_probabilities(problem: Problem, rows: Array, model: MultinomialModel) -> Floats:
    """Return the model's log-probabilities, with a row for each class."""
    return model.estimator.log_probabilities(model.inputs(problem.columns, rows))


def with_tuned_offsets(problem: Problem, rows: Array, model: MultinomialModel) -> MultinomialModel:
    """Tune the model's decision rule for the problem's metric on its training `rows`."""
    offsets = tune_offsets(problem, rows, log_probabilities(problem, rows, model))
    return replace(model, rule=ClassOffsets(offsets, _FLOOR))


def fit_multinomial(
    problem: Problem, rows: Array, features: Sequence[int], smaller: MultinomialModel | None = None
) -> MultinomialModel:
    """Fit with scikit-learn's penalty C = 1, or C = 12 / d for d > 12 features. The offsets are 0.

    `smaller` is a warm start: a model on the same rows and the first of the features.
    """
    values = problem.columns[list(features)].take(rows, axis=1)
    medians = np.zeros(len(values))
    for index in np.flatnonzero(np.isin(features, problem.incomplete_features)).tolist():
        is_known = ~np.isnan(values[index])
        if is_known.any():
            medians[index] = problem.median(problem.columns[features[index]], rows[is_known])
        values[index, ~is_known] = medians[index]
    row_weights = problem.weights(rows)
    means = np.average(values, axis=1, weights=row_weights)
    scales = np.where(np.ptp(values, axis=1) > 0, standard_deviation(values, row_weights), 1)
    classes = np.flatnonzero(np.bincount(problem.labels[rows]))
    truth = problem.labels[rows] == classes[:, None]
    inputs = _inputs(values, means, scales)
    strength = min(SET_FOR_MANY_CLASSES / len(features), 1)

    start = np.zeros((len(classes), len(inputs)))
    if smaller:
        start[:, : 1 + len(smaller.features)] = smaller.estimator.weights
    else:
        start[:, 0] = np.log(truth @ row_weights)
        start[:, 0] -= start[:, 0].mean()
    if start.size > _MOST_FOR_NEWTON and len(classes) > 2:
        weights = _by_scikit_learn(inputs, truth, row_weights, strength)
    else:
        weights = _by_newton(inputs, truth, row_weights, strength, start)
    regression = MultinomialRegression(means, scales, classes, weights, problem.n_classes)
    rule = ClassOffsets(np.zeros(problem.n_classes), _FLOOR)
    return Model(list(features), medians, regression, rule)


def _inputs(values: Floats, means: Floats, scales: Floats) -> Floats:
    """Standardise the values, and put a row of ones before them."""
    return np.vstack([np.ones(values.shape[1]), (values - means[:, None]) / scales[:, None]])


def _log_softmax(scores: Floats) -> Floats:
    """Compute `scipy.special.log_softmax` along the first axis, in half its time."""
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
        logs = _log_softmax(trial @ inputs)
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
