"""All the checks on the plugins of some files."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from harness.authoring.conformance import Finding, check_plugin
from harness.device.toolchain import host_compiler
from harness.device.twins import Twins
from harness.device.verify import trial_events, twin_errors
from harness.extraction.timing import EVENT_SECONDS, time_features, total_us
from harness.parallel.sandbox import release
from harness.plugin.decorators import Plugin
from harness.plugin.kit import Kit, load_plugins
from harness.studies.files import load_study
from harness.support.errors import InputError, listed


def check_files(files: Sequence[Path], time_limit: float) -> Iterator[tuple[Plugin, list[Finding]]]:
    """Each feature, classifier and preprocessor that the files define, with what was found."""
    registry, kit = load_plugins(files, time_limit)
    contents = {file.read_bytes() for file in files}
    plugins = [
        plugin
        for kind in ("feature", "classifier", "preprocessor")
        for plugin in registry.plugins[kind].values()
        if Path(plugin.source[0]).is_file() and Path(plugin.source[0]).read_bytes() in contents
    ]
    if not plugins:
        raise InputError(
            f"{listed(files)}: no feature or classifier to check. Mark one with @feature."
        )
    try:
        for plugin in plugins:
            findings = check_plugin(plugin, kit)
            if plugin.kind == "feature" and all(finding.level != "error" for finding in findings):
                findings += [*_time(plugin, kit), *_twin(plugin, Twins(registry), kit)]
            yield plugin, findings
    finally:
        release(kit.token)


def _time(plugin: Plugin, kit: Kit) -> Iterator[Finding]:
    timing = time_features(kit, [plugin.name], ())
    if plugin.name in timing["needs"]:
        own = total_us(timing, plugin.name)
        each = f"{own:,.0f} \N{MICRO SIGN}s per {EVENT_SECONDS} s event"
        yield Finding("time", f"{each}, {own / timing['rms_us']:,.1f} times RMS")


def _twin(plugin: Plugin, twins: Twins, kit: Kit) -> Iterator[Finding]:
    try:
        twin = twins.of(plugin)
        if twin and not host_compiler():
            yield Finding(
                "warning", "its C twin was not checked: install a C compiler, or the extra 'device'"
            )
        elif twin:
            errors = twin_errors(
                twins, [plugin], trial_events(), load_study("wheeze").preprocess, kit.time_limit
            )
            worst = max(errors, key=lambda name: errors[name])
            gap = (
                f"{errors[worst]:.1e} of its range in {worst}; the tolerance is {twin.tolerance:g}"
            )
            if errors[worst] <= twin.tolerance:
                yield Finding("twin", f"the C twin agrees with Python, to {gap}")
            else:
                yield Finding("error", f"{twin.place}: the C twin differs from Python by {gap}")
    except InputError as error:
        yield Finding("error", f"C twin: {error}")
