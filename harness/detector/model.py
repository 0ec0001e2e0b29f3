"""A fitted detector, as `harness export` writes it to detector.json."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from harness.detector.listener import Listener
from harness.evaluation.smoothing import Rule
from harness.extraction.direct import as_events, as_signal, feature_matrix
from harness.extraction.windows import Framing, Windows
from harness.plugin.arguments import Plugins
from harness.plugin.kit import registry_here
from harness.plugin.registry import Registry
from harness.plugin.steps import Step, check_steps
from harness.support.arrays import Array, Floats
from harness.support.errors import InputError, listed
from harness.support.files import own_files

FILE = "detector.json"
# Format 2 is that of a detector of uncut audio. One of events still has format 1.
FORMAT = 2


class Detector:
    """Labels new events as the exported C does. Get one from `harness.load_detector`.

    Events are Signals, Events, paths of recordings, a Dataset, or arrays of samples at `rate`.
    A detector from `--study detect` takes each as a whole recording, and has a `stream`.
    """

    def __init__(self, record: dict[str, Any], registry: Registry) -> None:
        self.features: list[str] = list(record["features"])
        self.classes: list[str] = list(record["classes"])
        self._steps = [Step.from_record(step) for step in record["preprocess"]]
        keys = ("medians", "means", "scales", "weights")
        self._model = np.array([record[key] for key in keys], float).reshape(4, len(self.features))
        self._offset = float(record["intercept"] - record["threshold"])
        self._registry = registry
        self._rule = Rule(**record["rule"]) if "rule" in record else None

    @property
    def streams(self) -> bool:
        """Whether it finds sounds in uncut audio, rather than labelling events."""
        return self._rule is not None

    def stream(self, rate: float) -> Listener:
        """A listener to one recording at `rate`, which takes its audio piece by piece."""
        if self._rule is None:
            raise InputError(
                "This detector labels cut events, and cannot stream. Export one from a run with "
                "--study detect."
            )
        windows = Windows(
            rate, self._steps, Framing(self._rule.window, self._rule.hop), self._registry
        )
        return Listener(
            windows, self._registry.owners(self.features), self.features, self._odds, self._rule
        )

    def _odds(self, values: Floats) -> Floats:
        medians, means, scales, weights = self._model
        filled = np.where(np.isnan(values), medians, values)
        return np.asarray((filled - means) / scales @ weights + self._offset)

    def _listen(self, events: Any, rate: float | None, channel: int) -> list[Listener]:
        listeners = []
        for event in as_events(events):
            signal = as_signal(event, rate, channel)
            listeners.append(self.stream(signal.rate))
            listeners[-1].push(signal.samples, last=True)
        return listeners

    def decision_function(
        self, events: Any, *, rate: float | None = None, channel: int = 1
    ) -> Floats:
        """Log-odds less the threshold: positive above 0.

        An undefined feature takes its training median; with none defined, the score is NaN. A
        recording's score is the mean of its highest steps.
        """
        if self.streams:
            return np.array([one.score for one in self._listen(events, rate, channel)])
        values = feature_matrix(events, self.features, self._steps, self._registry, rate, channel)
        return np.where(np.isnan(values).all(axis=1), np.nan, self._odds(values))

    def predict(self, events: Any, *, rate: float | None = None, channel: int = 1) -> Array:
        """Each event's class, or None for no decision. A recording with an interval is positive."""
        if self.streams:
            heard = self._listen(events, rate, channel)
            scores = np.array([len(one.intervals) + 0 * one.score for one in heard])
        else:
            scores = self.decision_function(events, rate=rate, channel=channel)
        answers = np.array([*self.classes, None], dtype=object)
        return np.asarray(answers[np.where(np.isnan(scores), 2, scores > 0)])


def _file_in(folder: Path) -> Path:
    """An export's JSON file, which has the name of its library."""
    named = [path for path in folder.glob("*.json") if "README.md" in own_files(folder, path.name)]
    if len(named) > 1:
        raise InputError(
            f"{folder} holds {listed(sorted(p.name for p in named))}. Give one of them."
        )
    return named[0] if named else folder / FILE


def load_detector(path: str | Path, *, plugins: Plugins = ()) -> Detector:
    """Load an export's JSON file, or its folder. `plugins` bring any outside features."""
    path = _file_in(Path(path)) if Path(path).is_dir() else Path(path)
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
