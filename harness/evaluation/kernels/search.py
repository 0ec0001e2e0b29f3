"""Fitting and scoring many combinations on one split.

A combination is three row numbers. A pair starts with the row of zeros, and a single feature
with it twice. Each fit starts from that of its first two rows, which neighbours in a list share.
"""

import math

from harness.evaluation.kernels.binning import (
    BINS,
    MOST_EVENTS,
    add_at_least,
    count_predicted,
    fill_bins,
)
from harness.evaluation.kernels.compiler import bits, inner, kernel
from harness.evaluation.kernels.logistic import (
    Data,
    Rows,
    evaluate_many,
    evaluate_three,
    fit_many,
    fit_three,
    predict,
    replace_third,
)
from harness.support.arrays import Array

AUC, F1, MCC, LIKELIHOOD = range(4)
_EXACT, _ROUGH = 1e-4, 0.5
# Screening stops sooner on more data, where the loss is nearer to a parabola.
# A likelihood is nearer to its end than the weights are, and only has to make a long shortlist.
_ROUGH_PER_EVENT, _LIKELIHOOD_PER_EVENT = 0.05, 0.3
# Log-odds this far from even decide nothing: the bins need not reach past them.
_REACH = 8.0
_WIDE = 1e-3


@inner
def _fit_next(
    data: Data, base_log_odds: float, combinations: Array, row: int, tolerance: float, work: Array
) -> tuple[Rows, float]:
    """Fit one combination into `work[0, 0]`, and return its rows and its loss.

    `base_log_odds` is the log-odds without any feature. `work` is scratch space for two fits, each
    a row of weights and a system: this fit, and that of its first two rows. The second is kept
    between calls, with the loss in place of its step.
    """
    matrix, sample_weight, kept = data
    signs, zeros, plain = len(matrix) - 1, len(matrix) - 2, (matrix, sample_weight, kept[:0])
    a, b, c = combinations[row, 0], combinations[row, 1], combinations[row, 2]
    weights, system, start, start_system = work[0, 0], work[0, 1:], work[1, 0], work[1, 1:]
    if row == 0 or a != combinations[row - 1, 0] or b != combinations[row - 1, 1]:
        start[0], start[1], start[2], start[3] = base_log_odds, 0.0, 0.0, 0.0
        loss = evaluate_three(plain, (signs, a, b, zeros), start, system)
        fit_three(plain, (signs, a, b, zeros), start, system, loss, _ROUGH)
        start_system[4, 0] = evaluate_three(data, (signs, a, b, zeros), start, start_system)
    for index in range(4):
        weights[index] = start[index]
    replace_third(data, (signs, a, b, c), start_system, system)
    rows = signs, a, b, c
    return rows, fit_three(plain, rows, weights, system, start_system[4, 0], tolerance)


@kernel
def fit_exactly(
    combinations: Array,
    data: Data,
    test_matrix: Array,
    base_log_odds: float,
    work: Array,
    train: Array,
    test: Array,
    out: Array,
) -> None:
    """Fit each combination, and write its training and test log-odds and its weights."""
    for row in range(len(combinations)):
        rows, _ = _fit_next(data, base_log_odds, combinations, row, _EXACT, work)
        for index in range(4):
            out[row, index] = work[0, 0, index]
        predict(data[0], rows, out[row], train[row])
        predict(test_matrix, rows, out[row], test[row])


@kernel
def fit_sets(
    sets: Array,
    data: Data,
    test_matrix: Array,
    margins: Array,
    system: Array,
    train: Array,
    test: Array,
    weights: Array,
) -> None:
    """Fit feature sets of any one size from the initial `weights`, and write their training and
    test log-odds.

    `margins` must be three rows of zeros.
    """
    for row in range(len(sets)):
        own = data[0], data[1], data[2], margins, train[row]
        loss = evaluate_many(own, sets[row], weights[row], system)
        fit_many(own, sets[row], weights[row], system, loss, _WIDE)
        predict(data[0], sets[row], weights[row], train[row])
        predict(test_matrix, sets[row], weights[row], test[row])


@inner
def _count_bins(bins: Array, start: int, stop: int, counts: Array) -> None:
    """Count the events in each bin or a higher one."""
    for index in range(BINS):
        counts[index] = 0
    for first in range(start, stop, MOST_EVENTS):
        add_at_least(bins, first, min(first + MOST_EVENTS, stop), counts)


@inner
def _binned_auc(counts: Array) -> float:
    """Compute the AUC from the cumulative bin counts of the positives and the negatives."""
    hits, rest = counts[0], counts[1]
    twice_lost = hits[BINS - 1] * rest[BINS - 1]
    for index in range(BINS - 1):
        twice_lost += (hits[index] - hits[index + 1]) * (rest[index] + rest[index + 1])
    pairs = hits[0] * rest[0]
    return float((2 * pairs - twice_lost) / (2 * pairs))


@inner
def _fraction(
    metric: int, tp: float, fp: float, positives: float, negatives: float
) -> tuple[float, float]:
    """Return F1, or the signed square of MCC, as a numerator and a denominator."""
    if metric == F1:
        return 2 * tp, tp + fp + positives
    gain = tp * negatives - fp * positives
    return gain * abs(gain), max(
        (tp + fp) * (positives + negatives - tp - fp), 1.0
    ) * positives * negatives


@inner
def _from_fraction(metric: int, score: tuple[float, float]) -> float:
    value = score[0] / score[1]
    return value if metric == F1 else math.copysign(math.sqrt(abs(value)), value)


@inner
def _best_cut(metric: int, counts: Array, shares: Array, sums: Array) -> tuple[int, float]:
    """Return the lowest bin to predict as positive and its score, weighting each source by its share."""
    tp, fp, scores = sums[0], sums[1], sums[2]
    for source in range(len(counts)):
        for index in range(BINS):
            tp[index] = (tp[index] if source else 0.0) + shares[source] * counts[source, 0, index]
            fp[index] = (fp[index] if source else 0.0) + shares[source] * counts[source, 1, index]
    positives, negatives = tp[0], fp[0]
    for index in range(BINS):
        score = _fraction(metric, tp[index], fp[index], positives, negatives)
        scores[index] = score[0] / score[1] + 2
    best = 0  # The last six bits give way to the bin, so that the highest wins a tie.
    for index in range(BINS):
        best = max(best, bits(scores[index]) & -BINS | index)
    cut = best & (BINS - 1)
    return cut, _from_fraction(metric, _fraction(metric, tp[cut], fp[cut], positives, negatives))


@inner
def _source_mean(metric: int, counts: Array, cut: int, pooled: float) -> float:
    """Return the mean score of the sources that have both classes, or `pooled` if none has."""
    total, used = 0.0, 0
    for source in range(len(counts)):
        hits, rest = counts[source, 0], counts[source, 1]
        if hits[0] and rest[0]:
            used += 1
            score = _fraction(
                metric, float(hits[cut]), float(rest[cut]), float(hits[0]), float(rest[0])
            )
            total += _binned_auc(counts[source]) if metric == AUC else _from_fraction(metric, score)
    return total / used if used else pooled


@kernel
def fit_roughly(
    combinations: Array,
    data: Data,
    test_matrix: Array,
    base_log_odds: float,
    work: Array,
    edges: Array,
    shares: Array,
    tested: tuple[int, int],
    metric: int,
    bins: Array,
    counts: Array,
    running: Array,
    out: Array,
) -> None:
    """Write the binned training and test scores of each combination to `out`.

    The threshold is the best of BINS on the training set. There, the rows of `edges` say where each
    source's positives and negatives start, and `shares` is the weight of one event of each source.
    The test set has `tested` positives and negatives. `bins`, `counts` and `running` are scratch
    space. The metric LIKELIHOOD has only a training score, which is the penalised log-likelihood up
    to a constant.
    """
    t_pos, t_neg = tested
    per_event = _LIKELIHOOD_PER_EVENT if metric == LIKELIHOOD else _ROUGH_PER_EVENT
    tolerance = per_event * min(edges[1, 0], edges[1, -1] - edges[1, 0])
    for row in range(len(combinations)):
        rows, loss = _fit_next(data, base_log_odds, combinations, row, tolerance, work)
        if metric == LIKELIHOOD:
            out[row, 0] = -loss
            continue
        w0, w1, w2, w3 = work[0, 0, 0], work[0, 0, 1], work[0, 0, 2], work[0, 0, 3]
        # The columns are standardised, so the log-odds have mean w0 and at most this deviation.
        spread = abs(w1) + abs(w2) + abs(w3) + 1e-9
        middle = max(-_REACH / 2, min(w0, _REACH / 2))
        low, high = max(middle - 3 * spread, -_REACH), min(middle + 3 * spread, _REACH / 2)
        scale = BINS / (high - low)
        w0, w1, w2, w3 = (w0 - low) * scale, w1 * scale, w2 * scale, w3 * scale
        fill_bins(data[0], rows, (w0, w1, w2, w3), bins)
        for source in range(len(counts)):
            for side in range(2):
                _count_bins(
                    bins, edges[side, source], edges[side, source + 1], counts[source, side]
                )
        cut, score = _best_cut(metric, counts, shares, running)
        if metric == AUC or len(counts) > 1:
            score = _source_mean(metric, counts, cut, score)
        out[row, 0] = score
        if metric == AUC:
            fill_bins(test_matrix, rows, (w0, w1, w2, w3), bins)
            _count_bins(bins, edges[0, 0], t_pos, counts[0, 0])
            _count_bins(bins, t_pos, t_pos + t_neg, counts[0, 1])
            out[row, 1] = _binned_auc(counts[0])
        else:
            both, excess = count_predicted(test_matrix, rows, (w0 - cut, w1, w2, w3))
            tp, fp = ((both + excess) / 2, (both - excess) / 2) if cut else (t_pos, t_neg)
            out[row, 1] = _from_fraction(
                metric, _fraction(metric, tp, fp, float(t_pos), float(t_neg))
            )
