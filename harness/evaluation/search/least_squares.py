"""Scoring every pair and triple by least squares.

This is fast, and it finds the good triples that contain no good pair.
"""

import numpy as np

from harness.evaluation.kernels.batch import Batch
from harness.evaluation.kernels.thirds import best_thirds
from harness.evaluation.search.candidates import Budget, Scored
from harness.support.arrays import Array


class LeastSquares:
    """Linear regressions of the class on subsets of the `features`, scored by R squared in training."""

    def __init__(self, batch: Batch, features: Array) -> None:
        n_rows = len(batch.train)
        roots = np.sqrt(batch.sample_weight, dtype=np.float32)
        weighted = batch.matrices[0][features, :n_rows] * roots
        self._features = features
        # The features' correlations with each other, with a ridge, and with the class.
        self._gram = (weighted @ weighted.T + np.eye(len(features))) / n_rows
        self._target = (weighted @ roots).astype(np.float64) / n_rows

    def pairs(self, pairs: Array) -> Scored:
        """Score each of the `pairs`."""
        i, j = self._features.searchsorted(pairs.T)
        variances = self._gram.diagonal()
        shared = self._gram[i, j]
        slope = shared / variances[i]
        first = self._target[i] ** 2 / variances[i]
        second = (self._target[j] - slope * self._target[i]) ** 2 / (variances[j] - slope * shared)
        return Scored(pairs, first + second)

    def triples(self, pairs: Array, budget: Budget | None) -> Scored:
        """Complete each of the `pairs` with the best later feature that the budget allows."""
        allowed = (budget.classes[self._features], budget.allowed) if budget else None
        indices = self._features.searchsorted(pairs)
        thirds, explained = best_thirds(self._gram, self._target, indices, allowed)
        exists = explained >= 0
        triples = np.column_stack([pairs[exists], self._features[thirds[exists]]])
        return Scored(triples, explained[exists])
