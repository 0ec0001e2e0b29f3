"""The subsets of events that a study names."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from harness.evaluation.splits import patients_per_class
from harness.pipeline.split import Splits
from harness.support.arrays import Array
from harness.support.errors import InputError, Notices, listed

_MOST_SUBSETS = 50
_STANDS_FOR = {"location": "site", "site": "location"}


def find_subsets(
    rows: pd.DataFrame, splits: Splits, wanted: Sequence[Sequence[str]], warnings: Notices
) -> dict[str, Array]:
    """Return the row numbers of all events, and of each subset whose columns the data has.

    A subset keeps the classes that have two patients in it, and needs two such classes.
    """
    labels, groups = splits.problem.labels, splits.problem.groups
    # A classifier needs each row's own class, which a coarse positive label does not give.
    sure = labels >= 0
    if splits.problem.bags is not None:
        sure &= (labels == 0) | (splits.problem.bags < 0)
        if not labels[sure].any():
            raise InputError(
                "Classifiers on windows need labels that mark the sounds themselves.",
                kind="weak_labels",
            )
    found, thin, absent = {"all": np.flatnonzero(sure)}, [], set()
    for names in wanted:
        columns = [_column(rows, name) for name in names]
        absent |= {name for name, column in zip(names, columns, strict=True) if column is None}
        if None in columns or not columns:
            continue
        parts = rows.groupby(columns).indices
        if len(parts) > _MOST_SUBSETS:
            warnings.add("subsets", f"No subsets by {listed(names)}: over {_MOST_SUBSETS} values.")
            continue
        for values, members in parts.items():
            title = ", ".join(f"{n}={v}" for n, v in zip(names, np.atleast_1d(values), strict=True))
            members = members[sure[members]]
            enough = patients_per_class(labels[members], groups[members]) >= 2
            if enough.sum() >= 2:
                found[title] = members[enough[labels[members]]]
            if enough.sum() < len(splits.classes):
                thin.append(title)
    if absent:
        warnings.add(
            "subsets", f"No subsets by {listed(sorted(absent))}: the data does not vary in that."
        )
    if thin:
        warnings.add(
            "subsets",
            f"Subsets that leave out a class with under two patients in them: {listed(thin)}.",
        )
    return found


def _column(rows: pd.DataFrame, name: str) -> str | None:
    options = (f"meta_{name}", f"label_{name}", f"meta_{_STANDS_FOR.get(name)}")
    return next((one for one in options if one in rows and rows[one].nunique() > 1), None)
