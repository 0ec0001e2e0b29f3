"""Logistic regression on any number of columns, from the passes that serve three."""

from harness.evaluation.kernels.compiler import inner, kernel
from harness.evaluation.kernels.logistic import sums_at
from harness.evaluation.kernels.simd import last_row_sums
from harness.support.arrays import Array

_MOST_PASSES, _TOLERANCE = 100, 1e-3


@inner
def _predict(matrix: Array, rows: Array, weights: Array, out: Array) -> None:
    for event in range(len(out)):
        out[event] = 0
    for place in range(len(rows)):
        column, weight, signs = matrix[rows[place]], weights[place], matrix[-1]
        for event in range(len(out)):
            out[event] += weight * (column[event] * signs[event])


@inner
def _newton_step(
    matrix: Array, rows: Array, weights: Array, kept: Array, system: Array, step: Array
) -> float:
    """Fill the step, from each event's miss and curvature. Returns twice the gain that it promises."""
    size = len(rows)
    for i in range(size):
        for j in range(0, max(i, 1), 3):
            k, m = min(j + 1, i), min(j + 2, i)
            found = last_row_sums(matrix, (rows[j], rows[k], rows[m], rows[i]), kept)
            step[i], system[j, i], system[k, i], system[m, i], system[i, i] = found
        step[i] -= weights[i] if i else 0.0
    promise = 0.0
    for i in range(size):
        # The penalty keeps each later pivot at 1 or more, whatever rounding says.
        system[i, i] = max(system[i, i], 0.0) + (1.0 if i else 1e-6)
        promise += step[i] ** 2 / system[i, i]
        for j in range(i + 1, size):
            factor = system[i, j] / system[i, i]
            step[j] -= factor * step[i]
            for k in range(j, size):
                system[j, k] -= factor * system[i, k]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            step[i] -= system[i, j] * step[j]
        step[i] /= system[i, i]
    return promise


@kernel
def fit_sets(
    sets: Array,
    left: Array,
    right: Array,
    mass: Array,
    kept: Array,
    margins: Array,
    system: Array,
    train: Array,
    test: Array,
    fits: Array,
) -> None:
    """Fill a row of log-odds on each side for each set of rows, which starts with that of the signs.

    `fits` has the weights to start from, and gets the fitted ones. `margins` is three rows of zeros.
    """
    step, zero = system[-1], len(margins) - 2
    for number in range(len(sets)):
        rows, weights, best = sets[number], fits[number], 1e300
        odds = train[number]
        for _ in range(_MOST_PASSES):
            _predict(left, rows, weights, odds)
            for event in range(len(odds)):
                margins[0, event] = odds[event] * left[-1, event]
            loss = sums_at(margins, mass, (zero - 1, zero, zero), (0.0, 1.0, 0.0, 0.0), kept)[0]
            for i in range(1, len(rows)):
                loss += weights[i] ** 2 / 2
            if not loss <= best * 1.001:  # the slack covers the approximate logarithm
                for i in range(len(rows)):
                    step[i] /= 2
                    weights[i] -= step[i]
                continue
            best, promise = loss, _newton_step(left, rows, weights, kept, system, step)
            for i in range(len(rows)):
                weights[i] += step[i]
            if promise < _TOLERANCE:
                break
        _predict(left, rows, weights, odds)
        _predict(right, rows, weights, test[number])
