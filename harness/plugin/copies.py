"""Copies of a run's outside plugins, as files that `--plugin` loads from any folder."""

import pickle
import re
from dataclasses import dataclass, field
from pathlib import Path

import cloudpickle

from harness.plugin.bundle import PluginBundle
from harness.plugin.decorators import Plugin
from harness.plugin.estimators import pickle_with_code
from harness.plugin.registry import Registry
from harness.plugin.source import source_of
from harness.support.errors import listed

_LOADER = '''"""The {kind} {name}, as it was in memory. Unpickling runs code, as any plugin does."""

import pickle
from pathlib import Path

from harness import hookimpl


@hookimpl
def harness_{kind}s():
    return [pickle.loads(Path(__file__).with_name("{file}").read_bytes())]
'''


@dataclass
class PluginCopies:
    """The copied `files` by relative path, the paths `to_load`, and `caveats` for whoever loads them."""

    files: dict[str, bytes] = field(default_factory=dict)
    to_load: list[str] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)

    def add(self, files: dict[str, bytes], plugin: str, folder: str = "") -> None:
        """Add the file `plugin` and its helper files. They get their own folder if a name is taken."""
        is_taken = any(self.files.get(name, content) != content for name, content in files.items())
        prefix = f"{len(self.to_load) + 1}/" if is_taken or folder else ""
        prefix += f"{folder}/" if folder else ""
        self.files |= {prefix + name: content for name, content in files.items()}
        self.to_load.append(prefix + plugin)


def plugin_copies(registry: Registry, bundle: PluginBundle) -> PluginCopies:
    """Copy the plugin files as they were loaded, and write out the plugins that were given as functions."""
    copies = PluginCopies()
    for file in bundle.files:
        if file.path in registry.files:
            _add_file(copies, file.path, registry, bundle)
            if file.replaces:
                copies.caveats.append(
                    f"{file.path.name} took the place of a built-in file. Put it there in a checkout, "
                    "rather than give it to --plugin."
                )
    for plugin in registry.in_memory:
        _add_function(copies, plugin)
    if packages := [name for name in registry.outside if "(entry point" in name]:
        copies.caveats.append(f"Install the packages that gave these plugins: {listed(packages)}.")
    return copies


def _add_file(copies: PluginCopies, path: Path, registry: Registry, bundle: PluginBundle) -> None:
    needed = registry.fingerprints.closure(path)[0] & bundle.contents.keys()
    near = {file for file in needed if file.resolve().is_relative_to(path.parent)}
    files = {
        file.resolve().relative_to(path.parent).as_posix(): bundle.contents[file] for file in near
    }
    # A relative import reaches the built-ins' helpers by the name of the plugin's folder.
    is_relative = re.search(rb"^\s*from \.", bundle.contents[path], re.MULTILINE)
    copies.add(files, path.name, path.parent.name if is_relative else "")
    # A neighbour hides any module of its name elsewhere.
    if far := sorted({file.name for file in needed} - {file.name for file in near}):
        copies.caveats.append(
            f"{path.name} also uses files outside its folder, which were not copied: {listed(far)}."
        )


def _add_function(copies: PluginCopies, plugin: Plugin) -> None:
    name = f"{plugin.name}_{plugin.kind}"
    if source := source_of(plugin):
        copies.add({f"{name}.py": source.encode()}, f"{name}.py")
        return
    loader = _LOADER.format(kind=plugin.kind, name=plugin.name, file=f"{name}.pickle")
    files = {f"{name}.py": loader.encode(), f"{name}.pickle": _pickle_plugin(plugin)}
    copies.add(files, f"{name}.py")
    copies.caveats.append(
        f"The {plugin.kind} {plugin.name} is stored as a pickle. It needs the same versions of Python "
        "and the libraries, and any module of the author's that it imports."
    )


def _pickle_plugin(plugin: Plugin) -> bytes:
    try:
        return pickle_with_code(plugin.function)
    except (TypeError, RuntimeError, pickle.PicklingError):  # so by its name, as the workers got it
        return bytes(cloudpickle.dumps(plugin.function))
