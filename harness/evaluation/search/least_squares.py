"""Shortlists by least squares, which is quick and finds a triple whose pairs are all useless."""

from functools import cached_property

import numpy as np

from harness.evaluation.kernels.batch import Batch
from harness.evaluation.kernels.thirds import best_thirds
from harness.evaluation.search.screening import Ranked, Space, every_pair
from harness.support.arrays import Array, Floats


class LeastSquares:
    """The regression of the class on features, on a batch's training side."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        """The features' correlations with each other, with a ridge, and with the class."""
        events, roots = len(self._batch.train), np.sqrt(self._batch.sample_weight, dtype=np.float32)
        weighted = self._batch.matrices[0][:-2, :events] * roots
        gram = (weighted @ weighted.T + np.eye(len(weighted))) / events
        return gram, (weighted @ roots).astype(np.float64) / events

    def pairs(self, space: Space, count: int) -> Array:
        """The best of the pairs that may be chosen."""
        (gram, target), pairs = self._moments, space.permitted_pairs
        (_, i, j), own = pairs.T, gram.diagonal()
        slope = gram[i, j] / own[i]
        explained = target[i] ** 2 / own[i] + (target[j] - slope * target[i]) ** 2 / (
            own[j] - slope * gram[i, j]
        )
        return Ranked(pairs, explained).best(count).combinations

    def triples(self, space: Space, count: int, quick: bool = True) -> Array:
        """The best triples, of those that are some pair with its best third feature."""
        free = (
            np.arange(space.count) if space.barred is None else np.flatnonzero(~space.barred[:-1])
        )
        gram, target = self._moments[0][np.ix_(free, free)], self._moments[1][free]
        allowed = space.allowed[:0] if space.allowed.all() else space.allowed
        best, floor, work = Ranked.empty(), 0.0, np.empty((3, len(free)))
        # The strong features come first, and set a floor that few later pairs can reach.
        for pairs in np.split(every_pair(len(free)), [2 * count]):
            found = np.empty((len(pairs), 2))
            best_thirds(
                gram, target, pairs, space.classes[free], allowed, floor, quick, work, found
            )
            kept = found[:, 0] >= 0
            rows = free[np.column_stack([pairs[kept], found[kept, 1].astype(np.int64)])]
            best = (best + Ranked(rows, found[kept, 0]).take(space.permits(rows))).best(count)
            floor = best.scores[-1] * (1 - 1e-9) if len(best.scores) == count else 0.0
        return np.sort(best.combinations)
