"""Descriptive statistics that hold up to extreme values."""

import numpy as np

from harness.evaluation.kernels import ranks
from harness.support.arrays import Array, Floats


def standard_deviation(values: Floats, weights: Floats | None = None) -> Floats:
    """Return the standard deviation along the last axis, even if the squares would overflow."""
    weights = np.ones(values.shape[-1]) if weights is None else weights
    shares = weights / weights.sum()
    centred = values - values[..., :1]  # so that equal values give exactly 0
    centred -= (centred @ shares)[..., None]
    reach = np.abs(centred).max(axis=-1)
    squares = (centred / np.where(reach > 0, reach, 1)[..., None]) ** 2
    return np.asarray(reach * np.sqrt(squares @ shares))


def excess_exponents(columns: Floats) -> Array:
    """Return the binary exponent of each row's typical size if that is huge or tiny, and else 0.

    A row is huge if most values are over 1e18. It is tiny only if all are under 1e-18: beside
    ordinary values, such a number is a rounding error and must not be magnified.
    """
    sizes = np.ma.masked_equal(np.abs(np.nan_to_num(columns)), 0)
    usual = np.frexp(np.ma.median(sizes, axis=1).filled(1))[1]
    largest = np.frexp(sizes.max(axis=1).filled(1))[1]
    return np.where((usual > 60) | (largest < -60), usual, 0)


def auc_by_row(scores: Floats, positive: Array) -> Floats:
    """Compute the AUC of each row of scores. It is NaN if a class is absent."""
    if not 0 < (count := int(positive.sum())) < len(positive):
        return np.full(len(scores), np.nan)
    ordered = scores.take(np.argsort(positive == 0, kind="stable"), axis=1)
    return ranks.aucs(ordered, count)
