"""Giving the patients to the cross-validation inside an estimator, as in GridSearchCV."""

import inspect
from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from harness.evaluation.classifiers.training import parameters_of, standardise, steps_of
from harness.support.arrays import Array, Floats

_DEFAULT_FOLDS = 5


def bind_patients(
    estimator: Any, inputs: Floats, labels: Array, patients: Array
) -> dict[str, Array]:
    """Make every `cv` parameter of an estimator split by patient, and return arguments for `fit`.

    Those arguments give the patients to each pipeline step that has a parameter `groups`. Rows past
    the end of `patients` were made by oversampling, and belong to the patient of the nearest real row.
    """
    parameters = parameters_of(estimator)
    splitters = {
        name: cv
        for name, cv in parameters.items()
        if name.rpartition("__")[2] == "cv"
        and _is_replaceable(cv, parameters.get(name.rpartition("__")[0], estimator))
    }
    arguments = [
        f"{prefix}groups"
        for prefix, step in steps_of(estimator)
        if "groups" in inspect.signature(step.fit).parameters
    ]
    if len(patients) < len(labels) and (splitters or arguments):
        patients = _with_oversampled(patients, inputs)
    known = [(labels, patients)]
    for name, cv in splitters.items():
        estimator.set_params(**{name: _PatientSplitter(cv, known)})
    return dict.fromkeys(arguments, patients)


def _is_replaceable(cv: Any, owner: Any) -> bool:
    """Return whether `cv` can become a splitter. Only scikit-learn's estimators are known to accept one."""
    if cv is None or isinstance(cv, int):
        return type(owner).__module__.startswith("sklearn.")
    return hasattr(cv, "get_n_splits")


def _with_oversampled(patients: Array, inputs: Floats) -> Array:
    from sklearn.metrics import pairwise_distances_argmin

    real, added = np.split(standardise(inputs)[0], [len(patients)])
    return np.append(patients, patients[pairwise_distances_argmin(added, real)])


class _PatientSplitter:
    """A splitter that supplies its own groups, since most meta-estimators do not pass them on.

    `known` holds the labels and patients of the whole training set and of every fold made from it.
    A nested estimator sees only such a fold, which is recognised by its labels.
    """

    def __init__(self, cv: Any, known: list[tuple[Array, Array]]) -> None:
        self._cv, self._known = cv, known

    def __deepcopy__(self, memo: object) -> Self:
        return self  # the clones of an estimator must share `known`

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        patients = self._patients(y)
        return int(self._splitter(patients).get_n_splits(X, y, patients))

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[tuple[Array, Array]]:
        patients = self._patients(y)
        for train, test in self._splitter(patients).split(X, y, patients):
            if patients is not None:
                self._known.append((np.asarray(y)[train], patients[train]))
            yield train, test

    def _patients(self, labels: Any) -> Array | None:
        if labels is None or len(labels) == len(self._known[0][0]):
            return self._known[0][1]
        folds = (patients for own, patients in self._known if np.array_equal(own, labels))
        return next(folds, None)

    def _splitter(self, patients: Array | None) -> Any:
        from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

        if hasattr(self._cv, "split"):
            return self._cv
        folds = self._cv or _DEFAULT_FOLDS
        n_patients = 0 if patients is None else len(np.unique(patients))
        if n_patients < 2:
            return StratifiedKFold(folds)
        return StratifiedGroupKFold(min(folds, n_patients))
