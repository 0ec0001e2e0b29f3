"""From a classifier plugin to a seeded estimator, and from a user's estimator to a plugin."""

import functools
import inspect
import re
from collections.abc import Callable, Collection
from typing import Any

from harness.plugin.decorators import Plugin, classifier


def build_estimator(plugin: Plugin, n_features: int, seed: int) -> Any:
    """A new estimator, with the seed in each `random_state` that the plugin left open."""
    wants_count = "n_features" in inspect.signature(plugin.function).parameters
    estimator = plugin.function(n_features=n_features) if wants_count else plugin.function()
    if not (hasattr(estimator, "fit") and hasattr(estimator, "predict")):
        raise TypeError(
            f"returned {type(estimator).__name__}, not an estimator with fit and predict"
        )
    for name, value in (estimator.get_params() if hasattr(estimator, "get_params") else {}).items():
        if name.endswith("random_state") and value is None:
            estimator.set_params(**{name: seed % 2**32})
    return estimator


def marked(estimator: Any, taken: Collection[str]) -> Callable[..., Any]:
    """A classifier that gives unfitted copies. It has its class's name, numbered if that is `taken`."""
    from sklearn.base import clone

    last = estimator.steps[-1][1] if getattr(estimator, "steps", None) else estimator
    words = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", type(last).__name__)
    name = stem = re.sub(r"^[^a-z]+|[^a-z0-9_]", "", words.lower()) or "estimator"
    number = 1
    while name in taken:
        number += 1
        name = f"{stem}_{number}"
    return classifier(name=name)(functools.partial(clone, estimator, safe=False))
