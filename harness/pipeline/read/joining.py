"""Several sources as one table, in which the source is one more column."""

import dataclasses
from collections.abc import Iterator

import numpy as np
import pandas as pd

from harness.data.tables.features import FeatureTable
from harness.pipeline.read.inputs import InputSource
from harness.support.arrays import Array
from harness.support.errors import InputError, Notices, listed


def data_title(given: list[InputSource]) -> str:
    """Return the name of a run's data."""
    train, test = (
        ", ".join(one.source.name for one in given if one.tested == side) for side in (False, True)
    )
    return f"{train}, tested on {test}" if test else train


def join_sources(
    tables: list[FeatureTable], given: list[InputSource], warnings: Notices
) -> FeatureTable:
    """Concatenate the tables, adding the column `source`, and `side` if there is a test set."""
    parts = [table.rows.drop(columns="side", errors="ignore") for table in tables]
    if len(tables) == 1:
        return dataclasses.replace(tables[0], rows=parts[0])
    features = _shared_features(tables, given, warnings)
    clash = pd.concat([rows["event"].drop_duplicates() for rows in parts]).duplicated().any()
    missing = []
    for place, (rows, table, one) in enumerate(zip(parts, tables, given, strict=True)):
        prefix = f"{table.name}: " if clash else ""
        source = rows["source"] + f" in {table.name}" if "source" in rows else table.name
        parts[place] = rows.assign(source=source, event=prefix + rows["event"])
        if given[-1].tested:
            parts[place]["side"] = "test" if one.tested else "train"
        missing.append(table.missing.assign(event=prefix + table.missing["event"].astype(str)))
    rows = pd.concat(parts, ignore_index=True)
    if "synthetic" in rows:
        rows["synthetic"] = rows["synthetic"].eq(True)
    values = pd.concat([table.values[features] for table in tables], ignore_index=True)
    skipped = [skip for table in tables for skip in table.skipped]
    gaps = pd.concat(missing, ignore_index=True)
    return FeatureTable(rows, values, gaps, data_title(given), skipped)


def _shared_features(
    tables: list[FeatureTable], given: list[InputSource], warnings: Notices
) -> list[str]:
    trained = [table for table, one in zip(tables, given, strict=True) if not one.tested]
    every = list(dict.fromkeys(name for table in trained for name in table.values))
    shared = [name for name in every if all(name in table.values for table in trained)]
    for table in tables:
        if absent := [name for name in shared or every if name not in table.values]:
            raise InputError(
                f"{table.name} lacks the features {listed(absent)}. Give all tables the same.",
                kind="missing_column",
            )
    if lost := [name for name in every if name not in shared]:
        warnings.add("input", f"Left out, since not every table has them: {listed(lost, 20)}.")
    return shared


def rows_by_source(rows: pd.DataFrame) -> Iterator[tuple[str, Array]]:
    """Yield the name and row numbers of each source or given set. A single source has no name."""
    if not (keys := list(rows.filter(["source", "side"]))):
        yield "", np.arange(len(rows))
    for values, members in rows.groupby(keys).indices.items() if keys else ():
        first = str(np.atleast_1d(values)[0])
        yield first if "source" in keys else f"The {first} set", members
