"""Fitting every pair and every triple, in memory that does not grow with their number."""

import functools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from harness.evaluation.kernels.batch import Batch
from harness.evaluation.kernels.order import Block, blocks
from harness.evaluation.problem import Problem
from harness.evaluation.search.candidates import Scored
from harness.evaluation.tasks.bulk import exact_results
from harness.parallel.pool import Pool
from harness.support.arrays import Array

# The work spent on each size, in fits times (rows + overhead): about 3 s on two cores.
_BUDGET, _OVERHEAD = 2e9, 2000
# So many of each size go on to exact scores. All pairs do, up to this many times rows.
_KEPT, _ALL_PAIRS_WORK = 1200, 5e6


class Screening(NamedTuple):
    """The best candidates of one size by their binned scores: overall, and of each cost."""

    leaders: Scored
    by_cost: Scored
    n_fitted: int


@dataclass(frozen=True)
class _Job:
    problem: Problem
    metric: str
    cost_classes: Array
    n_splits: int
    n_kept: int


def screened_splits(problem: Problem, size: int) -> int:
    """On how many splits every set of this size is fitted. The machine has no say in it."""
    work = math.comb(len(problem.columns), size) * (len(problem.labels) + _OVERHEAD)
    return problem.design.screened(int(_BUDGET // work))


def screen(problem: Problem, size: int, metric: str, cost_classes: Array, pool: Pool) -> Screening:
    """Fit every set of `size` features. Features that cost the same share a number in `cost_classes`."""
    job = _Job(problem, metric, cost_classes, screened_splits(problem, size), _kept(problem, size))
    title = "Fitting every pair" if size == 2 else "Fitting every triple"
    leaders = by_cost = Scored.empty(size)
    n_fitted = 0
    for part in pool.map(title, _screen_block, job, blocks(problem, size)):
        leaders = (leaders + part.leaders).best(job.n_kept)
        by_cost = _best_by_cost(by_cost + part.by_cost, cost_classes)
        n_fitted += part.n_fitted
    return Screening(leaders, by_cost, n_fitted)


def _kept(problem: Problem, size: int) -> int:
    count = math.comb(len(problem.columns), size)
    if size == 2 and count * len(problem.labels) <= _ALL_PAIRS_WORK:
        return count
    return min(count, _KEPT)


def _screen_block(job: _Job, block: Block) -> Screening:
    problem = job.problem
    candidates = block.candidates()
    splits = problem.splits[: job.n_splits]
    totals = np.zeros((2, len(candidates)))
    for split in splits:
        totals += Batch(problem, split).screen(candidates, job.metric)
    train, test = totals / len(splits)
    # A few test sides foretell the mean over all splits less well than they do with their training sides.
    is_few = len(splits) < min(10, len(problem.splits))
    scores = (train + test) / 2 if is_few else test
    # A budget is met from the best of each cost, which is a choice.
    for_choosing = Scored(candidates, problem.design.choosing_scores(train, scores))
    leaders = Scored(candidates, scores).best(job.n_kept)
    return Screening(leaders, _best_by_cost(for_choosing, job.cost_classes), len(candidates))


def _best_by_cost(scored: Scored, cost_classes: Array) -> Scored:
    """The best of each kind of cost. No other can be on a front of score against any cost."""
    kinds = np.zeros(len(scored.scores), np.int64)
    for classes in np.sort(cost_classes[scored.candidates], axis=1).T:
        kinds = kinds * len(cost_classes) + classes
    codes, distinct = pd.factorize(kinds)
    highest = np.full(len(distinct), -np.inf)
    np.maximum.at(highest, codes, scored.scores)
    rows = np.flatnonzero(scored.scores == highest[codes])
    return scored.take(rows[np.unique(codes[rows], return_index=True)[1]])


def estimate_seconds(problem: Problem, max_size: int, slots: int) -> float:
    """About how long the screening and the exact scores will take, from timing a few fits."""
    batch = Batch(problem, problem.splits[0])
    count = len(problem.columns)
    sample = np.array([(0, 1, number % count) for number in range(200)])

    def seconds_a_fit(work: Callable[[Array], object]) -> float:
        work(sample[:1])
        start = time.perf_counter()
        work(sample)
        return (time.perf_counter() - start) / len(sample)

    rough = seconds_a_fit(functools.partial(batch.screen, metric="mcc"))
    exact = seconds_a_fit(functools.partial(exact_results, batch))
    seconds = 0.0
    for size in range(2, max_size + 1):
        seconds += math.comb(count, size) * screened_splits(problem, size) * rough
        seconds += _kept(problem, size) * len(problem.splits) * exact
    return seconds / slots
