"""The task of telling more than two classes apart by one feature."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from harness.evaluation.design.splits import Split
from harness.evaluation.metrics.counts import Counts, confusions, placements
from harness.evaluation.problem import Problem
from harness.evaluation.tasks.model import directions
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


class MulticlassTask(Task[NearestMedian]):
    """A row gets the class whose training median is nearest. AUC is of each class against the rest."""

    def fit(self, problem: Problem, split: Split, members: Sequence[int]) -> NearestMedian:
        columns, parts = problem.among(members).filled(split.train), problem.against_rest()
        medians = [problem.median(columns, split.train[p.labels[split.train] == 1]) for p in parts]
        signs = [directions(part, columns, split.train) for part in parts]
        return NearestMedian(list(members), np.array(medians), np.array(signs))

    def count(self, problem: Problem, split: Split, model: NearestMedian) -> Counts:
        values = problem.among(model.members).filled(split.train)[:, split.test]
        truth = problem.labels[split.test]
        patients = problem.groups[split.test], problem.groups.max() + 1
        cells = confusions(truth, model.answers(values)[0], *patients, len(model.medians))
        ranks = [
            placements(sign * values[0], truth == one, *patients)
            for one, (sign,) in enumerate(model.signs)
        ]
        return Counts([[{"mcc": cells, "f1": cells, "auc": np.stack(ranks, axis=1)}]])
