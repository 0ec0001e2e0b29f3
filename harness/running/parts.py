"""The feature groups and the subsets of events that a study names."""

import contextlib
from typing import Any

import numpy as np

from harness.arrays import Array
from harness.errors import InputError, listed
from harness.evaluation.splits import patients_per_class
from harness.running.layout import Layout
from harness.running.settings import Context

_MOST_SUBSETS = 50
_STANDS_FOR = {"location": "site", "site": "location"}


def feature_groups(
    available: list[str], context: Context, *, registered: bool
) -> dict[str, list[str]]:
    """Each group's features among the `available` ones. Those in no group join a group `all`.

    With `registered`, a name that no plugin has is an error.
    """
    groups: dict[str, list[str]] = {}
    for title, patterns in context.study.groups.items():
        members: list[str] = []
        for pattern in patterns:
            if pattern in groups:
                members += groups[pattern]
            elif registered:
                members += context.registry.select("feature", [pattern])
            else:
                with contextlib.suppress(InputError):
                    members += context.registry.select("feature", [pattern], available)
        groups[title] = list(dict.fromkeys(members))
    kept = {
        title: [name for name in members if name in available] for title, members in groups.items()
    }
    if cut := [title for title in groups if kept[title] != groups[title] or not kept[title]]:
        context.warn(
            "groups", f"Groups that lack some or all of their features in this run: {listed(cut)}."
        )
    kept = {title: members for title, members in kept.items() if members}
    grouped = {name for members in kept.values() for name in members}
    return kept if grouped >= set(available) else kept | {"all": available}


def subsets(rows: Any, layout: Layout, context: Context) -> dict[str, Array]:
    """Row numbers of all events, and of each subset whose columns the data has.

    A subset keeps the classes that have two patients in it, and needs two such classes.
    """
    found, thin, absent = {"all": np.arange(len(rows))}, [], set()
    for names in context.study.subsets:
        columns = [_column(rows, name) for name in names]
        absent |= {name for name, column in zip(names, columns, strict=True) if column is None}
        if None in columns or not columns:
            continue
        parts = rows.groupby(columns).indices
        if len(parts) > _MOST_SUBSETS:
            context.warn("subsets", f"No subsets by {listed(names)}: over {_MOST_SUBSETS} values.")
            continue
        for values, members in parts.items():
            title = ", ".join(f"{n}={v}" for n, v in zip(names, np.atleast_1d(values), strict=True))
            enough = patients_per_class(layout.labels[members], layout.groups[members]) >= 2
            if enough.sum() >= 2:
                found[title] = members[enough[layout.labels[members]]]
            if enough.sum() < len(layout.classes):
                thin.append(title)
    if absent:
        context.warn(
            "subsets", f"No subsets by {listed(sorted(absent))}: the data does not vary in that."
        )
    if thin:
        context.warn(
            "subsets",
            f"Subsets that leave out a class with under two patients in them: {listed(thin)}.",
        )
    return found


def _column(rows: Any, name: str) -> str | None:
    options = (f"meta_{name}", f"label_{name}", f"meta_{_STANDS_FOR.get(name)}")
    return next((one for one in options if one in rows and rows[one].nunique() > 1), None)
