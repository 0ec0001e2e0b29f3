"""Intervals from resampled patients, for what the jackknife does not suit.

A user's own metric or a point of a ROC curve may jump when one patient goes. docs/methods.md has the method.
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


class TestSide(NamedTuple):
    """Each tested row's patient, and the score of the rows at any places; NaN if they have none."""

    patients: Array
    score: Callable[[Array], float]


def resampled_patients(n_patients: int, rng: np.random.Generator) -> Array:
    """For each resample, how often it has each patient."""
    return rng.multinomial(n_patients, np.full(n_patients, 1 / n_patients), RESAMPLES)


def bootstrap(sources: Sequence[Sequence[TestSide]], n_patients: int, seed: int) -> Score:
    """The mean score of the test sides, each of which has one. `n_patients` are the smaller class's.

    The interval is unbounded if they are too few, or if no resample moves the score.
    """
    scores = [
        np.array([side.score(np.arange(len(side.patients))) for side in sides]) for sides in sources
    ]
    value = float(np.concatenate(scores).mean())
    if n_patients < FEWEST_PATIENTS:
        return Score(value, -np.inf, np.inf)
    rng = np.random.default_rng([seed, 11])
    resampled = [_resampled_scores(sides, rng) for sides in sources]
    every = np.hstack(resampled)
    means = nanmean(every, axis=1)
    if not np.nanstd(means) > 1e-12 * max(abs(value), 1e-12):
        return Score(value, -np.inf, np.inf)
    variance = sum(map(_variance, sources, scores, resampled)) / len(sources) ** 2
    variance *= intervals.Spread(variance, n_patients - 1).inflation(CONFIDENCE)
    widening = np.sqrt(max(variance / np.nanvar(means), 1))
    ends = value + widening * (np.nanquantile(means, ENDS) - np.nanmean(means))
    # The metric's range is unknown, but it holds whatever a test side has scored.
    low, high = ends.clip(np.nanmin(every), np.nanmax(every))
    return Score(value, float(min(low, value)), float(max(high, value)))


def _patients(sides: Sequence[TestSide]) -> Array:
    return np.unique(np.concatenate([side.patients for side in sides]))


def _resampled_scores(sides: Sequence[TestSide], rng: np.random.Generator) -> Floats:
    """A row for each resample of a source's patients, and a column for each of its test sides."""
    patients = _patients(sides)
    resamples = resampled_patients(len(patients), rng)
    scores = np.empty((RESAMPLES, len(sides)))
    for column, side in enumerate(sides):
        owners = patients.searchsorted(side.patients)
        places = np.arange(len(owners))
        scores[:, column] = [side.score(places.repeat(times[owners])) for times in resamples]
    return scores


def _variance(sides: Sequence[TestSide], scores: Floats, resampled: Floats) -> float:
    """That of one source's score, from the same parts as the jackknife's."""
    shares = np.array([len(np.unique(side.patients)) for side in sides]) / len(_patients(sides))
    of_patients = float(np.mean(np.nanvar(resampled, axis=0) * shares))
    of_mean = float(np.nanvar(nanmean(resampled, axis=1)))
    luck = intervals.final_model_variance(scores, of_patients, shares.mean())
    return intervals.variance_over_splits(of_patients, of_mean) + luck
