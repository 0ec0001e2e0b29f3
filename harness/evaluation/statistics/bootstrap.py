"""Confidence intervals from a bootstrap over patients, for statistics that do not suit the
jackknife.

A user's own metric, or a point of a ROC curve, may jump when one patient is left out.
docs/methods.md has the method.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from harness.evaluation.statistics import intervals
from harness.evaluation.statistics.counts import CONFIDENCE, Score
from harness.support.arrays import Array, Floats, nanmean
from harness.support.limits import FEWEST_PATIENTS

RESAMPLES = 400
# The shares of the resamples that lie below each end of an interval.
ENDS = (1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2


class ScoredTestSet(NamedTuple):
    """The patient of each tested row, and a function that scores the rows at some positions."""

    patients: Array
    score: Callable[[Array], float]


def resampled_patients(n_patients: int, rng: np.random.Generator) -> Array:
    """Return how often each patient occurs in each bootstrap sample."""
    return rng.multinomial(n_patients, np.full(n_patients, 1 / n_patients), RESAMPLES)


def bootstrap(sources: Sequence[Sequence[ScoredTestSet]], n_patients: int, seed: int) -> Score:
    """Return the mean score of the test sets, with its interval.

    `n_patients` is the number in the smaller class. The interval is unbounded if they are too few,
    or if no resample changes the score.
    """
    scores = [
        np.array([test_set.score(np.arange(len(test_set.patients))) for test_set in test_sets])
        for test_sets in sources
    ]
    value = float(np.concatenate(scores).mean())
    if n_patients < FEWEST_PATIENTS:
        return Score(value, -np.inf, np.inf)
    rng = np.random.default_rng([seed, 11])
    resampled = [_resampled_scores(test_sets, rng) for test_sets in sources]
    every = np.hstack(resampled)
    means = nanmean(every, axis=1)
    if not np.nanstd(means) > 1e-12 * max(abs(value), 1e-12):
        return Score(value, -np.inf, np.inf)
    variance = sum(map(_variance, sources, scores, resampled)) / len(sources) ** 2
    variance *= intervals.Spread(variance, n_patients - 1).inflation(CONFIDENCE)
    widening = np.sqrt(max(variance / np.nanvar(means), 1))
    ends = value + widening * (np.nanquantile(means, ENDS) - np.nanmean(means))
    # The metric's range is unknown, but it holds whatever a test set has scored.
    low, high = ends.clip(np.nanmin(every), np.nanmax(every))
    return Score(value, float(min(low, value)), float(max(high, value)))


def _patients(test_sets: Sequence[ScoredTestSet]) -> Array:
    return np.unique(np.concatenate([test_set.patients for test_set in test_sets]))


def _resampled_scores(test_sets: Sequence[ScoredTestSet], rng: np.random.Generator) -> Floats:
    """Score each resample of a source's patients (rows) on each of its test sets (columns)."""
    patients = _patients(test_sets)
    resamples = resampled_patients(len(patients), rng)
    scores = np.empty((RESAMPLES, len(test_sets)))
    for column, test_set in enumerate(test_sets):
        owners = patients.searchsorted(test_set.patients)
        indices = np.arange(len(owners))
        scores[:, column] = [test_set.score(indices.repeat(times[owners])) for times in resamples]
    return scores


def _variance(test_sets: Sequence[ScoredTestSet], scores: Floats, resampled: Floats) -> float:
    """Return the variance of one source's score, from the same components as in the jackknife."""
    shares = np.array([len(np.unique(test_set.patients)) for test_set in test_sets]) / len(
        _patients(test_sets)
    )
    of_patients = float(np.mean(np.nanvar(resampled, axis=0) * shares))
    of_mean = float(np.nanvar(nanmean(resampled, axis=1)))
    luck = intervals.final_model_variance(scores, of_patients, shares.mean())
    return intervals.variance_over_splits(of_patients, of_mean) + luck
