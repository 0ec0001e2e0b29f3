"""Choosing a pair and a triple on one split's training side alone."""

import dataclasses
from typing import NamedTuple

import numpy as np

from harness.evaluation.audit.duration import check_duration
from harness.evaluation.kernels.batch import Batch
from harness.evaluation.kernels.thirds import best_thirds
from harness.evaluation.search.screening import Ranked, Space
from harness.evaluation.search.singles import Choice
from harness.evaluation.tasks import bulk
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
    (space, max_size, without_duration), (number, triples, pairs) = shared, known
    batch, choices = Batch(space.problem, space.problem.splits[number]), []

    def keep_best(combinations: Array, merits: Floats) -> None:
        best = bulk.best_row(merits)
        if merits[0, best] > -np.inf:
            members = tuple(int(one) for one in combinations[best] if one < space.count)
            choices.append(Choice(number, members, float(merits[0, best])))

    if without_duration:
        results, signs = bulk.threshold_results(batch)
        leaning = _leaning(batch, batch.columns.take(batch.train, 1) * signs[:, None])
        space = dataclasses.replace(space, barred=np.append(leaning, False))
        merits = np.where(leaning, -np.inf, bulk.single_merits(batch, results, space.metric))
        keep_best(np.arange(space.count)[:, None], merits)
    if pairs is not None and len(pairs := pairs[space.permits(pairs)]) >= FINALISTS:
        pairs = pairs[:FINALISTS]
    else:
        pairs = space.permitted_pairs[: None if max_size > 1 else 0]
    binned = batch.screen(pairs, space.metric)
    trained = Ranked(pairs, binned[:, 0])
    finalists = [trained.best(FINALISTS).combinations]
    if max_size >= 3:
        if triples is None:
            triples = _shortlist(space, batch, trained.best(EXTENDED_PAIRS).combinations)
            rated = Ranked(triples, batch.screen(triples, space.metric)[:, 0])
            triples = rated.best(FINALISTS).combinations
        finalists.append(triples)
    for combinations in filter(len, finalists):
        _, train, test = batch.odds(combinations)
        merits = bulk.combination_merits(
            batch, combinations, batch.score(train, test), space.metric
        )
        if without_duration:
            merits[:, _leaning(batch, train)] = -np.inf
        keep_best(combinations, merits)
    return binned, choices


def _leaning(batch: Batch, scores: Floats) -> Array:
    """Which rows of training scores lean on duration, in any source."""
    problem, place = batch.problem, np.empty(len(batch.problem.labels), np.int64)
    place[batch.train] = np.arange(len(batch.train))
    checks = [
        check_duration(
            scores.take(place[rows], 1), problem.labels[rows] == 1, problem.durations[rows]
        )
        for rows in problem.by_source(batch.train)
    ]
    return np.asarray(np.any([leans for _, leans in checks], axis=0))


def _shortlist(space: Space, batch: Batch, best_pairs: Array) -> Array:
    """The best pairs with every third feature, and the best of all triples by least squares.

    Least squares costs nanoseconds a triple, and finds one whose pairs are all useless.
    """
    thirds = np.tile(np.arange(space.count), len(best_pairs))
    extended = np.sort(
        np.column_stack([best_pairs[:, 1:].repeat(space.count, axis=0), thirds]), axis=1
    )
    extended = extended[(np.diff(extended, axis=1) > 0).all(axis=1)]
    events = len(batch.train)
    signed = batch.matrices[0][:-2, :events].astype(np.float64)
    if space.barred is not None:
        signed[space.barred[:-1]] = 0
    weighted = signed * batch.sample_weight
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
