"""Fitting every triple, in memory that does not grow with their number."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from harness.evaluation.kernels.batch import Batch
from harness.evaluation.problem import Problem
from harness.parallel.pool import Pool
from harness.support.arrays import Array, Floats

# The work spent on screening, in fits times (events + overhead): about 10 s on two cores.
_BUDGET, _OVERHEAD = 6e9, 2000
_PER_SPLIT = 30


@lru_cache(maxsize=8)
def every_pair(count: int) -> Array:
    """Each two of `count` numbers, ascending. Callers share the array, and must not change it."""
    return np.column_stack(np.triu_indices(count, 1))


@dataclass(frozen=True)
class Space:
    """The combinations of a problem's features.

    A combination is three ascending feature numbers; a smaller one is led by the number of
    features. `allowed` says which combinations of cost `classes` may be chosen; its last index,
    the class of that leading number, stands for no feature. `barred` features may not be chosen.
    """

    problem: Problem
    metric: str
    classes: Array
    allowed: Array
    barred: Array | None = None

    @classmethod
    def unbounded(cls, problem: Problem, metric: str) -> "Space":
        """Every combination, whatever it costs."""
        classes = np.append(np.zeros(len(problem.columns), np.int64), 1)
        return cls(problem, metric, classes, np.ones((2, 2, 2), dtype=bool))

    @property
    def count(self) -> int:
        """The number of features."""
        return len(self.problem.columns)

    @cached_property
    def pairs(self) -> Array:
        """Every pair."""
        return np.pad(every_pair(self.count), ((0, 0), (1, 0)), constant_values=self.count)

    @cached_property
    def permitted_pairs(self) -> Array:
        """Every pair that may be chosen."""
        return np.asarray(self.pairs[self.permits(self.pairs)])

    def permits(self, combinations: Array) -> Array:
        """Which combinations may be chosen."""
        allowed = np.asarray(self.allowed[tuple(self.classes[combinations].T)])
        return allowed if self.barred is None else allowed & ~self.barred[combinations].any(axis=1)

    def kinds(self, combinations: Array) -> Array:
        """One number for all combinations of the same cost classes."""
        a, b, c = self.classes[combinations.T]
        low, high = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
        return np.asarray(
            np.ravel_multi_index((low, a + b + c - low - high, high), self.allowed.shape)
        )


@dataclass(frozen=True)
class Ranked:
    """Combinations with a score each."""

    combinations: Array
    scores: Floats

    @classmethod
    def empty(cls) -> "Ranked":
        """No combinations."""
        return cls(np.empty((0, 3), np.int64), np.empty(0))

    def __add__(self, other: "Ranked") -> "Ranked":
        return Ranked(
            np.r_[self.combinations, other.combinations], np.r_[self.scores, other.scores]
        )

    def take(self, rows: Array) -> "Ranked":
        """Some of the rows."""
        return Ranked(self.combinations[rows], self.scores[rows])

    def best(self, count: int) -> "Ranked":
        """The highest scores, best first. The earlier row wins a tie."""
        rows = np.arange(len(self.scores))
        if len(rows) > count:
            rows = rows[self.scores >= np.partition(self.scores, -count)[-count]]
        return self.take(rows[np.argsort(-self.scores[rows], kind="stable")[:count]])

    def best_by_cost(self, space: Space) -> "Ranked":
        """The best of each kind of cost. No other can be on a front of score against any cost."""
        kinds = space.kinds(self.combinations)
        codes, distinct = pd.factorize(kinds)
        highest = np.full(len(distinct), -np.inf)
        np.maximum.at(highest, codes, self.scores)
        rows = np.flatnonzero(self.scores == highest[codes])
        return self.take(rows[np.unique(kinds[rows], return_index=True)[1]])


@dataclass(frozen=True)
class Screen:
    """The best triples overall and of each kind of cost, and the best on each screened training side."""

    leaders: Ranked
    by_cost: Ranked
    trained: list[Ranked]
    fitted: int


def screening_splits(problem: Problem, combinations: int) -> int:
    """On how many splits to screen. It depends on the sizes alone, never on the machine."""
    work = max(combinations, 1) * (len(problem.labels) + _OVERHEAD)
    return problem.design.screened(int(_BUDGET // work))


def screen_triples(space: Space, splits: int, keep: int, pool: Pool) -> Screen:
    """Fit every triple on the first `splits` splits."""
    blocks = list(_blocks(space.count))
    leaders, trained, fitted = Ranked.empty(), [Ranked.empty()] * splits, 0
    best = Ranked(np.zeros((space.allowed.size, 3), np.int64), np.full(space.allowed.size, -np.inf))
    for part in pool.map("Fitting every triple", _screen_block, (space, splits, keep), blocks):
        leaders = (leaders + part.leaders).best(keep)
        trained = [
            (old + new).best(_PER_SPLIT) for old, new in zip(trained, part.trained, strict=True)
        ]
        fitted += part.fitted
        kinds = space.kinds(part.by_cost.combinations)
        better = part.by_cost.scores > best.scores[kinds]
        best.scores[kinds[better]] = part.by_cost.scores[better]
        best.combinations[kinds[better]] = part.by_cost.combinations[better]
    return Screen(leaders, best.take(np.isfinite(best.scores)), trained, fitted)


def _blocks(count: int) -> Iterator[Array]:
    """Runs of leading pairs, each with a like number of triples."""
    first, second = np.triu_indices(count - 1, 1)
    size = np.clip(math.comb(count, 3) // 32, 1000, 30_000)
    block = np.cumsum(count - 1 - second) // size
    yield from np.split(np.column_stack([first, second]), 1 + np.flatnonzero(np.diff(block)))


def _screen_block(shared: tuple[Space, int, int], leading: Array) -> Screen:
    space, splits, keep = shared
    thirds = [np.arange(second + 1, space.count) for second in leading[:, 1]]
    triples = np.column_stack(
        [leading.repeat([len(t) for t in thirds], axis=0), np.concatenate(thirds)]
    )
    totals, trained = np.zeros((len(triples), 2)), []
    for split in space.problem.splits[:splits]:
        scores = Batch(space.problem, split).screen(triples, space.metric)
        totals += scores
        trained.append(Ranked(triples, scores[:, 0]).best(_PER_SPLIT))
    # A few test sides cover too few patients to foretell the mean over all splits; with their
    # training sides they cover every patient.
    few = splits < min(10, len(space.problem.splits))
    ranked = Ranked(triples, (totals.mean(axis=1) if few else totals[:, 1]) / splits)
    # A budget is met from the best of each cost.
    rated = Ranked(
        triples, space.problem.design.choosing_scores(totals[:, 0] / splits, ranked.scores)
    )
    return Screen(ranked.best(keep), rated.best_by_cost(space), trained, len(triples))
