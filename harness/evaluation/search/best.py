"""Searching a training set for the best set of features of each size."""

import functools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from harness.evaluation.audit.duration import leaning_regressions
from harness.evaluation.kernels.batch import Batch
from harness.evaluation.models import bulk
from harness.evaluation.problem import FeatureSet, Problem
from harness.evaluation.search.candidates import (
    Budget,
    Scored,
    as_sets,
    drop_duplicates,
    extend_sets,
    pairs,
    singles,
)
from harness.evaluation.search.growing import grow_set
from harness.evaluation.search.least_squares import LeastSquares
from harness.evaluation.splits import Split
from harness.support.arrays import Array


class ShortlistSizes(NamedTuple):
    """How many candidates a search keeps at each stage, for each size above one.

    The best `stems` of the previous size are extended by every other feature. They are screened
    together with the best `by_least_squares`, and the best `exact` of those are scored exactly.
    With more than two classes, `grown` features are fitted at each step of forward selection.
    """

    stems: int
    by_least_squares: int
    exact: int
    grown: int


LONG = ShortlistSizes(stems=10, by_least_squares=1000, exact=30, grown=4)
SHORT = ShortlistSizes(stems=1, by_least_squares=100, exact=4, grown=1)


@dataclass(frozen=True)
class Search:
    """A search for sets of up to `max_size` of the `features`, which are in ascending order.

    A set must fit any `budget`, and include any `required` feature. With `avoids_duration`, a
    regression that leans on duration is dropped.
    """

    features: Array
    max_size: int
    budget: Budget | None = None
    required: int | None = None
    avoids_duration: bool = False

    def without(self, marked: Array) -> "Search":
        """Return the search without the features that a mask over all features marks."""
        return replace(self, features=self.features[~marked[self.features]])

    def run(
        self, problem: Problem, split: Split, lengths: ShortlistSizes
    ) -> dict[int, list[FeatureSet]]:
        """Return the sets of each size that were scored exactly, best first."""
        candidates = self._keep_permitted(singles(self.features))
        if not len(candidates):
            return {}
        if not problem.is_binary:
            return grow_set(
                problem, split, self.features, self.max_size, lengths.grown, self.avoids_duration
            )
        batch = Batch(problem, split.without_test())
        ranked = {1: self._sort_by_score(batch, candidates)}
        for size, shortlist in self._by_least_squares(batch, lengths.by_least_squares).items():
            grown = extend_sets(ranked[size - 1][: lengths.stems], self.features)
            candidates = drop_duplicates(np.concatenate([self._keep_permitted(grown), shortlist]))
            if not len(candidates):
                break
            screened = Scored(candidates, batch.screen(candidates).train)
            candidates = self._sort_by_score(batch, screened.best(lengths.exact).candidates)
            if self.avoids_duration:
                candidates = candidates[~leaning_regressions(batch, candidates)]
            ranked[size] = candidates
        return {size: as_sets(rows) for size, rows in ranked.items() if len(rows)}

    def _keep_permitted(self, candidates: Array) -> Array:
        if self.required is not None:
            candidates = candidates[(candidates == self.required).any(axis=1)]
        return candidates[self.budget.affords(candidates)] if self.budget else candidates

    def _by_least_squares(self, batch: Batch, count: int) -> dict[int, Array]:
        """Shortlist the `count` pairs and triples with the highest R squared."""
        if self.max_size == 1:
            return {}
        regressions = LeastSquares(batch, self.features)
        if self.required is None:
            every_pair = self._keep_permitted(pairs(self.features))
        else:
            every_pair = self._keep_permitted(extend_sets(singles([self.required]), self.features))
        scored = {2: regressions.pairs(every_pair)}
        if self.max_size == 3:
            scored[3] = regressions.triples(every_pair, self.budget)
        return {size: scores.best(count).candidates for size, scores in scored.items()}

    def _sort_by_score(self, batch: Batch, candidates: Array) -> Array:
        """Sort the candidates by their training score."""
        results_of = functools.partial(bulk.exact_results, candidates=candidates)
        order = bulk.training_scores(batch, results_of).best_first()
        return np.asarray(candidates[order])
