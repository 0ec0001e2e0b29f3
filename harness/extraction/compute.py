"""Calling preprocessors and features on one signal, with a reason for every missing value."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from harness.dsp.signal import Signal
from harness.parallel.worker import watch
from harness.plugin.decorators import Plugin
from harness.plugin.registry import Registry
from harness.plugin.steps import Step
from harness.support.arrays import Floats
from harness.support.errors import InputError, Undefined, blame, counted

# How a reason starts when the plugin is at fault, not the signal.
FAULT = "failed: "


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
            done[key] = run_step(signal, step, registry, seconds, {})
        signal = done[key]
    return signal


def run_step(
    signal: Signal, step: Step, registry: Registry, seconds: float, extra: dict[str, Any]
) -> Signal:
    """Run one step within `seconds`, with `extra` arguments."""
    plugin = registry.get("preprocessor", step.name)
    watch(f"preprocessor {step.name}", seconds)
    try:
        result = plugin.function(signal, **step.arguments, **extra)
        if not isinstance(result, Signal):
            raise TypeError(f"returned {type(result).__name__}, not a Signal")
    except Undefined as reason:
        raise Undefined(f"{step.name}: {reason}") from None
    except (Exception, SystemExit) as error:
        raise InputError(
            f"The step {step} failed: {blame(error, *plugin.source)}. Mend it or the study."
        ) from error
    return result


def compute(plugin: Plugin, signal: Signal, seconds: float = 0.0) -> tuple[Floats, str]:
    """A feature's values, with NaN where missing, and the reason if any is."""
    watch(f"feature {plugin.name}", seconds)
    count = len(plugin.outputs)
    try:
        result = plugin.function(signal)
        if count == 1 and isinstance(result, float) and math.isfinite(result):
            return np.array([result]), ""
        values = np.asarray(result)
    except Undefined as reason:
        return np.full(count, np.nan), str(reason) or "undefined"
    except (Exception, SystemExit) as error:
        hint = " (its input is shared: work on a copy)" if "read-only" in str(error) else ""
        return np.full(count, np.nan), f"{FAULT}{blame(error, *plugin.source)}{hint}"
    if values.dtype.kind not in "fiub":
        wrong = f"returned {type(result).__name__} ({values.dtype}), not real numbers"
    elif values.size != count or values.ndim > 1:
        wrong = f"returned shape {values.shape}, not {counted(count, 'value')}; set outputs="
    else:
        values = values.astype(np.float64).reshape(count)
        if all(map(math.isfinite, values.tolist())):
            return values, ""
        return np.where(np.isfinite(values), values, np.nan), "not finite"
    return np.full(count, np.nan), f"{FAULT}{plugin.place}: {wrong}"
