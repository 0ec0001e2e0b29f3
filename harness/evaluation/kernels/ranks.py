"""Ranking each negative among the positives. Only the positives, usually the fewer, are sorted.

Scores count as equal if they differ only in their lowest ten bits. A key is a score with a tag in
those bits.
"""

import numpy as np

from harness.evaluation.kernels.compiler import bits, inner, kernel
from harness.support.arrays import Array

TAG_BITS = 1023
_CELLS_PER_LEVEL = 8


def sorted_keys(scores: Array, tags: Array | int = 0) -> Array:
    """Tag each row of scores, and sort it."""
    keys = np.add(scores, 0.0, order="C", dtype=np.float64).view(np.int64)  # -0.0 becomes 0.0
    keys &= ~TAG_BITS
    keys |= tags
    keys.view(np.float64).sort()
    return keys


def workspace(events: int, positives: int) -> tuple[Array, Array]:
    """Allocate the `levels` and `work` that `place` needs for at most this many events and positives."""
    return np.empty(positives + 1), np.empty(
        (3, events + _CELLS_PER_LEVEL * positives + 4), np.uint32
    )


@inner
def value(key: int) -> float:
    """Return the score of a key."""
    return np.int64(key & ~TAG_BITS).view(np.float64)


@inner
def _cell(score: float, lowest: float, scale: float, cells: int) -> np.uint32:
    position = (score - lowest) * scale + 1
    position = position if position > 0 else 0.0
    return np.uint32(np.int32(position if position < cells + 2 else cells + 2))


@inner
def place(keys: Array, scores: Array, levels: Array, work: Array) -> tuple[int, float]:
    """Return the number of distinct `levels` among the positives' sorted `keys`, and the AUC.

    For each of the negatives' `scores`, `work[0]` receives the number of levels that are not above
    it. A table of equal cells holds the levels below each cell, so that most negatives need no
    search.
    """
    places, table, below = work[0], work[1], work[2]
    count, before = 0, np.nan
    for index in range(len(keys)):
        levels[np.uint64(count)], below[np.uint64(count)] = value(keys[index]), index
        count += value(keys[index]) != before
        before = value(keys[index])
    levels[count], below[count] = np.nan, len(keys)
    cells = min(_CELLS_PER_LEVEL * count, 4 * len(scores))
    lowest, scale = levels[0], cells / (levels[count - 1] - levels[0])
    for cell in range(cells + 4):
        table[cell] = 0
    for level in range(count):
        places[level] = _cell(levels[level], lowest, scale, cells) + 1
    for level in range(count):
        table[places[level]] = level + 1
    highest = np.uint32(0)
    for cell in range(cells + 4):
        highest = table[cell] = max(highest, table[cell])
    for event in range(len(scores)):
        places[event] = _cell(value(bits(scores[event])), lowest, scale, cells)
    twice_lost, one = np.uint64(0), np.uint64(1)
    for event in range(len(scores)):
        low, high = np.uint64(table[places[event]]), np.uint64(table[places[event] + one])
        score = value(bits(scores[event]))
        while high - low > one + one:
            middle = (low + high - one) >> one
            low, high = (middle + one, high) if levels[middle] < score else (low, middle + one)
        low += np.uint64(levels[low] < score)
        low += np.uint64(levels[low] < score)
        high = places[event] = low + np.uint64(levels[low] == score)
        twice_lost += below[low] + below[high]
    pairs = 2 * len(keys) * len(scores)
    return count, (pairs - np.int64(twice_lost)) / pairs


@kernel
def _fill_aucs(keys: Array, scores: Array, levels: Array, work: Array, out: Array) -> None:
    for row in range(len(keys)):
        out[row] = place(keys[row], scores[row][keys.shape[1] :], levels, work)[1]


def aucs(scores: Array, positives: int) -> Array:
    """Return the AUC of each row of scores, whose first `positives` entries are the positive events."""
    rows, out = np.require(scores, np.float64, ["C", "W"]), np.empty(len(scores))
    _fill_aucs(sorted_keys(rows[:, :positives]), rows, *workspace(rows.shape[1], positives), out)
    return out
