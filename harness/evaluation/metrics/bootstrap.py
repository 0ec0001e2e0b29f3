"""Intervals from resampling patients, since one patient's events are not independent."""

import functools

import numpy as np

from harness.evaluation.kernels.bootstrap import weighted_wins
from harness.evaluation.metrics.formulas import share
from harness.support.arrays import Array, Floats

DRAWS = 1000


@functools.lru_cache(maxsize=8)
def patient_draws(count: int, seed: int) -> Array:
    """How often each of `count` patients (rows) is taken in each draw (columns)."""
    rng = np.random.default_rng([seed, 4])
    weights = np.empty((count, DRAWS), np.float32)
    for draw in range(DRAWS):
        weights[:, draw] = np.bincount(rng.integers(count, size=count), minlength=count)
    return weights


class Bootstrap:
    """Seeded draws of the groups with replacement. Every use sees the same draws, so they pair."""

    def __init__(self, groups: Array, seed: int) -> None:
        _, self._groups = np.unique(groups, return_inverse=True)
        self._weights = patient_draws(int(self._groups.max()) + 1, seed)

    def totals(self, values: Array) -> Floats:
        """The sum of a value per event, in each draw."""
        by_group = np.bincount(self._groups, values).astype(np.float32)
        return np.asarray(by_group @ self._weights, dtype=np.float64)

    def aucs(self, scores: Floats, positive: Array) -> Floats:
        """The AUC in each draw; NaN in one that lacks a class."""
        order = np.argsort(scores)
        below, wins = np.zeros(DRAWS), np.zeros(DRAWS)
        weighted_wins(
            scores[order], positive[order], self._groups[order], self._weights, below, wins
        )
        return share(wins, below * self.totals(positive))


def interval(draws: Floats) -> tuple[float, float]:
    """The central 95% of the draws."""
    known = draws[~np.isnan(draws)]
    low, high = np.percentile(known, (2.5, 97.5)) if len(known) else (np.nan, np.nan)
    return float(low), float(high)
