"""Features of a few events, computed in this process: no workers and no cache."""

import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from harness.data.audio import Unreadable, open_recording
from harness.data.facts import sample_span
from harness.data.model import Dataset, Event
from harness.dsp.signal import Signal
from harness.extraction.compute import FAULT, compute, preprocess
from harness.plugin.registry import Registry
from harness.plugin.steps import Step
from harness.support.arrays import Floats
from harness.support.errors import InputError, Undefined, listed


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
            first, last = sample_span(recording, (event.start, event.end))
            return Signal(recording.read(first, last), recording.rate)
    except Unreadable as reason:
        raise InputError(f"{event.path}: {reason}.") from None


def feature_matrix(
    data: Any,
    columns: Sequence[str],
    steps: Sequence[Step],
    registry: Registry,
    rate: float | None,
    channel: int,
) -> Floats:
    """The named features of each event, computed in this process."""
    if isinstance(data, Dataset):
        data = data.events
    elif isinstance(data, str | Path | Signal | Event):
        data = [data]
    events = list(np.asarray(data) if hasattr(data, "columns") else data)
    plugins = registry.owners(columns)
    outputs = [name for plugin in plugins for name in plugin.outputs]
    matrix = np.full((len(events), len(outputs)), np.nan)
    reasons: Counter[str] = Counter()
    for row, event in enumerate(events):
        try:
            signal = preprocess(as_signal(event, rate, channel), steps, registry)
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
        warnings.warn(f"Missing values, as NaN: {counts}", stacklevel=3)
    return matrix[:, [outputs.index(name) for name in columns]]
