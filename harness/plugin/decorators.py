"""The decorators that mark a function as a plugin. The function itself stays callable."""

import inspect
import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeVar, overload

from harness.plugin import grids
from harness.support.arguments import Many, checked
from harness.support.errors import NO_FILE

F = TypeVar("F", bound=Callable[..., Any])

BUILT_IN = "harness_plugins"
KINDS = ("feature", "classifier", "reader", "preprocessor")
# Columns of a feature table that describe the event.
RESERVED = (
    *("event", "recording", "patient", "start", "end", "label"),
    *("duration", "side", "audio_hash", "recording_hash", "synthetic"),
)
_MARK = "__harness_plugin__"


@dataclass(frozen=True)
class Plugin:
    """One marked function. The fields after `function` apply to some kinds only."""

    kind: str
    name: str
    function: Callable[..., Any]
    outputs: tuple[str, ...] = ()
    domain: str = ""
    sets: tuple[str, ...] = ()
    reference: str = ""
    fallback: bool = False
    band: tuple[float, float] | None = None
    # The values to try for each setting. A point of that grid is a plugin too, with its `settings`.
    grid: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    suffix: str = ""
    embedding: bool = False
    batch: int = 0
    learnt_from: tuple[str, ...] = ()
    linear_time: bool = False
    credit: str = ""

    @cached_property
    def points(self) -> list["Plugin"]:
        """A feature for each point of the grid."""
        points = []
        for settings, suffix in grids.points(self.grid):
            name, *outputs = (one + suffix for one in (self.name, *self.outputs))
            own = {"name": name, "outputs": tuple(outputs), "settings": settings, "suffix": suffix}
            points.append(replace(self, **own, sets=(), grid={}))  # type: ignore[arg-type]
        return points

    @property
    def base_name(self) -> str:
        """The name of the function, which the points of its grid share."""
        return self.name.removesuffix(self.suffix)

    @property
    def defaults(self) -> dict[str, Any]:
        """The function's own value of each setting."""
        _, *parameters = inspect.signature(self.function).parameters.values()
        return {one.name: one.default for one in parameters if one.default is not one.empty}

    @cached_property
    def names(self) -> frozenset[str]:
        """The plugin's name and the names of its outputs."""
        return frozenset((self.name, *self.outputs))

    @cached_property
    def is_verified(self) -> bool:
        """Whether it is one of the built-ins, which are known to change no input and keep no state."""
        module = getattr(self.function, "__module__", "")
        return any(
            module == f"{BUILT_IN}.{folder}.{name}"
            for folder, names in getattr(sys.modules.get(BUILT_IN), "VERIFIED", {}).items()
            for name in names
        )

    @property
    def description(self) -> str:
        """The docstring."""
        return inspect.getdoc(self.function) or ""

    @property
    def summary(self) -> str:
        """The docstring's first paragraph, on one line."""
        return " ".join(self.description.split("\n\n")[0].split())

    @property
    def source(self) -> tuple[str, int]:
        """The file and line of the definition."""
        code = getattr(inspect.unwrap(self.function), "__code__", None)
        return (code.co_filename, code.co_firstlineno) if code else (NO_FILE, 1)

    def is_copy_of(self, other: "Plugin") -> bool:
        """Return whether this is the same definition, found both as installed and as a file."""
        (here, line), (there, other_line) = self.source, other.source
        both = Path(here).is_file() and Path(there).is_file()
        return line == other_line and both and Path(here).read_bytes() == Path(there).read_bytes()

    @property
    def place(self) -> str:
        """The file and line, for a message."""
        return "{}, line {}".format(*self.source)


def plugin_of(value: object) -> Plugin | None:
    """Return the Plugin that a decorator attached to `value`, if any."""
    found = getattr(value, "__dict__", {}).get(_MARK)
    return found if isinstance(found, Plugin) else None


def check_name(name: object) -> str:
    """Return `name` if a plugin or an output may have it."""
    if not isinstance(name, str) or not re.fullmatch(r"[a-z][a-z0-9_]*", name):
        raise ValueError(f"the name {name!r} is not snake_case; use one such as 'my_feature'")
    if name in RESERVED or name.startswith(("meta_", "label_")):
        raise ValueError(f"the name {name!r} is kept for a column that describes events; rename it")
    return name


def _mark(
    function: Any,
    kind: str,
    name: str | None,
    outputs: int | Iterable[str] | None = None,
    grid: Mapping[str, Iterable[Any]] | None = None,
    **fields: Any,
) -> Any:
    """Attach a Plugin with these `fields` to the function. Without a function, return a decorator."""
    if function is None:
        return partial(_mark, kind=kind, name=name, outputs=outputs, grid=grid, **fields)
    if not callable(function):
        raise ValueError(f"@{kind} got {function!r}, not a function; a name goes into name=")
    title = check_name(name or getattr(function, "__name__", None))
    if outputs is None:
        columns = [title]
    elif isinstance(outputs, int):
        columns = [f"{title}_{number}" for number in range(1, outputs + 1)]
    else:
        columns = list(outputs)
    if not columns or len(set(columns)) < len(columns):
        raise ValueError(f"outputs must be 1 or more, or distinct names, got {outputs!r}")
    settings = grids.check_grid(grid, function) if grid else {}
    plugin = Plugin(kind, title, function, tuple(map(check_name, columns)), grid=settings, **fields)
    setattr(function, _MARK, plugin)
    return function


def _as_tuple(names: str | Iterable[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


@overload
def feature(function: F, /) -> F: ...
@overload
def feature(
    *,
    name: str | None = None,
    outputs: int | Many[str] | None = None,
    domain: str = "",
    sets: str | Many[str] = (),
    reference: str = "",
    band: tuple[float, float] | None = None,
    grid: Mapping[str, Iterable[Any]] | None = None,
    embedding: bool = False,
    batch: int | None = None,
    learnt_from: str | Many[str] = (),
    credit: str = "",
) -> Callable[[F], F]: ...
@checked
def feature(
    function: Any = None,
    /,
    *,
    name: str | None = None,
    outputs: int | Many[str] | None = None,
    domain: Any = "",
    sets: str | Many[str] = (),
    reference: Any = "",
    band: tuple[float, float] | None = None,
    grid: Mapping[str, Any] | None = None,
    embedding: bool = False,
    batch: int | None = None,
    learnt_from: str | Many[str] = (),
    credit: str = "",
) -> Any:
    """Mark a function from a Signal to a number as a feature.

    With `outputs=13` it returns a vector, named NAME_1 to NAME_13; `outputs` may also list names.
    `sets` are names by which `--features` selects it. `band` is the range in Hz that it listens
    to. Raise `Undefined` where it has no value.

    `grid` lists values to try for the function's keyword arguments: `harness compare` tunes them.
    The outputs of an `embedding` are scored together only. With `batch=16`, the function takes a
    list of up to 16 Signals, and returns a row of outputs for each. `learnt_from` names the
    databases that its weights were trained on: a score on one of those is flagged. `credit` says whose
    recordings those were, and on what terms: every export of the feature carries it.
    """
    if batch is not None and batch < 1:
        raise ValueError(f"batch must be a whole number of 1 or more, got {batch!r}")
    if band is not None and not 0 <= band[0] < band[1]:
        raise ValueError(f"band must be (low, high) in Hz, got {band!r}")
    if not all(re.search(r"[^\W_]", database) for database in _as_tuple(learnt_from)):
        raise ValueError(
            f"learnt_from must name databases, as in ['sprsound'], got {learnt_from!r}"
        )
    return _mark(
        function,
        "feature",
        name,
        outputs,
        grid,
        domain=domain,
        sets=_as_tuple(sets),
        reference=reference,
        band=band,
        embedding=embedding,
        batch=batch or 0,
        learnt_from=_as_tuple(learnt_from),
        credit=credit,
    )


@overload
def classifier(function: F, /) -> F: ...
@overload
def classifier(
    *,
    name: str | None = None,
    sets: str | Many[str] = (),
    reference: str = "",
    linear_time: bool = False,
) -> Callable[[F], F]: ...
@checked
def classifier(
    function: Any = None,
    /,
    *,
    name: str | None = None,
    sets: str | Many[str] = (),
    reference: Any = "",
    linear_time: bool = False,
) -> Any:
    """Mark a function that returns an unfitted scikit-learn estimator.

    It may take `n_features`, the number of columns it will be fitted on. Every `random_state`
    left at None is set from the run's seed. `linear_time` says that its time grows no faster
    than the rows, so that it is trained on all of them even in a large run.
    """
    return _mark(
        function,
        "classifier",
        name,
        sets=_as_tuple(sets),
        reference=reference,
        linear_time=linear_time,
    )


@overload
def reader(function: F, /) -> F: ...
@overload
def reader(*, name: str | None = None, fallback: bool = False) -> Callable[[F], F]: ...
@checked
def reader(function: Any = None, /, *, name: str | None = None, fallback: bool = False) -> Any:
    """Mark a function from a path to a Dataset, or to None if it does not know the layout.

    A `fallback` reader is tried only when no other knows the path.
    """
    return _mark(function, "reader", name, fallback=fallback)


@overload
def preprocessor(function: F, /) -> F: ...
@overload
def preprocessor(*, name: str | None = None) -> Callable[[F], F]: ...
@checked
def preprocessor(function: Any = None, /, *, name: str | None = None) -> Any:
    """Mark a function from a Signal to a Signal. A study file sets its keyword arguments."""
    return _mark(function, "preprocessor", name)
