"""Finding the columns of a feature table that give the label away without measuring the sound.

They are recognised by their values, since their names can be anything. A real count has ties, and
its values recur across patients. A real feature that separates the classes still varies within
them.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from harness.data.tables.features import FeatureTable
from harness.support.arrays import Array, Floats
from harness.support.errors import InputError, Notices, listed

# With fewer rows, a real feature could show any of these patterns by chance.
_FEWEST_ROWS = 12
_CHANCE = 1e-4
_RISING_SHARE = 0.9


def move_leaking_columns(
    table: FeatureTable, warnings: Notices, named: Collection[str] = ()
) -> FeatureTable:
    """Move leaking columns to the metadata, except those that the user `named` as features.

    The rows must be in the order of the input. Rows of a given test set are ignored.
    """
    if table.values.empty:
        return table
    rows = table.rows.reindex(columns=["source", "side", "patient", "recording", "label"])
    trained = rows[rows["side"] != "test"]
    leaks: dict[str, str] = {}
    for _, own in trained.groupby("source", dropna=False):
        keys = {key: pd.factorize(own[key])[0] for key in ("patient", "recording", "label")}
        digits = _patient_numbers(own)
        for name, column in table.values.loc[own.index].items():
            if kind := _leak_kind(column.to_numpy(float), keys, digits):
                leaks.setdefault(name, kind)
    moved = [name for name in leaks if name.lower() not in map(str.lower, named)]
    if moved and len(moved) == table.values.shape[1]:
        raise InputError(
            f"{table.name} has no feature, only {_describe(leaks, moved)}. Add columns of feature "
            "values. If these are features, name them in --features.",
            kind="no_features",
        )
    if moved:
        message = (
            f"Columns that can give the label away without measuring the sound: "
            f"{_describe(leaks, moved)}. They are scored as shortcuts, not as features. If one is a "
            f"real feature, name it: --features all,{moved[0]}"
        )
        warnings.add("leak", message)
    if kept := [name for name in leaks if name not in moved]:
        message = (
            f"Scored as features, since they were named: {_describe(leaks, kept)}. If that is what "
            "they are, no score that uses them holds."
        )
        warnings.add("leak", message)
    metadata = table.values[moved].add_prefix("meta_")
    rows = pd.concat([table.rows.drop(columns=metadata, errors="ignore"), metadata], axis=1)
    missing = table.missing[~table.missing["feature"].isin(moved)]
    values = table.values.drop(columns=moved)
    return replace(table, rows=rows, values=values, missing=missing, leaks=moved)


def _describe(leaks: dict[str, str], names: list[str]) -> str:
    return listed((f"'{name}' ({leaks[name]})" for name in names), 12)


def _patient_numbers(rows: pd.DataFrame) -> Floats:
    """Return the number within each row's patient id, such as 17 for `P017`, or NaN."""
    digits = rows["patient"].astype(str).str.extract(r"([0-9]+)")[0]
    return np.asarray(digits.astype(float))


def _leak_kind(column: Floats, keys: dict[str, Array], patient_numbers: Floats) -> str:
    """Describe the leak that a column is, or return "" for a feature.

    `keys` has an integer code for each row's patient, recording and label.
    """
    known = ~np.isnan(column)
    values = column[known]
    if len(values) < _FEWEST_ROWS or values.min() == values.max():
        return ""
    patients, recordings, labels = (keys[key][known] for key in ("patient", "recording", "label"))
    if _determines(labels, values) and np.sort(np.unique_counts(values).counts)[-2] >= 3:
        return "a copy of the label"
    steps = np.diff(values)
    if np.allclose(steps, steps.mean(), rtol=0.01, atol=0):  # as after scaling a whole table
        return "a row number"
    if np.any(values % 1):
        return ""
    distinct, codes = np.unique(values, return_inverse=True)
    if np.array_equal(values, patient_numbers[known]):
        return "a patient's number"
    if _is_row_number(values, distinct):
        return "a row number"
    has_repeats = 3 <= len(distinct) <= len(values) / 1.5
    if has_repeats and patients.max() > 1 and _determines(codes, patients):
        return "a patient's number" if _determines(patients, codes) else "a recording's number"
    if has_repeats and recordings.max() > 1 and _determines(codes, recordings):
        return "a recording's number"
    if patients.max() < 0 and _is_block_number(values, codes, labels):
        return "a patient's number"
    return ""


def _determines(first: Array, second: Array) -> bool:
    """Return whether rows with equal codes in `first`, which start at -1, have equal values in `second`."""
    looked_up = np.zeros(first.max() + 2, second.dtype)
    looked_up[first] = second
    return bool(np.array_equal(looked_up[first], second))


def _is_row_number(values: Floats, distinct: Floats) -> bool:
    """Return whether integers count up, perhaps restarting in each part, or are a shuffled count."""
    steps = np.diff(values)
    if steps.all() and max(np.mean(steps > 0), np.mean(steps < 0)) >= _RISING_SHARE:
        return len(values) >= 2 * _FEWEST_ROWS or len(np.unique(np.sign(steps))) == 1
    restarts = values[1:] == distinct[0]
    if len(distinct) > 2 and np.all((steps == 1) | restarts) and np.mean(steps == 1) > 0.5:
        return True
    if len(distinct) < len(values):
        return False
    # The chance that so many counts within this range have no tie, at the most.
    span = distinct[-1] - distinct[0] + 1
    return bool(np.log1p(-np.arange(len(values)) / span).sum() < np.log(_CHANCE))


def _is_block_number(values: Floats, codes: Array, labels: Array) -> bool:
    """Return whether integers look like patient numbers in a table without patient ids.

    Each number then covers one block of rows, or rows of one label. A count that separates the
    classes also has one label for each number, but its labels do not alternate as the number rises.
    """
    count = codes.max() + 1
    if not 8 <= count <= len(values) / 2:
        return False
    blocks = np.count_nonzero(np.diff(values)) + 1
    if blocks <= len(np.unique(np.c_[codes, labels], axis=0)) and blocks <= len(values) / 2:
        return True
    by_number = labels[np.argsort(codes, kind="stable")]
    alternates = np.count_nonzero(np.diff(by_number)) > 2 * len(np.unique(labels))
    return bool(alternates) and _determines(codes, labels)
