"""A feature's grid of settings, and the names of its points."""

import inspect
import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from harness.support import limits


def check_grid(
    grid: Mapping[str, Iterable[Any]], function: Callable[..., Any]
) -> dict[str, list[Any]]:
    """Return the grid as lists of plain values, or raise a ValueError that says how to fix it."""
    if not isinstance(grid, Mapping):
        raise ValueError(f"grid must be a dict of lists, as in {{'low': [100, 200]}}, got {grid!r}")
    _, *parameters = inspect.signature(function).parameters.values()
    found = {}
    for key, given in grid.items():
        if not any(one.name == key and one.default is not one.empty for one in parameters):
            raise ValueError(
                f"the grid has '{key}'; give the function a keyword argument {key}= with a default"
            )
        if isinstance(given, str | set) or not isinstance(given, Iterable):
            raise ValueError(f"the grid's '{key}' must be a list of values, got {given!r}")
        values = found[key] = [one.tolist() if hasattr(one, "tolist") else one for one in given]
        if not values or len({_name_part(one) for one in values}) < len(values):
            raise ValueError(
                f"the grid's '{key}' needs one or more values that differ, got {values!r}"
            )
    if (count := math.prod(map(len, found.values()))) > limits.GRID_POINTS:
        raise ValueError(
            f"the grid has {count:,} points, over the limit of {limits.GRID_POINTS:,}; try fewer values"
        )
    return found


def points(grid: Mapping[str, Sequence[Any]]) -> Iterator[tuple[dict[str, Any], str]]:
    """Yield the settings of each grid point and the suffix of its name, such as `__low_150__size_0p032`."""
    for values in itertools.product(*grid.values()) if grid else ():
        settings = dict(zip(grid, values, strict=True))
        yield (
            settings,
            "".join(f"__{key.lower()}_{_name_part(value)}" for key, value in settings.items()),
        )


def _name_part(value: Any) -> str:
    """Spell a value with the characters that a name allows, using p for a point and m for minus."""
    if isinstance(value, list | tuple):
        return "_".join(map(_name_part, value))
    if isinstance(value, float):
        return f"{value:.10g}".replace(".", "p").replace("-", "m").replace("+", "")
    if isinstance(value, int | None):
        return str(value).lower().replace("-", "m")
    if not isinstance(name := getattr(value, "__name__", value), str):
        raise ValueError(f"a grid holds numbers, text, functions and tuples of them, got {value!r}")
    return re.sub("[^a-z0-9]+", "_", name.lower())
