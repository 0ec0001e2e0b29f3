"""The groups into which metadata columns divide the rows."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from harness.data import identity
from harness.data.tables.cells import plain_name
from harness.support import limits
from harness.support.arrays import Array, Floats
from harness.support.errors import InputError, unknown_name

# The group of the rows that have no value.
UNKNOWN = "unknown"
# A column of more numbers than this is cut at its quartiles.
_MOST_LEVELS = 5
_QUARTILES = 0.25, 0.5, 0.75


class Subgroup(NamedTuple):
    """The rows whose value in `column` is, or lies in the range, `group`. `members` is their mask."""

    column: str
    group: str
    members: Array


def find_subgroups(rows: pd.DataFrame, names: Sequence[str]) -> list[Subgroup]:
    """Divide the rows by each of the named metadata columns in turn."""
    columns = {}
    for column in rows.filter(regex="^(label_|meta_|source$|duration$)"):
        columns[column.removeprefix("label_").removeprefix("meta_")] = column
    found = []
    for name in dict.fromkeys(names):
        title = name if name in columns else plain_name(name).removeprefix("meta_")
        if title not in columns:
            raise unknown_name(
                "metadata column",
                name,
                columns,
                "--by",
                hint="In a table, a column of numbers "
                "is a feature unless its name starts with meta_.",
            )
        groups = _groups(rows[columns[title]], identity.patients(rows))
        if len(groups.categories) > limits.SUBGROUPS:
            raise InputError(
                f"--by {name}: the column has {len(groups.categories):,} values, over the limit of "
                f"{limits.SUBGROUPS}. Merge some, or give another column.",
                kind="over_limit",
            )
        found += [Subgroup(title, group, groups == group) for group in groups.categories]
    return found


def _groups(values: pd.Series, patients: Array) -> pd.Categorical:
    """Return each row's group, with the groups in the order of their values."""
    if values.dtype.kind in "fiu" and values.nunique() > _MOST_LEVELS:
        numbers = values.to_numpy(float, na_value=np.nan)
        edges = _edges(numbers, patients)
        titles = list(_band_titles(edges))
        codes = np.where(np.isnan(numbers), -1, np.searchsorted(edges, numbers, "right"))
    else:
        codes, levels = pd.factorize(values.mask(values.astype(str) == ""), sort=True)
        titles = [f"{level:.15g}" if isinstance(level, float) else str(level) for level in levels]
    titles.append(UNKNOWN)  # which the code -1 picks
    groups = pd.Categorical(np.array(titles)[codes], list(dict.fromkeys(titles)))
    return groups.remove_unused_categories()


def _edges(numbers: Floats, patients: Array) -> Floats:
    """Return the rounded quartiles, counting each value of a patient only once."""
    known = pd.DataFrame({"patient": patients, "value": numbers})[np.isfinite(numbers)]
    values = known.drop_duplicates()["value"].to_numpy()
    edges = np.quantile(values, _QUARTILES)
    if edges[-1] == values.min():  # so that those above the commonest value have a band
        edges = np.array([values[values > values.min()].min()])
    span = np.ptp(edges) or edges[0] - values.min()
    digits = 0 if (values % 1 == 0).all() and span < 100 else 1 - int(np.floor(np.log10(span)))
    return np.unique(edges.round(digits))


def _band_titles(edges: Floats) -> Iterator[str]:
    texts = [f"{edge + 0.0:.15g}" for edge in edges]
    yield f"under {texts[0]}"
    yield from (f"{low} to under {high}" for low, high in pairwise(texts))
    yield f"{texts[-1]} or more"
