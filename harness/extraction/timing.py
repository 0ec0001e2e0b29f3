"""Compute time of each feature and stage: warm, on one thread, with nothing else running."""

import gc
import statistics
import time
import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from harness.data.synthesis import RATE, reference_event
from harness.dsp.signal import Meter, Signal, metered
from harness.errors import Undefined
from harness.extraction.compute import Step, compute, preprocess
from harness.extraction.extract import feature_at_fault
from harness.parallel.sandbox import Fault, isolated
from harness.parallel.worker import watch
from harness.plugin.kit import Kit, unpack

# The mean length of an event in Pramono 2019, to two digits.
EVENT_SECONDS = 0.83
BASELINE = "rms"
_ROUNDS, _CALLS = 7, 4
_SECONDS_PER_FEATURE = 0.5


@dataclass(frozen=True)
class Timing:
    """Microseconds per unit of work, a feature's own or a stage, and the units of each feature.

    A feature that has no value for the timed event is absent from `needs`. `values` has each
    output on that event, by which a later edit of the feature can be noticed.
    """

    units: dict[str, float]
    needs: dict[str, list[str]]
    values: dict[str, float]

    def total(self, name: str) -> float:
        """The time of one feature with its stages; NaN if unknown."""
        return sum(self.units[unit] for unit in self.needs.get(name, ())) or float("nan")


def time_features(kit: Kit, names: Sequence[str], steps: Sequence[Step]) -> Timing:
    """Time features, and RMS as the yardstick, on a synthetic event after the study's steps."""
    names = list(dict.fromkeys([BASELINE, *names]))
    while True:
        try:
            return isolated(kit.token, _measure, kit, names, steps)
        except Fault as fault:
            names.remove(feature_at_fault(fault, kit))


def _measure(kit: Kit, names: list[str], steps: Sequence[Step]) -> Timing:
    registry = unpack(kit)
    try:
        event = Signal(reference_event(EVENT_SECONDS), RATE)
        signal = preprocess(event, steps, registry, kit.time_limit)
    except Undefined:
        return Timing({}, {}, {})
    known = registry.plugins["feature"]
    samples: dict[str, list[float]] = defaultdict(list)
    needs: dict[str, list[str]] = {}
    spent: dict[str, float] = defaultdict(float)
    with warnings.catch_warnings(action="ignore"):
        plugins, values = [], dict[str, float]()
        for plugin in (known[name] for name in names if name in known):
            found, reason = compute(plugin, signal, kit.time_limit)
            if not reason:
                plugins.append(plugin)
                values.update(zip(plugin.outputs, found.tolist(), strict=True))
        gc.disable()
        try:
            # Features take turns, so that a slow moment of the machine touches all alike.
            for plugin in plugins * _ROUNDS:
                for call in range(_CALLS):
                    if spent[plugin.name] > _SECONDS_PER_FEATURE:
                        break
                    watch(f"feature {plugin.name}", kit.time_limit)
                    meter, start = Meter(), time.perf_counter()
                    try:
                        meter.measure(plugin.name, plugin.function, metered(signal, meter))
                    except Exception:  # it fails only at times; extraction reports that
                        break
                    spent[plugin.name] += time.perf_counter() - start
                    # A turn's first call warms the caches, and counts only for a slow feature.
                    if call or spent[plugin.name] > _SECONDS_PER_FEATURE:
                        needs[plugin.name] = list(meter.seconds)
                        for unit, seconds in meter.seconds.items():
                            samples[unit].append(seconds * 1e6)
        finally:
            gc.enable()
    return Timing(
        {unit: statistics.median(times) for unit, times in samples.items()}, needs, values
    )
