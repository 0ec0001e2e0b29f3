"""How many coin flips a score is worth if its rows are independent.

With the score scaled to a share p, its variance is then p (1 - p) / trials.
"""

from collections.abc import Sequence

import numpy as np

from harness.evaluation.metrics.counts import Sums, auc_of
from harness.evaluation.metrics.formulas import CHALLENGE_SCORES, from_challenge, from_confusion
from harness.support.arrays import Array, Floats

_STEP = 1e-3


def of_mean(trials: Sequence[float] | Floats) -> float:
    """Those of the mean of several such scores."""
    return float(len(trials) ** 2 / np.sum(1 / np.asarray(trials)))


def auc_trials(name: str, sums: Sums) -> float:
    """From the sums of placements `name`, by Hanley and McNeil's variance in Newcombe's symmetric form."""
    placements = sums[name].reshape(-1, 2, 2)
    negatives, positives = placements[..., 0].T
    auc = auc_of(placements).clip(0, 1)
    shared = ((positives + negatives) / 2 - 1) * ((1 - auc) / (2 - auc) + auc / (1 + auc))
    return of_mean(positives * negatives / (1 + shared))


def confusion_trials(confusion: Array, metric: str) -> float:
    """From a confusion matrix, by the delta method. One more row of each class keeps them finite."""
    count = len(confusion)
    cells = confusion + 1 / count
    scores_of = from_challenge if metric in CHALLENGE_SCORES else from_confusion
    value = scores_of(cells)[metric]
    nudged = cells + _STEP * np.eye(count**2).reshape(-1, count, count)
    slopes = (scores_of(nudged)[metric] - value) / _STEP
    least = -1 if metric == "mcc" else 0
    return float((value - least) * (1 - value) / (cells.ravel() @ slopes**2))
