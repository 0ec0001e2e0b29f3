"""Why a model loses on a new source, and what resetting its threshold there wins back."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from harness.evaluation.design.splits import Split
from harness.evaluation.metrics.counts import confusions
from harness.evaluation.metrics.formulas import from_confusion, from_counts
from harness.evaluation.metrics.metric import AUC, MCC
from harness.evaluation.problem import Problem
from harness.evaluation.tasks.events import EVENTS
from harness.support.arrays import Array, Floats

PATIENTS, _TRIES = 6, 40
# A loss of this much AUC or MCC counts. Below the floor, a feature does not separate.
_LOSS, _FLOOR = 0.1, 0.6


def _mcc(called: Array, positive: Array) -> float:
    return float(from_confusion(confusions(positive, called, np.zeros(1, int), 1))["mcc"][0])


def _best_threshold(odds: Floats, positive: Array) -> float:
    """Halfway between the two scores at which MCC is highest."""
    levels, place = np.unique(-odds, return_inverse=True)
    fp, tp = (np.bincount(place, weights).cumsum() for weights in (~positive, positive))
    best = int(from_counts(tp, fp, tp[-1], fp[-1])["mcc"].argmax())
    return float(-levels[best : best + 2].mean())


def few_patients(problem: Problem, split: Split) -> Iterator[Array]:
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


def transfer(
    shared: tuple[Problem, list[list[Array]]], item: tuple[int, Sequence[int]]
) -> dict[str, Any]:
    """One model's scores on its training sources and on the tested one, with a verdict.

    `shared` has each split's `few_patients`, on whom the threshold is reset.
    """
    (problem, draws), (number, members) = shared, item
    split = problem.splits[number]
    model = EVENTS.fit(problem, split, members)
    trained = [
        EVENTS.count(problem, Split(split.train, rows), model)
        for rows in problem.by_source(split.train)
    ]
    train_auc, train_mcc = (np.mean([one.mean(own) for own in trained]) for one in (AUC, MCC))
    tested = EVENTS.count(problem, split, model)
    auc, mcc = AUC.mean(tested), MCC.mean(tested)
    odds, rows = problem.pooled(model.odds(problem.columns)[split.test], split.test)
    positive = problem.labels[rows] == 1
    reachable = _mcc(odds > _best_threshold(odds, positive), positive)
    if auc < max(train_auc - _LOSS, _FLOOR):
        verdict = "stops separating" if train_auc >= _FLOOR else "never separates"
    else:
        verdict = "threshold moves" if reachable - mcc > _LOSS and mcc < train_mcc else "holds"
    resets = [
        [
            _mcc(odds[~used] > threshold, positive[~used])
            for threshold in (model.threshold("mcc"), _best_threshold(odds[used], positive[used]))
        ]
        for used in draws[number]
    ]
    before, after = np.mean(resets or [[np.nan, np.nan]], axis=0)
    return {
        "auc": auc,
        "mcc": mcc,
        "train_auc": train_auc,
        "train_mcc": train_mcc,
        "verdict": verdict,
        "mcc_before_reset": before,
        "mcc_reset": after,
    }
