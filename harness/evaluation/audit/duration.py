"""Finding scores that depend on event duration, by comparing only events of similar duration."""

from collections.abc import Mapping

import numpy as np

from harness.evaluation.kernels.batch import Batch
from harness.evaluation.models.logistic import directions
from harness.evaluation.models.model import Predictions
from harness.evaluation.problem import Problem
from harness.evaluation.statistics.descriptive import auc_by_row
from harness.support.arrays import Array, Floats, nanmean

# Events are of like duration within steps of this ratio.
STRATUM = 1.05
_LOSS, _SMALL_LOSS, _ERROR_GROWTH, _FOLLOWS = 0.05, 0.02, 1.5, 0.1
# A class is rare below this share of the commonest.
_RARE = 0.05


def _strata(durations: Floats) -> list[Array]:
    known = np.flatnonzero(durations > 0)
    steps = np.floor(np.log(durations[known]) / np.log(STRATUM) + 0.5)
    return [known[steps == step] for step in np.unique(steps)]


def matched_rows(labels: Array, durations: Floats, seed: int) -> Array:
    """Draw a sample with equally many events of every class in each stratum of duration."""
    rng = np.random.default_rng([seed, 5])
    classes = np.unique(labels)
    kept = [np.empty(0, np.int64)]
    for rows in _strata(durations):
        members = [rows[labels[rows] == one] for one in classes]
        kept += [rng.permutation(one)[: min(map(len, members))] for one in members]
    return np.sort(np.concatenate(kept))


def matched_auc(scores: Floats, positive: Array, durations: Floats) -> Floats:
    """Compute each row's AUC within strata of duration, weighted by the smaller class.

    It is NaN if no stratum has both classes.
    """
    total, weight = np.zeros(len(scores)), 0
    for rows in _strata(durations):
        if smaller := min(positive[rows].sum(), (~positive[rows]).sum()):
            total += smaller * auc_by_row(scores.take(rows, 1), positive[rows])
            weight += smaller
    return total / weight if weight else total * np.nan


def matched_auc_of(problem: Problem, predictions: Predictions) -> float:
    """Compute a model's AUC within strata of duration, as a mean over the scored classes."""
    if not (problem.durations > 0).any():
        return np.nan
    labels = problem.labels[predictions.rows]
    durations = problem.durations[predictions.rows]
    aucs = [
        matched_auc(scores[None], labels == number, durations)[0]
        for number, scores in predictions.scores.items()
    ]
    return float(nanmean(aucs))


def leaning(problem: Problem, train: Array, scores: Floats, *, are_tied: bool = False) -> Array:
    """Return which rows of `scores` owe their AUC to duration, in any source of the `train` rows.

    If the scores `are_tied`, as a tree's mostly are, only the pairs in which they differ count.
    """
    index, leans = np.empty(len(problem.labels), np.int64), np.zeros(len(scores), dtype=bool)
    index[train] = np.arange(len(train))
    for rows in problem.rows_by_source(train) if (problem.durations > 0).any() else ():
        positive = problem.labels[rows] == 1
        leans |= _depends_on_duration(
            scores.take(index[rows], 1), positive, problem.durations[rows], are_tied
        )
    return leans


def leaning_features(problem: Problem, train: Array) -> Array:
    """Return a mask of the features that measure length, or lean on it in the `train` rows."""
    leans = np.zeros(len(problem.columns), dtype=bool)
    if (problem.durations > 0).any():
        columns = problem.imputed(train)
        for part in _problems_to_check(problem, train).values():
            signs = directions(part, columns, train)
            leans |= leaning(part, train, columns.take(train, 1) * signs[:, None])
    return leans if problem.measures_length is None else leans | problem.measures_length


def leaning_scores(
    problem: Problem, rows: Array, scores: Mapping[int, Floats], *, are_tied: bool = False
) -> bool:
    """Return whether a model's scores of some `rows` owe their AUC to duration, for any class."""
    return any(
        leaning(part, rows, scores[number][None], are_tied=are_tied)[0]
        for number, part in _problems_to_check(problem, rows).items()
        if number in scores
    )


def _problems_to_check(problem: Problem, rows: Array) -> dict[int, Problem]:
    """Return each class's one-vs-rest problem, except for rare classes, whose matched AUC is noise."""
    if problem.is_binary:
        return {1: problem}
    sizes = np.bincount(problem.labels[rows], minlength=problem.n_classes)
    is_judged = sizes >= min(_RARE * sizes.max(), np.sort(sizes)[-2])
    return {k: part for k, part in enumerate(problem.one_vs_rest()) if is_judged[k]}


def leaning_regressions(batch: Batch, candidates: Array) -> Array:
    """Return a mask of the candidates whose log-odds lean on duration in the training set."""
    if not (batch.problem.durations > 0).any() or not len(candidates):
        return np.zeros(len(candidates), dtype=bool)
    parts = batch.fit_in_parts(candidates)
    return np.concatenate([leaning(batch.problem, batch.train, fits.train) for fits in parts])


def _untied_share(values: Floats) -> float:
    shares = np.unique(values, return_counts=True)[1] / len(values)
    return float(1 - shares @ shares)


def _depends_on_duration(
    scores: Floats, positive: Array, durations: Floats, are_tied: bool
) -> Array:
    """Return which scores depend on duration.

    Duration must separate the classes, and the score must follow it within a class and lose AUC
    when durations are matched.
    """
    known, leans = durations > 0, np.zeros(len(scores), dtype=bool)
    lean = auc_by_row(durations[None, known], positive[known])[0] - 0.5
    if not abs(lean) > _FOLLOWS:
        return leans
    rows = np.flatnonzero(known & (positive if positive[known].mean() > 0.5 else ~positive))
    longer = durations[rows] > np.median(durations[rows])
    within = scores.take(rows, 1)
    least = _FOLLOWS * np.array(list(map(_untied_share, within))) if are_tied else _FOLLOWS
    follows = (auc_by_row(within, longer) - 0.5) * np.sign(lean) > least
    if follows.any():
        matched, auc = (
            matched_auc(scores[follows], positive, durations),
            auc_by_row(scores[follows], positive),
        )
        loss = auc - np.nan_to_num(matched, nan=0.5)
        leans[follows] = (loss > _LOSS) | (
            (loss > _SMALL_LOSS) & (1 - matched > _ERROR_GROWTH * (1 - auc))
        )
    return leans
