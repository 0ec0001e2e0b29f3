"""Sorting scores with their events' tags.

A key is a float64 score whose lowest ten bits are given over to a tag. Keys with the same score may
come in any order.
"""

import numpy as np

from harness.evaluation.kernels.compiler import inner, kernel
from harness.support.arrays import Array

TAG_BITS = 1023
_DIGIT = 11
_DIGITS = 1 << _DIGIT
# NumPy is quicker on short rows. On long ones it is several times slower on some processors.
_LONG = 512


@inner
def value(key: int) -> float:
    """A key's score."""
    return np.int64(key & ~TAG_BITS).view(np.float64)


@inner
def _radix_sort(keys: Array, ranks: Array, order: Array, starts: Array, out: Array) -> None:
    """Order by the top two digits of each score as a float32."""
    for digit in range(2 * _DIGITS):
        starts[digit] = 0
    for event in range(len(keys)):
        bits = np.float32(value(keys[event])).view(np.int32)
        ranks[event] = np.uint32(bits ^ (bits >> 31 | -(2**31))) >> (32 - 2 * _DIGIT)
    low, high = starts[:_DIGITS], starts[_DIGITS:]
    for event in range(len(keys)):
        low[np.uint32(ranks[event] & (_DIGITS - 1))] += 1
        high[np.uint32(ranks[event] >> _DIGIT)] += 1
    lows = highs = 0
    for digit in range(_DIGITS):
        low[digit], lows = lows, lows + low[digit]
        high[digit], highs = highs, highs + high[digit]
    for event in range(len(keys)):
        own = np.uint32(ranks[event] & (_DIGITS - 1))
        order[low[own]], low[own] = event, low[own] + 1
    for place in range(len(keys)):
        own = np.uint32(ranks[order[place]] >> _DIGIT)
        out[high[own]], high[own] = keys[order[place]], high[own] + 1


@inner
def _finish(keys: Array) -> bool:
    """Sort keys that are nearly in order. Gives up if they are not."""
    moves = 0
    for index in range(1, len(keys)):
        key, place = keys[np.uint64(index)], index
        while place and value(keys[np.uint64(place - 1)]) > value(key):
            keys[np.uint64(place)], place = keys[np.uint64(place - 1)], place - 1
        keys[np.uint64(place)], moves = key, moves + index - place
        if moves > 16 * len(keys):
            return False
    return True


@kernel
def _tag(scores: Array, tags: Array, keys: Array, spare: Array, work: Array, done: Array) -> None:
    count = len(tags)
    for row in range(len(keys)):
        tagged = spare if count > _LONG else keys[row]
        for event in range(count):
            bits = np.float64(scores[row, event] + 0.0).view(np.int64)  # -0.0 becomes 0.0
            tagged[event] = bits & ~TAG_BITS | tags[event]
        if count > _LONG:
            _radix_sort(spare, work[:count], work[count : 2 * count], work[2 * count :], keys[row])
            done[row] = _finish(keys[row])


def sorted_keys(scores: Array, tags: Array) -> Array:
    """Tag each row of scores, and sort it."""
    keys, done = np.empty(scores.shape, np.int64), np.zeros(len(scores), bool)
    spare, work = np.empty(len(tags), np.int64), np.empty(2 * (len(tags) + _DIGITS), np.uint32)
    _tag(np.require(scores, np.float64, ["C", "W"]), tags, keys, spare, work, done)
    for rows in (keys[row] for row in np.flatnonzero(~done)) if done.any() else [keys]:
        rows.view(np.float64).sort()
    return keys
