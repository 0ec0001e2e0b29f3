"""The forms that arguments may take, and their validation by pydantic."""

import functools
import inspect
import types
import typing
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ParamSpec, TypeVar

from harness.support.errors import InputError, unknown_name

if TYPE_CHECKING:
    from pydantic import TypeAdapter

P = ParamSpec("P")
T = TypeVar("T")


class _AsList:
    """Makes pydantic read an Iterable into a list at once, rather than validate it lazily."""

    @staticmethod
    def __get_pydantic_core_schema__(source: Any, handler: Any) -> Any:
        return handler.generate_schema(types.GenericAlias(list, typing.get_args(source)))


Many = Annotated[Iterable[T], _AsList]
Paths = str | Path | Many[str | Path]
PluginSource = str | Path | Callable[..., Any]
Plugins = PluginSource | Many[PluginSource]
Features = str | Callable[..., Any] | Many[str | Callable[..., Any]] | None
GivenStudy = str | Path | Mapping[str, Any]
# A label may be a number.
Names = str | int | Many[str | int | float] | None


def checked(function: Callable[P, T]) -> Callable[P, T]:
    """Make a public function raise InputError for an unknown, missing or mistyped argument."""
    title = function.__name__
    signature = inspect.signature(function)
    names = [name for name in signature.parameters if name != "self"]

    @functools.wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> T:
        for name in keywords:
            if name not in names:
                error = unknown_name("argument", name, names, title)
                raise InputError(error.reason, kind="argument", place=title, **error.fields)
        try:
            bound = signature.bind(*arguments, **keywords)
        except TypeError as error:
            reason = f"{error}. Its arguments: {', '.join(names)}."
            raise InputError(reason, kind="argument", place=title) from None
        for name in filter(bound.arguments.__contains__, names):
            annotation = signature.parameters[name].annotation
            bound.arguments[name] = validate(annotation, bound.arguments[name], name, title)
        return function(*bound.args, **bound.kwargs)

    return call


@functools.cache
def _adapter(annotation: Any) -> "TypeAdapter[Any]":
    from pydantic import ConfigDict, TypeAdapter

    # pydantic takes no configuration for a dataclass itself, but does for a list of them.
    config = ConfigDict(arbitrary_types_allowed=True)
    in_list: Any = types.GenericAlias(list, annotation)
    return TypeAdapter(in_list, config=config)


def validate(annotation: Any, value: Any, name: str, where: object = "") -> Any:
    """Convert a value to the annotated type, or raise InputError about `name` in `where`."""
    from pydantic import ValidationError

    try:
        return _adapter(annotation).validate_python([value])[0]
    except ValidationError as error:
        raise _explain(error.errors(), value, name, where) from None


def _explain(errors: Sequence[Any], value: Any, name: str, where: object) -> InputError:
    """Describe the innermost failure. A union reports one for each of its members."""
    deepest = max(errors, key=lambda error: len(error["loc"]))
    keys = [name] if name else []
    for part in deepest["loc"][1:]:
        if isinstance(value, Mapping) and part in value:
            keys.append(part)
            value = value[part]
        elif isinstance(value, list) and isinstance(part, int):
            value = value[part]
    key = ".".join(map(str, keys))
    if isinstance(cause := deepest.get("ctx", {}).get("error"), InputError):
        place = ", ".join(filter(None, (str(where), key)))
        return InputError(cause.reason, kind=cause.kind, place=place, **cause.fields)
    if deepest["type"] == "missing":
        key = f"{key}.{deepest['loc'][-1]}".lstrip(".")
        return InputError(f"{key} is missing. Add it.", kind="argument", place=where, name=key)
    reasons = [error["msg"] for error in errors if len(error["loc"]) == len(deepest["loc"])]
    reason = f"{key} is {short_repr(value)}. {'. '.join(dict.fromkeys(reasons))}."
    return InputError(reason, kind="argument", place=where, name=key)


def short_repr(value: object) -> str:
    """Describe a wrong value briefly enough for a message."""
    text = repr(value)
    return text if len(text) <= 60 and "\n" not in text else f"a {type(value).__name__}"


def parse_names(value: Names) -> tuple[str, ...] | None:
    """Return the names in comma-separated text or in a list."""
    if value is None:
        return None
    if isinstance(value, Iterable) and not isinstance(value, str):
        parts = list(map(str, value))
    else:
        parts = str(value).split(",")
    return tuple(part.strip() for part in parts if part.strip())
