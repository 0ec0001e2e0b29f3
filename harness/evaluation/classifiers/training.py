"""Preparing a classifier's training set: sample weights, backward elimination and oversampling."""

import functools
import inspect
import pickle
from typing import Any

import numpy as np

from harness.support.arrays import Array, Floats

_RIDGE = 0.05
_MOST_KEPT_BYTES = 2**18


def standardise(values: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the values as z-scores, with each column's mean and standard deviation."""
    mean, spread = values.mean(axis=0), np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), 1)
    return (values - mean) / spread, mean, spread


def sample_by_weight(weights: Floats, seed: int, count: int) -> Array:
    """Draw `count` row numbers by systematic sampling, in proportion to the weights."""
    rng = np.random.default_rng([seed, 8])
    order = rng.permutation(len(weights))
    order = order[np.argsort(weights[order], kind="stable")]
    indices = (
        weights[order].cumsum().searchsorted((np.arange(count) + 0.5) * (len(weights) / count))
    )
    return np.asarray(np.sort(order[indices.clip(max=len(order) - 1)]))


def parameters_of(estimator: Any) -> dict[str, Any]:
    """Return `get_params()`, or no parameters for an object without that method."""
    return estimator.get_params() if hasattr(estimator, "get_params") else {}


def steps_of(estimator: Any) -> list[tuple[str, Any]]:
    """Return each step that is fitted, with the prefix that routes an argument of `fit` to it.

    An estimator that is not a pipeline is its own only step.
    """
    steps = getattr(estimator, "steps", [])
    return [(f"{name}__", step) for name, step in steps if hasattr(step, "fit")] or [
        ("", estimator)
    ]


def _parameter_values(estimator: Any, name: str) -> list[Any]:
    """Return every value of a parameter, in the estimator and in those nested within it."""
    known = parameters_of(estimator)
    return [value for key, value in known.items() if key.rpartition("__")[2] == name]


def sample_weight_arguments(estimator: Any, weights: Floats) -> dict[str, Floats]:
    """Return the arguments of `fit` that weight the rows, if every step and nested learner uses
    them.

    Bagging uses weights as sampling probabilities, which have no effect without bootstrapping.
    """
    steps = steps_of(estimator)
    learners = [step for _, step in steps] + [
        one for one in _parameter_values(estimator, "estimator") if one is not None
    ]
    heeded = all("sample_weight" in inspect.signature(one.fit).parameters for one in learners)
    if heeded and all(_parameter_values(estimator, "bootstrap")):
        return {f"{prefix}sample_weight": weights for prefix, _ in steps}
    return {}


def resample_by_weight(estimator: Any, weights: Floats, labels: Array, seed: int) -> Array:
    """Resample the rows, for an estimator that takes no weights. Every class keeps a row.

    Repeating a row does not make it a nearer neighbour, so for those estimators large sources are
    undersampled.
    """
    neighbours = _parameter_values(estimator, "n_neighbors")
    fewest = max(round(weights.sum() / weights.max()), *neighbours) if neighbours else len(weights)
    kept = sample_by_weight(weights, seed, min(fewest, len(weights)))
    classes, firsts = np.unique(labels, return_index=True)
    return np.append(kept, firsts[~np.isin(classes, labels[kept])])


def eliminate_backward(values: Floats, labels: Array, keep: int) -> Array:
    """Drop the feature whose loss raises Wilks' lambda least, until `keep` are left.

    A ridge on both scatter matrices lets it start with more features than rows.
    """
    scaled = standardise(values)[0]
    within = scaled.copy()
    for one in np.unique(labels):
        within[labels == one] -= scaled[labels == one].mean(axis=0)
    scatters = np.array(
        [part.T @ part / len(part) + _RIDGE * np.eye(part.shape[1]) for part in (within, scaled)]
    )
    kept = np.arange(values.shape[1])
    while len(kept) > keep:
        inverse_within, inverse_total = np.linalg.inv(scatters[:, kept][:, :, kept])
        kept = np.delete(kept, np.argmin(inverse_within.diagonal() / inverse_total.diagonal()))
    return kept


def adasyn(values: Floats, labels: Array, seed: int) -> tuple[Floats, Array, bool]:
    """Oversample each smaller class on standardised values. The new rows come last.

    The flag says that ADASYN declined a class, as it does one that has a single row or no
    neighbour of another class.
    """
    if values.nbytes > _MOST_KEPT_BYTES:
        return _oversample(values, labels, seed)
    more, classes, declined = _oversample_cached(pickle.dumps((values, labels, seed)))
    return more.copy(), classes.copy(), declined


@functools.lru_cache(maxsize=256)
def _oversample_cached(arguments: bytes) -> tuple[Floats, Array, bool]:
    """Oversample once for all classifiers, most of which take less time than the oversampling."""
    return _oversample(*pickle.loads(arguments))


def _oversample(values: Floats, labels: Array, seed: int) -> tuple[Floats, Array, bool]:
    from imblearn.over_sampling import ADASYN

    scaled, mean, spread = standardise(values)
    counts = np.bincount(labels)
    all_values, all_labels, declined = [values], [labels], False
    for one in np.flatnonzero((counts > 0) & (counts < counts.max())):
        sampler = ADASYN(
            sampling_strategy={one: counts.max()},
            n_neighbors=min(5, counts[one] - 1),
            random_state=seed % 2**32,
        )
        try:
            more, _ = sampler.fit_resample(scaled, labels)
        except (RuntimeError, ValueError):
            declined |= bool(counts[one] < 0.67 * counts.max())
            continue
        all_values.append(more[len(values) :] * spread + mean)
        all_labels.append(np.full(len(more) - len(values), one))
    return np.concatenate(all_values), np.concatenate(all_labels), declined
