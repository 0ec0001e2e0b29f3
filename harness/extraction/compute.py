"""Calling preprocessors and features on one signal, with a reason for every missing value."""

import inspect
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from harness.arrays import Floats
from harness.dsp.signal import Signal
from harness.errors import InputError, Undefined, blame, unknown
from harness.parallel.worker import watch
from harness.plugin.decorators import Plugin
from harness.plugin.registry import Registry

# How a reason starts when the plugin is at fault, not the signal.
FAULT = "failed: "


@dataclass(frozen=True)
class Step:
    """A preprocessor by name, with its keyword arguments."""

    name: str
    arguments: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Step":
        """A step as a study file has it: its name under `step`, beside its arguments."""
        return cls(record["step"], {key: value for key, value in record.items() if key != "step"})

    def __str__(self) -> str:
        arguments = ", ".join(f"{key}={value!r}" for key, value in self.arguments.items())
        return f"{self.name}({arguments})"


def check_steps(steps: Sequence[Step], registry: Registry, where: str) -> None:
    """Refuse an unknown preprocessor, and unknown or absent arguments."""
    for step in steps:
        signature = inspect.signature(registry.get("preprocessor", step.name, where).function)
        valid = list(signature.parameters)[1:]
        try:
            signature.bind(None, **step.arguments)
        except TypeError as error:
            for key in step.arguments:
                if key not in valid:
                    raise unknown(f"key of step '{step.name}':", key, valid, where) from None
            raise InputError(f"{where}: step '{step.name}' is {error}. Add it.") from None


def preprocess(
    signal: Signal,
    steps: Sequence[Step],
    registry: Registry,
    seconds: float = 0.0,
    done: dict[str, Signal] | None = None,
) -> Signal:
    """Run the steps, each within `seconds`. Chains that share `done` share their first steps."""
    done = {} if done is None else done
    key = ""
    for step in steps:
        key += str(step)
        if key not in done:
            plugin = registry.get("preprocessor", step.name)
            watch(f"preprocessor {step.name}", seconds)
            try:
                done[key] = plugin.function(signal, **step.arguments)
                if not isinstance(done[key], Signal):
                    raise TypeError(f"returned {type(done[key]).__name__}, not a Signal")
            except Undefined as reason:
                raise Undefined(f"{step.name}: {reason}") from None
            except (Exception, SystemExit) as error:
                raise InputError(
                    f"The step {step} failed: {blame(error, *plugin.source)}. Mend it or the study."
                ) from error
        signal = done[key]
    return signal


def compute(plugin: Plugin, signal: Signal, seconds: float = 0.0) -> tuple[Floats, str]:
    """A feature's values, with NaN where missing, and the reason if any is."""
    watch(f"feature {plugin.name}", seconds)
    count = len(plugin.outputs)
    try:
        result = plugin.function(signal)
        values = np.asarray(result)
    except Undefined as reason:
        return np.full(count, np.nan), str(reason) or "undefined"
    except (Exception, SystemExit) as error:
        hint = " (its input is shared: work on a copy)" if "read-only" in str(error) else ""
        return np.full(count, np.nan), f"{FAULT}{blame(error, *plugin.source)}{hint}"
    if values.dtype.kind not in "fiub":
        wrong = f"returned {type(result).__name__} ({values.dtype}), not real numbers"
    elif values.size != count or values.ndim > 1:
        wrong = f"returned shape {values.shape}, not {count} value{'s' * (count > 1)}; set outputs="
    else:
        values = values.astype(np.float64).reshape(count)
        if all(map(math.isfinite, values.tolist())):
            return values, ""
        return np.where(np.isfinite(values), values, np.nan), "not finite"
    return np.full(count, np.nan), f"{FAULT}{plugin.place}: {wrong}"
