"""The best single feature, pair and triple, from one training side alone."""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from harness.evaluation.audit.duration import leaning
from harness.evaluation.kernels.batch import Batch
from harness.evaluation.search.least_squares import LeastSquares
from harness.evaluation.search.screening import Ranked, Space
from harness.evaluation.search.singles import Choice, Rating, rate_many_classes
from harness.evaluation.tasks import bulk
from harness.support.arrays import Array, Floats

FINALISTS, EXTENDED_PAIRS, LINEAR_TRIPLES = 30, 25, 2000
# The same in a quick search.
_QUICK_FINALISTS, _QUICK_LINEAR = 4, 100


class Known(NamedTuple):
    """What is known of one split's training side: its `rating`, and its best `triples` if all were
    fitted on it. Those of other splits would not do: they have seen its test patients.
    """

    number: int
    rating: Rating
    triples: Array | None = None


class Decision(NamedTuple):
    """One training side's choices by size: of all candidates, and of those that do not lean on duration.

    For the second kind, the search was repeated in each fold of a cross-validation within the
    training side. `folds` has each fold's choices, and `validated` their scores, a row per fold.
    """

    best: list[Choice]
    without_duration: list[Choice]
    folds: list[list[Choice]]
    validated: Floats


def decide(shared: tuple[Space, int], known: Known) -> tuple[Floats, Decision]:
    """Fit every allowed pair, and choose up to the size in `shared`. Also returns the pairs' binned scores."""
    (space, max_size), (number, rating, triples) = shared, known
    problem, singles = space.problem, np.arange(space.count)[:, None]
    split, fair = (
        problem.splits[number],
        dataclasses.replace(space, barred=np.append(rating.barred, False)),
    )
    fair_merits = np.where(rating.barred, -np.inf, rating.merits)
    best, others = (
        list(_best(number, space, singles, one)) for one in (rating.merits, fair_merits)
    )
    binned = np.empty((0, 2))
    if max_size > 1:
        batch = Batch(problem, split)
        binned = batch.screen(space.permitted_pairs, space.metric)
        pairs, linear = Ranked(space.permitted_pairs, binned[:, 0]), LeastSquares(batch)
        finalists = _finalists(space, batch, linear, pairs, triples, max_size)
        best += [one for rows in finalists for one in _fitted_best(number, space, batch, rows)]
        if not all(fair.permits(rows).all() for rows in finalists):
            pairs = pairs.take(fair.permits(pairs.combinations))
            finalists = _finalists(fair, batch, linear, pairs, None, max_size)
        others += [one for rows in finalists for one in _fitted_best(number, fair, batch, rows)]
    leaders = np.argsort(-fair_merits[0], kind="stable")[
        : min(FINALISTS, int((~rating.barred).sum()))
    ]
    sizes = [len(one.members) for one in others]
    return binned, Decision(best, others, *cross_validate(fair, number, leaders, sizes))


def cross_validate(
    space: Space, number: int, singles: Array, sizes: list[int]
) -> tuple[list[list[Choice]], Floats]:
    """For each fold within split `number`'s training side: its choice of each size, and their scores.

    Each fold searches afresh, or else the best of many triples would keep its luck.
    """
    problem, folds, scores = space.problem, list[list[Choice]](), []
    metric = "auc" if space.metric == "effect" else space.metric
    for place, fold in enumerate(
        problem.inner_design(problem.splits[number]).splits if sizes else ()
    ):
        if not problem.is_binary:
            _, rating = rate_many_classes((problem.among(singles), metric, np.empty(0)), fold)
            folds.append(list(_best(place, space, singles[:, None], rating.merits)))
            scores.append([np.nan])
            continue
        found = list(quick_search(space, Batch(problem, fold), singles, max(sizes), place))
        folds.append([choice for choice, _ in found])
        by_size = {len(choice.members): own[metric] for choice, own in found}
        scores.append([by_size.get(size, np.nan) for size in sizes])
    return folds, np.reshape(scores, (len(folds), len(sizes)))


def quick_search(
    space: Space, batch: Batch, singles: Array, max_size: int, number: int
) -> Iterator[tuple[Choice, dict[str, float]]]:
    """The best of each size, with its test scores.

    It tries the `singles`, the best of the size before with every other feature, and the best of
    all pairs and triples by least squares.
    """
    narrow = Batch(space.problem.among(singles), batch.split)
    results = bulk.threshold_results(narrow)[0]
    rows, merits = singles[:, None], bulk.single_merits(narrow, results, space.metric)
    linear = LeastSquares(batch)
    for size in range(1, max_size + 1):
        row = bulk.best_row(merits)
        (choice,) = _best(number, space, rows, merits)
        scores = bulk.held_out_scores(batch, results[row : row + 1])
        yield choice, {name: float(values[0]) for name, values in scores.items()}
        if size == max_size:
            return
        shortlist = linear.pairs if size == 1 else linear.triples
        rows = _joined(
            space, _extended(space, rows[row : row + 1, -size:]), shortlist(space, _QUICK_LINEAR)
        )
        if not len(rows):
            return
        rows = (
            Ranked(rows, batch.screen(rows, space.metric)[:, 0]).best(_QUICK_FINALISTS).combinations
        )
        results = batch.fit(rows)
        merits = bulk.combination_merits(batch, rows, results, space.metric)


def _finalists(
    space: Space,
    batch: Batch,
    linear: LeastSquares,
    pairs: Ranked,
    triples: Array | None,
    max_size: int,
) -> list[Array]:
    """The pairs and triples to fit exactly. Unless they are known, the triples come from a shortlist."""
    found = [pairs.best(FINALISTS).combinations]
    if max_size >= 3:
        if triples is None:
            extended = _extended(space, pairs.best(EXTENDED_PAIRS).combinations[:, 1:])
            rows = _joined(space, extended, linear.triples(space, LINEAR_TRIPLES, quick=False))
            triples = (
                Ranked(rows, batch.screen(rows, space.metric)[:, 0]).best(FINALISTS).combinations
            )
        found.append(triples)
    return [rows for rows in found if len(rows)]


def _fitted_best(number: int, space: Space, batch: Batch, rows: Array) -> Iterator[Choice]:
    """Where features are barred for leaning on duration, so is a combination that does."""
    _, train, test = batch.odds(rows)
    merits = bulk.combination_merits(batch, rows, batch.score(train, test), space.metric)
    if space.barred is not None:
        merits[:, leaning(batch.problem, batch.train, train)] = -np.inf
    return _best(number, space, rows, merits)


def _best(number: int, space: Space, rows: Array, merits: Floats) -> Iterator[Choice]:
    """The best row, unless all are barred."""
    row = bulk.best_row(merits)
    if merits[0, row] > -np.inf:
        members = tuple(int(one) for one in rows[row] if one < space.count)
        yield Choice(number, members, float(merits[0, row]))


def _extended(space: Space, sets: Array) -> Array:
    """Each of `sets`, which are of one size, with every other feature, as combinations."""
    others = np.tile(np.arange(space.count), len(sets))
    rows = np.sort(np.column_stack([sets.repeat(space.count, axis=0), others]), axis=1)
    rows = rows[(np.diff(rows, axis=1) > 0).all(axis=1)]
    return np.pad(rows, ((0, 0), (3 - rows.shape[1], 0)), constant_values=space.count)


def _joined(space: Space, *parts: Array) -> Array:
    """The distinct combinations that may be chosen, in order."""
    rows, shape = np.concatenate(parts), (space.count + 1,) * 3
    numbers = np.unique(np.ravel_multi_index(rows[space.permits(rows)].T, shape))
    return np.column_stack(np.unravel_index(numbers, shape))
