"""Finding why a model does worse on a new source, and what a new threshold would recover."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from harness.evaluation.models.logistic import BINARY
from harness.evaluation.models.model import Predictions
from harness.evaluation.problem import Problem
from harness.evaluation.splits import Split
from harness.evaluation.statistics.counts import (
    NO_SCORE,
    Counts,
    Score,
    confusion_matrix,
)
from harness.metrics import AUC, F1, MCC, Metric, Sums, two_class_confusion
from harness.support.arrays import Array, Floats

PATIENTS, _TRIES = 6, 40
# An AUC below this is of little use. A model holds if it cannot have lost more AUC than this.
_USEFUL_AUC, _MOST_LOST_AUC = 0.7, 0.2
# A new threshold is worth setting if it gains this much MCC.
_GAIN = 0.1


def transfer_verdict(train_auc: Score, auc: Score, score: Score, reachable: float) -> str:
    """Say in a word or two what the intervals show of a model on a new source.

    `score` is the metric for which the threshold was tuned, and `reachable` is its value at the
    best threshold for the new source.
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
    return float(MCC.formula(confusion_matrix(positive, called)))


def _best_threshold(odds: Floats, positive: Array, metric: Metric) -> tuple[float, float]:
    """Return the threshold at which the metric is highest, and the metric's value there."""
    levels, index = np.unique(-odds, return_inverse=True)
    fp, tp = (np.bincount(index, weights).cumsum() for weights in (~positive, positive))
    values = metric.formula(two_class_confusion(tp, fp, tp[-1], fp[-1]))
    best = int(values.argmax())
    return float(-levels[best : best + 2].mean()), float(values[best])


def calibration_patients(problem: Problem, split: Split) -> Iterator[Array]:
    """Yield random draws of a few test patients, half of them positive, as masks over the test set."""
    rows = problem.pool_bags(split.test, split.test)[1]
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
    """Count the outcomes on each training source, with each half predicted by a model of the other."""
    sources: dict[int, list[Sums]] = defaultdict(list)
    for half in halves:
        model = BINARY.fit(problem, half, members)
        for rows in problem.rows_by_source(problem.without_background(half.test)):
            sums = model.predict(problem, rows).outcomes(problem)
            sources[problem.source_numbers[rows[0]]].append(sums)
    return Counts(list(sources.values()))


def transfer_draws(problem: Problem, split: Split) -> tuple[list[Split], list[Array]]:
    """Draw what `transfer_row` needs of a split: two training folds, and `calibration_patients`."""
    return problem.patient_folds(split, 2), list(calibration_patients(problem, split))


def transfer_row(
    shared: tuple[Problem, list[tuple[list[Split], list[Array]]]], item: tuple[int, Sequence[int]]
) -> dict[str, Any]:
    """Fit one model, and score it on its training sources and on the tested source.

    `shared` has the problem and each split's `transfer_draws`.
    """
    (problem, draws), (number, members) = shared, item
    split, (halves, few) = problem.splits[number], draws[number]
    tested = BINARY.fit(problem, split, members).predict(problem, split.test)
    return transfer_scores(problem, tested, _on_training_sources(problem, halves, members), few)


def transfer_scores(
    problem: Problem, tested: Predictions, in_training: Counts, few: Sequence[Array]
) -> dict[str, Any]:
    """Compare a model's `tested` predictions with its out-of-fold counts `in_training`."""
    counts = Counts([[tested.outcomes(problem)]])
    auc = counts.score(AUC)
    train_auc = NO_SCORE
    train_mcc = np.nan
    if in_training.populations:
        train_auc = in_training.score(AUC)
        train_mcc = in_training.mean(MCC)
    scores = tested.scores[1]
    positive = problem.labels[tested.rows] == 1
    served = MCC if problem.decision_metric is F1 else problem.decision_metric
    _, reachable = _best_threshold(scores, positive, served)
    resets = []
    for used in few:
        reset = scores > _best_threshold(scores[used], positive[used], served)[0]
        predicted = tested.predicted, reset
        resets.append([_mcc(called[~used], positive[~used]) for called in predicted])
    before, after = np.mean(resets or [[np.nan, np.nan]], axis=0)
    return {
        "auc": auc.value,
        "mcc": counts.mean(MCC),
        "train_auc": train_auc.value,
        "train_mcc": train_mcc,
        "verdict": transfer_verdict(train_auc, auc, counts.score(served), reachable),
        "mcc_before_reset": before,
        "mcc_reset": after,
    }


def out_of_range(problem: Problem, split: Split) -> Array:
    """Return the features for which most test values lie outside the central 99% of training values."""
    with warnings.catch_warnings(action="ignore"):  # a side may have no value at all
        low, high = np.nanquantile(problem.columns[:, split.full.train], (0.005, 0.995), axis=1)
    values = problem.columns[:, split.full.test]
    outside = (values < low[:, None]) | (values > high[:, None])
    return np.flatnonzero(2 * outside.sum(axis=1) > np.isfinite(values).sum(axis=1))
