"""All the checks on the plugins of some files."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from harness.errors import InputError, listed
from harness.extraction.conformance import Finding, check_plugin
from harness.extraction.timing import BASELINE, EVENT_SECONDS, time_features
from harness.parallel.sandbox import release
from harness.plugin.decorators import Plugin
from harness.plugin.kit import Kit, load_plugins


def check_files(files: Sequence[Path], time_limit: float) -> Iterator[tuple[Plugin, list[Finding]]]:
    """Each feature and classifier that the files define, with what was found."""
    registry, kit = load_plugins(files, time_limit)
    contents = {file.read_bytes() for file in files}
    plugins = [
        plugin
        for kind in ("feature", "classifier")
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
                findings += _time(plugin, kit)
            yield plugin, findings
    finally:
        release(kit.token)


def _time(plugin: Plugin, kit: Kit) -> Iterator[Finding]:
    timing = time_features(kit, [plugin.name], ())
    if plugin.name in timing.needs:
        own, rms = (timing.total(name) for name in (plugin.name, BASELINE))
        yield Finding(
            "time",
            f"{own:,.0f} \N{MICRO SIGN}s per {EVENT_SECONDS} s event, {own / rms:,.1f} times RMS",
        )
