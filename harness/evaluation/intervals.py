"""The 95% interval of a held-out score, and of the difference of two. docs/protocol.md has the method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from harness.evaluation.metrics import Scores, known_mean
from harness.evaluation.problem import Problem
from harness.evaluation.resampling import patient_draws
from harness.evaluation.tallies import Tally
from harness.support.arrays import Array, Floats

# The range of each score, and what guessing gives.
_MCC, _ALARMS, _AUC, _SHARE = (-1, 1, 0), (0, np.inf, np.nan), (0, 1, 0.5), (0, 1, 0)
# A final model learns from twice the patients of a split, and scatters less. Percentiles of
# resampled patients fall a little short. benchmarks/intervals.py checks both figures.
_TRAINING_SHARE, _WIDER = 0.35, 1.05


@dataclass(frozen=True)
class Estimate:
    """One score on each split, and in each resampling of the patients.

    `patients` is the effective number in the class that has fewest. Splits that were `drawn` differ
    in their training patients too.
    """

    splits: Floats
    draws: Floats
    patients: float
    drawn: bool

    def __sub__(self, other: "Estimate") -> "Estimate":
        splits, draws = self.splits - other.splits, self.draws - other.draws
        return Estimate(splits, draws, self.patients, self.drawn)

    @property
    def mean(self) -> float:
        """The mean over the splits."""
        return float(known_mean(self.splits))

    def margins(self) -> Floats:
        """How far the interval reaches below and above the mean."""
        draws, splits = (one[~np.isnan(one)] for one in (self.draws, self.splits))
        if len(draws) < 2 or not len(splits):
            return np.full(2, np.nan)
        count = max(self.patients, 3)
        student = scipy.stats.t.ppf(0.975, count - 1) * np.sqrt(count / (count - 1)) / 1.96
        tested = student * np.abs(np.percentile(draws, (2.5, 97.5)) - draws.mean())
        # Half-samples scatter as the whole does. What the splits scatter more comes from training.
        trained = max(splits.var(ddof=1) - draws.var(), 0) if self.drawn and len(splits) > 1 else 0
        return np.asarray(_WIDER * np.sqrt(tested**2 + 1.96**2 * _TRAINING_SHARE * trained))

    def bounds(self, name: str, score: float) -> dict[str, float]:
        """The interval around `score`, as NAME_low and NAME_high."""
        kinds = {"mcc": _MCC, "auc": _AUC, "false_alarms": _ALARMS, "flagged": (0, 1, 1)}
        least, most, chance = next((kinds[key] for key in kinds if key in name), _SHARE)
        below, above = self.margins()
        # No resampling shows a kind of patient that the sample lacks: allow for two who fail.
        unseen = 2 / (self.patients + 2) * (score - chance)
        low = score - (unseen if unseen > below else below)
        return {f"{name}_low": max(low, least), f"{name}_high": min(score + above, most)}


def estimates(
    problem: Problem,
    tallies: Sequence[Tally],
    score: Callable[[Tally], Scores],
) -> dict[str, Estimate]:
    """Each score's Estimate, from one tally per split.

    Over drawn splits, a patient counts by the mean outcome of the splits that tested them. Over
    sources, each is resampled by itself.
    """
    each = [score({name: one.sum(axis=0) for name, one in own.items()}) for own in tallies]
    parts = [[own] for own in tallies] if problem.fixed else [list(tallies)]
    draws, shares = [], []
    for number, part in enumerate(parts):
        times = np.sum([_tested(own) for own in part], axis=0)
        seen = np.flatnonzero(times)
        weights = patient_draws(len(seen), problem.seed + number).T / times[seen]
        sums = {name: np.sum([own[name][seen] for own in part], axis=0) for name in part[0]}
        draws.append(score({name: np.tensordot(weights, one, 1) for name, one in sums.items()}))
        sizes = sums["mcc"].sum(axis=-1) / times[seen, None]
        shares.append(np.max((sizes**2).sum(axis=0) / np.maximum(sizes.sum(axis=0), 1e-9) ** 2))
    patients = len(parts) / np.mean(shares)
    return {
        name: Estimate(
            np.array([one[name] for one in each], float),
            _mean_of_known(np.array([one[name] for one in draws])),
            patients,
            not problem.fixed,
        )
        for name in each[0]
    }


def _tested(tally: Tally) -> Array:
    return np.asarray(np.any([one.reshape(len(one), -1).any(1) for one in tally.values()], axis=0))


def _mean_of_known(draws: Floats) -> Floats:
    """The mean over the sources that have this score at all."""
    known = ~np.isnan(draws).all(axis=1)
    return np.asarray(draws[known].mean(axis=0) if known.any() else draws[0])


def with_bounds(scores: dict[str, float], found: dict[str, Estimate]) -> dict[str, float]:
    """The estimated scores, or the exact `scores` in their place, each with its interval."""
    scores = scores | {name: one.mean for name, one in found.items() if name not in scores}
    for name, one in found.items():
        scores |= one.bounds(name, scores[name])
    return scores
