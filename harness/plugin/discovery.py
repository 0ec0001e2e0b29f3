"""Finding plugins: entry points, the current folder's `plugins/`, and named files."""

import hashlib
import importlib
import importlib.metadata
import importlib.util
import os
import pkgutil
import sys
import tomllib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

import pluggy

from harness.plugin import hooks
from harness.plugin.decorators import BUILT_IN, KINDS, plugin_of
from harness.plugin.registry import Registry
from harness.support.errors import InputError, Notice, describe_exception

DISTRIBUTION = "lungsound-harness"
FOLDERS = ("features", "classifiers", "datasets", "preprocessing")

# The folders of plugin files, which are put last on sys.path so that a file can import its neighbours.
_folders: set[Path] = set()
_kept_modules: dict[tuple[Path, bytes], ModuleType] = {}


@dataclass(frozen=True)
class PluginFile:
    """A plugin outside any installed package."""

    path: Path
    named: bool = False  # asked for by the user, so that a failure is an error
    replaces: bool = False  # a checkout's edited copy of a built-in


def plugin_files(named: Iterable[str | Path] = ()) -> list[PluginFile]:
    """Return the files in the current folder's `plugins/`, followed by the named ones."""
    spec = importlib.util.find_spec(BUILT_IN)
    installed = Path(spec.origin).parent if spec and spec.origin else None
    asked = [Path(name).resolve() for name in named]
    for path in asked:
        if not path.is_file() or path.suffix != ".py":
            raise InputError(
                "no such Python file. Give --plugin a FILE.py.", kind="not_found", place=path
            )
    dropped = [
        path.resolve()
        for folder in FOLDERS
        for path in sorted((Path("plugins") / folder).glob("*.py"))
        if _is_plugin_module(path.stem)
    ]
    files = []
    for path in dict.fromkeys([*dropped, *asked]):
        twin = installed / path.parent.name / path.name if installed else None
        replaces = False
        if twin and twin.is_file():
            if twin.read_bytes() == path.read_bytes():
                continue
            replaces = _is_checkout(path.parent.parent.parent)
        files.append(PluginFile(path, path in asked, replaces))
    return files


def load_registry(
    files: Sequence[PluginFile] = (), functions: Sequence[Callable[..., Any]] = ()
) -> Registry:
    """Load the entry points, then `files`, then marked `functions`."""
    registry = Registry()
    _folders.update(file.path.parent for file in files)
    _expose([])
    points = importlib.metadata.entry_points(group="harness")
    for point in sorted(points, key=lambda point: (point.module != BUILT_IN, point.name)):
        if point.module != BUILT_IN:
            registry.outside.append(f"{point.value} (entry point {point.name})")
        with _collecting_failure(registry, point.module):
            loaded = point.load()
            _register(registry, loaded)
            for name in _submodules(loaded):
                with _collecting_failure(registry, name):
                    _register(registry, importlib.import_module(name))
    for file in files:
        with _collecting_failure(registry, str(file.path), fatal=file.named):
            module = import_file(file.path)
            if _register(registry, module, file.named, file.replaces):
                registry.files.append(file.path)
            elif file.named:
                raise InputError(
                    f"{file.path} defines no plugin. Mark a function with @feature.",
                    kind="no_plugin",
                )
            registry.outside.append(str(file.path))
    sys.path += [
        entry
        for entry in map(_path_entry, {file.path.parent for file in files})
        if entry not in sys.path
    ]
    for function in functions:
        plugin = plugin_of(function)
        if plugin is None:
            raise InputError(
                f"{function!r} is not a plugin. Mark it with @harness.feature.", kind="no_plugin"
            )
        known = registry.plugins[plugin.kind].get(plugin.name)
        is_loaded = known is not None and known.source == plugin.source
        registry.add(plugin, replace=is_loaded)
        if not is_loaded:
            registry.in_memory.append(plugin)
    return registry


def import_file(path: Path, *, keep: bool = False) -> ModuleType:
    """Run a file as a module, from its source. It may import the files beside it.

    With `keep`, the next import of the same source reuses this module, so that a model loads only
    once.
    """
    source = path.read_bytes()
    if module := _kept_modules.pop((path, source), None):
        return module
    name = f"harness_file_{path.stem}_{hashlib.sha256(bytes(path)).hexdigest()[:8]}"
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    if path.parent.name in FOLDERS:  # a copy of a built-in finds the built-ins' shared helpers
        module.__package__ = f"{BUILT_IN}.{path.parent.name}"
    if _path_entry(path.parent) not in sys.path:
        _expose([path.parent])
    # Bytecode files go by size and whole seconds, and so miss a quick edit.
    writing, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
    finally:
        sys.dont_write_bytecode = writing
    if keep:
        _kept_modules[path, source] = module
    return module


def _path_entry(folder: Path) -> str:
    """Return a folder's entry for sys.path. A trailing separator marks it as ours rather than the
    user's.
    """
    return f"{folder}{os.sep}"


def _expose(folders: list[Path]) -> None:
    """Make only `folders` importable, and unload every module that came from a plugin's folder.

    A long-lived process then sees edits, and two folders can each have a helper of the same name.
    """
    _folders.update(folders)
    entries = tuple(map(_path_entry, _folders))
    sys.path[:] = [entry for entry in sys.path if entry not in entries]
    for name, module in list(sys.modules.items()) if _folders else ():
        top, file = name.partition(".")[0], getattr(module, "__dict__", {}).get("__file__") or ""
        if (
            file.startswith(entries)
            and top != "harness"
            and file.startswith(
                tuple(f"{entry}{top}{end}" for entry in entries for end in (".py", os.sep))
            )
        ):
            del sys.modules[name]
    sys.path += map(_path_entry, folders)
    importlib.invalidate_caches()


def _is_plugin_module(stem: str) -> bool:
    return not stem.startswith(("_", ".", "test_")) and stem not in ("conftest", "tests")


def _is_checkout(folder: Path) -> bool:
    try:
        project = tomllib.loads((folder / "pyproject.toml").read_text(encoding="utf-8"))
        return bool(project["project"]["name"] == DISTRIBUTION)
    except (OSError, ValueError, KeyError):
        return False


def _submodules(package: object) -> Iterator[str]:
    for found in pkgutil.iter_modules(getattr(package, "__path__", [])):
        if _is_plugin_module(found.name):
            name = f"{getattr(package, '__name__', '')}.{found.name}"
            yield name
            if found.ispkg:
                yield from _submodules(sys.modules.get(name))


@contextmanager
def _collecting_failure(registry: Registry, source: str, fatal: bool = False) -> Iterator[None]:
    """Record a failure to load `source`, a file or a module name, in the registry's problems."""
    try:
        yield
    except (Exception, SystemExit) as error:
        message = str(error)
        if not isinstance(error, InputError) or error.kind == "argument":
            message = f"{describe_exception(error, _file_of(source))}. Fix or remove the plugin."
        if fatal:
            raise InputError(message, kind="plugin_failed") from error
        registry.problems.append(Notice("plugin", message))


def _file_of(source: str) -> str:
    try:
        spec = None if source.endswith(".py") else importlib.util.find_spec(source)
    except Exception:  # its parent package is the one that fails
        spec = None
    return spec.origin if spec and spec.origin else source


def _register(registry: Registry, source: Any, fatal: bool = False, replace: bool = False) -> int:
    """Call the hooks of `source`, and return how many plugins they gave."""
    manager = pluggy.PluginManager("harness")
    manager.add_hookspecs(hooks)
    manager.register(source)
    manager.register(_marked_functions(source))
    manager.check_pending()
    count = 0
    for kind in KINDS:
        for functions in getattr(manager.hook, f"harness_{kind}s")():
            for function in functions:
                plugin = plugin_of(function)
                if plugin is None or plugin.kind != kind:
                    raise TypeError(f"harness_{kind}s gave {function!r}, not a marked @{kind}")
                count += 1
                with _collecting_failure(registry, plugin.source[0], fatal):
                    registry.add(plugin, replace=replace)
    return count


def _marked_functions(source: Any) -> SimpleNamespace:
    """Build hook implementations for the functions that a module marks, excluding those it imports."""
    if isinstance(source, ModuleType):
        marked = [
            plugin
            for plugin in map(plugin_of, vars(source).values())
            if plugin and plugin.function.__module__ in (source.__name__, "functools")
        ]
    else:
        marked = [plugin] if (plugin := plugin_of(source)) else []

    def offering(kind: str) -> Callable[[], hooks.Marked]:
        return hooks.hookimpl(lambda: [p.function for p in marked if p.kind == kind])

    return SimpleNamespace(**{f"harness_{kind}s": offering(kind) for kind in KINDS})
