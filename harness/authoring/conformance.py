"""Trying a plugin on a fixed set of ordinary and awkward inputs."""

import dataclasses
import inspect
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from harness.authoring.bands import far_sound
from harness.authoring.causality import stream_faults
from harness.dsp.signal import Signal
from harness.evaluation.classifiers.estimator import fit_estimator
from harness.extraction.compute import FAULT, WRONG_OUTPUT, compute
from harness.extraction.length import LONG_SECONDS, RATE, SHORT_SECONDS, length_effect, steady_sound
from harness.parallel.sandbox import Fault, isolated
from harness.parallel.worker import watch
from harness.plugin.bundle import PluginBundle, unpack
from harness.plugin.decorators import Plugin
from harness.plugin.estimators import build_estimator
from harness.plugin.registry import Registry
from harness.support.arrays import Floats
from harness.support.errors import Undefined, describe_exception, listed

_NO_VALUE = "has no value on any ordinary signal"


@dataclass(frozen=True)
class Finding:
    """The result of a check. An `error` fails it, a `warning` is worth fixing, and a `note` is
    information.
    """

    level: str
    message: str


def ordinary_signals() -> dict[str, Signal]:
    """Return signals on which a feature must have a value, unless it says why not."""
    return {
        "noise": Signal(np.random.default_rng(1).uniform(-0.5, 0.5, RATE), RATE),
        "clipping": Signal((20 * steady_sound(2)).clip(-1, 1), RATE),
        **{
            f"{rate / 1000:g} kHz": Signal(steady_sound(3, rate=rate), rate)
            for rate in (4000, 8000, 44100)
        },
    }


def awkward_signals() -> dict[str, Signal]:
    """Return signals on which a feature may well be undefined."""
    return {
        "silence": Signal(np.zeros(RATE), RATE),
        "a constant": Signal(np.full(RATE, 0.5), RATE),
        "a tone": Signal(0.5 * np.sin(2 * np.pi * 400 * np.arange(RATE) / RATE), RATE),
        "a few samples": Signal([0.1, -0.2, 0.3], RATE),
    }


def check_plugin(plugin: Plugin, bundle: PluginBundle) -> list[Finding]:
    """Check a plugin in a worker, which it may hang or kill."""
    try:
        return isolated(bundle.token, _check, bundle, plugin.kind, plugin.name)
    except Fault as fault:
        return [Finding("error", fault.describe(*plugin.source))]


def _check(bundle: PluginBundle, kind: str, name: str) -> list[Finding]:
    registry = unpack(bundle)
    plugin = registry.get(kind, name)
    with warnings.catch_warnings(action="ignore"):
        if kind == "classifier":
            return list(_check_classifier(plugin, bundle.time_limit))
        if kind == "preprocessor":
            return list(_check_step(plugin, registry, bundle.time_limit))
        found = list(_check_feature(plugin, bundle.time_limit))
        if all(finding.level != "error" for finding in found):
            found += [
                *_check_corners(plugin, bundle.time_limit),
                *_check_batches(plugin, bundle.time_limit),
            ]
        if any(finding.level == "error" for finding in found):
            return found
        faults = [
            Finding("error", one) for one in stream_faults(plugin, registry, bundle.time_limit)
        ]
        return found + (
            faults or [Finding("causal", "more audio at the end changes no earlier value")]
        )


def _check_step(plugin: Plugin, registry: Registry, seconds: float) -> Iterator[Finding]:
    _, *parameters = inspect.signature(plugin.function).parameters.values()
    if needed := [
        one.name for one in parameters if one.default is one.empty and one.name != "memory"
    ]:
        yield Finding("note", f"was not tried, since it needs {listed(needed)}")
        return
    remembers = any(one.name == "memory" for one in parameters)
    faults = list(stream_faults(plugin, registry, seconds))
    yield from (Finding("error" if remembers else "note", fault) for fault in faults)
    if not faults:
        yield Finding("causal", "more audio at the end changes no earlier value")


def corners(plugin: Plugin) -> list[Plugin]:
    """Return up to 32 points of a plugin's grid at which every setting has its first or last value."""
    ends = {key: (values[0], values[-1]) for key, values in plugin.grid.items()}
    found = [one for one in plugin.points if all(one.settings[key] in ends[key] for key in ends)]
    return found if len(found) <= 32 else [found[n * (len(found) - 1) // 31] for n in range(32)]


def _check_corners(plugin: Plugin, seconds: float) -> Iterator[Finding]:
    for point in corners(plugin):
        where = ", ".join(f"{key}={value!r}" for key, value in point.settings.items())
        for level, message in map(dataclasses.astuple, _check_inputs(point, seconds)):
            if level != "note":
                yield Finding(
                    "warning" if message == _NO_VALUE else level, f"at {where}, {message}"
                )
    if plugin.grid:
        yield Finding(
            "grid", f"tried {len(corners(plugin))} corners of its {len(plugin.points):,} points"
        )


def _check_batches(plugin: Plugin, seconds: float) -> Iterator[Finding]:
    """Check that signals of different length and level get the same values alone and in a batch."""
    signals = [
        Signal(steady_sound(n, 0.3 + 0.4 * n) / 3**n, RATE) for n in range(min(plugin.batch, 4))
    ]
    if len(signals) < 2:
        return
    alone = np.array([compute(plugin, one, seconds)[0] for one in signals])
    scale = (
        np.nan_to_num(np.abs(alone)).max()
        if plugin.embedding
        else np.nan_to_num(np.abs(alone)).max(axis=0)
    )
    for order in (1, -1):
        try:
            together = np.reshape(plugin.function(signals[::order]), alone.shape)[::order]
        except Undefined:
            return
        except (Exception, SystemExit) as error:
            yield Finding(
                "error",
                f"fails on a batch of unlike lengths: {describe_exception(error, *plugin.source)}",
            )
            return
        if not np.isclose(together, alone, 1e-3, 1e-4 * scale, equal_nan=True).all():
            yield Finding(
                "error",
                "gives a signal other values in a batch than alone. Do not pad to the longest, or scale "
                "by the batch, in a way that reaches the values",
            )
            return
    yield Finding("batch", "a signal's values do not depend on who shares its batch")


def _check_inputs(plugin: Plugin, seconds: float) -> Iterator[Finding]:
    def values(samples: Floats, rate: float) -> Floats:
        return compute(plugin, Signal(samples, rate), seconds)[0]

    ordinary = ordinary_signals()
    found: dict[tuple[str, str], list[str]] = {}
    defined = False
    for title, signal in (ordinary | awkward_signals()).items():
        first, reason = compute(plugin, signal, seconds)
        grave = "error" if title in ordinary or f": {WRONG_OUTPUT} " in reason else "warning"
        defined |= title in ordinary and not reason
        if reason.startswith(FAULT):
            found.setdefault((grave, f"fails on {{}}: {reason.removeprefix(FAULT)}"), []).append(
                title
            )
        elif reason == "not finite":
            message = "is not finite on {}. Raise harness.Undefined with a reason there"
            found.setdefault((grave, message), []).append(title)
        elif reason:
            found.setdefault(("note", "is undefined, and says why, on {}"), []).append(title)
        # Rounding may differ with the alignment of memory; anything more is the plugin's own.
        again = [values(signal.samples, signal.rate) for _ in range(3)]
        if title in ordinary and not np.allclose(
            again, first, rtol=1e-9, atol=1e-14, equal_nan=True
        ):
            message = "is not deterministic: the same signal gave other values for {}"
            found.setdefault(("error", message), []).append(title)
    for (level, message), titles in found.items():
        yield Finding(level, message.replace("{}", listed(titles, 10), 1))
    if not defined and all(level != "error" for level, _ in found):
        yield Finding("error", _NO_VALUE)


def _check_feature(plugin: Plugin, seconds: float) -> Iterator[Finding]:
    def values(samples: Floats, rate: float = RATE) -> Floats:
        return compute(plugin, Signal(samples, rate), seconds)[0]

    yield from (found := list(_check_inputs(plugin, seconds)))
    if plugin.embedding or any(finding.level == "error" for finding in found):
        return
    yield from (Finding(*found) for found in far_sound(plugin, values, steady_sound))
    names = np.array(plugin.outputs)
    loud, quiet = values(steady_sound(0)), values(steady_sound(0) / 8)
    if (moved := ~np.isclose(loud, quiet, rtol=1e-4, atol=0, equal_nan=True)).any():
        yield Finding(
            "note", f"depends on gain ({listed(names[moved], 4)}): it may measure the recorder"
        )
    short, long, size = length_effect(values, tone=0.1)
    if (moved := size > 1.5).any():
        row = int(moved.argmax())
        yield Finding(
            "note",
            f"depends on length ({listed(names[moved], 4)}): {short[row]:.3g} on {SHORT_SECONDS} s and "
            f"{long[row]:.3g} on {LONG_SECONDS} s of one steady sound. It may measure duration",
        )


def _check_classifier(plugin: Plugin, seconds: float) -> Iterator[Finding]:
    labels = np.arange(240) % 2
    values = np.random.default_rng(0).standard_normal((240, 4)) + 3 * labels[:, None]
    watch(f"classifier {plugin.name}", seconds)
    try:
        training_set = values[:200], labels[:200], np.arange(200) // 10
        models = [fit_estimator(build_estimator(plugin, 4, 0), *training_set, ()) for _ in range(2)]
        first, second = (model.predict(values[200:]) for model in models)
    except (Exception, SystemExit) as error:
        yield Finding("error", f"fails: {describe_exception(error, *plugin.source)}")
        return
    if not np.array_equal(first, second):
        yield Finding("error", "is not deterministic: give it a random_state parameter")
    elif (accuracy := np.mean(first == labels[200:])) < 0.8:
        yield Finding("warning", f"has an accuracy of {accuracy:.2f} on two distant clouds")
