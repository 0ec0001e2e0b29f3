"""Logistic regression by Newton's method, with scikit-learn's default penalty (C = 1).

A `matrix` has one float32 row for each feature, standardised and multiplied by the events' signs
(+1 or -1), followed by a row of zeros and the row of signs. A model is a tuple of row numbers, and
starts with the row of signs for the intercept. A model of fewer than three features may name the
row of zeros, whose weight stays 0.

A `system` has the upper triangle of the Hessian, a row for the step, and the negative gradient.
"""

from collections.abc import Callable
from typing import Any

from harness.evaluation.kernels.compiler import inner, kernel
from harness.evaluation.kernels.passes import last_row_sums, newton_sums
from harness.support.arrays import Array

# A matrix, the events' sample weights, and two rows, or none, in which a pass keeps its residuals.
Data = tuple[Array, Array, Array]
Rows = tuple[int, int, int, int]

_STEP, _GRADIENT = -2, -1
_MOST_PASSES = 100
_FARTHEST = 1e12


@kernel
def standardise(
    columns: Array,
    train: Array,
    sample_weight: Array,
    test: Array,
    train_matrix: Array,
    test_matrix: Array,
) -> None:
    """Fill `train_matrix` and `test_matrix`, both scaled by the statistics of the training set.

    `sample_weight` has the training events' weights, whose mean is 1. The last rows must hold the
    signs. A column that is constant in training becomes zeros.
    """
    for row in range(len(columns)):
        values = columns[row]
        low = high = values[train[0]]
        mean = 0.0
        for place, event in enumerate(train):
            low, high = min(low, values[event]), max(high, values[event])
            mean += sample_weight[place] * values[event] / len(train)
        if low == high:
            continue
        unit, square = 1 / (high - low), 0.0
        for place, event in enumerate(train):
            square += sample_weight[place] * ((values[event] - mean) * unit) ** 2
        scale = unit / (square / len(train)) ** 0.5
        for place in range(len(train)):
            train_matrix[row, place] = (
                (values[train[place]] - mean) * scale * train_matrix[-1, place]
            )
        for place in range(len(test)):
            value = max(-_FARTHEST, min((values[test[place]] - mean) * scale, _FARTHEST))
            test_matrix[row, place] = value * test_matrix[-1, place]


@inner
def _newton_step(size: int, weights: Array, system: Array) -> float:
    """Solve for the step by Gaussian elimination, and return twice its expected gain in log-likelihood."""
    slope, step, promise = system[_GRADIENT], system[_STEP], 0.0
    for i in range(size):
        step[i] = slope[i] - weights[i] if i else slope[i]
    for i in range(size):
        # The penalty keeps each later pivot at 1 or more, whatever rounding says.
        inverse = system[i, i] = 1 / (max(system[i, i], 0.0) + (1.0 if i else 1e-6))
        promise += step[i] ** 2 * inverse
        for j in range(i + 1, size):
            factor = system[i, j] * inverse
            step[j] -= factor * step[i]
            for k in range(j, size):
                system[j, k] -= factor * system[i, k]
    for back in range(size):
        i = size - 1 - back
        for j in range(i + 1, size):
            step[i] -= system[i, j] * step[j]
        step[i] *= system[i, i]
    return promise


def _newton(evaluate: Callable[..., float]) -> Callable[..., float]:
    """Build Newton's method around `evaluate`, the pass over the events that fills the system."""

    @inner
    def fit(
        data: Any, rows: Any, weights: Array, system: Array, loss: float, tolerance: float
    ) -> float:
        """Improve `weights`, at which `system` and `loss` are known. A step that raises the loss is halved.

        It ends with one more step once that promises less than `tolerance` / 2 in log-likelihood,
        and returns the penalised loss that it expects there.
        """
        size, step, best = len(rows), system[_STEP], 1e300
        for _ in range(_MOST_PASSES):
            descent = system[_GRADIENT, 0] * step[0]
            for i in range(1, size):
                loss += weights[i] ** 2 / 2
                descent += (system[_GRADIENT, i] - weights[i]) * step[i]
            # The logarithm is approximate, so of a slight rise the exact gradient is the judge.
            if loss <= best or (loss <= best * 1.001 and descent >= 0):
                best, promise = loss, _newton_step(size, weights, system)
                for i in range(size):
                    weights[i] += step[i]
                if promise < tolerance:
                    return loss - promise / 2
            else:
                for i in range(size):
                    step[i] /= 2
                    weights[i] -= step[i]
            loss = evaluate(data, rows, weights, system)
        return best

    return fit


@inner
def evaluate_three(data: Data, rows: Rows, weights: Array, system: Array) -> float:
    """Fill the system of the intercept and three rows in one pass, and return the loss."""
    matrix, sample_weight, kept = data
    at = weights[0], weights[1], weights[2], weights[3]
    sums = newton_sums(matrix, rows, at, sample_weight, kept, len(kept) > 0)
    place = 5
    for i in range(4):
        system[_GRADIENT, i] = sums[1 + i]
        for j in range(i, 4):
            system[i, j] = sums[place]
            place += 1
    return float(sums[0])


@inner
def replace_third(data: Data, rows: Rows, start: Array, system: Array) -> None:
    """Fill the system of three rows at a fit of the first two, whose own system is `start`."""
    for i in range(3):
        system[_GRADIENT, i] = start[_GRADIENT, i]
        for j in range(i, 3):
            system[i, j] = start[i, j]
    sums = last_row_sums(data[0], rows, data[2])
    system[_GRADIENT, 3], system[0, 3], system[1, 3], system[2, 3], system[3, 3] = sums


@inner
def predict(matrix: Array, rows: Any, weights: Array, out: Array) -> None:
    """Fill each event's log-odds."""
    signs = matrix[-1]
    for event in range(len(out)):
        out[event] = weights[0]
    for place in range(1, len(rows)):
        column, weight = matrix[rows[place]], weights[place]
        for event in range(len(out)):
            out[event] += weight * (column[event] * signs[event])


@inner
def evaluate_many(data: Any, rows: Array, weights: Array, system: Array) -> float:
    """Fill the system of any number of rows, and return the loss.

    `data` ends in two scratch arrays: three rows of zeros, and one row for log-odds.
    """
    matrix, sample_weight, kept, margins, odds = data
    predict(matrix, rows, weights, odds)
    for event in range(len(odds)):
        margins[0, event] = odds[event] * matrix[-1, event]
    loss = newton_sums(margins, (2, 0, 1, 1), (0.0, 1.0, 0.0, 0.0), sample_weight, kept, True)[0]
    for i in range(len(rows)):
        for j in range(0, max(i, 1), 3):
            k, m = min(j + 1, i), min(j + 2, i)
            sums = last_row_sums(matrix, (rows[j], rows[k], rows[m], rows[i]), kept)
            system[_GRADIENT, i], system[j, i], system[k, i], system[m, i], system[i, i] = sums
    return float(loss)


fit_three, fit_many = _newton(evaluate_three), _newton(evaluate_many)
