"""Finding the rows that belong together, by patient id or by identical audio."""

import itertools
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from harness.support.arrays import Array
from harness.support.errors import Notice, Notices, counted, listed, listing_notice

HASHES = ("recording_hash", "audio_hash")


def _qualified_names(rows: pd.DataFrame, names: pd.Series) -> pd.Series:
    key = next((name for name in ("source", "side") if name in rows), None)
    return names + " (" + rows[key] + ")" if key else names


def patients(rows: pd.DataFrame) -> Array:
    """Return each row's patient. A row without one gets its recording, or else an id of its own."""
    own = pd.Series([f"row {number:09}" for number in range(len(rows))], rows.index, dtype=object)
    stand_in = _qualified_names(rows, rows["recording"].astype(object).fillna(own))
    ids = rows["patient"].astype(object).fillna(stand_in)
    return np.asarray(rows["source"] + ": " + ids if "source" in rows else ids, dtype=str)


def patient_spellings(rows: pd.DataFrame, databases: Mapping[str, str]) -> pd.Series:
    """Return patient ids without letter case and leading zeros, to find those that may be one
    person.

    An id is prefixed with its source, or with its database if several sources are parts of one.
    """
    ids = rows["patient"].astype(object).fillna("").astype(str).str.lower().str.lstrip("0")
    if "source" in rows:
        ids = rows["source"].map(lambda name: databases.get(name) or name) + ": " + ids
    return ids.where(rows["patient"].notna(), pd.Series(patients(rows), rows.index))


def describe_duplicates(rows: pd.DataFrame) -> list[str]:
    """Describe each set of identical recordings or events, with those that can distort a score first."""
    found: list[tuple[bool, str]] = []
    for key, column in zip(HASHES, ("recording", "event"), strict=True):
        if key not in rows:
            continue
        names = _qualified_names(rows, rows[column])
        grouped = names.groupby(rows[key])
        repeated = grouped.transform("nunique" if column == "recording" else "size") > 1
        for _, same in rows[repeated].groupby(key):
            labels = {frozenset(one["label"]) for _, one in same.groupby(names[same.index])}
            faults = []
            if len(labels) > 1 or same.groupby("audio_hash")["label"].nunique().max() > 1:
                faults.append(f"different labels: {listed(sorted(set(same['label'])))}")
            if "side" in same and same["side"].nunique() > 1:
                faults.append("in both sets of the split")
            elif "source" in same and same["source"].nunique() > 1:
                faults.append("in two sources")
            shown = names[same.index]
            text = " = ".join(shown.unique() if column == "recording" else shown)
            found.append((not faults, f"{text} [{'; '.join(faults)}]" if faults else text))
        rows = rows[~repeated]
    return [text for _, text in sorted(found)]


def identity_warnings(rows: pd.DataFrame, databases: Mapping[str, str]) -> Iterator[Notice]:
    """Warn of missing or similar patient ids, of duplicates, and of patients in two sources or sets."""
    if "source" in rows:
        for name, own in rows.groupby("source"):
            found = Notices()
            with found.about(name):
                found += _id_warnings(own)
            yield from found
    else:
        yield from _id_warnings(rows)
    if same := describe_duplicates(rows):
        effect = (
            "Remove the copies." if "side" in rows else "Copies stay in the same set in each split."
        )
        yield listing_notice(
            "duplicate_audio", "Identical audio under two names", same, effect, "set", 12
        )
    keys = list(rows.filter(["source", "side"]))
    parts = [own for _, own in rows.groupby(keys)] if keys else []
    for first, second in itertools.combinations(parts, 2):
        yield from _shared_ids(first, second, databases)


def _id_warnings(rows: pd.DataFrame) -> Iterator[Notice]:
    if unnamed := int(rows["patient"].isna().sum()):
        unit = "row" if rows["recording"].isna().all() else "recording"
        yield Notice(
            "no_patient_ids",
            f"NO PATIENT IDS for {counted(unnamed, 'event')}: each {unit} is treated as a patient. "
            f"If one person gave several {unit}s, they fall in both the training and the test set and every "
            "score here is too high. Add a 'patient' column.",
        )
    spellings = rows["patient"].groupby(patient_spellings(rows, {})).unique()
    if alike := [" and ".join(ids) for ids in spellings if len(ids) > 1]:
        found = "Patient ids that differ only in letter case or leading zeros"
        effect = "In case they are one person, drawn splits keep them together."
        yield listing_notice("similar_patients", found, alike, effect, "set")


def _shared_ids(
    first: pd.DataFrame, second: pd.DataFrame, databases: Mapping[str, str]
) -> Iterator[Notice]:
    ids = [set(rows["patient"].dropna()) for rows in (first, second)]
    names = [rows["source"].iloc[0] if "source" in rows else "" for rows in (first, second)]
    homes = {databases.get(name, "") for name in names}
    opposed = "side" in first and first["side"].iloc[0] != second["side"].iloc[0]
    if not (both := sorted(ids[0] & ids[1])):
        return
    where = f"both {names[0]} and {names[1]}" if names[0] != names[1] else "both sets"
    found = f"{counted(len(both), 'patient')} in {where}"
    if len(homes) == 1 and opposed:
        effect = (
            "They are in both the training and the test set, so the test scores do not stand for new "
            "patients."
        )
        yield listing_notice("patient_overlap", found, both, effect)
    elif len(homes) == 1 and homes != {""} and "side" not in first:
        effect = "They are kept out of training when they are tested."
        yield listing_notice("shared_ids", found, both, effect)
    elif "" in homes and 2 * len(both) > min(map(len, ids)):
        effect = (
            "They are taken as different people. If they are the same, the scores do not stand for new "
            "patients."
        )
        yield listing_notice("shared_ids", f"The ids of {found}", both, effect)
