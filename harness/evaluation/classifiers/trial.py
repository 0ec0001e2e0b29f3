"""One classifier on one split: what is kept when its estimator is gone."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from harness.evaluation.audit.duration import leaning_scores, matched_auc_of
from harness.evaluation.classifiers.task import ClassifierTask, Training
from harness.evaluation.metrics.metric import RANKED_BY
from harness.evaluation.problem import Problem
from harness.evaluation.tasks.task import Predictions
from harness.support.arrays import Floats


class Outcome(NamedTuple):
    """The predictions on the test side, and on its spoiled versions.

    `training_score` and `leans_on_duration` are of the predictions on the training patients who were
    `left_out` of a fit. `kept` has the places of the features that elimination left.
    """

    tested: Predictions
    spoiled: list[Predictions]
    left_out: Predictions | None
    training_score: float
    leans_on_duration: bool
    auc_matched: float
    kept: list[int]
    is_declined: bool
    remark: str
    fit_seconds: float
    predict_seconds: float


@dataclass(frozen=True)
class Trial:
    """A problem of one split, with only the features to be used. Each of `spoiled` replaces its columns.

    Training scores are by `metric`.
    """

    problem: Problem
    training: Training
    metric: str
    spoiled: Sequence[Floats] = ()

    def run(self, make: Callable[[int], Any]) -> Outcome:
        """Fit and predict. Times are the processor's, which a busy machine changes least."""
        problem = self.problem
        split = problem.design.final
        task = ClassifierTask(make, self.training)
        start = time.process_time()
        model = task.fit(problem, split, range(len(problem.columns)))
        fitted = time.process_time()
        tested = task.predict(problem, split, model)
        predicted = time.process_time()
        training_score = np.nan
        if model.left_out:
            training_score = RANKED_BY[self.metric].mean(model.left_out.counts_by_source(problem))
        return Outcome(
            tested,
            [task.predict(problem.with_columns(values), split, model) for values in self.spoiled],
            model.left_out,
            training_score,
            model.left_out is not None and leans_on_duration(problem, model.left_out),
            matched_auc_of(problem, tested),
            model.features,
            model.is_declined,
            model.remark,
            fitted - start,
            predicted - fitted,
        )


def leans_on_duration(problem: Problem, predictions: Predictions) -> bool:
    """Whether a classifier does, by the test for a feature."""
    return leaning_scores(problem, predictions.rows, predictions.scores, are_tied=True)
