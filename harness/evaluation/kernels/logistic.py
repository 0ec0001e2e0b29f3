"""Logistic regression on three columns, with scikit-learn's default penalty (C = 1).

A matrix here has a float32 row per feature, standardised and multiplied by the events' signs,
then a row of zeros, then the signs. Smaller models name the row of zeros, whose weight stays 0.
"""

from harness.evaluation.kernels.compiler import inner, kernel
from harness.evaluation.kernels.simd import last_row_sums, newton_sums
from harness.support.arrays import Array

# The intercept and three coefficients.
Weights = tuple[float, float, float, float]

# What `newton_sums` gives.
Sums = tuple[float, ...]

_MOST_PASSES = 100
_FARTHEST = 1e12


@kernel
def standardise(
    columns: Array, train: Array, mass: Array, test: Array, left: Array, right: Array
) -> None:
    """Fill `left` and `right` with the train and test events, scaled as the training side says.

    `mass` has the training events' weights, whose mean is 1. The last rows must hold the signs.
    A column that is constant in training becomes zeros.
    """
    for row in range(len(columns)):
        values = columns[row]
        low = high = values[train[0]]
        mean = 0.0
        for place, event in enumerate(train):
            low, high = min(low, values[event]), max(high, values[event])
            mean += mass[place] * values[event] / len(train)
        if low == high:
            continue
        unit, square = 1 / (high - low), 0.0
        for place, event in enumerate(train):
            square += mass[place] * ((values[event] - mean) * unit) ** 2
        scale = unit / (square / len(train)) ** 0.5
        for place in range(len(train)):
            left[row, place] = (values[train[place]] - mean) * scale * left[-1, place]
        for place in range(len(test)):
            value = max(-_FARTHEST, min((values[test[place]] - mean) * scale, _FARTHEST))
            right[row, place] = value * right[-1, place]


@inner
def sums_at(
    matrix: Array, mass: Array, rows: tuple[int, int, int], at: Weights, kept: Array
) -> Sums:
    """One pass over the events. It fills `kept` for `with_third`, unless that has no rows."""
    a, b, c = rows
    return newton_sums(matrix, (len(matrix) - 1, a, b, c), at, mass, kept, len(kept) > 0)  # type: ignore[no-any-return]


@inner
def with_third(matrix: Array, rows: tuple[int, int, int], sums: Sums, kept: Array) -> Sums:
    """The sums of three rows at a fit of the first two, from those of the two."""
    a, b, c = rows
    g3, h03, h13, h23, h33 = last_row_sums(matrix, (len(matrix) - 1, a, b, c), kept)
    loss, g0, g1, g2, _, h00, h01, h02, _, h11, h12, _, h22, _, _ = sums
    return loss, g0, g1, g2, g3, h00, h01, h02, h03, h11, h12, h13, h22, h23, h33


@inner
def fit(
    matrix: Array,
    mass: Array,
    rows: tuple[int, int, int],
    start: Weights,
    sums: Sums,
    tolerance: float,
) -> Weights:
    """Newton's method from `start`, where the `sums` are known, halving any step that raises the loss.

    It ends with one more step once that promises less than `tolerance` / 2 in log-likelihood.
    """
    w0, w1, w2, w3 = start
    d0 = d1 = d2 = d3 = 0.0
    best = 1e300
    for turn in range(_MOST_PASSES):
        if turn:
            sums = sums_at(matrix, mass, rows, (w0 + d0, w1 + d1, w2 + d2, w3 + d3), matrix[:0])
        loss = sums[0] + ((w1 + d1) ** 2 + (w2 + d2) ** 2 + (w3 + d3) ** 2) / 2
        if not loss <= best * 1.001:  # the slack covers the approximate logarithm
            d0, d1, d2, d3 = d0 / 2, d1 / 2, d2 / 2, d3 / 2
            continue
        best = loss
        w0, w1, w2, w3 = w0 + d0, w1 + d1, w2 + d2, w3 + d3
        g0, g1, g2, g3 = sums[1], sums[2] - w1, sums[3] - w2, sums[4] - w3
        h00, h01, h02, h03, h11, h12, h13, h22, h23, h33 = sums[5:]
        # LDL^T. The penalty keeps each later pivot at 1 or more, whatever rounding says.
        p0 = 1 / max(h00, 1e-6)
        l1, l2, l3 = h01 * p0, h02 * p0, h03 * p0
        h12, h13 = h12 - l1 * h02, h13 - l1 * h03
        p1 = 1 / (max(h11 - l1 * h01, 0.0) + 1)
        m2, m3 = h12 * p1, h13 * p1
        h23 -= l2 * h03 + m2 * h13
        p2 = 1 / (max(h22 - l2 * h02 - m2 * h12, 0.0) + 1)
        n3 = h23 * p2
        p3 = 1 / (max(h33 - l3 * h03 - m3 * h13 - n3 * h23, 0.0) + 1)
        y1 = g1 - l1 * g0
        y2 = g2 - l2 * g0 - m2 * y1
        d3 = (g3 - l3 * g0 - m3 * y1 - n3 * y2) * p3
        d2 = y2 * p2 - n3 * d3
        d1 = y1 * p1 - m2 * d2 - m3 * d3
        d0 = g0 * p0 - l1 * d1 - l2 * d2 - l3 * d3
        if g0 * d0 + g1 * d1 + g2 * d2 + g3 * d3 < tolerance:
            return w0 + d0, w1 + d1, w2 + d2, w3 + d3
    return w0, w1, w2, w3
