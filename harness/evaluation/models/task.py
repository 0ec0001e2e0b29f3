"""A task fits a model on the training set of a split, and tests it on the test set."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from harness.evaluation.models.model import AnyModel, Predictions
from harness.evaluation.problem import FeatureSet, Problem
from harness.evaluation.splits import Split
from harness.evaluation.statistics.counts import Counts
from harness.metrics import AUC, CONFUSION, F1, MCC, Metric, Sums
from harness.support.errors import Notice

if TYPE_CHECKING:  # workers import this module, and start sooner without pandas
    import pandas as pd

ModelT = TypeVar("ModelT", bound=AnyModel)

# The confidence level at which a model must be better than chance.
CHANCE_CONFIDENCE = 0.99
TOO_FEW_PATIENTS = "The patients are too few to tell any feature from chance."


class FitDiagnostics(NamedTuple):
    """What is known of a classifier's fit after the worker has discarded its estimator.

    `out_of_fold` has the cross-validated predictions for the training set, and `remark` says why there
    are none. `training_score` and `leans_on_duration` are computed from them. `degraded` has the
    predictions for each degraded version of the test set.
    """

    out_of_fold: Predictions | None = None
    remark: str = ""
    training_score: float = np.nan
    leans_on_duration: bool = False
    auc_matched: float = np.nan
    oversampling_failed: bool = False
    fit_seconds: float = np.nan
    predict_seconds: float = np.nan
    degraded: Sequence[Predictions] = ()


class SplitResult(NamedTuple):
    """A model's predictions for one test set, and their outcomes by patient.

    `model` is None if it was fitted in a worker or in an earlier run. `name` is a classifier's name in
    the table of predictions.
    """

    predictions: Predictions
    sums: Sums
    features: FeatureSet = ()
    model: Any = None
    name: str = ""
    diagnostics: FitDiagnostics = FitDiagnostics()


class Task(ABC, Generic[ModelT]):
    """How a kind of model is fitted and scored. `metrics` get intervals, and `rates` do not."""

    metrics: ClassVar[tuple[Metric, ...]] = (AUC, F1, MCC)
    rates: ClassVar[tuple[Metric, ...]] = ()

    @abstractmethod
    def fit(self, problem: Problem, split: Split, features: Sequence[int]) -> ModelT:
        """Fit a model of the `features` on the training set."""

    def test(self, problem: Problem, split: Split, model: ModelT) -> SplitResult:
        """Predict the test set, and count the outcomes."""
        predictions = model.predict(problem, split.test)
        return SplitResult(predictions, predictions.outcomes(problem), tuple(model.features), model)

    def fit_and_test(self, problem: Problem, split: Split, features: Sequence[int]) -> SplitResult:
        """Fit on the training set, and test on the test set."""
        return self.test(problem, split, self.fit(problem, split, features))

    def scores(self, counts: Counts) -> dict[str, float]:
        """Return every metric with its interval, and the rates."""
        scores = counts.score_columns([*self.metrics, *counts.secondary_metrics])
        return scores | {rate.name: counts.mean(rate) for rate in self.rates}

    def objection(self, counts: Counts) -> str:
        """Say why these outcomes are not clearly better than chance, or return "" if they are."""
        # Among many classes, a single rare one would leave the macro AUC without an interval.
        metric = AUC if counts.splits[0][CONFUSION].shape[-1] == 2 else MCC
        score = counts.score(metric, CHANCE_CONFIDENCE, of_final_model=False)
        if (score.low, score.high) == (metric.lowest, metric.highest):
            return TOO_FEW_PATIENTS
        chance = (metric.lowest + metric.highest) / 2
        return "" if score.low > chance else "Nothing clearly beats chance on unseen patients."

    # Only the detection task has anything to add in the methods below.

    def deployment_facts(self, final: ModelT) -> dict[str, float]:
        """Return what a device's builder should know of the `final` model, besides its scores."""
        return {}

    def operating_points(
        self, problem: Problem, models: Sequence[ModelT], final: ModelT
    ) -> list[dict[str, float]]:
        """Score the splits' `models` at other thresholds, for the card of an export."""
        return []

    def warnings(self, problem: Problem) -> Iterator[Notice]:
        """Yield the warnings that apply to this task alone."""
        yield from ()

    def background_scores(self, counts: Counts) -> dict[str, dict[str, float]]:
        """Return the scores under each kind of background sound."""
        return {}

    def tables(self, by_size: Mapping[int, Counts]) -> dict[str, "pd.DataFrame"]:
        """Return further tables of the run, from the counts of the best set of each size."""
        return {}
