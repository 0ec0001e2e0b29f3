"""Features as a scikit-learn transformer."""

import warnings
from collections import Counter
from pathlib import Path
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from harness.arrays import Array, Floats
from harness.data.audio import Unreadable, open_recording
from harness.data.facts import OVERRUN_SECONDS
from harness.data.model import Dataset, Event
from harness.dsp.signal import Signal
from harness.errors import InputError, Undefined, listed
from harness.extraction.compute import FAULT, check_steps, compute, preprocess
from harness.plugin.discovery import load_registry, plugin_files
from harness.plugin.registry import Registry
from harness.running.settings import Features, Plugins, names, plugin_list, split_features
from harness.studies.files import load_study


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
        plugins = registry.owners(columns)
        outputs = [name for plugin in plugins for name in plugin.outputs]
        events = list(
            X.events if isinstance(X, Dataset) else np.asarray(X) if hasattr(X, "columns") else X
        )
        matrix = np.full((len(events), len(outputs)), np.nan)
        reasons: Counter[str] = Counter()
        for row, event in enumerate(events):
            try:
                signal = preprocess(as_signal(event, self.rate, self.channel), steps, registry)
            except Undefined as reason:
                reasons[str(reason)] += 1
                continue
            results = [compute(plugin, signal) for plugin in plugins]
            matrix[row] = np.concatenate([values for values, _ in results])
            for plugin, (_, why) in zip(plugins, results, strict=True):
                if why.startswith(FAULT):
                    raise InputError(f"The feature '{plugin.name}' {why} (event {row}).")
                reasons.update([f"{plugin.name}: {why}"] * bool(why))
        if reasons:
            counts = listed(f"{reason} ({count})" for reason, count in reasons.most_common())
            warnings.warn(f"Missing values, as NaN: {counts}", stacklevel=2)
        return matrix[:, [outputs.index(name) for name in columns]]

    def _load(self) -> tuple[Registry, list[str]]:
        titles, functions = split_features(self.features)
        sources = [*plugin_list(self.plugins), *functions]
        files = plugin_files(source for source in sources if not callable(source))
        registry = load_registry(files, [source for source in sources if callable(source)])
        return registry, registry.select("feature", names(titles) or ["all"])


def as_signal(event: Any, rate: float | None, channel: int) -> Signal:
    """The sound of a Signal, an Event, a path, or samples at `rate`."""
    if isinstance(event, Signal):
        return event
    if isinstance(event, str | Path):
        event = Event(Path(event), "")
    if not isinstance(event, Event):
        if rate is None:
            raise InputError(
                "Plain samples have no rate. Give rate=, or pass harness.Signal objects."
            )
        return Signal(event, rate)
    try:
        with open_recording(Path(event.path), channel) as recording:
            length = recording.frames / recording.rate
            start, end = event.start or 0.0, length if event.end is None else event.end
            if not 0 <= start < end <= length + OVERRUN_SECONDS:
                raise Unreadable(f"the event at {start:g}-{end:g} s is not within its {length:g} s")
            first, last = (round(min(time, length) * recording.rate) for time in (start, end))
            return Signal(recording.read(first, last), recording.rate)
    except Unreadable as reason:
        raise InputError(f"{event.path}: {reason}.") from None
