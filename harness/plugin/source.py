"""Writing a plugin that was given as a function, such as one from a notebook, as a file of its own."""

import ast
import importlib
import inspect
import re
import symtable
import sys
import textwrap
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from harness.plugin.decorators import BUILT_IN, Plugin, plugin_of
from harness.plugin.fingerprint import is_installed
from harness.support.code import describe_value


def source_of(plugin: Plugin) -> str | None:
    """Return a plugin's code with the imports, constants and helpers that it uses, or None if
    impossible.
    """
    module = _Module()
    try:
        module.define(plugin.function.__name__, plugin.function, may_import=False)
        text = module.text()
        scope: dict[str, Any] = {"__name__": "copy"}
        exec(compile(text, "<copy>", "exec", dont_inherit=True), scope)
    except Exception:  # it has no source, uses some other object, or its code does not stand alone
        return None
    copy = plugin_of(scope[plugin.function.__name__])
    return text if copy and _signature(copy) == _signature(plugin) else None


def _signature(plugin: Plugin) -> object:
    """Return what was fixed when the function was defined, from names that may have changed since."""
    return (
        plugin.name,
        plugin.outputs,
        describe_value(dict(plugin.grid)),
        describe_value(plugin.defaults),
    )


class _Module:
    """The statements of a file, ordered so that each follows those that it needs."""

    def __init__(self) -> None:
        self._values: dict[str, object] = {}
        self._imports: list[str] = []
        self._statements: list[str] = []

    def text(self) -> str:
        parts = ["\n".join(sorted(set(self._imports), key=lambda line: (line[0] != "i", line)))]
        return "\n\n\n".join(parts + self._statements).strip() + "\n"

    def define(self, name: str, value: Any, may_import: bool = True) -> None:
        if name in self._values:
            if self._values[name] is not value:
                raise ValueError(f"{name} stands for two things")
            return
        self._values[name] = value
        if may_import and (line := _import_line(name, value)):
            self._imports.append(line)
        elif callable(value):
            self._define_function(name, inspect.unwrap(value))
        elif ast.literal_eval(repr(value)) == value:
            self._statements.append(f"{name} = {value!r}")
        else:
            raise ValueError(f"{name} is no constant")

    def _define_function(self, name: str, function: Callable[..., Any]) -> None:
        source = textwrap.dedent(inspect.getsource(function)).strip()
        # The source of a lambda is the whole statement around it, which must not run again.
        (statement,) = ast.parse(source).body
        if not isinstance(statement, ast.FunctionDef) or statement.name != name:
            raise ValueError(f"{name} is not defined by a def of that name")
        scope = function.__globals__ | dict(inspect.getclosurevars(function).nonlocals)
        for used in sorted(set(_global_names(symtable.symtable(source, name, "exec")))):
            if used in scope:
                self.define(used, scope[used])
        self._statements.append(source)
        # `import a.b` defines only the name a.
        for path in re.findall(r"\w+(?:\.\w+)+(?=\.)", source):
            if path in sys.modules and isinstance(scope.get(path.partition(".")[0]), ModuleType):
                self._imports.append(f"import {path}")


def _global_names(table: symtable.SymbolTable) -> Iterator[str]:
    for symbol in table.get_symbols():
        if symbol.is_global() and symbol.is_referenced():
            yield symbol.get_name()
    for inner in table.get_children():
        yield from _global_names(inner)


def _import_line(name: str, value: Any) -> str:
    """Return the statement that imports a library, or part of one, as `name`. Return "" for other
    values.
    """
    if isinstance(value, ModuleType):
        if not _is_library(value.__name__):
            return ""
        return f"import {value.__name__}" + (f" as {name}" if name != value.__name__ else "")
    module = getattr(value, "__module__", None) or ""
    title = getattr(value, "__name__", "")
    if not _is_library(module):
        return ""
    parts = module.split(".")
    # The shortest path to it is the public one.
    paths = [".".join(parts[:depth]) for depth in range(1, len(parts) + 1)]
    for path in ("harness", "harness.dsp", *paths):
        if getattr(importlib.import_module(path), title, None) is value:
            return f"from {path} import {title}" + (f" as {name}" if name != title else "")
    return ""


def _is_library(module: str) -> bool:
    top = module.partition(".")[0]
    file = getattr(sys.modules.get(top), "__file__", None)
    if top in ("harness", BUILT_IN, *sys.stdlib_module_names):
        return True
    return top != "__main__" and file is not None and is_installed(Path(file))
