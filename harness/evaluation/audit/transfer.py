"""Why a model loses on a new source, and what resetting its threshold there wins back."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from harness.evaluation.design.splits import Split
from harness.evaluation.metrics.counts import Counts, Sums, confusions
from harness.evaluation.metrics.formulas import from_confusion, from_counts
from harness.evaluation.metrics.metric import AUC, MCC, Score
from harness.evaluation.problem import Problem
from harness.evaluation.tasks.events import EVENTS
from harness.support.arrays import Array, Floats

PATIENTS, _TRIES = 6, 40
# An AUC below this is of little use. A model holds if it cannot have lost more AUC than this.
_USEFUL_AUC, _MOST_LOST_AUC = 0.7, 0.2
# A new threshold is worth setting if it gains this much MCC.
_GAIN = 0.1


def verdict(train_auc: Score, auc: Score, mcc: Score, best_mcc: float) -> str:
    """What the intervals say of a model on a new source. `best_mcc` is at the best threshold there."""
    learnt, separates = train_auc.low > 0.5, auc.low > 0.5
    if not separates and auc.high < _USEFUL_AUC:
        if learnt and auc.high < train_auc.low:
            return "stops separating"
        if not learnt and train_auc.high < _USEFUL_AUC:
            return "never separates"
    if learnt and separates:
        if best_mcc > max(mcc.high, mcc.value + _GAIN):
            return "threshold moves"
        if auc.low > train_auc.value - _MOST_LOST_AUC:
            return "holds"
    return "weakens" if learnt and auc.high < train_auc.low else "cannot tell"


def _mcc(called: Array, positive: Array) -> float:
    return float(from_confusion(confusions(positive, called, np.zeros(1, int), 1))["mcc"][0])


def _best_threshold(odds: Floats, positive: Array) -> float:
    """Halfway between the two scores at which MCC is highest."""
    levels, place = np.unique(-odds, return_inverse=True)
    fp, tp = (np.bincount(place, weights).cumsum() for weights in (~positive, positive))
    best = int(from_counts(tp, fp, tp[-1], fp[-1])["mcc"].argmax())
    return float(-levels[best : best + 2].mean())


def _few_patients(problem: Problem, split: Split) -> Iterator[Array]:
    """Seeded draws of a few test patients, half with the positive class, as masks over the test side."""
    rows = problem.pooled(split.test, split.test)[1]
    positive, groups = problem.labels[rows] == 1, problem.groups[rows]
    rng, ill = np.random.default_rng([problem.seed, 7]), np.unique(groups[positive])
    others = np.setdiff1d(groups, ill)
    for _ in range(_TRIES):
        few = rng.permutation(ill)[: min(PATIENTS // 2, len(ill) // 2)]
        rest = np.r_[rng.permutation(others), rng.permutation(np.setdiff1d(ill, few))]
        used = np.isin(groups, np.r_[few, rest[: PATIENTS - len(few)]])
        if all(0 < positive[side].sum() < side.sum() for side in (used, ~used)):
            yield used


def _on_training_sources(
    problem: Problem, halves: list[Split], members: Sequence[int]
) -> tuple[Score, float]:
    """The AUC and MCC as on a tested source: each half of the patients by a model of the other."""
    sources: dict[int, list[Sums]] = defaultdict(list)
    for half in halves:
        model = EVENTS.fit(problem, half, members)
        for rows in problem.by_source(problem.unmixed(half.test)):
            counts = EVENTS.count(problem, Split(half.train, rows), model)
            sources[problem.source_numbers[rows[0]]] += counts.splits
    if not sources:
        return Score(np.nan, np.nan, np.nan), np.nan
    counts = Counts(list(sources.values()))
    return AUC.of(counts), MCC.mean(counts)


def draws_of(problem: Problem, split: Split) -> tuple[list[Split], list[Array]]:
    """What `transfer` needs of a split: the halves of its training side, and `_few_patients`."""
    return problem.patient_folds(split, 2), list(_few_patients(problem, split))


def transfer(
    shared: tuple[Problem, list[tuple[list[Split], list[Array]]]], item: tuple[int, Sequence[int]]
) -> dict[str, Any]:
    """One model's scores on its training sources and on the tested one, with a verdict.

    `shared` has each split's `draws_of`.
    """
    (problem, draws), (number, members) = shared, item
    split, (halves, few) = problem.splits[number], draws[number]
    model = EVENTS.fit(problem, split, members)
    tested = EVENTS.count(problem, split, model)
    auc, mcc = AUC.of(tested), MCC.of(tested)
    train_auc, train_mcc = _on_training_sources(problem, halves, members)
    odds, rows = problem.pooled(model.odds(problem.columns)[split.test], split.test)
    positive = problem.labels[rows] == 1
    reachable = _mcc(odds > _best_threshold(odds, positive), positive)
    resets = [
        [
            _mcc(odds[~used] > threshold, positive[~used])
            for threshold in (model.threshold("mcc"), _best_threshold(odds[used], positive[used]))
        ]
        for used in few
    ]
    before, after = np.mean(resets or [[np.nan, np.nan]], axis=0)
    return {
        "auc": auc.value,
        "mcc": mcc.value,
        "train_auc": train_auc.value,
        "train_mcc": train_mcc,
        "verdict": verdict(train_auc, auc, mcc, reachable),
        "mcc_before_reset": before,
        "mcc_reset": after,
    }


def out_of_range(problem: Problem, split: Split) -> Array:
    """The features most of whose test values lie outside the central 99% of the training values."""
    with warnings.catch_warnings(action="ignore"):  # a side may have no value at all
        low, high = np.nanquantile(problem.columns[:, split.whole.train], (0.005, 0.995), axis=1)
    values = problem.columns[:, split.whole.test]
    outside = (values < low[:, None]) | (values > high[:, None])
    return np.flatnonzero(2 * outside.sum(axis=1) > np.isfinite(values).sum(axis=1))
