"""From events to classes, groups and splits, in an order that the input's own cannot change."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from harness.arrays import Array
from harness.data.values import FeatureTable
from harness.errors import InputError, counted
from harness.evaluation.duration import matched_rows
from harness.evaluation.problem import Problem
from harness.evaluation.splits import Split, link_groups, patient_holdouts, patients_per_class
from harness.running import audit
from harness.running.events import Events
from harness.running.settings import Context
from harness.studies.model import Study

_FIRST = ("event", "recording", "patient", "start", "end", "label", "duration", "side")


@dataclass(frozen=True)
class Layout:
    """Each event's class number, group and duration; `first` marks those for the rank tests."""

    classes: list[str]
    labels: Array
    groups: Array
    durations: Array
    first: Array
    splits: list[Split]
    fixed: bool
    seed: int

    def problem(self, values: Any) -> Problem:
        """The problem of telling the classes apart by a DataFrame of features."""
        columns = np.ascontiguousarray(values.to_numpy(np.float64).T)
        return Problem(columns, self.labels, self.groups, self.splits, self.seed, self.fixed)


def arrange(events: Events, context: Context) -> None:
    """Sort the events, settle the patients and sides, audit them, and match durations if asked."""
    rows = events.table.rows.copy()
    for name in ("recording", "patient"):
        rows[name] = rows[name].astype(object) if name in rows else None
    for name in rows.filter(regex="^meta_").select_dtypes(exclude="number"):
        rows[name] = rows[name].map(str, na_action="ignore")  # a reader may mix text and numbers
    rows = rows[[*(name for name in _FIRST if name in rows), *(n for n in rows if n not in _FIRST)]]
    events.table.rows = rows
    keys = [
        name for name in ("patient", "recording", "start", "end", "label", "side") if name in rows
    ]
    values = events.table.values.set_axis(range(events.table.values.shape[1]), axis=1)
    _take(events, pd.concat([rows[keys], values], axis=1).sort_values([*keys, *values]).index)
    if not events.classes:
        return
    if context.study.validation.scheme == "official" and "side" not in events.table.rows:
        _official_sides(events, context)
    audit.check_events(events.table.rows, context)
    if context.settings.match:
        _match_durations(events, context)


def _take(events: Events, index: Any) -> None:
    table: FeatureTable = events.table
    rows, values = (frame.loc[index].reset_index(drop=True) for frame in (table.rows, table.values))
    missing = table.missing[table.missing["event"].isin(rows["event"])]
    events.table = dataclasses.replace(table, rows=rows, values=values, missing=missing)


def _official_sides(events: Events, context: Context) -> None:
    rows = events.table.rows
    split = rows.get("meta_split", pd.Series("", rows.index)).fillna("").astype(str).str.lower()
    rows["side"] = np.select(
        [split.str.contains("test"), split.str.contains("train")], ["test", "train"], ""
    )
    if not {"train", "test"} <= set(rows["side"]):
        raise InputError(
            f"{events.table.name} has no official split with both sides. Add the database's split "
            "file or test folders, or a column 'split' of train and test; or use --test."
        )
    if neither := int((rows["side"] == "").sum()):
        context.warn(
            "skipped", f"Left out {counted(neither, 'event')} that the official split lacks."
        )
        _take(events, rows.index[rows["side"] != ""])


def _match_durations(events: Events, context: Context) -> None:
    rows = events.table.rows
    if "duration" not in rows:
        raise InputError(f"{events.table.name} has no durations to match. Add a column 'duration'.")
    labels, durations = class_numbers(rows, events.classes), rows["duration"].to_numpy(float)
    sides = rows.groupby("side").indices.values() if "side" in rows else [np.arange(len(rows))]
    seed = context.settings.seed
    kept = np.sort(np.concatenate([s[matched_rows(labels[s], durations[s], seed)] for s in sides]))
    if not len(kept):
        raise InputError(
            f"{events.table.name}: the classes share no duration, so none can be matched. Cut the "
            "events to like lengths, or omit --match."
        )
    context.warn(
        "matched",
        f"Classes were matched in duration: {len(kept):,} of {len(rows):,} events remain, equally "
        "many per class. F1 and MCC therefore do not compare with an unmatched run's.",
    )
    _take(events, kept)


def class_numbers(rows: Any, classes: dict[str, list[str]]) -> Array:
    """Each row's class number."""
    numbers = {label: number for number, labels in enumerate(classes.values()) for label in labels}
    return np.asarray(rows["label"].map(numbers), dtype=np.int64)


def lay_out(rows: Any, classes: dict[str, list[str]], study: Study, seed: int, name: str) -> Layout:
    """Group and split arranged rows. The same rows and seed give the same splits."""
    labels = class_numbers(rows, classes)
    links = [
        rows[key].fillna("row " + rows.index.astype(str).to_series())
        for key in audit.HASHES
        if key in rows
    ]
    links.append(audit.patient_spellings(rows))
    groups = link_groups(audit.patients(rows), [np.asarray(link, dtype=str) for link in links])
    fixed = "side" in rows
    counts = np.r_[patients_per_class(labels, groups), np.zeros(len(classes), int)]
    for number, title in enumerate(classes):
        if not fixed and counts[number] < 2:
            raise InputError(
                f"{name}: too few patients. The class '{title}' has {counted(counts[number], 'patient')}"
                ", and each class needs 2 or more to stand on both sides of a split. Add patients, or "
                "pick other classes with --positive and --negative."
            )
    if fixed:
        splits = [Split(*(np.flatnonzero(rows["side"] == side) for side in ("train", "test")))]
        for side, members in (("training", splits[0].train), ("test", splits[0].test)):
            for number, title in enumerate(classes):
                if number not in labels[members]:
                    raise InputError(
                        f"{name}: the {side} side has no events of the class '{title}'. Add some, "
                        "or pick classes that both sides have with --positive and --negative."
                    )
    else:
        splits = patient_holdouts(labels, groups, study.repeats, seed)
    keys = rows[["patient", "recording", *["side"] * fixed]].assign(number=labels)
    first = (~keys.duplicated() | rows["recording"].isna()).to_numpy()
    durations = (
        rows["duration"].to_numpy(float) if "duration" in rows else np.full(len(rows), np.nan)
    )
    return Layout(list(classes), labels, groups, durations, first, splits, fixed, seed)
