"""Fitting and scoring many combinations on one split.

A combination is three row numbers. A pair starts with the row of zeros, and a single feature
with it twice. Each fit starts from that of its first two rows, which neighbours in a list share.
"""

import math
from typing import cast

import numpy as np

from harness.evaluation.kernels.compiler import inner, kernel
from harness.evaluation.kernels.logistic import Sums, Weights, fit, sums_at, with_third
from harness.support.arrays import Array

AUC, F1, MCC = range(3)
BINS = 64
_EXACT, _ROUGH = 1e-4, 0.5
# Screening stops sooner on more data, where the loss is nearer to a parabola.
_ROUGH_PER_EVENT = 0.05
# Log-odds this far from even decide nothing: the bins need not reach past them.
_REACH = 8.0
_PLACES = 2**16 - 1
_NO_START = cast(tuple[Weights, Sums], ((0.0,) * 4, (0.0,) * 15))


@inner
def _predict(matrix: Array, a: int, b: int, c: int, weights: Weights, out: Array) -> None:
    w0, w1, w2, w3 = weights
    first, second, third, signs = matrix[a], matrix[b], matrix[c], matrix[-1]
    for event in range(len(out)):
        out[event] = w0 + signs[event] * (
            w1 * first[event] + w2 * second[event] + w3 * third[event]
        )


@inner
def _start(
    left: Array, mass: Array, even: float, a: int, b: int, kept: Array
) -> tuple[Weights, Sums]:
    """The fit of two rows, and the sums there. `even` is the log-odds without any feature."""
    rows, cold = (a, b, len(left) - 2), (even, 0.0, 0.0, 0.0)
    weights = fit(left, mass, rows, cold, sums_at(left, mass, rows, cold, kept), _ROUGH)
    return weights, sums_at(left, mass, rows, weights, kept)


@kernel
def fit_exactly(
    combinations: Array,
    left: Array,
    right: Array,
    mass: Array,
    even: float,
    kept: Array,
    train: Array,
    test: Array,
    out: Array,
) -> None:
    """Fill a row of log-odds on each side, and of weights, per combination. `kept` is scratch."""
    start, sums = _NO_START
    for row in range(len(combinations)):
        a, b, c = combinations[row, 0], combinations[row, 1], combinations[row, 2]
        if row == 0 or a != combinations[row - 1, 0] or b != combinations[row - 1, 1]:
            start, sums = _start(left, mass, even, a, b, kept)
        weights = fit(left, mass, (a, b, c), start, with_third(left, (a, b, c), sums, kept), _EXACT)
        _predict(left, a, b, c, weights, train[row])
        _predict(right, a, b, c, weights, test[row])
        for index in range(4):
            out[row, index] = weights[index]


@inner
def _bin(matrix: Array, a: int, b: int, c: int, weights: Weights, bins: Array) -> None:
    """Each event's bin, for weights that are scaled to give it."""
    w0, w1 = np.float32(weights[0]), np.float32(weights[1])
    w2, w3 = np.float32(weights[2]), np.float32(weights[3])
    first, second, third, signs = matrix[a], matrix[b], matrix[c], matrix[-1]
    low, high = np.float32(0), np.float32(BINS - 1)
    for event in range(len(bins)):
        place = w0 + signs[event] * (w1 * first[event] + w2 * second[event] + w3 * third[event])
        place = place if place > low else low
        bins[event] = np.int32(place if place < high else high)


@inner
def _tally(hits: Array, rest: Array, counts: Array) -> None:
    """Count the positives' bins in row 0 and the negatives' in row 1."""
    for row in range(5):
        for index in range(BINS):
            counts[row, index] = 0
    for event in range(len(hits)):
        counts[0, hits[event]] += 1
    # Four tallies, since neighbours often share a bin and would wait for each other.
    for quarter in range(len(rest) // 4):
        for lane in range(4):
            counts[1 + lane, rest[np.uint64(4 * quarter + lane)]] += 1
    for event in range(len(rest) // 4 * 4, len(rest)):
        counts[1, rest[event]] += 1
    for index in range(BINS):
        counts[1, index] += counts[2, index] + counts[3, index] + counts[4, index]


@inner
def _binned_auc(counts: Array, positives: int, negatives: int) -> float:
    twice_won = below = 0
    for index in range(BINS):
        twice_won += counts[0, index] * (2 * below + counts[1, index])
        below += counts[1, index]
    return twice_won / (2 * positives * negatives)


@inner
def _merit(
    metric: int, tp: float, fp: float, positives: float, negatives: float
) -> tuple[float, float]:
    """F1, or MCC squared with its sign, as a numerator and a denominator."""
    if metric == F1:
        return 2 * tp, tp + fp + positives
    gain = tp * negatives - fp * positives
    return gain * abs(gain), max(
        (tp + fp) * (positives + negatives - tp - fp), 1.0
    ) * positives * negatives


@inner
def _finish(metric: int, merit: tuple[float, float]) -> float:
    value = merit[0] / merit[1]
    return value if metric == F1 else math.copysign(math.sqrt(abs(value)), value)


@inner
def _at_least(bins: Array, cut: int) -> float:
    count, limit = np.int32(0), np.uint32(cut)
    for event in range(len(bins)):
        count = np.int32(count + np.int32(bins[event] >= limit))
    return float(count)


@inner
def _bits(value: float) -> int:
    """A float as an integer. Positive floats are in the order of their bits."""
    return int(np.float64(value).view(np.int64))


@inner
def _best_cut(metric: int, counts: Array, shares: Array, sums: Array) -> tuple[int, float]:
    """The lowest bin to call positive, and the score there, with each source by its share."""
    tp, fp, merits = sums[0], sums[1], sums[2]
    for source in range(len(counts)):
        hits = rest = 0
        for index in range(BINS - 1, -1, -1):
            hits, rest = hits + counts[source, 0, index], rest + counts[source, 1, index]
            counts[source, 2, index], counts[source, 3, index] = hits, rest
        for index in range(BINS):
            tp[index] = (tp[index] if source else 0.0) + shares[source] * counts[source, 2, index]
            fp[index] = (fp[index] if source else 0.0) + shares[source] * counts[source, 3, index]
    positives, negatives = tp[0], fp[0]
    for index in range(BINS):
        merit = _merit(metric, tp[index], fp[index], positives, negatives)
        merits[index] = merit[0] / merit[1] + 2
    best = 0  # The last six bits give way to the bin, so that the highest wins a tie.
    for index in range(BINS):
        best = max(best, _bits(merits[index]) & -BINS | index)
    cut = best & (BINS - 1)
    return cut, _finish(metric, _merit(metric, tp[cut], fp[cut], positives, negatives))


@inner
def _source_mean(metric: int, counts: Array, edges: Array, cut: int, pooled: float) -> float:
    """The mean score within the sources that have both classes; `pooled` if none has."""
    total, used = 0.0, 0
    for source in range(len(counts)):
        n_pos = edges[0, source + 1] - edges[0, source]
        n_neg = edges[1, source + 1] - edges[1, source]
        if n_pos and n_neg:
            used += 1
            if metric == AUC:
                total += _binned_auc(counts[source], n_pos, n_neg)
                continue
            tp = fp = 0.0
            for index in range(cut, BINS):
                tp, fp = tp + counts[source, 0, index], fp + counts[source, 1, index]
            total += _finish(metric, _merit(metric, tp, fp, float(n_pos), float(n_neg)))
    return total / used if used else pooled


@kernel
def fit_roughly(
    combinations: Array,
    left: Array,
    right: Array,
    mass: Array,
    even: float,
    kept: Array,
    edges: Array,
    shares: Array,
    t_pos: int,
    metric: int,
    train: Array,
    test: Array,
    counts: Array,
    running: Array,
    out: Array,
) -> None:
    """Fill the binned training and test scores of each combination.

    The cut-off is the best of BINS on the training side. There, the rows of `edges` say where each
    source's positives and negatives start, and `shares` what one of its events weighs. The test
    side has `t_pos` positives. `kept`, and `train` to `running`, are scratch.
    """
    n_pos, t_neg = edges[1, 0], len(test) - t_pos
    tolerance = _ROUGH_PER_EVENT * min(n_pos, len(train) - n_pos)
    start, sums = _NO_START
    for row in range(len(combinations)):
        a, b, c = combinations[row, 0], combinations[row, 1], combinations[row, 2]
        if row == 0 or a != combinations[row - 1, 0] or b != combinations[row - 1, 1]:
            start, sums = _start(left, mass, even, a, b, kept)
        first = with_third(left, (a, b, c), sums, kept)
        w0, w1, w2, w3 = fit(left, mass, (a, b, c), start, first, tolerance)
        # The columns are standardised, so the log-odds have mean w0 and at most this deviation.
        spread = abs(w1) + abs(w2) + abs(w3) + 1e-9
        middle = max(-_REACH / 2, min(w0, _REACH / 2))
        low, high = max(middle - 3 * spread, -_REACH), min(middle + 3 * spread, _REACH / 2)
        scale = BINS / (high - low)
        scaled = ((w0 - low) * scale, w1 * scale, w2 * scale, w3 * scale)
        _bin(left, a, b, c, scaled, train)
        _bin(right, a, b, c, scaled, test)
        for source in range(len(counts)):
            hits = train[edges[0, source] : edges[0, source + 1]]
            _tally(hits, train[edges[1, source] : edges[1, source + 1]], counts[source])
        cut, merit = _best_cut(metric, counts, shares, running)
        if metric == AUC or len(counts) > 1:
            merit = _source_mean(metric, counts, edges, cut, merit)
        out[row, 0] = merit
        if metric == AUC:
            _tally(test[:t_pos], test[t_pos:], counts[0])
            out[row, 1] = _binned_auc(counts[0], t_pos, t_neg)
        else:
            tp, fp = _at_least(test[:t_pos], cut), _at_least(test[t_pos:], cut)
            out[row, 1] = _finish(metric, _merit(metric, tp, fp, float(t_pos), float(t_neg)))


@kernel
def best_thirds(
    gram: Array,
    target: Array,
    pairs: Array,
    classes: Array,
    allowed: Array,
    work: Array,
    out: Array,
) -> None:
    """For each pair, the feature that adds most in least squares, and the triple's R^2.

    `gram` and `target` are correlations, the first with a ridge. `allowed` is indexed by the
    features' `classes`, or empty for all. Without an allowed feature, the R^2 is -1. `work` is scratch.
    """
    rest, left, gains = work[0], work[1], work[2]
    for row in range(len(pairs)):
        i, j = pairs[row, 0], pairs[row, 1]
        with_i, with_j, along = gram[i], gram[j], gram[i, j] / gram[i, i]
        if row == 0 or i != pairs[row - 1, 0]:
            # What the first feature leaves of each, and of its target.
            for k in range(len(gram)):
                rest[k] = gram[k, k] - with_i[k] ** 2 / gram[i, i]
                left[k] = target[k] - with_i[k] * target[i] / gram[i, i]
        inverse, slope = 1 / rest[j], left[j] / rest[j]
        for k in range(len(gram)):
            shared = with_j[k] - along * with_i[k]
            gains[k] = (left[k] - shared * slope) ** 2 / (rest[k] - shared**2 * inverse)
        gains[i] = gains[j] = -1
        for k in range(len(gram) if len(allowed) else 0):
            gains[k] = gains[k] if allowed[classes[i], classes[j], classes[k]] else -1
        best = -1  # as in _best_cut; the lowest feature wins a tie
        for k in range(len(gram)):
            best = max(best, _bits(gains[k]) & ~_PLACES | (_PLACES - k))
        third = _PLACES - (best & _PLACES)
        base = target[i] ** 2 / gram[i, i] + left[j] * slope
        out[row, 0], out[row, 1] = (base + gains[third], third) if best >= 0 else (-1.0, 0)
