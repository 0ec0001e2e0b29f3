"""Exact scores of predictors on one split, from their sorted keys.

A key's tag has the event's class, its source and its fold.
"""

import numpy as np

from harness.evaluation.kernels.compiler import inner, kernel
from harness.evaluation.kernels.sorting import TAG_BITS, value
from harness.support.arrays import Array

FOLDS = 5
SOURCE, POSITIVE = 8, 512
# The columns of `counts`: negatives by fold, then from _HITS on positives.
COUNTS, _HITS = 16, 8
# A row of results. At the cut-off tuned for F1, then at that for MCC: the cut-off, and the weight
# of the true and false positives on the training and test sides.
TRAIN_AUC, TEST_AUC, AT_F1, AT_MCC, RESULTS = 0, 1, 2, 7, 12
CUT, TRAIN_TP, TRAIN_FP, TEST_TP, TEST_FP = range(5)

# Just off the middle, so that rounding cannot decide for a test value that lies exactly halfway.
_BETWEEN = 0.500001
# Less than any event weighs, and more than sums of weights are off.
_ROUNDING = 1e-6


@inner
def _auc(keys: Array, positives: int) -> float:
    """From the positives' ranks, which a run of equal scores shares."""
    ranks = ties = 0
    for index in range(len(keys)):
        ranks += index if keys[index] & POSITIVE else 0
    early, late = keys[:-1], keys[1:]
    for index in range(len(late)):
        ties += (early[index] ^ late[index]) & ~(POSITIVE - 1) == POSITIVE
    twice = 2 * ranks
    start = 0
    while ties and start < len(keys):
        stop = start + 1
        while stop < len(keys) and (keys[stop] ^ keys[start]) & ~TAG_BITS == 0:
            stop += 1
        for index in range(start, stop):
            twice += start + stop - 1 - 2 * index if keys[index] & POSITIVE else 0
        start = stop
    return (twice - positives * (positives - 1)) / (2 * positives * (len(keys) - positives))


@inner
def _column(key: int) -> np.uint64:
    return np.uint64(key & (SOURCE - 1) | (key & POSITIVE) // (POSITIVE // _HITS))


@inner
def _weight(key: int, weights: Array) -> float:
    return float(weights[np.uint64((key & (POSITIVE - 1)) // SOURCE)])


@inner
def _candidates(keys: Array, weights: Array, marks: Array, counts: Array) -> int:
    """List the places to cut, from the top: below each run of equal scores that has a positive.

    `marks` gets each run's lowest index. `counts` gets, by class and fold, the weight at or above it.
    """
    running = counts[-1]
    for tag in range(COUNTS):
        running[tag] = 0
    found, index = 0, len(keys) - 1
    while index >= 0:
        key = keys[np.uint64(index)]
        running[_column(key)] += _weight(key, weights)
        if key & POSITIVE:
            while index > 0 and (keys[np.uint64(index - 1)] ^ key) & ~TAG_BITS == 0:
                index -= 1
                running[_column(keys[index])] += _weight(keys[index], weights)
            marks[found] = index
            for tag in range(COUNTS):
                counts[found, tag] = running[tag]
            found += 1
        index -= 1
    # The spare tags take the totals over folds.
    for row in range(len(counts)):
        for first in (0, _HITS):
            for fold in range(FOLDS):
                counts[row, first + FOLDS] += counts[row, first + fold]
    return found


@inner
def _best(counts: Array, found: int, fold: int, all_tp: float, all_fp: float) -> tuple[int, int]:
    """The best candidates for F1 and for MCC, on the events outside `fold`. The highest wins a tie."""
    best_f1 = best_mcc = -1e300
    for_f1 = for_mcc = 0
    before = 0.0
    for row in range(found):
        tp = counts[row, _HITS + FOLDS] - counts[row, np.uint64(_HITS + fold)]
        fp = counts[row, FOLDS] - counts[row, np.uint64(fold)]
        called, gain = tp + fp, tp * all_fp - fp * all_tp
        # Both rise with their metric. Equal fractions of whole numbers round alike.
        new = tp > before + _ROUNDING
        f1 = tp / (called + all_tp) if new else -1e300
        mcc = gain * abs(gain) / max(called * (all_tp + all_fp - called), 1e-3) if new else -1e300
        for_f1 = row if f1 > best_f1 else for_f1
        for_mcc = row if mcc > best_mcc else for_mcc
        best_f1, best_mcc, before = max(best_f1, f1), max(best_mcc, mcc), tp
    return for_f1, for_mcc


@inner
def _cut(keys: Array, mark: int, fold: int) -> float:
    """Halfway from the score at `mark` down to the next one outside `fold`."""
    high = value(keys[mark])
    just_below = high - abs(high) * 1e-12 - 1e-300
    for index in range(mark - 1, -1, -1):
        if keys[index] & (SOURCE - 1) != fold:
            return min(high - (high - value(keys[index])) * (1 - _BETWEEN), just_below)
    return just_below


@inner
def _insert(ordered: Array, cut: float) -> None:
    """Sort `cut` into an array whose last place is free."""
    place = len(ordered) - 1
    while place > 0 and ordered[place - 1] > cut:
        ordered[place] = ordered[place - 1]
        place -= 1
    ordered[place] = cut


@inner
def _called(keys: Array, weights: Array, cut: float) -> tuple[float, float]:
    """The weight of the positives and negatives above `cut`."""
    low, high = 0, len(keys)
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if value(keys[middle]) > cut else (middle + 1, high)
    above, hits, alarms = keys[low:], 0.0, 0.0
    for index in range(len(above)):
        weight = _weight(above[index], weights)
        hits += weight if above[index] & POSITIVE else 0.0
        alarms += 0.0 if above[index] & POSITIVE else weight
    return hits, alarms


@kernel
def score_keys(
    train: Array,
    test: Array,
    positives: tuple[int, int],
    weights: Array,
    marks: Array,
    counts: Array,
    out: Array,
) -> None:
    """Fill a row of results for each row of sorted keys. `marks` and `counts` are scratch.

    An event is called positive above the cut-off, which is the median of the best ones found with
    each fold left out in turn. `weights` has an event's weight by source, in a row for each side.
    """
    for row in range(len(train)):
        keys, results = train[row], out[row]
        results[TRAIN_AUC] = _auc(keys, positives[0])
        results[TEST_AUC] = _auc(test[row], positives[1])
        found, used = _candidates(keys, weights[0], marks, counts), 0
        for fold in range(FOLDS):
            all_tp = counts[-1, _HITS + FOLDS] - counts[-1, _HITS + fold]
            all_fp = counts[-1, FOLDS] - counts[-1, fold]
            usable = min(all_tp, all_fp, counts[-1, fold] + counts[-1, _HITS + fold]) > _ROUNDING
            # With too few patients to leave any out, the last fold is empty and all are used.
            if usable or (fold == FOLDS - 1 and used == 0):
                for_f1, for_mcc = _best(counts, found, fold, all_tp, all_fp)
                for at, best in ((AT_F1, for_f1), (AT_MCC, for_mcc)):
                    _insert(results[at : at + used + 1], _cut(keys, marks[best], fold))
                used += 1
        for at in (AT_F1, AT_MCC):
            low, high = results[at + (used - 1) // 2], results[at + used // 2]
            cut = results[at + CUT] = low + (high - low) * _BETWEEN
            results[at + TRAIN_TP], results[at + TRAIN_FP] = _called(keys, weights[0], cut)
            results[at + TEST_TP], results[at + TEST_FP] = _called(test[row], weights[1], cut)


@kernel
def auc_keys(keys: Array, positives: int, out: Array) -> None:
    """Fill the AUC of each row of sorted keys."""
    for row in range(len(keys)):
        out[row] = _auc(keys[row], positives)
