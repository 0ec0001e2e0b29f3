"""Which rows belong together: patients, the spellings of their ids, and identical audio."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from harness.support.arrays import Array, Frame
from harness.support.errors import Notice, counted, listed

HASHES = ("recording_hash", "audio_hash")


def _sided(rows: Frame, names: Any) -> Any:
    return names + " (" + rows["side"] + ")" if "side" in rows else names


def patients(rows: Frame) -> Array:
    """Each row's patient, or else its recording, or else the row itself."""
    own = pd.Series([f"row {number:09}" for number in range(len(rows))], rows.index, dtype=object)
    stand_in = _sided(rows, rows["recording"].astype(object).fillna(own))
    return np.asarray(rows["patient"].astype(object).fillna(stand_in), dtype=str)


def patient_spellings(rows: Frame) -> Any:
    """Patient ids without letter case or leading zeros: those that then agree may be one person."""
    ids = pd.Series(patients(rows), rows.index)
    return ids.where(rows["patient"].isna(), ids.str.lower().str.lstrip("0"))


def duplicates(rows: Frame) -> list[str]:
    """A description of each set of identical recordings or events, the gravest first."""
    found: list[tuple[bool, str]] = []
    for key, column in zip(HASHES, ("recording", "event"), strict=True):
        if key not in rows:
            continue
        names = _sided(rows, rows[column])
        grouped = names.groupby(rows[key])
        repeated = grouped.transform("nunique" if column == "recording" else "size") > 1
        for _, same in rows[repeated].groupby(key):
            labels = {frozenset(one["label"]) for _, one in same.groupby(names[same.index])}
            faults = []
            if len(labels) > 1 or same.groupby("audio_hash")["label"].nunique().max() > 1:
                faults.append(f"different labels: {listed(sorted(set(same['label'])))}")
            if "side" in same and same["side"].nunique() > 1:
                faults.append("on both sides of the split")
            shown = names[same.index]
            text = " = ".join(shown.unique() if column == "recording" else shown)
            found.append((not faults, f"{text} [{'; '.join(faults)}]" if faults else text))
        rows = rows[~repeated]
    return [text for _, text in sorted(found)]


def doubts(rows: Frame) -> Iterator[Notice]:
    """Warn of absent or doubtful patient ids, duplicates, and patients on both sides."""
    if unnamed := int(rows["patient"].isna().sum()):
        unit = "row" if rows["recording"].isna().all() else "recording"
        yield Notice(
            "no_patient_ids",
            f"NO PATIENT IDS for {counted(unnamed, 'event')}: each {unit} is treated as a patient. "
            f"If one person gave several {unit}s, they fall on both sides of the splits and every "
            "score here is too high. Add a 'patient' column.",
        )
    spellings = rows["patient"].groupby(patient_spellings(rows)).unique()
    if alike := [" and ".join(ids) for ids in spellings if len(ids) > 1]:
        yield Notice(
            "similar_patients",
            f"Patient ids that differ only in letter case or leading zeros: {listed(alike)}. In case "
            "they are one person, they stay on one side of drawn splits.",
        )
    if same := duplicates(rows):
        effect = (
            "Remove the copies." if "side" in rows else "Copies stay on one side of each split."
        )
        yield Notice(
            "duplicate_audio", f"Identical audio under two names: {listed(same, 12)}. {effect}"
        )
    if "side" in rows:
        sides = rows.groupby("patient")["side"].nunique()
        if len(both := sides.index[sides > 1]):
            yield Notice(
                "patient_overlap",
                f"{counted(len(both), 'patient')} in both the training and the test set: "
                f"{listed(both)}. The test scores do not stand for new patients.",
            )
