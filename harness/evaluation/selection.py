"""Choosing a pair and a triple on one split's training side alone."""

import numpy as np

from harness.evaluation import metrics
from harness.evaluation.kernels.search import best_thirds
from harness.evaluation.problem import Sides
from harness.evaluation.screening import Ranked, Space
from harness.evaluation.singles import Choice, choice
from harness.support.arrays import Array, Floats

FINALISTS, EXTENDED_PAIRS, LINEAR_TRIPLES = 30, 25, 2000


def choose(
    shared: tuple[Space, int], item: tuple[int, Array | None]
) -> tuple[Floats, list[Choice]]:
    """Fit every allowed pair. Returns their binned test scores, and the choice for each size.

    `item` is the split, with its training side's best triples if every triple was fitted on it.
    Those of other splits would not do: their training patients are test patients here.
    """
    (space, max_size), (number, triples) = shared, item
    sides = Sides(space.problem, number)
    pairs = space.pairs()
    pairs = pairs[space.permits(pairs)]
    scores = sides.screen(pairs, space.metric)
    trained = Ranked(pairs, scores[:, 0])
    finalists = [trained.best(FINALISTS).combinations]
    if max_size >= 3:
        if triples is None:
            triples = _shortlist(space, sides, trained.best(EXTENDED_PAIRS).combinations)
            merits = sides.screen(triples, space.metric)[:, 0]
            triples = Ranked(triples, merits).best(FINALISTS).combinations
        finalists.append(triples)
    choices = []
    for combinations in filter(len, finalists):
        results, _ = sides.fit(combinations)
        best = metrics.training_choice(sides, results, space.metric)
        members = tuple(int(member) for member in combinations[best] if member < space.count)
        choices.append(choice(number, members, metrics.held_out_scores(sides, results), best))
    return scores[:, 1], choices


def _shortlist(space: Space, sides: Sides, best_pairs: Array) -> Array:
    """The best pairs with every third feature, and the best of all triples by least squares.

    Least squares costs nanoseconds a triple, and finds one whose pairs are all useless.
    """
    thirds = np.tile(np.arange(space.count), len(best_pairs))
    extended = np.sort(
        np.column_stack([best_pairs[:, 1:].repeat(space.count, axis=0), thirds]), axis=1
    )
    extended = extended[(np.diff(extended, axis=1) > 0).all(axis=1)]
    signed, events = sides.matrices[0][:-2].astype(np.float64), len(sides.train)
    gram = (signed @ signed.T + np.eye(space.count)) / events
    pairs = np.ascontiguousarray(space.pairs()[:, 1:])
    found = np.empty((len(pairs), 2))
    best_thirds(gram, signed.sum(axis=1) / events, pairs, space.classes, space.allowed, found)
    linear = Ranked(np.sort(np.column_stack([pairs, found[:, 1].astype(np.int64)])), found[:, 0])
    linear = linear.take(linear.scores >= 0).best(LINEAR_TRIPLES)
    return np.unique(np.r_[extended[space.permits(extended)], linear.combinations], axis=0)
