"""Intervals from a jackknife over patients, since one patient's rows are not independent.

docs/methods.md has the formulas and their sources.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, ndtri, stdtrit

from harness.support.arrays import Array, Floats
from harness.support.limits import FEWEST_PATIENTS

_POWER = 0.8


class Spread(NamedTuple):
    """The variance of a score, and its degrees of freedom."""

    variance: float
    freedom: float

    def scaled(self, width: float) -> "Spread":
        """Return the spread of the score divided by `width`."""
        return Spread(self.variance / width**2, self.freedom)

    def inflation(self, level: float) -> float:
        """How much wider Student's t is than the normal distribution, as a ratio of variances."""
        student = stdtrit(max(self.freedom, FEWEST_PATIENTS - 1), (1 + level) / 2)
        return float(student / _z(level)) ** 2


class Sample(NamedTuple):
    """What a score rests on: the `patients` and `rows` of the class that has fewest.

    If all rows were independent, the score would vary as the share of hits in so many `trials`.
    """

    patients: int
    rows: float
    trials: float


class Influence(NamedTuple):
    """For one source: each split's score, its change without each patient, and whom it tested."""

    scores: Floats
    by_patient: Floats
    tested: Array


def jackknife(sources: Sequence[Influence], of_final_model: bool = True) -> Spread:
    """The spread of the mean over sources, each of which is a mean over splits.

    Unless it is `of_final_model`, it is that of a way of choosing, on average.
    """
    variance = 0.0
    terms = []
    for scores, changes, tested in sources:
        n_patients = np.count_nonzero(tested.any(axis=0))
        n_tested = tested.sum(axis=1, keepdims=True)
        means = np.nansum(changes, axis=1, keepdims=True) / n_tested
        centred = (np.nan_to_num(changes) - means) * tested
        terms.append(np.mean(centred**2 * (n_tested - 1) / n_patients, axis=0))
        of_mean = np.sum(centred.mean(axis=0) ** 2)
        variance += variance_over_splits(terms[-1].sum(), of_mean)
        if of_final_model:
            variance += final_model_variance(scores, terms[-1].sum(), n_tested.mean() / n_patients)
    shares = np.concatenate(terms)
    freedom = shares.sum() ** 2 / np.sum(shares**2) if shares.any() else np.inf  # Satterthwaite
    return Spread(float(variance) / len(sources) ** 2, float(freedom))


def variance_over_splits(of_patients: float, of_mean: float) -> float:
    """From a split's variance, scaled to all patients, and the variance of the mean over the splits.

    Averaging over splits cancels the luck of each model, but can no more than halve the variance.
    """
    return min(of_patients, 2 * of_mean)


def final_model_variance(scores: Floats, of_patients: float, tested_share: float) -> float:
    """The variance that comes from training one model, which may have other features than the splits'.

    The splits' scores vary by so much more than their test sides explain. The final model learns
    from about twice their patients, which halves that.
    """
    by_test_sides = of_patients * (1 / tested_share - 1)
    known = scores[~np.isnan(scores)]
    if len(known) < 2:
        return 0.0
    return float(max(known.var() - by_test_sides, 0) * len(known) / (len(known) - 1) / 2)


def proportion_interval(
    share: float, spread: Spread, sample: Sample, level: float
) -> tuple[float, float]:
    """Wilson's interval, with the trials divided by their design effect."""
    if sample.patients < FEWEST_PATIENTS:
        return 0.0, 1.0
    low, high = wilson(share, sample.trials / _design_effect(share, spread, sample, level), level)
    return float(np.clip(low, 0, share)), float(np.clip(high, share, 1))


def wilson(share: float | Floats, trials: float, level: float) -> Floats:
    """The low and the high end for shares of independent trials."""
    pull = _z(level) ** 2 / trials
    half = np.sqrt(pull * np.maximum(share * (1 - share), 0) + pull**2 / 4)
    return np.asarray((share + pull / 2 + np.array([-half, half])) / (1 + pull))


def _design_effect(share: float, spread: Spread, sample: Sample, level: float) -> float:
    """How many times the variance of independent rows to allow for. It is at least 1."""
    independent = share * (1 - share) / sample.trials
    excess = spread.variance / independent - 1 if independent > 1e-14 else 0.0
    measured = 1 + excess * spread.inflation(level)
    # A few errors cannot show whether errors cluster. Without any, take the geometric mean of the
    # effects of independent rows and of identical ones. It fades so slowly that a further error
    # never raises the lower bound.
    assumed = np.sqrt(sample.rows / sample.patients)
    errors = min(share, 1 - share) * sample.trials
    return float(max(1, measured, assumed / (1 + errors / (2 * assumed))))


def rate_interval(rate: float, hours: float, spread: Spread, level: float) -> tuple[float, float]:
    """The exact Poisson interval, at the count that has this variance (quasi-Poisson)."""
    unit = max(spread.variance * spread.inflation(level) / rate if rate else 0, 1 / hours)
    low = gammaincinv(rate / unit, (1 - level) / 2) if rate else 0.0
    return float(unit * low), float(unit * gammaincinv(rate / unit + 1, (1 + level) / 2))


def difference_margin(spread: Spread, sample: Sample, level: float) -> float:
    """Half of Student's interval, as a share of the scores' range."""
    if sample.patients < FEWEST_PATIENTS:
        return np.inf
    # Two models that agree on these patients may differ on others.
    least = proportion_interval(0, spread, sample, level)[1] / 2
    return max(_z(level) * float(np.sqrt(spread.variance * spread.inflation(level))), least)


def patients_needed(gain: float, margin: float, n_patients: int, level: float) -> int | None:
    """How many patients give a true gain of this size an interval without 0, with a power of 80%.

    The `margin` on `n_patients` shrinks with the root of their number. The answer has two digits.
    """
    if abs(gain) < 1e-9:
        return None
    needed = n_patients * (margin / gain * (1 + ndtri(_POWER) / _z(level))) ** 2
    return int(float(f"{needed:.2g}"))


def _z(level: float) -> float:
    return float(ndtri((1 + level) / 2))
