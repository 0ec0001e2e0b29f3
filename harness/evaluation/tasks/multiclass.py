"""The task of telling more than two classes apart."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from harness.evaluation.design.splits import Split
from harness.evaluation.metrics.counts import confusions
from harness.evaluation.metrics.formulas import Scores, auc_rows, from_confusion
from harness.evaluation.problem import Problem
from harness.evaluation.tasks.model import Model, directions, fit_model
from harness.evaluation.tasks.task import Predictions, Task
from harness.support.arrays import Array, Floats


@dataclass(frozen=True)
class NearestMedian:
    """A model for each of `features` alone: its median in each class, and its direction towards each."""

    features: list[int]
    medians: Floats
    signs: Floats

    def answers(self, columns: Floats) -> Array:
        """For each feature and row, the class whose median is nearest. `columns` has no gaps."""
        return np.asarray(np.abs(columns - self.medians[:, :, None]).argmin(axis=0))


def nearest_median(problem: Problem, split: Split, features: Sequence[int]) -> NearestMedian:
    """Fit each of `features` alone."""
    columns, parts = problem.among(features).filled(split.train), problem.against_rest()
    medians = [problem.median(columns, split.train[p.labels[split.train] == 1]) for p in parts]
    signs = [directions(part, columns, split.train) for part in parts]
    return NearestMedian(list(features), np.array(medians), np.array(signs))


class MulticlassTask(Task[NearestMedian | list[Model]]):
    """By one feature, a row gets the class whose training median is nearest.

    By several, it gets that whose regression against the rest gives the highest log-odds. AUC is of
    each class against the rest.
    """

    def fit(
        self, problem: Problem, split: Split, features: Sequence[int]
    ) -> NearestMedian | list[Model]:
        if len(features) == 1:
            return nearest_median(problem, split, features)
        return [fit_model(part, split, features) for part in problem.against_rest()]

    def predict(
        self, problem: Problem, split: Split, model: NearestMedian | list[Model]
    ) -> Predictions:
        if isinstance(model, NearestMedian):
            values = problem.among(model.features).filled(split.train)[:, split.test]
            answers = model.answers(values)[0]
            scores = model.signs * values
        else:
            scores = np.array([one.odds(problem.columns)[split.test] for one in model])
            answers = scores.argmax(axis=0)
        return Predictions(split.test, dict(enumerate(scores)), {"mcc": answers, "f1": answers})


def single_scores(problem: Problem, split: Split, sides: Sequence[Array]) -> list[Scores]:
    """The scores of every feature alone, fitted on the training side, on each of some sets of rows."""
    columns = problem.filled(split.train)
    count = len(columns)
    model = nearest_median(problem, split, range(count))
    answers = model.answers(columns)
    tables = []
    for rows in sides:
        truth = problem.labels[rows]
        by_feature = np.arange(count)[:, None]
        cells = confusions(truth, answers[:, rows], by_feature, count, len(model.signs))
        scores = from_confusion(cells)
        aucs = [
            auc_rows(columns[:, rows] * signs[:, None], truth == number)
            for number, signs in enumerate(model.signs)
        ]
        tables.append({"auc": np.nanmean(aucs, axis=0), "f1": scores["f1"], "mcc": scores["mcc"]})
    return tables
