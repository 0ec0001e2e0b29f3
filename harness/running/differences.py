"""The tables of statistical tests, for each subset, by event and by patient."""

from typing import Any

import pandas as pd

from harness.arrays import Array
from harness.evaluation.singles import class_summary
from harness.evaluation.statistics import manovas, per_patient, rank_tests
from harness.running.layout import Layout


def difference_tables(
    values: Any, groups: dict[str, list[str]], subsets: dict[str, Array], layout: Layout
) -> dict[str, Any]:
    """The tables `statistics`, `manova` and `means` for the features of `groups`."""
    tables: dict[str, list[Any]] = {"statistics": [], "manova": [], "means": []}
    for subset, rows in subsets.items():
        for group, names in groups.items():
            events = values.iloc[rows][names], layout.labels[rows]
            units = {"event": events, "patient": per_patient(*events, layout.groups[rows])}
            for unit, (part, labels) in units.items():
                summary = class_summary(part.to_numpy().T, labels, names, layout.classes)
                found = (
                    rank_tests(part, labels, layout.classes),
                    manovas(part, labels, layout.classes),
                    summary[["feature", "class", "events", "mean", "sd"]].rename(
                        columns={"events": "n"}
                    ),
                )
                keys = {"subset": subset, "group": group, "unit": unit}
                for collected, table in zip(tables.values(), found, strict=True):
                    collected.append(table.assign(**keys)[[*keys, *table]])
    return {name: pd.concat(parts, ignore_index=True) for name, parts in tables.items()}
