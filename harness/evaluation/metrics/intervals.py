"""Intervals from a jackknife over patients, since one patient's rows are not independent.

docs/methods.md has the formulas and their sources.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, ndtri, stdtrit

from harness.support.arrays import Array, Floats
from harness.support.limits import FEWEST_PATIENTS


class Spread(NamedTuple):
    """The variance of a score, its degrees of freedom, and the patients of the class that has fewest."""

    variance: float
    freedom: float
    patients: int

    def inflation(self, level: float) -> float:
        """How much wider Student's t is than the normal distribution, as a ratio of variances."""
        return (
            float(stdtrit(max(self.freedom, FEWEST_PATIENTS - 1), (1 + level) / 2) / _z(level)) ** 2
        )


def jackknife(sources: Sequence[tuple[Floats, Array]], patients: int) -> Spread:
    """The spread of the mean over sources, each of which is a mean over splits.

    For each source: how much each split's score changes without each patient, and whom it tested.
    """
    variance, terms = 0.0, []
    for changes, tested in sources:
        count, each = np.count_nonzero(tested.any(axis=0)), tested.sum(axis=1)
        centred = (np.nan_to_num(changes) - (np.nansum(changes, axis=1) / each)[:, None]) * tested
        within = np.mean(centred**2 * ((each - 1) / count)[:, None], axis=0)
        # Averaging over splits cancels the luck of each model, but can no more than halve the variance.
        variance += min(within.sum(), 2 * np.sum(centred.mean(axis=0) ** 2)) / len(sources) ** 2
        terms.append(within)
    shares = np.concatenate(terms)
    freedom = shares.sum() ** 2 / np.sum(shares**2) if shares.any() else np.inf  # Satterthwaite
    return Spread(float(variance), float(freedom), patients)


def share_interval(share: float, spread: Spread, level: float) -> tuple[float, float]:
    """Wilson's interval, at the number of independent trials that has this variance."""
    if spread.patients < FEWEST_PATIENTS:
        return 0.0, 1.0
    scatter, trials = share * (1 - share), float(spread.patients)
    if min(spread.variance, scatter) > 1e-14:
        trials = scatter / spread.variance / spread.inflation(level)
    pull = _z(level) ** 2 / trials
    half = np.sqrt(pull * max(scatter, 0) + pull**2 / 4)
    low, high = (share + pull / 2 + np.array([-half, half])) / (1 + pull)
    return float(np.clip(low, 0, share)), float(np.clip(high, share, 1))


def rate_interval(rate: float, hours: float, spread: Spread, level: float) -> tuple[float, float]:
    """The exact Poisson interval, at the count that has this variance (quasi-Poisson)."""
    if spread.patients < FEWEST_PATIENTS:
        return 0.0, np.inf
    unit = max(spread.variance * spread.inflation(level) / rate if rate else 0, 1 / hours)
    low = gammaincinv(rate / unit, (1 - level) / 2) if rate else 0.0
    return float(unit * low), float(unit * gammaincinv(rate / unit + 1, (1 + level) / 2))


def difference_margin(spread: Spread, level: float) -> float:
    """Half of Student's interval, as a share of the scores' range."""
    if spread.patients < FEWEST_PATIENTS:
        return np.inf
    if spread.variance < 1e-14:  # two models that agree on these patients may differ on others
        return share_interval(0, spread, level)[1] / 2
    return _z(level) * float(np.sqrt(spread.variance * spread.inflation(level)))


def _z(level: float) -> float:
    return float(ndtri((1 + level) / 2))
