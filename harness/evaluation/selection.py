"""Choosing a pair and a triple on one split's training side alone."""

import dataclasses
from typing import NamedTuple

import numpy as np

from harness.evaluation import metrics
from harness.evaluation.duration import check_duration
from harness.evaluation.kernels.thirds import best_thirds
from harness.evaluation.screening import Ranked, Space
from harness.evaluation.sides import Sides
from harness.evaluation.singles import Choice, choice, single_merits, threshold_results
from harness.support.arrays import Array, Floats

FINALISTS, EXTENDED_PAIRS, LINEAR_TRIPLES = 30, 25, 2000


class Known(NamedTuple):
    """What is known of one split's training side: its best `triples` if all were fitted on it, and
    its best `pairs`, in order. Those of other splits would not do: they have seen its test patients.
    """

    number: int
    triples: Array | None = None
    pairs: Array | None = None


def choose(shared: tuple[Space, int, bool], known: Known) -> tuple[Floats, list[Choice]]:
    """Fit every allowed pair. Returns their binned training and test scores, and the choice for each size.

    `shared` has the largest size, and whether to pass over what leans on duration on this training
    side. If enough of the `known` pairs remain, only those are fitted.
    """
    (space, max_size, steady), (number, triples, pairs) = shared, known
    sides, choices = Sides(space.problem, number), []
    if steady:
        results, signs = threshold_results(sides)
        leaning = _leaning(sides, sides.columns.take(sides.train, 1) * signs[:, None])
        space = dataclasses.replace(space, barred=np.append(leaning, False))
        merits = np.where(leaning, -np.inf, single_merits(sides, results, space.metric))
        best, scores = metrics.best_row(merits), metrics.held_out_scores(sides, results)
        choices += [choice(number, (best,), scores, merits, best)] * (not leaning.all())
    if pairs is not None and len(pairs := pairs[space.permits(pairs)]) >= FINALISTS:
        pairs = pairs[:FINALISTS]
    else:
        pairs = space.permitted_pairs[: None if max_size > 1 else 0]
    binned = sides.screen(pairs, space.metric)
    trained = Ranked(pairs, binned[:, 0])
    finalists = [trained.best(FINALISTS).combinations]
    if max_size >= 3:
        if triples is None:
            triples = _shortlist(space, sides, trained.best(EXTENDED_PAIRS).combinations)
            rated = Ranked(triples, sides.screen(triples, space.metric)[:, 0])
            triples = rated.best(FINALISTS).combinations
        finalists.append(triples)
    for combinations in filter(len, finalists):
        _, train, heard = sides.odds(combinations)
        results = sides.score(train, heard)
        merits = combination_merits(sides, combinations, results, space.metric)
        if steady:
            merits[:, _leaning(sides, train)] = -np.inf
        best, tested = metrics.best_row(merits), metrics.held_out_scores(sides, results)
        members = tuple(int(member) for member in combinations[best] if member < space.count)
        choices += [choice(number, members, tested, merits, best)] * bool(merits.max() > -np.inf)
    return binned, choices


def combination_merits(sides: Sides, combinations: Array, results: Floats, metric: str) -> Floats:
    """How the training side rates each of the fitted `combinations`."""
    return metrics.training_merits(sides, results, metric, lambda one: one.fit(combinations)[0])


def _leaning(sides: Sides, scores: Floats) -> Array:
    """Which rows of training scores lean on duration, in any source."""
    problem, place = sides.problem, np.empty(len(sides.problem.labels), np.int64)
    place[sides.train] = np.arange(len(sides.train))
    checks = [
        check_duration(
            scores.take(place[rows], 1), problem.labels[rows] == 1, problem.durations[rows]
        )
        for rows in problem.by_source(sides.train)
    ]
    return np.asarray(np.any([leans for _, leans in checks], axis=0))


def _shortlist(space: Space, sides: Sides, best_pairs: Array) -> Array:
    """The best pairs with every third feature, and the best of all triples by least squares.

    Least squares costs nanoseconds a triple, and finds one whose pairs are all useless.
    """
    thirds = np.tile(np.arange(space.count), len(best_pairs))
    extended = np.sort(
        np.column_stack([best_pairs[:, 1:].repeat(space.count, axis=0), thirds]), axis=1
    )
    extended = extended[(np.diff(extended, axis=1) > 0).all(axis=1)]
    events = len(sides.train)
    signed = sides.matrices[0][:-2, :events].astype(np.float64)
    if space.barred is not None:
        signed[space.barred[:-1]] = 0
    weighted = signed * sides.mass
    gram = (weighted @ signed.T + np.eye(space.count)) / events
    target, work = weighted.sum(axis=1) / events, np.empty((3, space.count))
    allowed = space.allowed[:0] if space.allowed.all() else space.allowed
    linear, floor = Ranked.empty(), 0.0
    # The strong features come first, and set a floor that few later pairs can reach.
    for part in np.split(space.pairs, [2 * LINEAR_TRIPLES]):
        pairs, found = np.ascontiguousarray(part[:, 1:]), np.empty((len(part), 2))
        best_thirds(gram, target, pairs, space.classes, allowed, floor, work, found)
        pairs, found = pairs[found[:, 0] >= 0], found[found[:, 0] >= 0]
        more = Ranked(np.column_stack([pairs, found[:, 1].astype(np.int64)]), found[:, 0])
        linear = (linear + more.take(space.permits(more.combinations))).best(LINEAR_TRIPLES)
        floor = linear.scores[-1] * (1 - 1e-9) if len(linear.scores) == LINEAR_TRIPLES else 0.0
    both = np.r_[extended[space.permits(extended)], np.sort(linear.combinations)]
    shape = (space.count,) * 3
    return np.column_stack(np.unravel_index(np.unique(np.ravel_multi_index(both.T, shape)), shape))
