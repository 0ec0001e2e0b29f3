"""Telling a score from the length of the events: strata of like duration."""

import numpy as np

from harness.evaluation.metrics.formulas import auc_rows
from harness.support.arrays import Array, Floats

# Events are of like duration within steps of this ratio.
STRATUM = 1.05
_LOSS, _SMALL_LOSS, _ERROR_GROWTH, _FOLLOWS = 0.05, 0.02, 1.5, 0.1


def _strata(durations: Floats) -> list[Array]:
    known = np.flatnonzero(durations > 0)
    steps = np.floor(np.log(durations[known]) / np.log(STRATUM) + 0.5)
    return [known[steps == step] for step in np.unique(steps)]


def matched_rows(labels: Array, durations: Floats, seed: int) -> Array:
    """A seeded sample with equally many events of every class in each stratum."""
    rng = np.random.default_rng([seed, 5])
    classes = np.unique(labels)
    kept = [np.empty(0, np.int64)]
    for rows in _strata(durations):
        members = [rows[labels[rows] == one] for one in classes]
        kept += [rng.permutation(one)[: min(map(len, members))] for one in members]
    return np.sort(np.concatenate(kept))


def matched_auc(scores: Floats, positive: Array, durations: Floats) -> Floats:
    """Each row's AUC within strata, weighted by the smaller class. NaN if no stratum has both."""
    total, weight = np.zeros(len(scores)), 0
    for rows in _strata(durations):
        if smaller := min(positive[rows].sum(), (~positive[rows]).sum()):
            total += smaller * auc_rows(scores.take(rows, 1), positive[rows])
            weight += smaller
    return total / weight if weight else total * np.nan


def check_duration(scores: Floats, positive: Array, durations: Floats) -> tuple[Floats, Array]:
    """Each row's matched AUC, and whether the row owes its score to duration.

    It does if it loses AUC among events of like duration, and also follows duration within the
    larger class. The second test keeps the noise of a small sample from raising the flag.
    """
    matched, auc = matched_auc(scores, positive, durations), auc_rows(scores, positive)
    known = durations > 0
    if not known.any():
        return matched, np.zeros(len(scores), dtype=bool)
    loss = auc - np.nan_to_num(matched, nan=0.5)
    loses = (loss > _LOSS) | ((loss > _SMALL_LOSS) & (1 - matched > _ERROR_GROWTH * (1 - auc)))
    lean = auc_rows(durations[None, known], positive[known])[0] - 0.5
    rows = np.flatnonzero(known & (positive if positive[known].mean() > 0.5 else ~positive))
    longer = durations[rows] > np.median(durations[rows])
    loses &= abs(lean) > _FOLLOWS
    loses[loses] = (auc_rows(scores[loses].take(rows, 1), longer) - 0.5) * np.sign(lean) > _FOLLOWS
    return matched, loses
