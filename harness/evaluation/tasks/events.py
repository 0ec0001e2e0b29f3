"""The task of telling two classes of rows apart, each row by itself."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from harness.evaluation.design.splits import Split
from harness.evaluation.metrics.metric import RATES
from harness.evaluation.problem import Problem
from harness.evaluation.tasks.model import Model, fit_model
from harness.evaluation.tasks.task import Predictions, Task
from harness.support.arrays import Array, Floats, Frame


class EventTask(Task[Model]):
    """A row is called positive if its log-odds are over the threshold."""

    rates = RATES

    def fit(self, problem: Problem, split: Split, features: Sequence[int]) -> Model:
        return fit_model(problem, split, features)

    def predict(self, problem: Problem, split: Split, model: Model) -> Predictions:
        odds, rows = problem.pooled(model.odds(problem.columns)[split.test], split.test)
        answers = {metric: odds > threshold for metric, threshold in model.thresholds.items()}
        return Predictions(rows, {1: odds}, answers)

    def margins(
        self, problem: Problem, split: Split, model: Model, metric: str
    ) -> tuple[Array, Floats]:
        """The tested rows, and how far each one's log-odds lie over the threshold."""
        return split.test, model.odds(problem.columns)[split.test] - model.threshold(metric)

    def mistakes(self, problem: Problem, margins: Floats) -> Frame:
        """The `row` of each mistake, and whether it was `missed` or a false alarm."""
        rows = np.flatnonzero(np.where(problem.labels == 1, margins <= 0, margins > 0))
        return pd.DataFrame({"row": rows, "missed": problem.labels[rows] == 1})


# It also scores windows one by one, before any smoothing.
EVENTS = EventTask()
