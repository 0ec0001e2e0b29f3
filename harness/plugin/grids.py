"""A feature's grid of settings, and the names of its points."""

import inspect
import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from harness.support import limits


def checked(
    grid: Mapping[str, Iterable[Any]], function: Callable[..., Any]
) -> dict[str, list[Any]]:
    """The grid as lists of plain values, or a ValueError with the mend."""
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
        if not values or len({_word(one) for one in values}) < len(values):
            raise ValueError(
                f"the grid's '{key}' needs one or more values that differ, got {values!r}"
            )
    if (count := math.prod(map(len, found.values()))) > limits.GRID_POINTS:
        raise ValueError(
            f"the grid has {count:,} points, over the limit of {limits.GRID_POINTS:,}; try fewer values"
        )
    return found


def points(grid: Mapping[str, Sequence[Any]]) -> Iterator[tuple[dict[str, Any], str]]:
    """The settings of each point, and what its name ends in: `__low_150__size_0p032`."""
    for values in itertools.product(*grid.values()) if grid else ():
        settings = dict(zip(grid, values, strict=True))
        yield (
            settings,
            "".join(f"__{key.lower()}_{_word(value)}" for key, value in settings.items()),
        )


def _word(value: Any) -> str:
    """A value in the letters that a name may have: p for the point, m for minus."""
    if isinstance(value, list | tuple):
        return "_".join(map(_word, value))
    if isinstance(value, float):
        return f"{value:.10g}".replace(".", "p").replace("-", "m").replace("+", "")
    if isinstance(value, int | None):
        return str(value).lower().replace("-", "m")
    if not isinstance(name := getattr(value, "__name__", value), str):
        raise ValueError(f"a grid holds numbers, text, functions and tuples of them, got {value!r}")
    return re.sub("[^a-z0-9]+", "_", name.lower())
