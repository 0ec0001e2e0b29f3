"""A fitted detector, as `harness export` writes it to detector.json."""

import contextlib
import copy
import dataclasses
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

import numpy as np

from harness.data.audio.decoding import StoredChannel
from harness.detector.listener import Listener
from harness.detector.usable import MOSTLY, measures_voices, voice_plugin
from harness.evaluation.detection.smoothing import AlarmRule
from harness.evaluation.models.logistic import LogisticRegression
from harness.evaluation.models.model import Model, Thresholds
from harness.extraction.direct import as_events, as_signal, feature_matrix
from harness.extraction.windows import Framing, Windows
from harness.plugin.bundle import load_in_process
from harness.plugin.registry import Registry
from harness.plugin.steps import Step, check_steps
from harness.results.detector_record import DetectorRecord
from harness.support.arguments import Plugins, checked
from harness.support.arrays import Array, Floats
from harness.support.errors import InputError, listed
from harness.support.output import finish_pending, recorded_files

FILE = "detector.json"
# Format 2 is that of a detector of uncut audio. One of events still has format 1.
FORMAT = 2


class Detector:
    """Labels new events as the exported C does. Get one from `harness.load_detector`.

    Events are Signals, Events, paths of recordings, a Dataset, or arrays of samples at `rate`.
    A detector from `--study detect` takes each as a whole recording, and has a `stream`.
    Of several channels it reads `channel`, that of its run, unless a call names another.
    A score over `threshold` is positive. That is 0 as fitted, and may be set.
    """

    def __init__(self, record: DetectorRecord, registry: Registry) -> None:
        self.features: list[str] = list(record["features"])
        self.classes: list[str] = list(record["classes"])
        self._steps = [Step.from_record(step) for step in record["preprocess"]]
        parameters = record["medians"], record["means"], record["scales"], record["weights"]
        count, offset = len(self.features), float(record["intercept"] - record["threshold"])
        medians, means, scales, weights = np.array(parameters, np.float64).reshape(4, count)
        regression = LogisticRegression(means, scales, weights, offset)
        self._model = Model(list(range(count)), medians, regression, Thresholds(0.0, 0.0))
        self._registry = registry
        self.channel: int = StoredChannel(record["channel"])
        self.threshold = 0.0

    @property
    def streams(self) -> bool:
        """Whether it finds sounds in uncut audio, rather than labelling events."""
        return False

    @checked
    def stream(self, rate: float, *, voices: bool = False) -> Listener:
        """Return a listener for one recording at `rate`, which takes its audio piece by piece.

        With `voices`, it measures the time that voices cover, even if its own features do not.
        """
        raise InputError(
            "This detector labels cut events, and cannot stream. Export one from a run with "
            "--study detect.",
            kind="needs_windows",
        )

    @checked
    def decision_function(
        self, events: Any, *, rate: float | None = None, channel: int | None = None
    ) -> Floats:
        """Return each event's log-odds, shifted so that the fitted threshold is 0.

        An undefined feature takes its training median; with none defined, the score is NaN. A
        recording's score is the mean of its highest steps.
        """
        values = feature_matrix(
            events, self.features, self._steps, self._registry, rate, self.channel_or(channel)
        )
        return np.where(np.isnan(values).all(axis=1), np.nan, self._log_odds(values))

    @checked
    def predict(
        self, events: Any, *, rate: float | None = None, channel: int | None = None
    ) -> Array:
        """Return each event's class, or None if there is no decision.

        A recording with an interval is positive. One without is negative only if it is mostly
        usable.
        """
        return self._to_labels(
            self.decision_function(events, rate=rate, channel=channel) - self.threshold
        )

    def channel_or(self, asked: int | None) -> int:
        """Return the channel that is `asked` for, or else the detector's own."""
        if asked is not None and asked < 1:
            raise InputError(f"--channel is {asked}. Give 1 or more.", kind="argument")
        return self.channel if asked is None else asked

    @checked
    def with_threshold(self, threshold: float) -> Self:
        """Return a copy for which a score above `threshold` is positive."""
        if not np.isfinite(threshold):
            raise InputError(
                f"--threshold is {threshold}. Give a number; 0 is the fitted one.", kind="argument"
            )
        moved = copy.copy(self)
        moved.threshold = float(threshold)
        return moved

    def _log_odds(self, values: Floats) -> Floats:
        return self._model.positive_scores(values.T)

    def _to_labels(self, scores: Floats) -> Array:
        labels = np.array([*self.classes, None], dtype=object)
        return np.asarray(labels[np.where(np.isnan(scores), 2, scores > 0)])


class _StreamingDetector(Detector):
    def __init__(self, record: DetectorRecord, registry: Registry) -> None:
        super().__init__(record, registry)
        self._rule = AlarmRule(**record["rule"])

    @property
    def streams(self) -> bool:
        return True

    @checked
    def stream(self, rate: float, *, voices: bool = False) -> Listener:
        framing, plugins = (
            Framing(self._rule.window, self._rule.hop),
            self._registry.owners(self.features),
        )
        windows = Windows(rate, self._steps, framing, self._registry)
        voices = voices or measures_voices(self._registry, self.features)
        return Listener(
            windows,
            plugins,
            self.features,
            self._log_odds,
            dataclasses.replace(self._rule, threshold=self.threshold),
            voice_plugin(self._registry) if voices else None,
        )

    @checked
    def decision_function(
        self, events: Any, *, rate: float | None = None, channel: int | None = None
    ) -> Floats:
        return np.array([one.score for one in self._listen(events, rate, channel)])

    @checked
    def predict(
        self, events: Any, *, rate: float | None = None, channel: int | None = None
    ) -> Array:
        counts = []
        for listener in self._listen(events, rate, channel):
            is_decided = listener.intervals or listener.usable_share >= MOSTLY
            is_decided = is_decided and not np.isnan(listener.score)
            counts.append(len(listener.intervals) if is_decided else np.nan)
        return self._to_labels(np.array(counts))

    def _listen(self, events: Any, rate: float | None, channel: int | None) -> Iterator[Listener]:
        for event in as_events(events):
            signal = as_signal(event, rate, self.channel_or(channel))
            listener = self.stream(signal.rate)
            listener.push(signal.samples, last=True)
            yield listener


def from_record(record: DetectorRecord, registry: Registry) -> Detector:
    """Build the detector that a JSON record describes."""
    return (_StreamingDetector if "rule" in record else Detector)(record, registry)


def _file_in(folder: Path) -> Path:
    """Find an export's JSON file, which is named after its library."""
    named = [
        path for path in folder.glob("*.json") if "README.md" in recorded_files(folder, path.name)
    ]
    if len(named) > 1:
        raise InputError(
            f"{folder} holds {listed(sorted(p.name for p in named))}. Give one of them.",
            kind="ambiguous",
        )
    return named[0] if named else folder / FILE


@contextlib.contextmanager
def _refusing_bad_record(path: str | Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} is not a detector ({error}). Give a {FILE} from `harness export`.",
            kind="not_a_detector",
        ) from error


def _migrate(record: DetectorRecord) -> DetectorRecord:
    """Add the keys that the detectors of earlier releases lack. No other code allows for those."""
    record.setdefault("channel", 1)
    record.setdefault("credit", "")
    record.setdefault("backgrounds", [])
    return record


def read_record(path: str | Path) -> DetectorRecord:
    """Read an export's JSON file, of any release. `path` may be its folder."""
    path = Path(path)
    if path.is_dir():
        finish_pending(path)
        path = _file_in(path)
    else:
        finish_pending(path.parent, path.name)
    with _refusing_bad_record(path):
        record = json.loads(path.read_text(encoding="utf-8"))
        if record["format"] > FORMAT:
            raise ValueError(f"it has format {record['format']}; upgrade lungsound-harness")
        return _migrate(record)


@checked
def load_detector(path: str | Path, *, plugins: Plugins = ()) -> Detector:
    """Load an export's JSON file, or its folder. `plugins` bring any outside features."""
    registry, record = load_in_process(plugins), read_record(path)
    with _refusing_bad_record(path):
        detector = from_record(record, registry)
    registry.select("feature", detector.features)
    check_steps(detector._steps, registry, str(path))
    return detector
