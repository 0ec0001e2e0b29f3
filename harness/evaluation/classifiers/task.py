"""The task whose model is a scikit-learn estimator."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from harness.evaluation.classifiers.estimator import FittedEstimator, fit_estimator
from harness.evaluation.classifiers.training import adasyn, eliminate, resampled, weighing
from harness.evaluation.design.splits import Split
from harness.evaluation.kernels.batch import Batch
from harness.evaluation.metrics.formulas import excess_exponents
from harness.evaluation.problem import Problem
from harness.evaluation.tasks.decision import decided, tuned_offsets
from harness.evaluation.tasks.multinomial import LEAST_LOG_PROBABILITY
from harness.evaluation.tasks.task import Predictions, Task
from harness.support.arrays import Array, Floats

# Each half of the training patients is scored by a fit on the other.
_FOLDS = 2
# A vote of a few neighbours or trees often gives a class 0, which no offset could lift.
_LEAST_PROBABILITY = 1e-3
_UNFITTED = FittedEstimator(None, ())


@dataclass(frozen=True)
class Training:
    """The options for training a classifier. `classes` are positions in `class_names`.

    With `cross_fits`, it is first scored on training patients whom the fit leaves out. For two
    classes, those scores set the threshold that maximises `metric`. For more, they set an offset for
    each class, unless `own_answers` keeps the estimator's predictions. `keep` is the number of
    features left by backward elimination. `rescales` brings huge and tiny features to an ordinary size.
    """

    classes: tuple[int, ...]
    class_names: tuple[str, ...]
    metric: str = "mcc"
    cross_fits: bool = True
    oversamples: bool = False
    keep: int | None = None
    rescales: bool = True
    own_answers: bool = False


@dataclass(frozen=True)
class Classifier:
    """An estimator that was fitted on the `features`.

    Without a `threshold` or `offsets`, it gives its own answers. `left_out` has the predictions of the
    cross-fits, and `remark` says why there are none. `is_declined` is the flag of `adasyn`.
    """

    features: list[int]
    medians: Floats
    exponents: Array
    estimator: FittedEstimator = _UNFITTED
    is_declined: bool = False
    threshold: float | None = None
    offsets: Floats | None = None
    left_out: Predictions | None = None
    remark: str = ""

    def inputs(self, columns: Floats, rows: Array) -> Floats:
        """What the estimator gets of these rows: no gaps, and no values that overflow when squared."""
        values = columns.T[np.ix_(rows, self.features)]
        return np.asarray(
            np.ldexp(np.where(np.isnan(values), self.medians, values), -self.exponents)
        )

    def among(self, places: Array) -> "Classifier":
        """The same with only some of its features."""
        features = [self.features[place] for place in places]
        return Classifier(features, self.medians[places], self.exponents[places])


@dataclass(frozen=True)
class ClassifierTask(Task[Classifier]):
    """`make` gives a new estimator for a number of features."""

    make: Callable[[int], Any]
    training: Training

    def fit(self, problem: Problem, split: Split, features: Sequence[int]) -> Classifier:
        columns = problem.among(features).filled(split.train)
        medians = problem.median(columns, split.train)
        exponents = np.zeros(len(columns), int)
        if self.training.rescales:
            exponents = excess_exponents(columns[:, split.train])
        unfitted = Classifier(list(features), medians, exponents)
        model = self._fitted(unfitted, problem, split.train)
        if not self.training.cross_fits:
            return model
        try:
            left_out = self._cross_fit(unfitted, problem, split)
        except ValueError as error:
            return replace(model, remark=f"no fit on half of the training patients ({error})")
        if not problem.is_binary:
            return self._with_offsets(problem, replace(model, left_out=left_out), left_out)
        threshold = self._threshold(problem, split, left_out)
        if threshold is not None:
            left_out = _called_above(threshold, left_out.rows, left_out.scores[1])
        return replace(model, threshold=threshold, left_out=left_out)

    def predict(self, problem: Problem, split: Split, model: Classifier) -> Predictions:
        inputs = model.inputs(problem.columns, split.test)
        known = dict(zip(model.estimator.classes, model.estimator.scores(inputs).T, strict=True))
        if not problem.is_binary:
            scores = {k: known.get(k, np.zeros(len(inputs))) for k in self.training.classes}
            if model.offsets is not None:
                return _offset(problem, model.offsets, split.test, scores)
            return Predictions.answered(split.test, scores, model.estimator.predict(inputs))
        pooled, rows = problem.pooled(np.ascontiguousarray(known[1]), split.test)
        if model.threshold is not None:
            return _called_above(model.threshold, rows, pooled)
        return Predictions.answered(
            rows, {1: pooled}, problem.pooled(model.estimator.predict(inputs), split.test)[0]
        )

    def _fitted(self, model: Classifier, problem: Problem, rows: Array) -> Classifier:
        """One fit, in which every source weighs the same."""
        training = self.training
        weights = problem.weights(rows)
        options = {}
        if np.ptp(weights):
            estimator = self.make(len(model.features))
            if not (training.keep or training.oversamples):
                options = weighing(estimator, weights)
            if not options:
                rows = rows[resampled(estimator, weights, problem.labels[rows], problem.seed)]
        labels = problem.labels[rows]
        if training.keep:
            model = model.among(
                eliminate(model.inputs(problem.columns, rows), labels, training.keep)
            )
        inputs = model.inputs(problem.columns, rows)
        is_declined = False
        if training.oversamples:
            inputs, labels, is_declined = adasyn(inputs, labels, problem.seed)
        estimator = self.make(len(model.features))
        patients = problem.groups[rows]
        fitted = fit_estimator(estimator, inputs, labels, patients, training.class_names, **options)
        return replace(model, estimator=fitted, is_declined=is_declined)

    def _cross_fit(self, unfitted: Classifier, problem: Problem, split: Split) -> Predictions:
        """Predictions on the training side, each by a fit that had not met the patient."""
        folds = problem.patient_folds(split, _FOLDS)
        if not folds:
            raise ValueError("a class has too few patients")
        # Of two classes, only the scores are wanted here, and any threshold saves asking for answers.
        parts = [
            self.predict(
                problem, fold, replace(self._fitted(unfitted, problem, fold.train), threshold=0.0)
            )
            for fold in folds
        ]
        return Predictions.joined(parts)

    def _with_offsets(
        self, problem: Problem, model: Classifier, left_out: Predictions
    ) -> Classifier:
        """By the rule for a regression's. Scores that are the same for every row give none."""
        if self.training.own_answers or not np.ptp(list(left_out.scores.values()), axis=1).any():
            return model
        offsets = tuned_offsets(problem, left_out.rows, _evidence(problem, left_out.scores))
        left_out = _offset(problem, offsets, left_out.rows, left_out.scores)
        return replace(model, offsets=offsets, left_out=left_out)

    def _threshold(self, problem: Problem, split: Split, left_out: Predictions) -> float | None:
        """By the rule for a feature's. Scores that are all the same give none."""
        if not np.ptp(left_out.scores[1]):
            return None
        scores = np.zeros(len(problem.labels))
        scores[left_out.rows] = left_out.scores[1]
        scored = Split(left_out.rows, split.test[:0], split.number)
        batch = Batch(problem.with_columns(scores[None]), scored)
        return batch.thresholds(scores[batch.train])[self.training.metric]


def _called_above(threshold: float, rows: Array, scores: Floats) -> Predictions:
    return Predictions.answered(rows, {1: scores}, scores > threshold)


def _offset(
    problem: Problem, offsets: Floats, rows: Array, scores: dict[int, Floats]
) -> Predictions:
    return Predictions.answered(rows, scores, decided(_evidence(problem, scores), offsets))


def _evidence(problem: Problem, scores: dict[int, Floats]) -> Floats:
    """A row for each class: the logarithms of probabilities, and any other scores as they are."""
    known = np.array(list(scores.values()))
    if known.min() >= 0 and np.allclose(known.sum(axis=0), 1):
        known = np.log(known + _LEAST_PROBABILITY)
    evidence = np.full((problem.n_classes, known.shape[1]), LEAST_LOG_PROBABILITY)
    evidence[list(scores)] = known
    return evidence
