"""Running features on synthetic sound to measure their time and their dependence on length."""

import contextlib
import functools
import gc
import itertools
import json
import math
import statistics
import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np

from harness.data.synthetic.synthesis import RATE, reference_event
from harness.dsp.signal import Meter, Signal, metered
from harness.extraction import length
from harness.extraction.compute import compute, preprocess
from harness.extraction.extract import cache_keys, feature_at_fault
from harness.parallel.sandbox import Fault, isolated
from harness.parallel.worker import watch
from harness.plugin.bundle import PluginBundle, unpack
from harness.plugin.decorators import Plugin
from harness.plugin.discovery import load_registry
from harness.plugin.registry import Registry
from harness.plugin.steps import Step
from harness.results.record import TimingRecord
from harness.studies.files import load_study
from harness.support.arrays import Floats
from harness.support.errors import Undefined
from harness.support.store import Entry, part_folder

# The mean length of an event in Pramono 2019, to two digits.
EVENT_SECONDS = 0.83
BASELINE = "rms"
_ROUNDS, _CALLS = 7, 4
_SECONDS_PER_FEATURE = 0.5
R = TypeVar("R")


def total_us(timing: TimingRecord, name: str) -> float:
    """Return the microseconds of one feature, including its stages, or NaN if unknown."""
    return sum(timing["units"][unit] for unit in timing["needs"].get(name, ())) or math.nan


def time_features(
    bundle: PluginBundle, names: Sequence[str], steps: Sequence[Step]
) -> TimingRecord:
    """Time features, and RMS as the baseline, on a synthetic event after the study's steps."""
    return _run_without_faulty(_measure, bundle, list(dict.fromkeys([BASELINE, *names])), steps)


def find_length_dependent(
    bundle: PluginBundle,
    registry: Registry,
    names: Sequence[str],
    steps: Sequence[Step],
    cached: bool,
) -> list[str]:
    """Return the outputs of the named features that measure length after the study's steps."""
    plugins = [one for one in (registry.features[name] for name in names) if not one.embedding]
    trial = Path(length.__file__).read_bytes()
    keys = cache_keys(plugins, steps, registry, bundle, trial) if cached else {}
    entries = {name: Entry(part_folder("trials"), key) for name, key in keys.items()}
    kept = {name: json.loads(data) for name, entry in entries.items() if (data := entry.read())}
    new = [one for one in plugins if one.name not in kept]
    found = (
        _run_without_faulty(_find_length_dependent, bundle, [one.name for one in new], steps)
        if new
        else []
    )
    for plugin in new:
        kept[plugin.name] = [name for name in plugin.outputs if name in found]
        if plugin.name in entries:
            entries[plugin.name].write(json.dumps(kept[plugin.name]).encode())
    return [name for plugin in plugins for name in kept[plugin.name]]


def _run_without_faulty(
    work: Callable[[PluginBundle, list[str], Sequence[Step]], R],
    bundle: PluginBundle,
    names: list[str],
    steps: Sequence[Step],
) -> R:
    """Do `work` in a worker, and again without each feature that stops the worker."""
    while True:
        try:
            return isolated(bundle.token, work, bundle, names, steps)
        except Fault as fault:
            names.remove(feature_at_fault(fault, bundle))


def _find_length_dependent(
    bundle: PluginBundle, names: list[str], steps: Sequence[Step]
) -> list[str]:
    registry = unpack(bundle)
    plugins = [registry.get("feature", name) for name in names]
    outputs = [name for plugin in plugins for name in plugin.outputs]

    def values(samples: Floats) -> Floats:
        try:
            signal = preprocess(Signal(samples, length.RATE), steps, registry, bundle.time_limit)
        except Undefined:
            return np.full(len(outputs), np.nan)
        return np.concatenate(
            [[], *(compute(one, signal, bundle.time_limit)[0] for one in plugins)]
        )

    with warnings.catch_warnings(action="ignore"):
        sizes = length.length_effect(values, tone=0).size
    return list(itertools.compress(outputs, sizes > length.MEASURES_LENGTH))


def warm_up() -> None:
    """Load the libraries that most studies need. A new worker calls this."""
    steps = load_study("wheeze").preprocess
    preprocess(Signal(reference_event(0.1), RATE), steps, load_registry())


def _metered_call(plugin: Plugin, signal: Signal) -> Meter:
    """Time a feature on one signal. A batched feature gets its share of the time of a full batch."""
    meter, function = Meter(), functools.partial(plugin.function, **plugin.settings)
    signals = [metered(signal, meter) for _ in range(plugin.batch or 1)]
    meter.measure(plugin.name, function, signals if plugin.batch else signals[0])
    meter.seconds[plugin.name] /= len(signals)
    return meter


def _measure(bundle: PluginBundle, names: list[str], steps: Sequence[Step]) -> TimingRecord:
    registry = unpack(bundle)
    timing = TimingRecord(
        event_seconds=EVENT_SECONDS, rms_us=math.nan, units={}, needs={}, values={}
    )
    try:
        event = Signal(reference_event(EVENT_SECONDS), RATE)
        signal = preprocess(event, steps, registry, bundle.time_limit)
    except Undefined:
        return timing
    known = registry.features
    samples: dict[str, list[float]] = defaultdict(list)
    spent: dict[str, float] = defaultdict(float)
    with warnings.catch_warnings(action="ignore"):
        plugins = []
        for plugin in (known[name] for name in names if name in known):
            found, reason = compute(plugin, signal, bundle.time_limit)
            if not reason:
                plugins.append(plugin)
                if not plugin.is_verified and not plugin.batch:
                    # It ran on copies so far, and numba compiles anew for another memory layout.
                    with contextlib.suppress(Exception):
                        _metered_call(plugin, signal)
                timing["values"].update(zip(plugin.outputs, found.tolist(), strict=True))
        gc.disable()
        try:
            # Features take turns, so that a slow moment of the machine touches all alike.
            for plugin in plugins * _ROUNDS:
                for call in range(_CALLS):
                    if spent[plugin.name] > _SECONDS_PER_FEATURE:
                        break
                    watch(f"feature {plugin.name}", bundle.time_limit * (plugin.batch or 1))
                    start = time.perf_counter()
                    try:
                        meter = _metered_call(plugin, signal)
                    except Exception:  # it fails only at times; extraction reports that
                        break
                    spent[plugin.name] += time.perf_counter() - start
                    # A turn's first call warms the caches, and counts only for a slow feature.
                    if call or spent[plugin.name] > _SECONDS_PER_FEATURE:
                        timing["needs"][plugin.name] = list(meter.seconds)
                        for unit, seconds in meter.seconds.items():
                            samples[unit].append(seconds * 1e6)
        finally:
            gc.enable()
    timing["units"] = {unit: statistics.median(times) for unit, times in samples.items()}
    return timing | {"rms_us": total_us(timing, BASELINE)}
