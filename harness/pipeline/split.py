"""The step from a Cohort to Splits that keep each patient on one side."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from harness.data import identity
from harness.evaluation.problem import Problem
from harness.evaluation.splits import Split, link_groups, patient_holdouts, patients_per_class
from harness.pipeline.classes import class_numbers
from harness.pipeline.read import Cohort
from harness.support.arrays import Array, Frame
from harness.support.errors import InputError, Noted, Notice, counted

_HANDFUL = 5


@dataclass(frozen=True)
class Splits:
    """The classes' names, and a Problem without features. `first` marks the rank tests' rows."""

    classes: list[str]
    problem: Problem
    first: Array


def split(cohort: Cohort, repeats: int, seed: int) -> Noted[Splits]:
    """Group and split the rows. The same rows and seed give the same splits."""
    rows, classes = cohort.table.rows, list(cohort.classes)
    labels, groups, fixed = class_numbers(rows, cohort.classes), _groups(rows), "side" in rows
    if fixed:
        splits = [_given(rows, labels, classes, cohort.table.name)]
    else:
        _need_two_patients(labels, groups, classes, cohort.table.name)
        splits = patient_holdouts(labels, groups, repeats, seed)
    keys = rows.filter(["patient", "recording", "side"]).assign(number=labels)
    first = (~keys.duplicated() | rows["recording"].isna()).to_numpy()
    durations = rows.reindex(columns=["duration"])["duration"].to_numpy(float)
    problem = Problem(np.empty((0, len(rows))), labels, groups, splits, seed, fixed, durations)
    return Splits(classes, problem, first), list(_few_patients(classes, labels, groups))


def _groups(rows: Frame) -> Array:
    own = "row " + rows.index.astype(str).to_series()
    links = [rows[key].fillna(own) for key in identity.HASHES if key in rows]
    links.append(identity.patient_spellings(rows))
    return link_groups(identity.patients(rows), [np.asarray(link, dtype=str) for link in links])


def _given(rows: Frame, labels: Array, classes: list[str], name: str) -> Split:
    given = Split(*(np.flatnonzero(rows["side"] == side) for side in ("train", "test")))
    for side, members in (("training", given.train), ("test", given.test)):
        for number, title in enumerate(classes):
            if number not in labels[members]:
                raise InputError(
                    f"{name}: the {side} side has no events of the class '{title}'. Add some, "
                    "or pick classes that both sides have with --positive and --negative."
                )
    return given


def _need_two_patients(labels: Array, groups: Array, classes: list[str], name: str) -> None:
    counts = np.r_[patients_per_class(labels, groups), np.zeros(len(classes), int)]
    for title, count in zip(classes, counts, strict=False):
        if count < 2:
            raise InputError(
                f"{name}: too few patients. The class '{title}' has {counted(count, 'patient')}"
                ", and each class needs 2 or more to stand on both sides of a split. Add patients, or "
                "pick other classes with --positive and --negative."
            )


def _few_patients(classes: list[str], labels: Array, groups: Array) -> Iterator[Notice]:
    for number, name in enumerate(classes):
        sizes = np.sort(np.unique(groups[labels == number], return_counts=True)[1])[::-1]
        most = int(np.searchsorted(sizes.cumsum(), 0.8 * sizes.sum()) + 1)
        if len(sizes) <= _HANDFUL + 1 or most <= _HANDFUL:
            yield Notice(
                "few_patients",
                f"The class '{name}' rests on a handful of patients: {most} of its {len(sizes)} give "
                "80% of its events or more. Its scores may not hold for others.",
            )
