"""Why a model loses on a new source, and what resetting its threshold there wins back."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from harness.evaluation.design.splits import Split
from harness.evaluation.metrics.counts import Counts, Sums, confusions
from harness.evaluation.metrics.formulas import from_confusion, from_counts, from_rates
from harness.evaluation.metrics.metric import AUC, MCC, RANKED_BY, Score
from harness.evaluation.problem import Problem
from harness.evaluation.tasks.events import EVENTS
from harness.evaluation.tasks.task import Predictions
from harness.support.arrays import Array, Floats

PATIENTS, _TRIES = 6, 40
# An AUC below this is of little use. A model holds if it cannot have lost more AUC than this.
_USEFUL_AUC, _MOST_LOST_AUC = 0.7, 0.2
# A new threshold is worth setting if it gains this much MCC.
_GAIN = 0.1


def verdict(train_auc: Score, auc: Score, score: Score, reachable: float) -> str:
    """What the intervals say of a model on a new source.

    `score` is the one that its threshold serves, which is `reachable` at the best threshold there.
    """
    learnt, separates = train_auc.low > 0.5, auc.low > 0.5
    if not separates and auc.high < _USEFUL_AUC:
        if learnt and auc.high < train_auc.low:
            return "stops separating"
        if not learnt and train_auc.high < _USEFUL_AUC:
            return "never separates"
    if learnt and separates:
        if reachable > max(score.high, score.value + _GAIN):
            return "threshold moves"
        if auc.low > train_auc.value - _MOST_LOST_AUC:
            return "holds"
    return "weakens" if learnt and auc.high < train_auc.low else "cannot tell"


def _mcc(called: Array, positive: Array) -> float:
    return float(from_confusion(confusions(positive, called, np.zeros(1, int), 1))["mcc"][0])


def _best_threshold(odds: Floats, positive: Array, metric: str) -> tuple[float, float]:
    """Halfway between the two scores at which the metric is highest, and its value there."""
    levels, place = np.unique(-odds, return_inverse=True)
    fp, tp = (np.bincount(place, weights).cumsum() for weights in (~positive, positive))
    scores = from_counts(tp, fp, tp[-1], fp[-1])
    values = (scores | from_rates(scores["sensitivity"], scores["specificity"]))[metric]
    best = int(values.argmax())
    return float(-levels[best : best + 2].mean()), float(values[best])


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


def _on_training_sources(problem: Problem, halves: list[Split], members: Sequence[int]) -> Counts:
    """The counts as on a tested source: each half of the patients by a model of the other."""
    sources: dict[int, list[Sums]] = defaultdict(list)
    for half in halves:
        model = EVENTS.fit(problem, half, members)
        for rows in problem.by_source(problem.unmixed(half.test)):
            counts = EVENTS.count(problem, Split(half.train, rows), model)
            sources[problem.source_numbers[rows[0]]] += counts.splits
    return Counts(list(sources.values()))


def draws_of(problem: Problem, split: Split) -> tuple[list[Split], list[Array]]:
    """What `transfer` needs of a split: the halves of its training side, and `few_patients`."""
    return problem.patient_folds(split, 2), list(few_patients(problem, split))


def transfer(
    shared: tuple[Problem, list[tuple[list[Split], list[Array]]]], item: tuple[int, Sequence[int]]
) -> dict[str, Any]:
    """One model's scores on its training sources and on the tested one, with a verdict.

    `shared` has each split's `draws_of`.
    """
    (problem, draws), (number, members) = shared, item
    split, (halves, few) = problem.splits[number], draws[number]
    tested = EVENTS.predict(problem, split, EVENTS.fit(problem, split, members))
    return judge(problem, tested, _on_training_sources(problem, halves, members), few)


def judge(
    problem: Problem, tested: Predictions, in_training: Counts, few: Sequence[Array]
) -> dict[str, Any]:
    """The same from any model's predictions, and its counts on training patients left out of a fit."""
    counts = tested.counts(problem)
    auc = AUC.of(counts)
    train_auc = Score(np.nan, np.nan, np.nan)
    train_mcc = np.nan
    if in_training.populations:
        train_auc = AUC.of(in_training)
        train_mcc = MCC.mean(in_training)
    scores = tested.scores[1]
    positive = problem.labels[tested.rows] == 1
    served = MCC if problem.tuned_for == "f1" else RANKED_BY[problem.tuned_for]
    _, reachable = _best_threshold(scores, positive, served.name)
    resets = []
    for used in few:
        reset = scores > _best_threshold(scores[used], positive[used], served.name)[0]
        answers = tested.answers["mcc"], reset
        resets.append([_mcc(called[~used], positive[~used]) for called in answers])
    before, after = np.mean(resets or [[np.nan, np.nan]], axis=0)
    return {
        "auc": auc.value,
        "mcc": MCC.mean(counts),
        "train_auc": train_auc.value,
        "train_mcc": train_mcc,
        "verdict": verdict(train_auc, auc, served.of(counts), reachable),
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
