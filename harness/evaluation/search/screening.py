"""Fitting every pair and every triple, in memory that does not grow with their number.

Every set is fitted once. Those of the highest likelihood, overall and at each cost, are then
scored in bins on a few splits.
"""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from harness.evaluation.kernels.batch import Batch
from harness.evaluation.kernels.order import Block, blocks, sort_by_prefix
from harness.evaluation.models.bulk import exact_results
from harness.evaluation.problem import Problem
from harness.evaluation.search.candidates import Scored, drop_duplicates
from harness.parallel.pool import Pool
from harness.support.arrays import Array, Floats

# So many of each size are scored in bins, for each tested source: the more of those, the less the
# likelihood foretells. They are scored so many at a time.
_LIKELIEST, _BINNED_AT_ONCE = 20_000, 15_000
# So many of each size go on to exact scores. All pairs do, up to this many times rows.
_KEPT, _ALL_PAIRS_WORK = 1200, 5e6


class Screening(NamedTuple):
    """The best sets of one size: overall, and at each cost."""

    leaders: Scored
    by_cost: Scored
    n_fitted: int


def screen(problem: Problem, size: int, cost_classes: Array, pool: Pool) -> Screening:
    """Fit every set of `size` features. Features that cost the same share a number in `cost_classes`."""
    noun = "pair" if size == 2 else "triple"
    n_kept = _n_kept(problem, size)
    n_likeliest = max(_LIKELIEST * max(len(problem.design.tested), 1), n_kept)
    likeliest = by_cost = Scored.empty(size)
    n_fitted = 0
    shared = problem, cost_classes, n_likeliest
    for part in pool.map(f"Fitting every {noun}", _fit_block, shared, blocks(problem, size)):
        likeliest = (likeliest + part.leaders).best(n_likeliest)
        by_cost = _best_by_cost(by_cost + part.by_cost, cost_classes)
        n_fitted += part.n_fitted

    candidates = sort_by_prefix(drop_duplicates((likeliest + by_cost).candidates))
    parts = np.array_split(candidates, 1 + len(candidates) // _BINNED_AT_ONCE)
    binned = pool.map(f"Screening the likeliest {noun}s", _binned_scores, problem, parts)
    train, test = np.hstack(list(binned))
    # A few test sets foretell the mean over all splits less well than they do with their training sets.
    is_few = len(problem.design.binned_splits) < len(problem.splits)
    scores = (train + test) / 2 if is_few else test
    # A budget is met from the best at each cost, which is a choice.
    for_choosing = Scored(candidates, scores if problem.design.may_choose_on_tests else train)
    leaders = Scored(candidates, scores).best(n_kept)
    return Screening(leaders, _best_by_cost(for_choosing, cost_classes), n_fitted)


def _n_kept(problem: Problem, size: int) -> int:
    count = math.comb(len(problem.columns), size)
    if size == 2 and count * len(problem.labels) <= _ALL_PAIRS_WORK:
        return count
    return min(count, _KEPT)


def _fit_block(shared: tuple[Problem, Array, int], block: Block) -> Screening:
    problem, cost_classes, n_likeliest = shared
    candidates = block.candidates()
    batch = Batch(problem, problem.design.screening_split.without_test())
    fitted = Scored(candidates, batch.likelihoods(candidates))
    return Screening(fitted.best(n_likeliest), _best_by_cost(fitted, cost_classes), len(candidates))


def _binned_scores(problem: Problem, candidates: Array) -> Floats:
    """Return the candidates' mean binned scores on the training sets and on the test sets."""
    batches = (Batch(problem, split) for split in problem.design.binned_splits)
    return np.asarray(np.mean([batch.screen(candidates) for batch in batches], axis=0))


def _best_by_cost(scored: Scored, cost_classes: Array) -> Scored:
    """Keep the best candidate at each cost. No other can be on a Pareto front of score against cost."""
    classes = np.ascontiguousarray(cost_classes[scored.candidates].T)
    lowest = classes.min(axis=0)
    highest = classes.max(axis=0)
    middle = classes.sum(axis=0) - lowest - highest
    n_classes = cost_classes.max() + 1
    kinds = (lowest * n_classes + middle) * n_classes + highest
    best = np.full(n_classes**3, -np.inf)
    np.maximum.at(best, kinds, scored.scores)
    rows = np.flatnonzero(scored.scores == best[kinds])
    first = np.full(len(best), len(kinds))
    np.minimum.at(first, kinds[rows], rows)
    return scored.take(first[first < len(kinds)])


def estimate_seconds(problem: Problem, max_size: int, slots: int) -> float:
    """Estimate how long screening and exact scoring will take, by timing a few fits."""
    batch = Batch(problem, problem.splits[0])
    count = len(problem.columns)
    sample = np.array([(0, 1, number % count) for number in range(200)])

    def seconds_a_fit(work: Callable[[Array], object]) -> float:
        work(sample[:1])
        start = time.perf_counter()
        work(sample)
        return (time.perf_counter() - start) / len(sample)

    sizes = range(2, max_size + 1)
    n_rough = sum(math.comb(count, size) for size in sizes)
    n_exact = sum(_n_kept(problem, size) for size in sizes) * len(problem.splits)
    rough = n_rough * seconds_a_fit(batch.likelihoods)
    exact = n_exact * seconds_a_fit(lambda candidates: exact_results(batch, candidates))
    return (rough + exact) / slots
