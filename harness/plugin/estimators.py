"""Building a seeded estimator from a classifier plugin, and a plugin from a user's estimator."""

import contextlib
import copy
import functools
import inspect
import pickle
import re
import sys
import sysconfig
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import cloudpickle

from harness.evaluation.classifiers.training import parameters_of
from harness.plugin.decorators import Plugin, classifier
from harness.plugin.fingerprint import is_installed
from harness.support.errors import InputError

# `--jobs` sets the number of workers, and each worker fits on one thread.
_THREAD_PARAMETERS = ("n_jobs", "num_threads", "nthread", "thread_count")


def build_estimator(plugin: Plugin, n_features: int, seed: int) -> Any:
    """Return an unfitted, single-threaded clone of the plugin's estimator.

    Each `random_state` that the plugin left at None gets the seed.
    """
    wants_count = "n_features" in inspect.signature(plugin.function).parameters
    estimator = plugin.function(n_features=n_features) if wants_count else plugin.function()
    if not (hasattr(estimator, "fit") and hasattr(estimator, "predict")):
        raise TypeError(
            f"returned {type(estimator).__name__}, not an estimator with fit and predict"
        )
    estimator = _unfitted_copy(estimator)
    for name, value in parameters_of(estimator).items():
        if name.endswith("random_state") and value is None:
            estimator.set_params(**{name: seed % 2**32})
        elif name.rpartition("__")[2] in _THREAD_PARAMETERS and value not in (None, 1):
            estimator.set_params(**{name: 1})
    return estimator


def _unfitted_copy(estimator: Any) -> Any:
    """Return an unfitted copy of an estimator.

    `clone` drops what `get_params` does not report, so it is used only where a deep copy will not do.
    """
    from sklearn.base import clone

    parts = [estimator, *parameters_of(estimator).values()]
    is_fitted = any(
        name.endswith("_") and not name.startswith("_") and value is not None
        for part in parts
        for name, value in getattr(part, "__dict__", {}).items()
    )
    if not is_fitted:
        with contextlib.suppress(TypeError):  # it holds a lock or an open file
            return copy.deepcopy(estimator)
    return clone(estimator, safe=False)


def as_classifier_plugin(estimator: Any, taken: Collection[str]) -> Callable[..., Any]:
    """Wrap an estimator as a plugin that returns unfitted copies.

    It is named after its class, with a number if that name is `taken`.
    """
    from sklearn.base import clone

    last = estimator.steps[-1][1] if getattr(estimator, "steps", None) else estimator
    words = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", type(last).__name__)
    name = stem = re.sub(r"^[^a-z]+|[^a-z0-9_]", "", words.lower()) or "estimator"
    number = 1
    while name in taken:
        number += 1
        name = f"{stem}_{number}"
    try:
        content = pickle_with_code(clone(estimator, safe=False))
    except (TypeError, RuntimeError, pickle.PicklingError) as error:
        raise InputError(
            f"The classifier {name} cannot be copied to a worker ({error}). Make it within a function "
            "marked with @harness.classifier.",
            kind="plugin_failed",
        ) from error
    return classifier(name=name)(functools.partial(pickle.loads, content))


def pickle_with_code(given: Any) -> bytes:
    """Pickle an estimator or function with the user's own code, which a worker may be unable to import."""
    parts = [given, *parameters_of(given).values()]
    homes = {(part if inspect.isfunction(part) else type(part)).__module__ for part in parts}
    modules = list(map(sys.modules.get, homes))
    own = [
        module
        for module in modules
        if (file := getattr(module, "__file__", None))
        and not is_installed(Path(file))
        and not Path(file).is_relative_to(sysconfig.get_path("stdlib"))
    ]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(given))
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)
