"""Calling preprocessors and features on one signal, with a reason for every missing value."""

import contextlib
import math
import weakref
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from harness.data.synthetic.synthesis import RATE, reference_event
from harness.dsp.signal import Signal, private_copy, standalone
from harness.parallel.worker import watch
from harness.plugin.decorators import Plugin
from harness.plugin.registry import Registry
from harness.plugin.steps import Step
from harness.support import limits
from harness.support.arrays import Floats
from harness.support.errors import InputError, Undefined, counted, describe_exception

# How a reason starts when the plugin is at fault, not the signal.
FAULT = "failed: "
# What follows the place in the reason for an output of the wrong type or shape.
WRONG_OUTPUT = "returned"
# Values, and the reason if any is missing.
Computed = tuple[Floats, str]

_loaded: weakref.WeakSet[Callable[..., Any]] = weakref.WeakSet()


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
        result = plugin.function(_input(plugin, signal), **step.arguments, **extra)
        if not isinstance(result, Signal):
            raise TypeError(f"returned {type(result).__name__}, not a Signal")
    except Undefined as reason:
        raise Undefined(f"{step.name}: {reason}") from None
    except (Exception, SystemExit) as error:
        raise InputError(
            f"The step {step} failed: {describe_exception(error, *plugin.source)}. Fix it or the study.",
            kind="plugin_failed",
        ) from error
    # A step may return its private copy, whose stages would be those of the unchanged input.
    return result if plugin.is_verified else Signal(result.samples, result.rate, result.top)


def _input(plugin: Plugin, signal: Signal) -> Signal:
    """Return the signal to hand to a plugin. Only the built-ins share the original."""
    return signal if plugin.is_verified else private_copy(signal)


def compute(plugin: Plugin, signal: Signal, seconds: float = 0.0) -> Computed:
    """Return a feature's values on one signal, with NaN where missing, and the reason if any is."""
    if plugin.batch:
        return compute_batch(plugin, [signal], seconds)[0]
    watch(f"feature {plugin.name}", seconds)
    try:
        result = plugin.function(_input(plugin, signal), **plugin.settings)
        if isinstance(result, float) and len(plugin.outputs) == 1 and math.isfinite(result):
            return np.array([result]), ""
        return _validate_output(plugin, result)
    except (Exception, SystemExit) as error:
        return _failure(plugin, error)


def compute_batch(
    plugin: Plugin, signals: Sequence[Signal], seconds: float = 0.0
) -> list[Computed]:
    """Compute a feature on several signals in one call. If the call fails, each is tried alone."""
    load_model_once(plugin)
    watch(f"feature {plugin.name}", seconds * len(signals))
    try:
        inputs = [_input(plugin, standalone(signal)) for signal in signals]
        rows = np.asarray(plugin.function(inputs, **plugin.settings))
        if rows.shape[:1] != (len(signals),):
            raise ValueError(
                f"{WRONG_OUTPUT} shape {rows.shape}, not a row for each of {len(signals)} signals"
            )
        return [_validate_output(plugin, row) for row in rows]
    except (Exception, SystemExit) as error:
        if len(signals) == 1:
            return [_failure(plugin, error)]
    return [compute(plugin, signal, seconds) for signal in signals]


def load_model_once(plugin: Plugin) -> None:
    """Call a batched feature on synthetic sound, so that its model loads outside the time limit."""
    if plugin.function not in _loaded:
        _loaded.add(plugin.function)
        watch(f"feature {plugin.name}", limits.LOADING_SECONDS, is_loading=True)
        with contextlib.suppress(Exception, SystemExit):  # a real call will meet the same fault
            plugin.function([Signal(reference_event(1), RATE)], **plugin.settings)


def _failure(plugin: Plugin, error: BaseException) -> Computed:
    nothing = np.full(len(plugin.outputs), np.nan)
    if isinstance(error, Undefined):
        return nothing, str(error) or "undefined"
    hint = " (its input is shared: work on a copy)" if "read-only" in str(error) else ""
    return nothing, f"{FAULT}{describe_exception(error, *plugin.source)}{hint}"


def _validate_output(plugin: Plugin, result: Any) -> Computed:
    values, count = np.asarray(result), len(plugin.outputs)
    if values.dtype.kind not in "fiub":
        wrong = f"{WRONG_OUTPUT} {type(result).__name__} ({values.dtype}), not real numbers"
    elif values.size != count or values.ndim > 1:
        wrong = f"{WRONG_OUTPUT} shape {values.shape}, not {counted(count, 'value')}; set outputs="
    else:
        values = values.astype(np.float64).reshape(count)
        if all(map(math.isfinite, values.tolist())):
            return values, ""
        return np.where(np.isfinite(values), values, np.nan), "not finite"
    return np.full(count, np.nan), f"{FAULT}{plugin.place}: {wrong}"
