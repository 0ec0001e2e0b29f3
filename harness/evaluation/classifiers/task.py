"""The task whose model holds a scikit-learn estimator, and one such fit as a job for a worker."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from harness.evaluation.audit.duration import leaning_scores, matched_auc_of
from harness.evaluation.classifiers.estimator import FittedEstimator, fit_estimator
from harness.evaluation.classifiers.training import (
    adasyn,
    eliminate_backward,
    resample_by_weight,
    sample_weight_arguments,
)
from harness.evaluation.kernels.batch import Batch
from harness.evaluation.models.model import (
    ClassScores,
    DecisionRule,
    Model,
    Predictions,
    Thresholds,
    impute,
)
from harness.evaluation.models.offsets import ClassOffsets, offset_scale, tune_offsets
from harness.evaluation.models.task import FitDiagnostics, SplitResult, Task
from harness.evaluation.problem import Problem
from harness.evaluation.splits import Split
from harness.evaluation.statistics.descriptive import excess_exponents
from harness.support.arrays import Array, Floats

# The decision rule is tuned on predictions from this many folds of the training patients.
_TUNING_FOLDS = 2
# A vote of a few neighbours or trees often gives a class the probability 0, which no offset could lift.
_PROBABILITY_FLOOR = 1e-3


@dataclass(frozen=True)
class TrainingOptions:
    """How a classifier is trained. `classes` are indices into `class_names`.

    With `cross_validates`, it also predicts its training patients out of fold. Those scores set the
    threshold for two classes, and the offsets for more unless `keeps_own_rule` is set. `keep` is the
    number of features left by backward elimination. `rescales` brings huge and tiny features to an
    ordinary size.
    """

    classes: tuple[int, ...]
    class_names: tuple[str, ...]
    cross_validates: bool = True
    oversamples: bool = False
    keep: int | None = None
    rescales: bool = True
    keeps_own_rule: bool = False


@dataclass(frozen=True)
class Classifier:
    """A scikit-learn estimator as a model's estimator, and as its decision rule if none is tuned.

    Values are divided by two to the power of `exponents`, so that their squares do not overflow.
    `scored_classes` may include classes that the training set lacked.
    """

    fitted: FittedEstimator
    exponents: Array
    scored_classes: tuple[int, ...]

    def scores(self, values: Floats) -> ClassScores:
        columns = self.fitted.scores(_as_samples(values, self.exponents)).T
        known = dict(zip(self.fitted.classes, map(np.ascontiguousarray, columns), strict=True))
        return {k: known.get(k, np.zeros(values.shape[1])) for k in self.scored_classes}

    def decide(self, scores: ClassScores, values: Floats) -> tuple[Array, Array]:
        predicted = self.fitted.predict(_as_samples(values, self.exponents))
        return predicted, predicted


def _as_samples(values: Floats, exponents: Array) -> Floats:
    """Transpose and rescale a model's inputs into the matrix that scikit-learn takes."""
    return np.asarray(np.ldexp(values.T, -exponents, order="C"))


@dataclass(frozen=True)
class ClassifierModel(Model[Classifier, DecisionRule]):
    """A classifier's model, with what was learnt about it in fitting."""

    diagnostics: FitDiagnostics


@dataclass(frozen=True)
class ClassifierTask(Task[ClassifierModel]):
    """Fits the estimators that `make_estimator` returns for a number of features."""

    make_estimator: Callable[[int], Any]
    options: TrainingOptions

    def fit(self, problem: Problem, split: Split, features: Sequence[int]) -> ClassifierModel:
        columns = problem.select_features(features).imputed(split.train)
        exponents = np.zeros(len(columns), int)
        if self.options.rescales:
            exponents = excess_exponents(columns[:, split.train])
        medians = problem.median(columns, split.train)
        fit_on = partial(self._fit_estimator, problem, list(features), medians, exponents)
        model = fit_on(split.train)
        if not self.options.cross_validates:
            return model
        try:
            out_of_fold = _predict_out_of_fold(problem, split, fit_on)
        except ValueError as error:
            remark = f"no fit on half of the training patients ({error})"
            return replace(model, diagnostics=model.diagnostics._replace(remark=remark))
        if rule := self._tune_rule(problem, split, out_of_fold):
            rows, scores, *_ = out_of_fold
            out_of_fold = Predictions(rows, scores, *rule.decide(scores, np.empty(0)))
        diagnostics = model.diagnostics._replace(out_of_fold=out_of_fold)
        return replace(model, rule=rule or model.rule, diagnostics=diagnostics)

    def _fit_estimator(
        self, problem: Problem, features: list[int], medians: Floats, exponents: Array, rows: Array
    ) -> ClassifierModel:
        """Fit one estimator on some rows, with every source weighing the same."""
        options = self.options
        weights = problem.weights(rows)
        fit_arguments = {}
        if np.ptp(weights):
            estimator = self.make_estimator(len(features))
            if not (options.keep or options.oversamples):
                fit_arguments = sample_weight_arguments(estimator, weights)
            if not fit_arguments:
                rows = rows[
                    resample_by_weight(estimator, weights, problem.labels[rows], problem.seed)
                ]
        labels = problem.labels[rows]
        samples = _as_samples(impute(problem.columns[np.ix_(features, rows)], medians), exponents)
        if options.keep:
            kept = eliminate_backward(samples, labels, options.keep)
            features = [features[index] for index in kept]
            samples, medians, exponents = samples.take(kept, axis=1), medians[kept], exponents[kept]
        oversampling_failed = False
        if options.oversamples:
            samples, labels, oversampling_failed = adasyn(samples, labels, problem.seed)
        estimator = self.make_estimator(len(features))
        fitted = fit_estimator(
            estimator, samples, labels, problem.groups[rows], options.class_names, **fit_arguments
        )
        classifier = Classifier(fitted, exponents, (1,) if problem.is_binary else options.classes)
        diagnostics = FitDiagnostics(oversampling_failed=oversampling_failed)
        return ClassifierModel(features, medians, classifier, classifier, diagnostics)

    def _tune_rule(
        self, problem: Problem, split: Split, out_of_fold: Predictions
    ) -> DecisionRule | None:
        """Tune a rule in the same way as for a regression. Constant scores give none."""
        rows, scores, *_ = out_of_fold
        stacked = np.array(list(scores.values()))
        if not np.ptp(stacked, axis=1).any():
            return None
        if problem.is_binary:
            column = np.zeros(len(problem.labels))
            column[rows] = scores[1]
            batch = Batch(problem.with_columns(column[None]), Split(rows, rows[:0], split.number))
            threshold = Thresholds(*batch.thresholds(column[batch.train])).for_metric(
                problem.metric
            )
            return Thresholds(threshold, threshold)
        if self.options.keeps_own_rule:
            return None
        are_probabilities = stacked.min() >= 0 and np.allclose(stacked.sum(axis=0), 1)
        floor = _PROBABILITY_FLOOR if are_probabilities else None
        offsets = tune_offsets(problem, rows, offset_scale(scores, problem.n_classes, floor))
        return ClassOffsets(offsets, floor)


def _predict_out_of_fold(
    problem: Problem, split: Split, fit_on: Callable[[Array], ClassifierModel]
) -> Predictions:
    folds = problem.patient_folds(split, _TUNING_FOLDS)
    if not folds:
        raise ValueError("a class has too few patients")
    parts = []
    for fold in folds:
        model = fit_on(fold.train)
        if problem.is_binary:  # only the scores are needed, and a threshold saves calling predict
            model = replace(model, rule=Thresholds(0.0, 0.0))
        parts.append(model.predict(problem, fold.test))
    return Predictions.concatenate(parts)


@dataclass(frozen=True)
class Trial:
    """The job of fitting one classifier on one split, as it is sent to a worker.

    `problem` has only that split and the features to use. The model is also tested with each of
    `degraded` in place of the problem's columns.
    """

    problem: Problem
    options: TrainingOptions
    degraded: Sequence[Floats] = ()

    def run(self, make_estimator: Callable[[int], Any]) -> SplitResult:
        """Fit and predict. The result has no sums, since those can be far larger than the predictions."""
        problem = self.problem
        split = problem.design.final
        # Processor time depends least on how busy the machine is.
        start = time.process_time()
        task = ClassifierTask(make_estimator, self.options)
        model = task.fit(problem, split, range(len(problem.columns)))
        fitted = time.process_time()
        predictions = model.predict(problem, split.test)
        diagnostics = model.diagnostics._replace(
            fit_seconds=fitted - start,
            predict_seconds=time.process_time() - fitted,
            auc_matched=matched_auc_of(problem, predictions),
            degraded=[model.predict(problem.with_columns(x), split.test) for x in self.degraded],
        )
        if out_of_fold := diagnostics.out_of_fold:
            diagnostics = diagnostics._replace(
                training_score=out_of_fold.outcomes_by_source(problem).mean(problem.ranking_metric),
                leans_on_duration=leaning_scores(
                    problem, out_of_fold.rows, out_of_fold.scores, are_tied=True
                ),
            )
        return SplitResult(predictions, {}, tuple(model.features), diagnostics=diagnostics)
