"""The task of telling more than two classes apart."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from harness.evaluation.design.splits import Split
from harness.evaluation.problem import Problem
from harness.evaluation.tasks.decision import decided, tuned_offsets
from harness.evaluation.tasks.multinomial import Multinomial, fit_multinomial
from harness.evaluation.tasks.task import Predictions, Task
from harness.support.arrays import Floats


class MulticlassModel(NamedTuple):
    """A regression, and the offsets of its log-probabilities that serve the metric."""

    regression: Multinomial
    offsets: Floats


class MulticlassTask(Task[MulticlassModel]):
    """A row's scores are its probabilities. It gets the class that is likeliest with its offset."""

    def fit(self, problem: Problem, split: Split, features: Sequence[int]) -> MulticlassModel:
        return self.tuned(problem, split, fit_multinomial(problem, split.train, features))

    def tuned(self, problem: Problem, split: Split, regression: Multinomial) -> MulticlassModel:
        """The model of a regression that was fitted on this training side."""
        logs = regression.log_probabilities(problem, split.train)
        return MulticlassModel(regression, tuned_offsets(problem, split.train, logs))

    def predict(self, problem: Problem, split: Split, model: MulticlassModel) -> Predictions:
        logs = model.regression.log_probabilities(problem, split.test)
        scores = dict(enumerate(np.exp(logs)))
        return Predictions.answered(split.test, scores, decided(logs, model.offsets))


MULTICLASS = MulticlassTask()
