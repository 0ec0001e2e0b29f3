"""Checking the arguments of a public function against its annotations."""

import functools
import inspect
import numbers
import os
import types
import typing
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from harness.support.errors import WrongArgument, unknown

P = ParamSpec("P")
R = TypeVar("R")
# What stands for each annotation. NumPy's numbers count, as does any class of paths.
_ACCEPTED: dict[Any, Any] = {
    int: numbers.Integral,
    float: numbers.Real,
    Path: os.PathLike,
}
_WORDS: dict[Any, str] = {
    bool: "True or False",
    int: "a whole number",
    float: "a number",
    str: "text",
    Path: "a path",
    Mapping: "a dict",
    Callable: "a function",
    types.NoneType: "None",
}


def checked(function: Callable[P, R]) -> Callable[P, R]:
    """The function, which refuses an unknown, absent or mistyped argument by its name."""

    @functools.wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> R:
        _check(function, arguments, keywords)
        return function(*arguments, **keywords)

    return call


def _check(function: Callable[..., Any], arguments: Any, keywords: Mapping[str, Any]) -> None:
    title = function.__name__
    signature = inspect.signature(function)
    names = [name for name in signature.parameters if name != "self"]
    for name in keywords:
        if name not in names:
            raise WrongArgument(str(unknown("argument", name, names, title)))
    try:
        given = signature.bind(*arguments, **keywords).arguments
    except TypeError as error:
        raise WrongArgument(f"{title}: {error}. Its arguments: {', '.join(names)}.") from None
    for name, value in given.items():
        check_type(value, function.__annotations__.get(name, Any), f"{title}: {name}")


def check_type(value: object, kind: Any, name: str) -> None:
    """Refuse a value that is not of the annotated `kind`."""
    if not _fits(value, kind):
        raise WrongArgument(f"{name} is {shown(value)}. Give {_in_words(kind)}.")


def shown(value: object) -> str:
    """A wrong value, short enough for a message."""
    text = repr(value)
    return text if len(text) <= 60 and "\n" not in text else f"a {type(value).__name__}"


def _fits(value: object, kind: Any) -> bool:
    origin = typing.get_origin(kind) or kind
    inner = typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        return any(_fits(value, option) for option in inner)
    if origin is Any or not isinstance(origin, type):
        return True
    if origin is bool:
        return value is None or (isinstance(value, typing.Hashable) and value in (True, False))
    if _is_collection(origin):
        if isinstance(value, str | bytes) or not isinstance(value, Iterable):
            return False
        # Looking into a generator would use it up.
        return isinstance(value, Iterator) or all(_fits(item, inner[0]) for item in value)
    return isinstance(value, _ACCEPTED.get(origin, origin))


def _is_collection(kind: type) -> bool:
    return issubclass(kind, Iterable) and not issubclass(kind, str | Mapping)


def _in_words(kind: Any) -> str:
    origin = typing.get_origin(kind) or kind
    inner = typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        *others, last = dict.fromkeys(map(_in_words, inner))
        return f"{', '.join(others)} or {last}" if others else last
    if _is_collection(origin):
        return f"a list (each {_in_words(inner[0])})"
    return _WORDS.get(origin, f"a harness.{origin.__name__}")
