"""A fitted detector, as `harness export` writes it to detector.json."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from harness.extraction.direct import feature_matrix
from harness.plugin.arguments import Plugins
from harness.plugin.kit import registry_here
from harness.plugin.registry import Registry
from harness.plugin.steps import Step, check_steps
from harness.support.arrays import Array, Floats
from harness.support.errors import InputError

FILE = "detector.json"
FORMAT = 1


class Detector:
    """Labels new events as the exported C does. Get one from `harness.load_detector`.

    Events are Signals, Events, paths of recordings, a Dataset, or arrays of samples at `rate`.
    """

    def __init__(self, record: dict[str, Any], registry: Registry) -> None:
        self.features: list[str] = list(record["features"])
        self.classes: list[str] = list(record["classes"])
        self._steps = [Step.from_record(step) for step in record["preprocess"]]
        keys = ("medians", "means", "scales", "weights")
        self._model = np.array([record[key] for key in keys], float).reshape(4, len(self.features))
        self._offset = float(record["intercept"] - record["threshold"])
        self._registry = registry

    def decision_function(
        self, events: Any, *, rate: float | None = None, channel: int = 1
    ) -> Floats:
        """Log-odds less the threshold: positive above 0.

        An undefined feature takes its training median; with none defined, the score is NaN.
        """
        values = feature_matrix(events, self.features, self._steps, self._registry, rate, channel)
        medians, means, scales, weights = self._model
        filled = np.where(np.isnan(values), medians, values)
        scores = (filled - means) / scales @ weights + self._offset
        return np.where(np.isnan(values).all(axis=1), np.nan, scores)

    def predict(self, events: Any, *, rate: float | None = None, channel: int = 1) -> Array:
        """Each event's class, or None where there is no decision."""
        scores = self.decision_function(events, rate=rate, channel=channel)
        answers = np.array([*self.classes, None], dtype=object)
        return np.asarray(answers[np.where(np.isnan(scores), 2, scores > 0)])


def load_detector(path: str | Path, *, plugins: Plugins = ()) -> Detector:
    """Load a detector.json, or the folder that holds it. `plugins` bring any outside features."""
    path = Path(path) / FILE if Path(path).is_dir() else Path(path)
    registry = registry_here(plugins)
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        if record["format"] > FORMAT:
            raise ValueError(f"it has format {record['format']}; upgrade lungsound-harness")
        detector = Detector(record, registry)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} is not a detector ({error}). Give a {FILE} from `harness export`."
        ) from error
    registry.select("feature", detector.features)
    check_steps(detector._steps, registry, str(path))
    return detector
