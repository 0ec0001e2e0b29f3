"""The warnings that say whether a score can be trusted."""

from typing import Any

import numpy as np
import pandas as pd

from harness.arrays import Array
from harness.errors import counted, listed
from harness.running.settings import Context

HASHES = ("recording_hash", "audio_hash")
HANDFUL = 5
# A shortcut rivals the best feature if its AUC is within the margin and over the floor, or is strong.
_RIVAL_MARGIN, _RIVAL_FLOOR, _STRONG = 0.05, 0.6, 0.85


def _sided(rows: Any, names: Any) -> Any:
    return names + " (" + rows["side"] + ")" if "side" in rows else names


def patients(rows: Any) -> Array:
    """Each row's patient, or else its recording, or else the row itself."""
    own = pd.Series([f"row {number:09}" for number in range(len(rows))], rows.index, dtype=object)
    stand_in = _sided(rows, rows["recording"].astype(object).fillna(own))
    return np.asarray(rows["patient"].astype(object).fillna(stand_in), dtype=str)


def patient_spellings(rows: Any) -> Any:
    """Patient ids without letter case or leading zeros: those that then agree may be one person."""
    ids = pd.Series(patients(rows), rows.index)
    return ids.where(rows["patient"].isna(), ids.str.lower().str.lstrip("0"))


def duplicates(rows: Any) -> list[str]:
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


def check_events(rows: Any, context: Context) -> None:
    """Warn of absent or doubtful patient ids, duplicates, and patients on both sides."""
    if unnamed := int(rows["patient"].isna().sum()):
        unit = "row" if rows["recording"].isna().all() else "recording"
        context.warn(
            "no_patient_ids",
            f"NO PATIENT IDS for {counted(unnamed, 'event')}: each {unit} is treated as a patient. "
            f"If one person gave several {unit}s, they fall on both sides of the splits and every "
            "score here is too high. Add a 'patient' column.",
        )
    spellings = rows["patient"].groupby(patient_spellings(rows)).unique()
    if alike := [" and ".join(ids) for ids in spellings if len(ids) > 1]:
        context.warn(
            "similar_patients",
            f"Patient ids that differ only in letter case or leading zeros: {listed(alike)}. In case "
            "they are one person, they stay on one side of drawn splits.",
        )
    if same := duplicates(rows):
        effect = (
            "Remove the copies." if "side" in rows else "Copies stay on one side of each split."
        )
        context.warn(
            "duplicate_audio", f"Identical audio under two names: {listed(same, 12)}. {effect}"
        )
    if "side" in rows:
        sides = rows.groupby("patient")["side"].nunique()
        if len(both := sides.index[sides > 1]):
            context.warn(
                "patient_overlap",
                f"{counted(len(both), 'patient')} in both the training and the test set: "
                f"{listed(both)}. The test scores do not stand for new patients.",
            )


def check_classes(classes: list[str], labels: Array, groups: Array, context: Context) -> None:
    """Warn of a class that has few patients, or takes most of its events from a few."""
    for number, name in enumerate(classes):
        sizes = np.sort(np.unique(groups[labels == number], return_counts=True)[1])[::-1]
        most = int(np.searchsorted(sizes.cumsum(), 0.8 * sizes.sum()) + 1)
        if len(sizes) <= HANDFUL + 1 or most <= HANDFUL:
            context.warn(
                "few_patients",
                f"The class '{name}' rests on a handful of patients: {most} of its {len(sizes)} give "
                "80% of its events or more. Its scores may not hold for others.",
            )


def check_scores(features: Any, combinations: Any, shortcuts: Any, context: Context) -> None:
    """Warn of a shortcut that rivals the best feature, and of leaders that owe their rank to duration."""
    best = features.loc[features["auc"].idxmax()]
    for row in shortcuts.itertuples():
        if row.auc >= np.clip(best["auc"] - _RIVAL_MARGIN, _RIVAL_FLOOR, _STRONG):
            mend = (
                "Run with --match duration."
                if row.shortcut == "duration"
                else "Balance the classes in it."
            )
            context.warn(
                "shortcut",
                f"The shortcut '{row.shortcut}' alone has AUC {row.auc:.2f}, against {best['auc']:.2f} "
                f"for the best feature ({best['feature']}). Features may be measuring it rather than "
                f"the sound. {mend}",
            )
    singles = features.rename(columns={"feature": "features"}).head(20)
    leaders = pd.concat([combinations[combinations["rank"] == 1], singles])
    leaning = [
        f"{row.features} (AUC {row.auc:.2f}, matched {row.auc_matched:.2f})"
        for row in leaders[leaders["leans_on_duration"].astype(bool)].itertuples()
    ]
    if leaning:
        context.warn(
            "duration",
            f"Leaders that owe part of their rank to event duration: {listed(leaning, 6)}. "
            "Run with --match duration to rank without it.",
        )
