"""The search over pairs and triples, and exact scores for the best of them.

Outside this module and its helpers, `members` are rows of three ascending feature numbers, filled
up at the end with -1.
"""

import functools
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from harness.evaluation.kernels.batch import Batch
from harness.evaluation.metrics.formulas import Scores, auc_rows
from harness.evaluation.problem import Problem
from harness.evaluation.search.screening import Ranked, Space, screen_triples, screening_splits
from harness.evaluation.search.singles import Choice, Rating
from harness.evaluation.search.training_side import (
    EXTENDED_PAIRS,
    LINEAR_TRIPLES,
    Decision,
    Known,
    decide,
)
from harness.evaluation.tasks import bulk
from harness.parallel.pool import Pool
from harness.support.arrays import Array, Floats, Frame

# How many of each size are scored exactly. All pairs are, within this many fits times events.
KEPT, _ALL_PAIRS_WORK = 1200, 5e8


@dataclass(frozen=True)
class Search:
    """What the search found. The scores of `pairs` and `by_cost` are binned ones."""

    leaders: Array
    pairs: Ranked
    by_cost: Ranked
    decisions: list[Decision]
    fitted: dict[int, int]
    screened_splits: int


def as_members(sets: Sequence[Sequence[int]]) -> Array:
    """Rows of members from sets of up to three feature numbers."""
    rows = [[*sorted(one for one in members if one >= 0), -1, -1][:3] for members in sets]
    return np.array(rows, dtype=np.int64).reshape(-1, 3)


def singles(count: int) -> Array:
    """Each of `count` features alone, as rows of members."""
    return as_members([[number] for number in range(count)])


def for_kernel(members: Array, count: int) -> Array:
    """Members as the kernels take them, among `count` features."""
    rows = np.sort(members, axis=1)
    return np.where(rows < 0, count, rows)


def search(
    problem: Problem,
    ratings: list[Rating],
    metric: str,
    max_size: int,
    classes: Array,
    pool: Pool,
    allowed: Array | None = None,
) -> Search:
    """Fit every pair on every split, and every triple on the first splits. `ratings` are the singles'.

    With `allowed`, a mask over triples of `classes` whose last index is no feature, only those
    combinations compete, and triples are chosen from the shortlist alone.
    """
    count = len(problem.columns)
    space, order = _space(problem, metric, classes, allowed)

    def restore(ranked: Ranked) -> Ranked:
        rows = np.sort(np.r_[order, count][ranked.combinations], axis=1)
        return Ranked(np.where(rows == count, -1, rows), ranked.scores)

    leaders, by_cost = Ranked.empty(), Ranked.empty()
    trained: list[Array | None] = [None] * len(problem.splits)
    fitted, screened = {}, 0
    if max_size >= 3 and count >= 3 and allowed is None:
        screened = screening_splits(problem, math.comb(count, 3))
        screen = screen_triples(space, screened, KEPT, pool)
        leaders, by_cost, fitted[3] = screen.leaders, screen.by_cost, screen.fitted
        trained[:screened] = [ranked.combinations for ranked in screen.trained]
    known = [Known(n, rating.among(order), trained[n]) for n, rating in enumerate(ratings)]
    every = space.permitted_pairs if max_size >= 2 else space.pairs[:0]
    total, decisions = np.zeros((len(every), 2)), []
    title = "Fitting every pair" if len(every) else "Choosing a feature"
    for scores, decision in pool.map(title, decide, (space, min(max_size, count)), known):
        total += scores
        decisions.append(renumbered(decision, order))
    pairs = Ranked(every, total[:, 1] / len(known))
    rated = Ranked(every, problem.design.choosing_scores(total[:, 0] / len(known), pairs.scores))
    work = len(every) * len(known) * len(problem.labels)
    return Search(
        restore(pairs.best(len(every) if work <= _ALL_PAIRS_WORK else KEPT) + leaders).combinations,
        restore(pairs),
        restore(rated.best_by_cost(space) + by_cost),
        decisions,
        {2: len(every), 3: 0, **fitted},
        screened,
    )


def _space(
    problem: Problem, metric: str, classes: Array, allowed: Array | None
) -> tuple[Space, Array]:
    """The combinations, and the order in which they have the features."""
    # With the strong features first, the fit of a triple's first two is nearly the whole fit.
    train, width = problem.splits[0].train, int(classes.max()) + 2
    strength = auc_rows(problem.filled(train)[:, train], problem.labels[train] > 0)
    order = np.argsort(-np.abs(strength - 0.5).round(12), kind="stable")
    mask = np.ones((width,) * 3, dtype=bool) if allowed is None else allowed
    ordered = problem.among(order)
    return Space(ordered, metric, np.r_[classes[order], width - 1], mask), order


def renumbered(decision: Decision, order: Array) -> Decision:
    """A decision among some features, in numbers among all. `order` has those features' numbers."""

    def among_all(choices: list[Choice]) -> list[Choice]:
        return [c._replace(members=tuple(sorted(order[list(c.members)].tolist()))) for c in choices]

    best, others, folds, validated = decision
    return Decision(among_all(best), among_all(others), list(map(among_all, folds)), validated)


def estimate_seconds(problem: Problem, max_size: int, slots: int) -> float:
    """About how long the search and the exact scoring will take, from timing a few fits."""
    count, splits = len(problem.columns), len(problem.splits)
    batch = Batch(problem, problem.splits[0])
    sample = np.column_stack([np.zeros(200, int), np.ones(200, int), np.arange(200) % count])
    seconds = []
    for work in (functools.partial(batch.screen, metric="mcc"), batch.fit):
        work(sample[:1])
        start = time.perf_counter()
        work(sample)
        seconds.append((time.perf_counter() - start) / len(sample))
    pairs, triples = math.comb(count, 2), math.comb(count, 3) * (max_size >= 3)
    shortlist = min(triples, EXTENDED_PAIRS * count + LINEAR_TRIPLES)
    screened = triples * screening_splits(problem, triples) + (pairs + shortlist) * splits
    exact = (min(pairs, KEPT) + min(triples, KEPT)) * splits
    return (screened * seconds[0] + exact * seconds[1]) / slots


def _score_split(shared: tuple[Problem, Array], number: int) -> Scores:
    problem, combinations = shared
    batch = Batch(problem, problem.splits[number])
    scores = bulk.held_out_scores(batch, batch.fit(combinations))
    return {name: values for name, values in scores.items() if not name.endswith("threshold")}


def score_exactly(problem: Problem, members: Array, pool: Pool) -> Frame:
    """Means over every split's test side, one row per row of `members`."""
    means, count = bulk.Means(problem.design), len(problem.splits)
    shared = problem, for_kernel(members, len(problem.columns))
    for scores in pool.map("Scoring the best exactly", _score_split, shared, range(count)):
        means.add(scores)
    return pd.DataFrame(means.table())


def _screen_split(shared: tuple[Problem, Array, str], number: int) -> Floats:
    problem, combinations, metric = shared
    return Batch(problem, problem.splits[number]).screen(combinations, metric)[:, 0]


def best_with(problem: Problem, member: int, others: Array, metric: str, pool: Pool) -> list[int]:
    """`member` with the row of one or two `others` that the first training sides rate highest with it."""
    count, size = len(problem.columns), others.shape[1]
    rows = np.column_stack([np.tile([count, member][size - 1 :], (len(others), 1)), others])
    title, numbers = (
        f"Fitting its {'pairs' if size == 1 else 'triples'}",
        range(problem.design.screened(2)),
    )
    merits = np.sum(list(pool.map(title, _screen_split, (problem, rows, metric), numbers)), axis=0)
    return sorted([member, *others[merits.argmax()].tolist()])
