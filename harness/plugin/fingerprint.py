"""Hashing everything that a plugin's values depend on, for the cache.

The hash covers the plugin's file and all that it imports, at any depth: the source of local modules
and of the harness, and the version of installed libraries. It also covers files that this source
names in a string, and the code and constants that are live in memory, which differ from the file
after an edit or when they come from the environment.
"""

import ast
import functools
import hashlib
import importlib.machinery
import importlib.metadata
import importlib.util
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from harness.plugin.decorators import Plugin, plugin_of
from harness.support.code import describe_value
from harness.support.store import cached_json

_LARGEST_NAMED_FILE = 256 * 2**20
_SIGNAL_CODE = ("dsp/signal.py", "dsp/stream.py", "support/vectors.py")
_WRITERS = ("save", "savetxt", "savez", "savefig", "to_csv", "FileHandler")
_WRITE_MODE = re.compile(r"^'[wax][bt+]*'$|O_WRONLY")


class Fingerprints:
    """Hashes plugins, reading each file once. Make a new one to see later edits."""

    def __init__(self) -> None:
        self._direct: dict[Path, tuple[set[Path], set[str]]] = {}
        self._digests: dict[tuple[Path, bool, str], str] = {}
        self._modules = {
            vars(module).get("__file__"): module
            for module in list(sys.modules.values())
            if hasattr(module, "__dict__")
        }

    def of(self, plugin: Plugin) -> str | None:
        """Return a plugin's hash, or None if its function has no file, as in a notebook."""
        file = Path(plugin.source[0])
        if not file.is_file() or plugin.function.__module__ == "__main__":
            return None
        files, libraries = self.closure(file)
        alone = getattr(plugin.function, "__name__", "") if plugin.kind == "classifier" else ""
        parts = sorted(self._digest(path, path == file, alone) for path in files)
        code = describe_value((plugin.function, dict(plugin.settings), bool(plugin.batch)))
        whole = (plugin.name, plugin.outputs, code, parts, sorted(libraries))
        return hashlib.sha256(repr(whole).encode()).hexdigest()

    def closure(self, file: Path) -> tuple[set[Path], set[str]]:
        """Return the files that `file` depends on, including itself, and the libraries with their
        versions.
        """
        files: set[Path] = set()
        libraries: set[str] = set()
        waiting = [file]
        while waiting:
            path = waiting.pop()
            if path not in files:
                files.add(path)
                if path.suffix == ".py":
                    if path not in self._direct:
                        self._direct[path] = _dependencies(path)
                    waiting.extend(self._direct[path][0])
                    libraries |= self._direct[path][1]
        return files, libraries

    def _digest(self, path: Path, is_plugin: bool, alone: str) -> str:
        """Hash one file. In a plugin's own file, only the classifier named by `alone` counts, if any is."""
        key = path, is_plugin, alone if is_plugin else ""
        if key not in self._digests:
            source = path.read_bytes()
            module = self._modules.get(str(path))
            ignored: set[str] = set()
            if is_plugin and alone and module:
                source, ignored = _without_other_classifiers(source, alone, vars(module))
            elif is_plugin:
                source, ignored = _without_grids(source)
            if module and (is_plugin or module.__name__.partition(".")[0] != "harness"):
                names = (name for name in vars(module) if name[:2] != "__" and name not in ignored)
                source += repr(
                    [(name, describe_value(vars(module)[name])) for name in names]
                ).encode()
            self._digests[key] = hashlib.sha256(source).hexdigest()
        return self._digests[key]


def _without_other_classifiers(
    source: bytes, name: str, scope: dict[str, object]
) -> tuple[bytes, set[str]]:
    """Return a file's code without the uncalled classifiers other than `name`, and their names."""
    try:
        tree = ast.parse(source)
    except SyntaxError:
        return source, set()
    used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)} | {name}
    others = {
        other
        for other, value in scope.items()
        if other not in used and (plugin := plugin_of(value)) and plugin.kind == "classifier"
    }
    tree.body = [node for node in tree.body if getattr(node, "name", None) not in others]
    return ast.dump(tree).encode(), others


def _without_grids(source: bytes) -> tuple[bytes, set[str]]:
    """Return a file's code without its features' grids, and the names that only the grids use.

    A point's value does not depend on the other points, so widening a grid keeps what is cached.
    """
    if not re.search(rb"\bgrid\s*=", source):
        return source, set()
    try:
        tree = ast.parse(source)
    except SyntaxError:
        return source, set()

    def read(*nodes: ast.AST) -> set[str]:
        names = (one for node in nodes for one in ast.walk(node) if isinstance(one, ast.Name))
        return {one.id for one in names if isinstance(one.ctx, ast.Load)}

    removed: list[ast.AST] = []
    for call in (one for one in ast.walk(tree) if isinstance(one, ast.Call)):
        if ast.unparse(call.func).rpartition(".")[2] == "feature":
            removed += [one for one in call.keywords if one.arg == "grid"]
            call.keywords = [one for one in call.keywords if one.arg != "grid"]
    for node in reversed(tree.body[:]):
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) in read(*removed) - read(
            tree
        ):
            removed.append(node)
            tree.body.remove(node)
    return ast.dump(tree).encode(), read(*removed) - read(tree)


def _scan_source(source: bytes) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """Return the strings that may name an input file, and the level and dotted name of each import."""
    try:
        tree = ast.parse(source)
    except SyntaxError:  # its bytes still count
        return [], []
    strings, imports = set[str](), []
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            strings.add(node.value)
        elif isinstance(node, ast.Import | ast.ImportFrom):
            level, base = getattr(node, "level", 0), getattr(node, "module", None) or ""
            imports += [
                (level, f"{base}.{alias.name}".strip(".").split(".")) for alias in node.names
            ]
    names = (
        text
        for text in strings - _written_files(tree)
        if len(text) <= 250 and not {*"\n\0"} & {*text}
    )
    return sorted(names), imports


def _dependencies(path: Path) -> tuple[set[Path], set[str]]:
    source = path.read_bytes()
    key = hashlib.sha256(source + Path(__file__).read_bytes()).hexdigest()
    strings, imports = cached_json("trials", key, lambda: _scan_source(source))
    files = {file for text in strings for file in _named_files(text, path.parent)}
    libraries: set[str] = set()
    for level, parts in imports:
        if level:
            files.update(_module_files(parts, [str(path.parents[level - 1])]))
            files.update(path.parents[level - 1].glob("__init__.py"))
        elif parts[:1] == ["harness"] and parts[1:2] != ["dsp"]:
            # Of the harness, only the signal code touches a feature's value.
            files.update(Path(__file__).parents[1] / name for name in _SIGNAL_CODE)
        elif parts[0] not in sys.stdlib_module_names:
            if not is_installed(path):
                files.update(_module_files(parts, [str(path.parent)]))
            found = list(_module_files(parts, None))
            if version := _version(parts[0], found, path):
                libraries.add(version)
            else:
                files.update(found)
    files.discard(Path(__file__).parents[1] / "__init__.py")
    return files, libraries


def _written_files(tree: ast.AST) -> set[object]:
    """Return the strings that name files which the code writes, such as a log. These are not inputs."""
    targets: list[ast.AST] = []
    for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
        name = getattr(call.func, "attr", getattr(call.func, "id", ""))
        words = [
            ast.unparse(part)
            for part in (*call.args, *(keyword.value for keyword in call.keywords))
        ]
        if name in ("write_text", "write_bytes", "touch"):
            targets.append(call.func)
        elif name in _WRITERS or (name == "open" and any(map(_WRITE_MODE.search, words))):
            targets += [call.func, *call.args[:1]]
    names = {
        node.id for target in targets for node in ast.walk(target) if isinstance(node, ast.Name)
    }
    for node in ast.walk(tree):
        if isinstance(node, ast.Assign) and names & {
            ast.unparse(target) for target in node.targets
        }:
            targets.append(node.value)
    return {
        node.value
        for target in targets
        for node in ast.walk(target)
        if isinstance(node, ast.Constant)
    }


def _module_files(parts: list[str], search: list[str] | None) -> Iterator[Path]:
    """Yield the file of each part of a dotted name, without importing anything."""
    for part in parts:
        try:
            if search is None:
                spec = importlib.util.find_spec(part)
            else:
                spec = importlib.machinery.PathFinder.find_spec(part, search)
        except (ImportError, ValueError):
            return
        if spec is None:
            return
        if spec.origin and Path(spec.origin).is_file():
            yield Path(spec.origin)
        search = list(spec.submodule_search_locations or [])


def _version(package: str, files: list[Path], importer: Path) -> str | None:
    """Return an installed library's name and version, or None for code that is hashed file by file."""
    if not files or not is_installed(files[0]) or package == "harness":
        return None
    if importer.is_relative_to(files[0].parent) and files[0].name == "__init__.py":
        return None
    stamp = files[0].stat()
    return f"{package} {_installed_version(package) or (stamp.st_size, stamp.st_mtime_ns)}"


@functools.cache
def _installed_version(package: str) -> str | None:
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:  # its distribution has another name
        return None


def is_installed(path: Path) -> bool:
    """Return whether a file belongs to an installed package."""
    return not {"site-packages", "dist-packages"}.isdisjoint(path.parts)


def _named_files(text: str, folder: Path) -> Iterator[Path]:
    for path in (folder / text, folder / f"{text}.py"):
        try:
            if path.is_file() and path.stat().st_size <= _LARGEST_NAMED_FILE:
                yield path
        except (OSError, ValueError):
            continue
