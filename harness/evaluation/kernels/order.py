"""Listing every pair or triple of features in blocks, in the order that is fastest for the kernels.

Each fit starts from the fit without its last feature. With the strong features first, that is
nearly the solution.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from harness.evaluation.kernels import ranks
from harness.evaluation.kernels.batch import Batch
from harness.evaluation.problem import Problem
from harness.support.arrays import Array

_BLOCKS, _SMALLEST_BLOCK, _LARGEST_BLOCK = 16, 1000, 200_000


class Block(NamedTuple):
    """Each of the `stems` combined with each later feature. A stem is a row of positions in `order`."""

    order: Array
    stems: Array

    def candidates(self) -> Array:
        """Return the block's pairs or triples, as rows of feature numbers."""
        lasts = [np.arange(place + 1, len(self.order)) for place in self.stems[:, -1]]
        stems = self.stems.repeat([len(places) for places in lasts], axis=0)
        return np.asarray(self.order[np.column_stack([stems, np.concatenate(lasts)])])


def sort_by_prefix(candidates: Array) -> Array:
    """Sort combinations so that those with the same first features, which share work, are adjacent."""
    return np.asarray(candidates[np.lexsort(candidates.T[::-1])])


def blocks(problem: Problem, size: int) -> list[Block]:
    """Return blocks of similar size that together contain each set of `size` features once."""
    batch = Batch(problem, problem.design.screening_split)
    aucs = ranks.aucs(batch.columns[:, batch.train], batch.positives[0])
    order = np.argsort(-np.abs(aucs - 0.5).round(12), kind="stable")
    count = len(order)
    stems = np.array(list(itertools.combinations(range(count - 1), size - 1)))
    block_size = np.clip(math.comb(count, size) // _BLOCKS, _SMALLEST_BLOCK, _LARGEST_BLOCK)
    numbers = np.cumsum(count - 1 - stems[:, -1]) // block_size
    return [Block(order, part) for part in np.split(stems, 1 + np.flatnonzero(np.diff(numbers)))]
