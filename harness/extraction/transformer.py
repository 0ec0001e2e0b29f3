"""Features as a scikit-learn transformer."""

from pathlib import Path
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from harness.extraction.direct import feature_matrix
from harness.plugin.arguments import Features, Plugins, names, plugin_list, split_features
from harness.plugin.kit import registry_here
from harness.plugin.registry import Registry
from harness.plugin.steps import check_steps
from harness.studies.files import load_study
from harness.support.arrays import Array, Floats


class FeatureExtractor(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Turns events into a matrix of features, after the preprocessing of `study` (None: none).

    An event is a Signal, an Event, the path of a recording, or an array of samples at `rate`.
    `features` are names, sets, globs or marked functions. Nothing is learnt in `fit`. A value that
    is undefined is NaN, with a warning that gives the reason.
    """

    def __init__(
        self,
        features: Features = "pramono2019",
        *,
        rate: float | None = None,
        study: str | Path | None = "wheeze",
        plugins: Plugins = (),
        channel: int = 1,
    ) -> None:
        self.features = features
        self.rate = rate
        self.study = study
        self.plugins = plugins
        self.channel = channel

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the feature names."""
        self._load()
        return self

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """The names of the columns."""
        return np.array(self._load()[1], dtype=object)

    def transform(self, X: Any) -> Floats:
        """One row per event."""
        registry, columns = self._load()
        steps = () if self.study is None else load_study(self.study).preprocess
        check_steps(steps, registry, f"Study '{self.study}'")
        return feature_matrix(X, columns, steps, registry, self.rate, self.channel)

    def _load(self) -> tuple[Registry, list[str]]:
        titles, functions = split_features(self.features)
        registry = registry_here([*plugin_list(self.plugins), *functions])
        return registry, registry.select("feature", names(titles) or ["all"])
