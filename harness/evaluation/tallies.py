"""A model's outcomes on a test side, summed by patient, so that patients can be resampled."""

from collections.abc import Sequence

import numpy as np

from harness.evaluation import metrics
from harness.evaluation.metrics import Scores, share
from harness.evaluation.models import Model, fit_model
from harness.evaluation.problem import Problem
from harness.evaluation.singles import nearest_median
from harness.support.arrays import Array, Floats

# Named sums, each with a first axis over the groups.
Tally = dict[str, Floats]


def auc_tally(scores: Floats, positive: Array, groups: Array, count: int) -> Floats:
    """By group and side: its rows, and their placements among the other side less half the AUC.

    The sum of both sides' mean placements follows the AUC under any weighting of the groups, to
    first order (DeLong et al. 1988).
    """
    found = np.zeros((count, 2, 2))
    if positive.any() and not positive.all():
        for side, own in enumerate((~positive, positive)):
            others, mine = np.sort(scores[~own]), scores[own]
            below = (others.searchsorted(mine) + others.searchsorted(mine, "right")) / (
                2 * len(others)
            )
            placed = below if side else 1 - below
            found[:, side, 0] = np.bincount(groups[own], minlength=count)
            found[:, side, 1] = np.bincount(groups[own], placed - placed.mean() / 2, count)
    return found


def auc_of(sums: Floats) -> Floats:
    """The AUC from sums of `auc_tally`."""
    return np.asarray(share(sums[..., 1], sums[..., 0]).sum(axis=-1))


def _confusions(problem: Problem, rows: Array, answers: Array, classes: int) -> Floats:
    cells = (problem.groups[rows] * classes + problem.labels[rows]) * classes + answers
    counts = np.bincount(cells, minlength=(problem.groups.max() + 1) * classes**2)
    return counts.reshape(-1, classes, classes).astype(float)


def model_tally(problem: Problem, number: int, model: Model, columns: Floats) -> Tally:
    """The outcomes of a two-class model on one split's test side, with the values `columns`."""
    test = problem.splits[number].test
    odds, rows = problem.pooled(model.odds(columns)[test], test)
    count = problem.groups.max() + 1
    ranks = auc_tally(odds, problem.labels[rows] == 1, problem.groups[rows], count)
    found = {name: _confusions(problem, rows, odds > cut, 2) for name, cut in model.cuts.items()}
    return found | {"auc": ranks[:, None]}


class Judge:
    """How a model is fitted and tallied on one split, and how tallies are scored."""

    def tally(self, problem: Problem, number: int, members: Sequence[int]) -> Tally:
        """Fit `members` on one split, and give their outcomes on its test side."""
        if problem.labels.max() > 1:
            return _many_classes(problem, number, members)
        return self.tallies(problem, number, members, problem.columns[None])[0]

    def tallies(
        self, problem: Problem, number: int, members: Sequence[int], conditions: Floats
    ) -> list[Tally]:
        """The same, with the test side's values taken from each of `conditions` in turn."""
        model = fit_model(problem, number, members)
        return [model_tally(problem, number, model, columns) for columns in conditions]

    def score(self, sums: Tally) -> Scores:
        """The scores of summed tallies; NaN where a class is absent."""
        whole = (sums["mcc"].sum(axis=-1) > 0).all(axis=-1)
        with np.errstate(all="ignore"):
            found = {"auc": auc_of(sums["auc"]).mean(axis=-1)}
            found |= {name: metrics.from_confusion(sums[name])[name] for name in ("mcc", "f1")}
        return {name: np.where(whole, values, np.nan) for name, values in found.items()}


def _many_classes(problem: Problem, number: int, members: Sequence[int]) -> Tally:
    split = problem.splits[number]
    answers, turned = nearest_median(problem.with_columns(problem.columns[list(members)]), split)
    rows, count = split.test, problem.groups.max() + 1
    counts = _confusions(problem, rows, answers[0, rows], len(turned))
    ranks = [
        auc_tally(values[0, rows], problem.labels[rows] == one, problem.groups[rows], count)
        for one, values in enumerate(turned)
    ]
    return {"mcc": counts, "f1": counts, "auc": np.stack(ranks, axis=1)}
