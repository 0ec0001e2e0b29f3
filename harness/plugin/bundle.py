"""The plugins of a run, packed so that a worker on any machine loads the same code."""

import contextlib
import dataclasses
import functools
import pickle
import re
import sys
import threading
import uuid
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import cloudpickle

from harness.data.model import Dataset
from harness.parallel.sandbox import Fault, isolated, pause
from harness.parallel.worker import watch
from harness.plugin.arguments import plugin_list
from harness.plugin.decorators import Plugin
from harness.plugin.discovery import PluginFile, import_file, load_registry, plugin_files
from harness.plugin.fingerprint import is_installed
from harness.plugin.registry import Registry
from harness.support import cleanup, limits
from harness.support.arguments import Plugins
from harness.support.errors import InputError, Notice


@dataclass(frozen=True, eq=False)
class PluginBundle:
    """Plugin files with their helpers' content, and functions given in memory."""

    token: str
    files: tuple[PluginFile, ...]
    contents: dict[Path, bytes]
    functions: bytes
    time_limit: float

    def __hash__(self) -> int:
        return hash(self.token)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PluginBundle) and other.token == self.token


def load_plugins(
    plugins: Plugins, time_limit: float = limits.PLUGIN_SECONDS
) -> tuple[Registry, PluginBundle]:
    """Load every plugin here, and pack the outside ones for the workers."""
    sources = plugin_list(plugins)
    functions = [source for source in sources if callable(source)]
    files = plugin_files(source for source in sources if not callable(source))
    token = uuid.uuid4().hex
    files, problems = _importable_files(files, token, time_limit)
    registry = load_registry(files, functions)
    registry.problems += problems
    package = Path(__file__).parents[1]
    contents = {
        path: path.read_bytes()
        for file in files
        for path in registry.fingerprints.closure(file.path)[0]
        if path == file.path or not (is_installed(path) or path.is_relative_to(package))
    }
    return registry, PluginBundle(
        token, tuple(files), contents, cloudpickle.dumps(functions), time_limit
    )


def load_in_process(plugins: Plugins) -> Registry:
    """Load every plugin for use in this process alone."""
    sources = plugin_list(plugins)
    files = plugin_files(source for source in sources if not callable(source))
    return load_registry(files, [source for source in sources if callable(source)])


@functools.lru_cache(maxsize=1)
def unpack(bundle: PluginBundle) -> Registry:
    """Load the run's registry in a worker. Files that are absent or edited there come from the bundle."""
    files = list(bundle.files)
    if any(not p.is_file() or p.read_bytes() != data for p, data in bundle.contents.items()):
        root = cleanup.temporary_folder("harness-plugins-")
        copies = {path: root.joinpath(*path.parts[1:]) for path in bundle.contents}
        for path, copy in copies.items():
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(bundle.contents[path])
        files = [dataclasses.replace(file, path=copies[file.path]) for file in files]
        sys.path[:] = [
            entry for entry in sys.path if Path(entry) not in {f.path.parent for f in bundle.files}
        ]
    return load_registry(files, pickle.loads(bundle.functions))


def unpack_afresh(bundle: PluginBundle, plugins: Iterable[Plugin]) -> Registry:
    """Import these plugins again in a worker, so that they remember nothing. Return their registry."""
    for plugin in (one for one in plugins if not one.is_verified):
        name = plugin.function.__module__
        if getattr(sys.modules.get(name), "__file__", None) == plugin.source[0]:
            del sys.modules[name]
    return unpack.__wrapped__(bundle)


def fingerprint(plugin: Plugin, registry: Registry, bundle: PluginBundle) -> str | None:
    """Return the hash of a plugin's code for the cache, or None if the code has no file.

    A worker hashes outside files. Their constants may follow the order of a set, which is fixed in
    the workers and differs from one main process to the next.
    """
    if plugin.is_verified or any(plugin.function is one.function for one in registry.in_memory):
        return registry.fingerprints.of(plugin)
    return _fingerprints_from_worker(bundle).get((plugin.kind, plugin.name))


@functools.lru_cache(maxsize=1)
def _fingerprints_from_worker(bundle: PluginBundle) -> dict[tuple[str, str], str | None]:
    """Hash all outside plugins at once, before any has run and changed its module's variables."""
    return isolated(bundle.token, _fingerprints, bundle)


def _fingerprints(bundle: PluginBundle) -> dict[tuple[str, str], str | None]:
    registry = unpack(bundle)
    kinds = registry.features, registry.plugins["preprocessor"], registry.plugins["classifier"]
    return {
        (plugin.kind, plugin.name): registry.fingerprints.of(plugin)
        for plugins in kinds
        for plugin in plugins.values()
        if not plugin.is_verified
    }


@contextlib.contextmanager
def worker_starting(bundle: PluginBundle, sources: Iterable[object]) -> Iterator[None]:
    """If there is audio to work on, have a worker load the plugins while the block runs."""

    def start() -> None:
        with contextlib.suppress(Exception):  # the first real task will meet the same fault
            if any(isinstance(source, Dataset) for source in sources):
                isolated(bundle.token, _load, bundle)

    thread = threading.Thread(target=start, daemon=True)
    thread.start()
    yield
    thread.join()


def _load(bundle: PluginBundle) -> None:
    unpack(bundle)


def _importable_files(
    files: list[PluginFile], token: str, time_limit: float
) -> tuple[list[PluginFile], list[Notice]]:
    """Import each file in a worker first, in case that hangs or ends the process."""
    kept, problems = [], []
    try:
        for file in files:
            try:
                isolated(token, _try_import, file.path, time_limit)
                kept.append(file)
            except Fault as fault:
                message = f"{fault.describe(str(file.path), 1)} on import. Fix or remove it."
                if file.named:
                    raise InputError(message, kind="plugin_failed") from fault
                problems.append(Notice("plugin", message))
    finally:
        pause(token)
    return kept, problems


def _try_import(path: Path, time_limit: float) -> None:
    may_load_model = bool(re.search(rb"\bbatch\s*=", path.read_bytes()))
    seconds = max(time_limit, limits.LOADING_SECONDS if may_load_model else 10)
    watch(f"plugin {path.name}", seconds, is_loading=may_load_model)
    try:
        import_file(path, keep=True)
    except (Exception, SystemExit):  # reported when the main process imports it
        return
