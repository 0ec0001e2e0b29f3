"""The cost of sets of features that share work, and the trade-off between score and cost."""

from collections.abc import Mapping, Sequence

import numpy as np

from harness.evaluation.search.candidates import Scored
from harness.support.arrays import Array, Floats

_MOST_CLASSES = 127
_NEAR_FRONT, _MOST_NEAR_FRONT = 0.02, 250


class Cost:
    """A cost made of units, each counted once however many features in a set need it.

    `needs` lists each feature's units, or is None where the cost is unknown. A set also pays
    `base`, and the highest of its members' `peaks`.
    """

    def __init__(
        self,
        needs: Sequence[Sequence[str] | None],
        units: Mapping[str, float],
        peaks: Sequence[float] = (),
        base: float = 0.0,
    ) -> None:
        names = sorted({unit for listed in needs for unit in listed or ()})
        uses = [set(listed or ()) for listed in needs]
        self._uses = np.array([[name in used for name in names] for used in uses], dtype=bool)
        self._weights = np.array([units[name] for name in names], dtype=float)
        self._peaks = np.array(peaks or [0.0] * len(needs), dtype=float)
        self._peaks[[row for row, listed in enumerate(needs) if listed is None]] = np.nan
        self._base = base

    def of(self, candidates: Array) -> Floats:
        """Return the cost of each candidate, or NaN if it is unknown."""
        parts = np.array_split(candidates, 1 + len(candidates) // 10_000)
        shared = [(self._uses[part].any(axis=1) * self._weights).sum(axis=1) for part in parts]
        return np.asarray(np.concatenate(shared) + self._peaks[candidates].max(axis=1) + self._base)

    def of_set(self, features: Sequence[int]) -> float:
        """Return the cost of one set of features."""
        return float(self.of(np.array([features]))[0])


class EitherCost(Cost):
    """The `first` cost of a set if that is known of every member, and else the `second` of the whole set."""

    def __init__(self, first: Cost, second: Cost) -> None:
        self._first, self._second = first, second

    def of(self, candidates: Array) -> Floats:
        first = self._first.of(candidates)
        return np.where(np.isnan(first), self._second.of(candidates), first)


def cost_classes(owners: Sequence[str], times: Floats) -> Array:
    """Number the features so that those of one function, which cost the same, share a number.

    Past 127 functions, those nearest in time share one too, which bounds the search's memory.
    """
    _, first, classes = np.unique(owners, return_index=True, return_inverse=True)
    if len(first) > _MOST_CLASSES:
        by_time = np.argsort(np.argsort(times[first], kind="stable"))
        classes = by_time[classes] * _MOST_CLASSES // len(first)
    return np.asarray(classes)


def shortfall(scores: Floats, costs: Floats) -> Floats:
    """Return how far each score lies below the best one that costs no more, or NaN if unknown."""
    known = np.flatnonzero(~np.isnan(scores + costs))
    order = known[np.lexsort((-scores[known], costs[known]))]
    gaps = np.full(len(scores), np.nan)
    gaps[order] = np.maximum.accumulate(scores[order]) - scores[order]
    return gaps


def pareto(scores: Floats, costs: Floats) -> Array:
    """Return a mask of the rows that beat every row that costs no more. Of equal rows, the first counts."""
    leaders = np.flatnonzero(shortfall(scores, costs) == 0)
    leaders = leaders[np.argsort(costs[leaders], kind="stable")]
    front = np.zeros(len(scores), dtype=bool)
    front[leaders[np.unique(scores[leaders], return_index=True)[1]]] = True
    return front


def near_front(by_cost: Scored, cost: Cost) -> Array:
    """Return the candidates whose exact score could put them on the Pareto front."""
    closeness = Scored(by_cost.candidates, -shortfall(by_cost.scores, cost.of(by_cost.candidates)))
    return closeness.take(closeness.scores >= -_NEAR_FRONT).best(_MOST_NEAR_FRONT).candidates
