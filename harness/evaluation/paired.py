"""Comparing two models on the same patients, and a quick search among given combinations."""

import numpy as np

from harness.evaluation.combinations import for_kernel, score_exactly
from harness.evaluation.intervals import Estimate, estimates
from harness.evaluation.problem import Problem
from harness.evaluation.screening import Ranked
from harness.evaluation.sides import Sides
from harness.evaluation.tallies import Judge
from harness.parallel.pool import Pool
from harness.support.arrays import Array, Floats

_SCREENED_SPLITS, _FINALISTS = 2, 25
# With one training side, the luck of its cut-offs shows in no resampling of the test patients.
_WIDER_IF_GIVEN = 1.2


def _screen(shared: tuple[Problem, Array, str], number: int) -> Floats:
    problem, members, metric = shared
    return np.asarray(
        Sides(problem, number)
        .screen(for_kernel(members, len(problem.columns)), metric)
        .mean(axis=1)
    )


def best_of(
    problem: Problem, members: Array, metric: str, pool: Pool, title: str
) -> tuple[Array, float]:
    """The best row of `members` and its score: all are screened on a few splits, the best on all."""
    count = len(problem.splits) if problem.fixed else min(_SCREENED_SPLITS, len(problem.splits))
    merits = np.sum(
        list(pool.map(title, _screen, (problem, members, metric), range(count))), axis=0
    )
    finalists = Ranked(members, merits).best(_FINALISTS).combinations
    used, inverse = np.unique(np.r_[-1, finalists.ravel()], return_inverse=True)
    narrow = problem.with_columns(problem.columns[used[1:]])
    scores = score_exactly(narrow, inverse[1:].reshape(-1, 3) - 1, pool)[metric]
    return finalists[scores.argmax()], float(scores.max())


def held_out(problem: Problem, members: list[int], metric: str) -> Estimate:
    """One model's score on the test sides."""
    tallies = [Judge().tally(problem, number, members) for number in range(len(problem.splits))]
    return estimates(problem, tallies, Judge().score)[metric]


def gain(new: Estimate, baseline: Estimate) -> dict[str, float]:
    """The gain of one model over another, with its paired 95% interval."""
    difference = new - baseline
    below, above = difference.margins() * (1 if difference.drawn else _WIDER_IF_GIVEN)
    scores = {"score": new.mean, "baseline": baseline.mean, "gain": difference.mean}
    return scores | {"low": difference.mean - below, "high": difference.mean + above}
