"""The task of telling more than two classes apart."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from harness.evaluation.design.splits import Split
from harness.evaluation.metrics.counts import Counts, confusions, placements
from harness.evaluation.problem import Problem
from harness.evaluation.tasks.model import Model, directions, fit_model
from harness.evaluation.tasks.task import Task
from harness.support.arrays import Array, Floats


@dataclass(frozen=True)
class NearestMedian:
    """A model for each of `members` alone: its median in each class, and its direction towards each."""

    members: list[int]
    medians: Floats
    signs: Floats

    def answers(self, columns: Floats) -> Array:
        """For each member and row, the class whose median is nearest. `columns` has no gaps."""
        return np.asarray(np.abs(columns - self.medians[:, :, None]).argmin(axis=0))


def nearest_median(problem: Problem, split: Split, members: Sequence[int]) -> NearestMedian:
    """Fit each of `members` alone."""
    columns, parts = problem.among(members).filled(split.train), problem.against_rest()
    medians = [problem.median(columns, split.train[p.labels[split.train] == 1]) for p in parts]
    signs = [directions(part, columns, split.train) for part in parts]
    return NearestMedian(list(members), np.array(medians), np.array(signs))


class MulticlassTask(Task[NearestMedian | list[Model]]):
    """By one feature, a row gets the class whose training median is nearest.

    By several, it gets that whose regression against the rest gives the highest log-odds. AUC is of
    each class against the rest.
    """

    def fit(
        self, problem: Problem, split: Split, members: Sequence[int]
    ) -> NearestMedian | list[Model]:
        if len(members) == 1:
            return nearest_median(problem, split, members)
        return [fit_model(part, split, members) for part in problem.against_rest()]

    def count(self, problem: Problem, split: Split, model: NearestMedian | list[Model]) -> Counts:
        if isinstance(model, NearestMedian):
            values = problem.among(model.members).filled(split.train)[:, split.test]
            answers, scores = model.answers(values)[0], model.signs * values
        else:
            scores = np.array([one.odds(problem.columns)[split.test] for one in model])
            answers = scores.argmax(axis=0)
        truth = problem.labels[split.test]
        patients = problem.groups[split.test], problem.groups.max() + 1
        cells = confusions(truth, answers, *patients, len(scores))
        ranks = [placements(own, truth == one, *patients) for one, own in enumerate(scores)]
        return Counts([[{"mcc": cells, "f1": cells, "auc": np.stack(ranks, axis=1)}]])
