"""The decision rule for more than two classes: an offset for each class's score."""

import itertools
from dataclasses import dataclass

import numpy as np

from harness.evaluation.models.model import ClassScores
from harness.evaluation.problem import Problem
from harness.metrics import CHALLENGE_METRICS
from harness.support.arrays import Array, Floats

# At 1, every class counts as if it were equally common.
_BALANCES = (0, 0.25, 0.5, 0.75, 1)
_STEP = 0.2
_SHIFTS = _STEP * np.arange(-36, 37)
# What may be taken from a class that the metric does not count.
_HANDICAPS = (0, 2, 20)
_NEVER = -1e6
# Among equal scores, the smallest offsets win.
_TIE = 1e-9
# The log-probability of a class that the training set lacks.
LEAST_LOG_PROBABILITY = -700.0


@dataclass(frozen=True)
class ClassOffsets:
    """The decision rule for more than two classes: the highest score plus its class's offset wins.

    If the scores are probabilities, the offsets are added to the logarithms of `score + floor`.
    """

    offsets: Floats
    floor: float | None

    def decide(self, scores: ClassScores, values: Floats) -> tuple[Array, Array]:
        shifted = offset_scale(scores, len(self.offsets), self.floor) + self.offsets[:, None]
        predicted = shifted.argmax(axis=0)
        return predicted, predicted


def offset_scale(scores: ClassScores, n_classes: int, floor: float | None) -> Floats:
    """Stack the scores of all classes, on the scale on which `ClassOffsets` adds its offsets."""
    stacked = np.full((n_classes, len(next(iter(scores.values())))), LEAST_LOG_PROBABILITY)
    for number, values in scores.items():
        stacked[number] = values if floor is None else np.log(values + floor)
    return stacked


def tune_offsets(problem: Problem, rows: Array, scores: Floats) -> Floats:
    """Find the offsets that maximise the problem's metric, given log-probabilities of training
    `rows`.

    A free offset for each class would overfit the rare ones. So one parameter says how far rare
    classes are favoured, and one shifts the normal class, or else the commonest.
    """
    labels = problem.labels[rows]
    weights = problem.weights(rows)
    sizes = np.bincount(labels, weights, problem.n_classes)
    rarity = np.log(sizes.max() / np.where(sizes > 0, sizes, sizes.max()))
    shifted = int(sizes.argmax()) if problem.normal is None else problem.normal
    is_uncounted = np.arange(len(sizes)) == problem.poor_quality
    has_handicaps = problem.metric in CHALLENGE_METRICS and is_uncounted.any()

    handicaps = _HANDICAPS if has_handicaps else [0]
    balance, handicap = np.array(list(itertools.product(_BALANCES, handicaps))).T[..., None]
    tried = np.where(sizes > 0, balance * rarity - handicap * is_uncounted, _NEVER)
    confusions = [
        _confusions_by_shift(scores + offsets[:, None], labels, weights, shifted)
        for offsets in tried
    ]
    merits = np.nan_to_num(problem.score_confusions(np.array(confusions)))
    # The mean with its neighbours passes over a lucky spike.
    merits[:, 1:-1] = (merits[:, :-2] + merits[:, 1:-1] + merits[:, 2:]) / 3
    merits -= _TIE * (balance + handicap + np.abs(_SHIFTS))
    best, shift = np.unravel_index(merits.argmax(), merits.shape)
    tried[best, shifted] += _SHIFTS[shift]
    return np.asarray(tried[best])


def _confusions_by_shift(scores: Floats, labels: Array, weights: Floats, shifted: int) -> Floats:
    """Count a confusion matrix for each of the `_SHIFTS` of one class's score."""
    n_classes = len(scores)
    others = scores.copy()
    others[shifted] = -np.inf
    highest = others.max(axis=0)
    rivals = np.zeros(len(labels), np.int64)
    for number in reversed(range(n_classes)):  # argmax along this axis takes three times as long
        np.putmask(rivals, others[number] == highest, number)
    lead = highest - scores[shifted]
    # From this shift on, the row goes to the shifted class.
    turning = np.ceil((lead - _SHIFTS[0]) / _STEP).clip(0, len(_SHIFTS)).astype(np.int64)
    cells = (turning * n_classes + labels) * n_classes + rivals
    counts = np.bincount(cells, weights, (len(_SHIFTS) + 1) * n_classes**2)
    turned = counts.reshape(-1, n_classes, n_classes).cumsum(axis=0)
    confusions = turned[-1] - turned[:-1]
    confusions[:, :, shifted] += turned[:-1].sum(axis=2)
    return np.asarray(confusions)
