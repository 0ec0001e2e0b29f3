"""From a classifier plugin to a seeded estimator."""

import inspect
from typing import Any

from harness.plugin.decorators import Plugin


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
