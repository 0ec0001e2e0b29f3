"""Stable descriptions of code and data in memory, from which cache keys are made."""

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


def describe_value(value: object, depth: int = 0) -> object:
    """Describe code or plain data identically in every process. Any other object is described by
    its type.
    """
    if depth > 8:
        return None
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, describe_value(value.co_consts, depth + 1)
    if isinstance(value, FunctionType):
        cells = [
            cell.cell_contents for cell in value.__closure__ or () if "empty" not in repr(cell)
        ]
        return describe_value(
            (value.__code__, value.__defaults__, value.__kwdefaults__, cells), depth + 1
        )
    if isinstance(value, functools.partial):
        return describe_value((value.func, value.args, value.keywords), depth + 1)
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, dict):
        return describe_value(list(value.items()), depth + 1)
    if isinstance(value, list | tuple):
        return [describe_value(item, depth + 1) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(repr(describe_value(item, depth + 1)) for item in value)
    if isinstance(value, str | bytes | int | float | complex | np.generic | PurePath | None):
        return value
    if fields := getattr(type(value), "__dataclass_fields__", None):
        return describe_value([getattr(value, name, None) for name in fields], depth + 1)
    if hasattr(type(value), "get_params") and hasattr(value, "fit"):  # a scikit-learn estimator
        return type(value).__name__, describe_value(value.get_params(), depth)  # type: ignore[attr-defined]
    return type(value).__name__


@functools.cache
def source_digest(*paths: Path) -> str:
    """Hash some of the harness's own files and packages, and the versions of the libraries."""
    digest = hashlib.sha256()
    for path in paths:
        for file in sorted(path.rglob("*.py")) if path.is_dir() else [path]:
            digest.update(file.read_bytes())
    for library in ("numpy", "scipy", "scikit-learn", "imbalanced-learn"):
        digest.update(importlib.metadata.version(library).encode())
    return digest.hexdigest()


def compiled_digest(function: Callable[..., Any]) -> str:
    """Hash all that numba compiles into a function, including helpers and constants in other files."""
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
            digest.update(repr(describe_value(value)).encode())
        else:
            seen[key] = value
            digest.update(repr(describe_value(value)).encode())
            module = value.__name__ if isinstance(value, ModuleType) else value.__module__
            if str(module).partition(".")[0] in _LIBRARIES:
                digest.update(f"{module}.{value.__name__}".encode())
            else:
                digest.update(_source(value))
                waiting += _used_by(value, names)
    return digest.hexdigest()


def _used_by(value: Any, names: frozenset[str]) -> list[tuple[Any, frozenset[str]]]:
    """Return what a function, class or module refers to. Of a module, only the attributes `names` count."""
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
    """Return a function's whole source file, which may also tell numba how to compile it."""
    if isinstance(value, FunctionType):
        with contextlib.suppress(OSError):
            return Path(value.__code__.co_filename).read_bytes()
    return b""
