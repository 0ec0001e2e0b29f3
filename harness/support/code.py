"""Descriptions of code in memory, from which the caches make their keys."""

import contextlib
import functools
import hashlib
import importlib.metadata
import sys
from collections.abc import Callable, Iterator
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

# Their versions stand for their code.
_LIBRARIES = {"llvmlite", "numba", "numpy", *sys.stdlib_module_names}


def described(value: object, depth: int = 0) -> object:
    """A stable description of code and plain data in memory. Other objects give their type."""
    if depth > 8:
        return None
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, described(value.co_consts, depth + 1)
    if isinstance(value, FunctionType):
        cells = [
            cell.cell_contents for cell in value.__closure__ or () if "empty" not in repr(cell)
        ]
        return described(
            (value.__code__, value.__defaults__, value.__kwdefaults__, cells), depth + 1
        )
    if isinstance(value, functools.partial):
        return described((value.func, value.args, value.keywords), depth + 1)
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, dict):
        return described(list(value.items()), depth + 1)
    if isinstance(value, list | tuple):
        return [described(item, depth + 1) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(repr(described(item, depth + 1)) for item in value)
    if isinstance(value, str | bytes | int | float | complex | np.generic | PurePath | None):
        return value
    if fields := getattr(type(value), "__dataclass_fields__", None):
        return described([getattr(value, name, None) for name in fields], depth + 1)
    if hasattr(type(value), "get_params") and hasattr(value, "fit"):  # a scikit-learn estimator
        return type(value).__name__, described(value.get_params(), depth)  # type: ignore[attr-defined]
    return type(value).__name__


@functools.cache
def source_digest(*paths: Path) -> str:
    """A hash of some of the harness's own files and packages, and of the libraries' versions."""
    digest = hashlib.sha256()
    for path in paths:
        for file in sorted(path.rglob("*.py")) if path.is_dir() else [path]:
            digest.update(file.read_bytes())
    for library in ("numpy", "scipy", "scikit-learn", "imbalanced-learn"):
        digest.update(importlib.metadata.version(library).encode())
    return digest.hexdigest()


def compiled_digest(function: Callable[..., Any]) -> str:
    """A hash of all that numba builds into a function: its helpers and constants, in any file."""
    digest, seen = hashlib.sha256(), dict[tuple[int, frozenset[str]], object]()
    waiting: list[tuple[Any, frozenset[str]]] = [(function, frozenset())]
    while waiting:
        value, names = waiting.pop()
        # A compiled function and an intrinsic each stand for the Python function within.
        if type(value).__module__.startswith("numba"):
            value = getattr(value, "py_func", getattr(value, "_defn", value))
        key = id(value), names if isinstance(value, ModuleType) else frozenset[str]()
        if key in seen:
            digest.update(str(list(seen).index(key)).encode())
        elif not isinstance(value, FunctionType | ModuleType | type):
            digest.update(repr(described(value)).encode())
        else:
            seen[key] = value
            digest.update(repr(described(value)).encode())
            home = value.__name__ if isinstance(value, ModuleType) else value.__module__
            if str(home).partition(".")[0] in _LIBRARIES:
                digest.update(f"{home}.{value.__name__}".encode())
            else:
                digest.update(_source(value))
                waiting += _used_by(value, names)
    return digest.hexdigest()


def _used_by(value: Any, names: frozenset[str]) -> list[tuple[Any, frozenset[str]]]:
    """What a function, class or module refers to. Of a module, only the attributes `names` count."""
    if isinstance(value, type):
        used = [one for one in vars(value).values() if isinstance(one, FunctionType | int | float)]
    elif isinstance(value, ModuleType):
        used = [vars(value)[name] for name in sorted(names & set(vars(value)))]
    else:
        names, scope = frozenset(_names(value.__code__)), value.__globals__
        used = [scope[name] for name in sorted(names & set(scope))]
        used += [cell.cell_contents for cell in value.__closure__ or ()]
    return [(one, names) for one in used]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


def _source(value: object) -> bytes:
    """A function's whole file, which may also tell numba how to compile it."""
    if isinstance(value, FunctionType):
        with contextlib.suppress(OSError):
            return Path(value.__code__.co_filename).read_bytes()
    return b""
