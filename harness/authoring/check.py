"""`harness check`: running every check on the plugins of some files."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from harness.authoring.conformance import Finding, check_plugin, corners
from harness.device.toolchain import host_compiler
from harness.device.trials import synthetic_events, synthetic_stream
from harness.device.twins import Twins
from harness.device.verify import twin_errors
from harness.extraction.timing import EVENT_SECONDS, time_features, total_us
from harness.parallel.sandbox import release
from harness.pipeline.read.cohort import row_unit
from harness.plugin.bundle import PluginBundle, load_plugins
from harness.plugin.decorators import Plugin
from harness.plugin.registry import Registry
from harness.studies.files import load_study
from harness.support.errors import InputError, listed


def check_files(files: Sequence[Path], time_limit: float) -> Iterator[tuple[Plugin, list[Finding]]]:
    """Yield each feature, classifier and preprocessor that the files define, with its findings."""
    registry, bundle = load_plugins(files, time_limit)
    contents = {file.read_bytes() for file in files}
    plugins = [
        plugin
        for kind in ("feature", "classifier", "preprocessor")
        for plugin in registry.plugins[kind].values()
        if Path(plugin.source[0]).is_file() and Path(plugin.source[0]).read_bytes() in contents
    ]
    if not plugins:
        raise InputError(
            f"{listed(files)}: no feature or classifier to check. Mark one with @feature.",
            kind="no_plugin",
        )
    try:
        for plugin in plugins:
            findings = check_plugin(plugin, bundle)
            if plugin.kind == "feature" and all(finding.level != "error" for finding in findings):
                findings += [*_time(plugin, bundle), *_twins(plugin, registry, bundle)]
            yield plugin, findings
    finally:
        release(bundle.token)


def _time(plugin: Plugin, bundle: PluginBundle) -> Iterator[Finding]:
    timing = time_features(bundle, [plugin.name], ())
    if plugin.name in timing["needs"]:
        own = total_us(timing, plugin.name)
        each = f"{own:,.0f} \N{MICRO SIGN}s per {EVENT_SECONDS} s event"
        yield Finding("time", f"{each}, {own / timing['rms_us']:,.1f} times RMS")


def _twins(plugin: Plugin, registry: Registry, bundle: PluginBundle) -> Iterator[Finding]:
    """Compare the C twins with Python: the float twin on events and any stream, the integer twin on
    a stream.
    """
    on_events, in_stream = (row_unit(load_study(name)).chain for name in ("wheeze", "detect"))
    stream = synthetic_stream(48000)
    for twins in (Twins(registry), Twins(registry, fixed=True)):
        title = twins.title
        try:
            if not (twin := twins.of(plugin)):
                continue
            if not host_compiler():
                fix = "install a C compiler, or the extra 'device'"
                yield Finding("warning", f"its {title} was not checked: {fix}")
                continue
            trials = [] if twins.fixed else [(on_events, synthetic_events())]
            if twins.fixed or any(one.frames for one in twins.closure([twin])):
                trials.append((in_stream, [stream, np.round(stream * 2**10) / 2**15]))
            error, worst = max(
                (error, name)
                for chain, sounds in trials
                for name, error in twin_errors(
                    twins,
                    [plugin, *filter(twins.of, corners(plugin))],
                    sounds,
                    chain,
                    bundle.time_limit,
                ).items()
            )
        except InputError as fault:
            yield Finding("error", f"{title}: {fault}")
            return
        gap = f"{error:.1e} of its range in {worst}; the tolerance is {twin.tolerance:g}"
        if error <= twin.tolerance:
            yield Finding("twin", f"the {title} agrees with Python, to {gap}")
        else:
            yield Finding("error", f"{twin.place}: the {title} differs from Python by {gap}")
