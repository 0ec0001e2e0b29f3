"""Computing the features of a few events in this process, without workers or the cache."""

import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from harness.data.audio.containers import Unreadable
from harness.data.audio.decoding import StoredChannel, open_recording, quieter_channel
from harness.data.audio.scanning import sample_span
from harness.data.model import Dataset, Event
from harness.dsp.signal import Signal, as_array
from harness.extraction.compute import FAULT, compute, preprocess
from harness.plugin.registry import Registry
from harness.plugin.steps import Step
from harness.support.arguments import short_repr
from harness.support.arrays import Array, Floats
from harness.support.errors import InputError, Undefined, listed

# An event that is not given as its samples.
_NAMED = str | Path | Signal | Event


def as_signal(event: Any, rate: float | None, channel: int) -> Signal:
    """Convert a Signal, an Event, a path, or samples at `rate` to a Signal."""
    if isinstance(event, Signal):
        return event
    if isinstance(event, str | Path):
        event = Event(Path(event), "")
    if not isinstance(event, Event):
        event = as_array(event)
        if rate is None:
            raise InputError(
                "Plain samples have no rate. Give rate=, or pass harness.Signal objects.",
                kind="no_rate",
            )
        return Signal(_one_channel(event, channel), rate)
    try:
        with open_recording(Path(event.path), channel) as recording:
            first, last = sample_span(recording, (event.start, event.end))
            samples = recording.read(first, last)
            for doubt in recording.doubts().values():
                warnings.warn(f"{event.path}: {doubt}.", stacklevel=4)
            return Signal(samples, recording.rate)
    except Unreadable as reason:
        raise InputError(f"{reason}.", kind="unreadable_audio", place=event.path) from None


def _one_channel(samples: Array, channel: int) -> Array:
    """Select one channel from an array of shape (samples,), (channels, samples) or (samples, channels)."""
    if samples.dtype == object and samples.ndim == 1 and np.ndim(samples[0]):  # sktime's nesting
        samples = np.array([np.asarray(series) for series in samples])
    if samples.ndim == 0:
        raise InputError(
            "An event is a single number. For one event, put its samples in a list: [samples].",
            kind="bad_samples",
        )
    if samples.ndim == 2:
        samples = samples.T if samples.shape[0] > samples.shape[1] else samples
        channel = channel.resolve(len(samples)) if isinstance(channel, StoredChannel) else channel
        if not 1 <= channel <= len(samples):
            raise InputError(
                f"An event has no channel {channel}. Give 1 to {len(samples)}.", kind="bad_samples"
            )
        if doubt := quieter_channel(samples.var(axis=1), channel):
            warnings.warn(f"In an event, {doubt}.", stacklevel=5)
        samples = samples[channel - 1]
    if samples.ndim != 1:
        raise InputError(
            f"An event has the shape {samples.shape}. Give (events, samples), or (events, "
            "channels, samples).",
            kind="bad_samples",
        )
    if samples.dtype.kind in "iu" and samples.itemsize > 4:
        warnings.warn(
            "64-bit integers do not show their full scale, and are taken as they are. Give int16 "
            "or int32, or floats with full scale at 1.",
            stacklevel=5,
        )
    return samples


def as_events(data: Any) -> list[Any]:
    """Convert one event or many to a list of events."""
    if isinstance(data, Dataset):
        data = data.events
    elif isinstance(data, _NAMED | bytes | bytearray | memoryview):
        data = [data]
    shape: Any = getattr(data, "shape", ())
    if len(shape) == 2 and shape[1] <= 2 < shape[0] / 50 and np.asarray(data).dtype != object:
        raise InputError(
            f"The shape {shape} is that of one recording's channels, not of events. Put it in a "
            "list: [samples].",
            kind="bad_samples",
        )
    if not isinstance(data, Iterable):
        raise InputError(
            f"The events are {short_repr(data)}. Give a list of paths, events or signals.",
            kind="bad_samples",
        )
    if len(shape) == 2 and any(isinstance(cell, _NAMED) for cell in np.asarray(data)[:1].flat):
        if shape[1] > 1:
            raise InputError(
                f"The events have {shape[1]} columns. Give only that of the paths.",
                kind="bad_samples",
            )
        return list(np.asarray(data)[:, 0])
    return list(np.asarray(data) if hasattr(data, "columns") else data)


def feature_matrix(
    data: Any,
    columns: Sequence[str],
    steps: Sequence[Step],
    registry: Registry,
    rate: float | None,
    channel: int,
) -> Floats:
    """Compute the named features of each event in this process."""
    events, plugins = as_events(data), registry.owners(columns)
    outputs = {name: n for n, name in enumerate(name for p in plugins for name in p.outputs)}
    places = [slice(outputs[p.outputs[0]], outputs[p.outputs[-1]] + 1) for p in plugins]
    matrix = np.full((len(events), len(outputs)), np.nan)
    reasons: Counter[str] = Counter()
    for row, event in enumerate(events):
        try:
            signal = preprocess(as_signal(event, rate, channel), steps, registry)
        except Undefined as reason:
            reasons[str(reason)] += 1
            continue
        for plugin, place in zip(plugins, places, strict=True):
            matrix[row, place], why = compute(plugin, signal)
            if why.startswith(FAULT):
                raise InputError(
                    f"The feature '{plugin.name}' {why} (event {row}).", kind="plugin_failed"
                )
            if why:
                reasons[f"{plugin.name}: {why}"] += 1
    if reasons:
        counts = listed(f"{reason} ({count})" for reason, count in reasons.most_common())
        warnings.warn(f"Missing values, as NaN: {counts}", stacklevel=3)
    return matrix[:, [outputs[name] for name in columns]]
