"""Features as a scikit-learn transformer."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self
from weakref import WeakKeyDictionary

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from harness.extraction.direct import feature_matrix
from harness.plugin.arguments import plugin_list, split_features
from harness.plugin.bundle import load_in_process
from harness.plugin.registry import Registry
from harness.plugin.steps import Step, check_steps
from harness.studies.files import load_study
from harness.support.arguments import Features, GivenStudy, Plugins, parse_names, validate
from harness.support.arrays import Array, Floats


class _LoadedPlugins(NamedTuple):
    given: object
    registry: Registry
    columns: list[str]
    steps: Sequence[Step]


# Kept beside each extractor, so that it can still be pickled and cloned.
_LOADED: WeakKeyDictionary[object, _LoadedPlugins] = WeakKeyDictionary()


class FeatureExtractor(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Turns events into a matrix of features, after the preprocessing of `study` (None: none).

    An event is a Signal, an Event, the path of a recording, or an array of samples at `rate`.
    They may come as a frame of one column, as from a ColumnTransformer.
    `features` are names, sets, globs or marked functions. Nothing is learnt in `fit`. A value that
    is undefined is NaN, with a warning that gives the reason.
    """

    def __init__(
        self,
        features: Features = "pramono2019",
        *,
        rate: float | None = None,
        study: GivenStudy | None = "wheeze",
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
        """Load the plugins and the study, and check the feature names."""
        _LOADED.pop(self, None)
        self._load()
        return self

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return the names of the output columns."""
        return np.array(self._load().columns, dtype=object)

    def transform(self, X: Any) -> Floats:
        """Compute a matrix with one row for each event and one column for each feature."""
        _, registry, columns, steps = self._load()
        return feature_matrix(X, columns, steps, registry, self.rate, self.channel)

    def _load(self) -> _LoadedPlugins:
        for name, value in self.get_params(deep=False).items():
            kind = FeatureExtractor.__init__.__annotations__.get(name, Any)
            validate(kind, value, name, "FeatureExtractor")
        titles, functions = split_features(self.features)
        given = parse_names(titles) or ["all"], [*plugin_list(self.plugins), *functions], self.study
        if self not in _LOADED or _LOADED[self].given != given:
            registry = load_in_process(given[1])
            steps = () if self.study is None else load_study(self.study).preprocess
            check_steps(steps, registry, f"Study '{self.study}'")
            _LOADED[self] = _LoadedPlugins(
                given, registry, registry.select("feature", given[0]), steps
            )
        return _LOADED[self]
