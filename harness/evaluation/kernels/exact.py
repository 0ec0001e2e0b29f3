"""Exact scores of predictors on one split. In both sets, the positives come first.

The tag of a training positive's key has its source and its fold.
"""

import numpy as np

from harness.evaluation.kernels.compiler import bits, inner, kernel
from harness.evaluation.kernels.ranks import TAG_BITS, place, value
from harness.support.arrays import Array

FOLDS, SOURCE = 5, 8
# A row of results. At the cut-off tuned for F1, then at the main one: the cut-off, and the weight
# of the true and false positives on the training and test sets.
TRAIN_AUC, TEST_AUC, AT_F1, AT_MAIN, RESULTS = 0, 1, 2, 7, 12
# What the main threshold may maximise.
_MCC, _MEAN_RATE, _SPRSOUND = range(3)
CRITERIA = {"mcc": _MCC, "mean_rate": _MEAN_RATE, "mean_and_harmonic_rate": _SPRSOUND}
CUT, TRAIN_TP, TRAIN_FP, TEST_TP, TEST_FP = range(5)

# Just off the middle, so that rounding cannot decide for a test value that lies exactly halfway.
_BETWEEN = 0.500001
# Less than any event weighs, and more than sums of weights are off.
_ROUNDING = 1e-6
_SIZE = 2**63 - 1


@inner
def _weigh(
    keys: Array, places: Array, folds: Array, edges: Array, shares: Array, count: int, sums: Array
) -> None:
    """Fill `sums[class, fold, k]`: the weight at or above the lowest k levels, positives first.

    The last fold stands for all.
    """
    for side in range(2):
        for fold in range(FOLDS):
            row = sums[side, fold]
            for level in range(count + 2):
                row[level] = 0
    level = 0
    for index in range(len(keys)):
        level += index == 0 or value(keys[index]) > value(keys[index - 1])
        tag = np.uint64(keys[index] & TAG_BITS)
        sums[0, tag % np.uint64(SOURCE), np.uint64(level)] += shares[tag // np.uint64(SOURCE)]
    for source in range(len(shares)):
        share, first = shares[source], edges[1, source]
        own_folds, own_places = folds[first : edges[1, source + 1]], places[first - len(keys) :]
        for event in range(len(own_folds)):
            sums[1, own_folds[event], own_places[event]] += share
    for side in range(2):
        own = sums[side]
        a, b, c, d, e, every = own[0], own[1], own[2], own[3], own[4], own[FOLDS]
        ta = tb = tc = td = te = 0.0
        for level in range(count + 1, -1, -1):
            k = np.uint64(level)
            ta, tb, tc, td, te = ta + a[k], tb + b[k], tc + c[k], td + d[k], te + e[k]
            a[k], b[k], c[k], d[k], e[k], every[k] = ta, tb, tc, td, te, ta + tb + tc + td + te


@inner
def _best(sums: Array, count: int, fold: int, all_tp: float, all_fp: float) -> tuple[int, int]:
    """Find the best levels to call positive for F1 and for MCC, on the events outside `fold`.

    A score's last bits give way to its level, so that the highest wins a tie.
    """
    hits, own_hits = sums[0, FOLDS][1:], sums[0, fold][1:]
    rest, own_rest = sums[1, FOLDS][1:], sums[1, fold][1:]
    mask = 1
    while mask < count:
        mask = 2 * mask + 1
    for_f1 = for_mcc = 0
    for level in range(count):
        tp, fp = hits[level] - own_hits[level], rest[level] - own_rest[level]
        called, gain = tp + fp, tp * all_fp - fp * all_tp
        # Both rise with their metric. Equal fractions of whole numbers round alike.
        f1 = tp / (called + all_tp)
        mcc = (
            gain * abs(gain) / (max(called * (all_tp + all_fp - called), 1e-3) * (all_tp * all_fp))
        )
        new = tp > hits[level + 1] - own_hits[level + 1] + _ROUNDING
        for_f1 = max(for_f1, bits(f1 + 1) & ~mask | level if new else 0)
        for_mcc = max(for_mcc, bits(mcc + 2) & ~mask | level if new else 0)
    return for_f1 & mask, for_mcc & mask


@inner
def _best_for_rates(
    sums: Array, count: int, fold: int, all_tp: float, all_fp: float, aim: int
) -> int:
    """Find the best level to call positive for a score of sensitivity and specificity."""
    best, highest = 0, -1.0
    for level in range(count):
        tp = sums[0, FOLDS, level + 1] - sums[0, fold, level + 1]
        fp = sums[1, FOLDS, level + 1] - sums[1, fold, level + 1]
        sensitivity, specificity = tp / all_tp, 1 - fp / all_fp
        score = (sensitivity + specificity) / 2
        if aim == _SPRSOUND:
            score += sensitivity * specificity / max(score, 1e-12)
        new = tp > sums[0, FOLDS, level + 2] - sums[0, fold, level + 2] + _ROUNDING
        if new and score > highest - 1e-12:
            best, highest = level, score
    return best


@inner
def _sortable_bits(key: int) -> int:
    """Map a float's bits to an integer of the same order, also if negative. It is its own inverse."""
    return key ^ (key >> 63 & _SIZE)


@inner
def _cut(scores: Array, folds: Array, high: float, fold: int) -> float:
    """Return the value halfway from `high` down to the next score outside `fold`."""
    nearest = -_SIZE
    for event in range(len(scores)):
        key = bits(scores[event])
        nearest = max(
            nearest, _sortable_bits(key) if (value(key) < high) & (folds[event] != fold) else -_SIZE
        )
    just_below = high - abs(high) * 1e-12 - 1e-300
    if nearest == -_SIZE:
        return just_below
    return min(high - (high - value(_sortable_bits(nearest))) * (1 - _BETWEEN), just_below)


@inner
def _insert(ordered: Array, cut: float) -> None:
    """Sort `cut` into an array whose last place is free."""
    place = len(ordered) - 1
    while place > 0 and ordered[place - 1] > cut:
        ordered[place] = ordered[place - 1]
        place -= 1
    ordered[place] = cut


@inner
def _above(scores: Array, cut: float) -> int:
    count = 0
    for event in range(len(scores)):
        count += value(bits(scores[event])) > cut
    return count


@kernel
def score_rows(
    train: Array,
    test: Array,
    train_keys: Array,
    test_keys: Array,
    folds: Array,
    edges: Array,
    shares: Array,
    aim: int,
    levels: Array,
    work: Array,
    sums: Array,
    out: Array,
) -> None:
    """Fill a row of results for each row of scores, whose positives also come as sorted keys.

    An event is called positive above the cut-off, which is the median of the best ones found with
    each fold left out in turn. The rows of `edges` say where each source's training positives and
    negatives start, and `shares` what one of its events weighs. `aim` is a value of `CRITERIA`.
    `levels` to `sums` are scratch.
    """
    t_pos = test_keys.shape[1]
    for row in range(len(train)):
        scores, results = train[row], out[row]
        results[TEST_AUC] = place(test_keys[row], test[row][t_pos:], levels, work)[1]
        count, results[TRAIN_AUC] = place(train_keys[row], scores[edges[1, 0] :], levels, work)
        _weigh(train_keys[row], work[0], folds, edges, shares, count, sums)
        used = 0
        for fold in range(FOLDS):
            own_tp, own_fp = sums[0, fold, 0], sums[1, fold, 0]
            all_tp, all_fp = sums[0, FOLDS, 0] - own_tp, sums[1, FOLDS, 0] - own_fp
            usable = min(all_tp, all_fp, own_tp + own_fp) > _ROUNDING
            # With too few patients to leave any out, the last fold is empty and all are used.
            if usable or (fold == FOLDS - 1 and used == 0):
                for_f1, for_mcc = _best(sums, count, fold, all_tp, all_fp)
                if aim != _MCC:
                    for_mcc = _best_for_rates(sums, count, fold, all_tp, all_fp, aim)
                cut = _cut(scores, folds, levels[for_f1], fold)
                _insert(results[AT_F1 : AT_F1 + used + 1], cut)
                cut = cut if for_mcc == for_f1 else _cut(scores, folds, levels[for_mcc], fold)
                _insert(results[AT_MAIN : AT_MAIN + used + 1], cut)
                used += 1
        for at in (AT_F1, AT_MAIN):
            low, high = results[at + (used - 1) // 2], results[at + used // 2]
            cut = results[at + CUT] = low + (high - low) * _BETWEEN
            for side in range(2):
                weight = 0.0
                for source in range(len(shares)):
                    own = scores[edges[side, source] : edges[side, source + 1]]
                    weight += shares[source] * _above(own, cut)
                results[at + TRAIN_TP + side] = weight
            results[at + TEST_TP] = _above(test[row][:t_pos], cut)
            results[at + TEST_FP] = _above(test[row][t_pos:], cut)
