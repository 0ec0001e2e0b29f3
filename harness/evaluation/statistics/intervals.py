"""Confidence intervals from a jackknife over patients, since a patient's rows are not independent.

docs/methods.md has the formulas and their sources.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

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
        """Return how much wider Student's t interval is than the normal one, as a ratio of variances."""
        student = scipy.special.stdtrit(max(self.freedom, FEWEST_PATIENTS - 1), (1 + level) / 2)
        return float(student / _z(level)) ** 2


class Sample(NamedTuple):
    """The size of a score's sample: the `patients` and `rows` of its smallest class.

    If all rows were independent, the score would vary like the success rate of `trials` Bernoulli
    trials.
    """

    patients: int
    rows: float
    trials: float


class Influence(NamedTuple):
    """For one source: each split's score, its change without each patient, and the patients tested."""

    scores: Floats
    by_patient: Floats
    tested: Array


def jackknife(sources: Sequence[Influence], of_final_model: bool = True) -> Spread:
    """Estimate the variance of a mean over sources, each of which is a mean over splits.

    With `of_final_model`, it includes the variance that comes from training a single model.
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
    """Combine a split's variance, scaled to all patients, with that of the mean over the splits.

    Averaging over splits cancels each model's own noise, but can at most halve the variance.
    """
    return min(of_patients, 2 * of_mean)


def final_model_variance(scores: Floats, of_patients: float, tested_share: float) -> float:
    """Estimate the variance from training one model, which may use other features than the splits.

    This is how much more the splits' scores vary than their test sets explain. The final model is
    trained on about twice as many patients, which halves it.
    """
    by_test_sides = of_patients * (1 / tested_share - 1)
    known = scores[~np.isnan(scores)]
    if len(known) < 2:
        return 0.0
    return float(max(known.var() - by_test_sides, 0) * len(known) / (len(known) - 1) / 2)


def proportion_interval(
    share: float, spread: Spread, sample: Sample, level: float
) -> tuple[float, float]:
    """Return Wilson's interval, with the number of trials divided by the design effect."""
    if sample.patients < FEWEST_PATIENTS:
        return 0.0, 1.0
    low, high = wilson(share, sample.trials / _design_effect(share, spread, sample, level), level)
    return float(np.clip(low, 0, share)), float(np.clip(high, share, 1))


def wilson(share: float | Floats, trials: float, level: float) -> Floats:
    """Return the ends of Wilson's interval for a success rate in independent trials."""
    pull = _z(level) ** 2 / trials
    half = np.sqrt(pull * np.maximum(share * (1 - share), 0) + pull**2 / 4)
    return np.asarray((share + pull / 2 + np.array([-half, half])) / (1 + pull))


def _design_effect(share: float, spread: Spread, sample: Sample, level: float) -> float:
    """Return the ratio of the variance to that of independent rows. It is at least 1."""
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
    """Return the exact Poisson interval at the count that has this variance (quasi-Poisson)."""
    unit = max(spread.variance * spread.inflation(level) / rate if rate else 0, 1 / hours)
    low = scipy.special.gammaincinv(rate / unit, (1 - level) / 2) if rate else 0.0
    high = scipy.special.gammaincinv(rate / unit + 1, (1 + level) / 2)
    return float(unit * low), float(unit * high)


def difference_margin(spread: Spread, sample: Sample, level: float) -> float:
    """Return half the width of Student's interval, as a share of the metric's range."""
    if sample.patients < FEWEST_PATIENTS:
        return np.inf
    # Two models that agree on these patients may differ on others.
    least = proportion_interval(0, spread, sample, level)[1] / 2
    return max(_z(level) * float(np.sqrt(spread.variance * spread.inflation(level))), least)


def patients_needed(gain: float, margin: float, n_patients: int, level: float) -> int | None:
    """Estimate how many patients would show a true gain of this size, with a power of 80%.

    The `margin` at `n_patients` shrinks with the square root of their number. The result is rounded
    to two significant digits.
    """
    if abs(gain) < 1e-9:
        return None
    needed = n_patients * (margin / gain * (1 + scipy.special.ndtri(_POWER) / _z(level))) ** 2
    return int(float(f"{needed:.2g}"))


def _z(level: float) -> float:
    return float(scipy.special.ndtri((1 + level) / 2))
