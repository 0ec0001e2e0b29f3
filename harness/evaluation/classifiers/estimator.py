"""Fitting a plugin's estimator on class numbers, and reading one score per class from it."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from harness.evaluation.classifiers.inner_folds import bind_patients
from harness.evaluation.classifiers.training import parameters_of
from harness.support.arrays import Array, Floats
from harness.support.errors import listed

# The number of training rows on which a decision function is compared with `predict`.
_TRIAL_ROWS = 100


@dataclass(frozen=True)
class FittedEstimator:
    """An estimator and the `classes` that it was fitted on, in ascending order.

    If its decision function has a column for each pair of classes, `pair_sign` is 1 where a positive
    value favours the first class of the pair, and -1 where it favours the second. The estimator
    gets copies of its inputs, since it may scale them in place.
    """

    estimator: Any
    classes: tuple[int, ...]
    pair_sign: int = 0

    @property
    def uses_decision_function(self) -> bool:
        """Whether its scores come from `decision_function` rather than `predict_proba`."""
        return hasattr(self.estimator, "decision_function") and (
            len(self.classes) == 2 or not hasattr(self.estimator, "predict_proba")
        )

    def predict(self, inputs: Floats) -> Array:
        """Return the estimator's own predicted classes."""
        predicted = np.asarray(self.estimator.predict(inputs.copy()))
        if predicted.shape != (len(inputs),):
            raise ValueError(f"predict gave shape {predicted.shape} for {len(inputs)} rows")
        if len(unknown := predicted[~np.isin(predicted, self.classes)]):
            raise ValueError(
                f"predict gave {unknown[0]}, and must give one of the classes {self.classes}"
            )
        return predicted.astype(np.int8)

    def scores(self, inputs: Floats) -> Floats:
        """Return a column for each of `classes`. Without scores, the predictions stand in for them."""
        if self.uses_decision_function:
            decisions = np.asarray(self.estimator.decision_function(inputs.copy()), dtype=float)
            return self.from_decisions(decisions, len(inputs))
        if hasattr(self.estimator, "predict_proba"):
            probabilities = np.asarray(self.estimator.predict_proba(inputs.copy()), dtype=float)
            return self._in_class_order(probabilities, len(inputs))
        return np.asarray(1.0 * (self.predict(inputs)[:, None] == self.classes))

    def from_decisions(self, decisions: Floats, n_rows: int) -> Floats:
        """Convert the output of `decision_function` to a column for each of `classes`."""
        if self.pair_sign:
            decisions = _one_against_rest(self.pair_sign * decisions, len(self.classes))
        elif decisions.shape in ((n_rows,), (n_rows, 1)):
            decisions = np.column_stack([-decisions, decisions])
        return self._in_class_order(decisions, n_rows)

    def _in_class_order(self, scores: Floats, n_rows: int) -> Floats:
        if scores.shape != (n_rows, len(self.classes)) or np.isnan(scores).any():
            raise ValueError(
                f"its scores have shape {scores.shape} or NaN, for {n_rows} rows of "
                f"{len(self.classes)} classes"
            )
        columns = np.asarray(getattr(self.estimator, "classes_", self.classes)).tolist()
        if sorted(columns) != list(self.classes):
            raise ValueError(f"its classes_ are {columns}, but it was fitted on {self.classes}")
        return np.asarray(scores[:, np.argsort(columns)].clip(-1e300, 1e300))


def fit_estimator(
    estimator: Any,
    inputs: Floats,
    labels: Array,
    patients: Array,
    class_names: Sequence[str],
    **options: Floats,
) -> FittedEstimator:
    """Fit an estimator on `labels`, which are positions in `class_names`. `options` go to `fit`."""
    classes = tuple(np.unique(labels).tolist())
    for name, value in parameters_of(estimator).items():
        if name.endswith(("class_weight", "param_grid", "param_distributions")) and value:
            estimator.set_params(**{name: _with_class_numbers(name, value, class_names, classes)})
    trial_rows = inputs[:: 1 + len(inputs) // _TRIAL_ROWS].copy()
    estimator.fit(inputs, labels, **options, **bind_patients(estimator, inputs, labels, patients))
    fitted = FittedEstimator(estimator, classes)
    if len(classes) == 2 or not fitted.uses_decision_function:
        return fitted
    return _with_pair_sign(fitted, trial_rows)


def _with_class_numbers(name: str, value: Any, names: Sequence[str], classes: Sequence[int]) -> Any:
    """Return a parameter's value, in which any `class_weight` is keyed by class numbers."""
    if isinstance(value, list | tuple):
        return [_with_class_numbers(name, item, names, classes) for item in value]
    if not isinstance(value, Mapping):
        return value
    if not name.endswith("class_weight"):
        return {key: _with_class_numbers(key, item, names, classes) for key, item in value.items()}
    # A class of several labels is called "a or b", and any of them names it.
    numbers = {
        part: number for number, title in enumerate(names) for part in (title, *title.split(" or "))
    }
    weights = {numbers.get(str(key).lower()): weight for key, weight in value.items()}
    if None in weights:
        if not any(isinstance(key, str) for key in value):
            return value  # its keys are class numbers already
        if names:
            raise ValueError(
                f"class_weight names {listed(value)}, but the classes are {listed(names)}"
            )
    return {number: weights.get(number, 1) for number in classes}


def _with_pair_sign(fitted: FittedEstimator, inputs: Floats) -> FittedEstimator:
    """Read the decision function in the way that agrees best with `predict`.

    Its shape is not enough, since three classes also make three pairs.
    """
    count = len(fitted.classes)
    decisions = np.asarray(fitted.estimator.decision_function(inputs.copy()), dtype=float)
    if decisions.shape[1:] != (math.comb(count, 2),):
        return fitted
    predicted = np.searchsorted(fitted.classes, fitted.predict(inputs))
    readings = [replace(fitted, pair_sign=sign) for sign in ((0, 1, -1) if count == 3 else (1, -1))]
    agreements = [
        np.sum(one.from_decisions(decisions, len(inputs)).argmax(axis=1) == predicted)
        for one in readings
    ]
    return readings[int(np.argmax(agreements))]


def _one_against_rest(pairwise: Floats, n_classes: int) -> Floats:
    """Score each class by the pairs that it wins. Its summed margin adds less than a third of a vote."""
    signs = np.zeros((pairwise.shape[1], n_classes))
    for column, pair in enumerate(itertools.combinations(range(n_classes), 2)):
        signs[column, pair] = 1, -1
    votes = 1.0 * (pairwise >= 0) @ (signs > 0) + 1.0 * (pairwise < 0) @ (signs < 0)
    margins = pairwise @ signs
    return np.asarray(votes + margins / (3 * (1 + np.abs(margins))))
