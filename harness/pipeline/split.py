"""The step from a Cohort to Splits that keep each patient on one side."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from harness.data import identity
from harness.evaluation.detection import KINDS, DetectionJudge, Timeline
from harness.evaluation.problem import Problem
from harness.evaluation.splits import (
    Split,
    link_groups,
    patient_holdouts,
    patients_per_class,
    sources_left_out,
)
from harness.evaluation.tallies import Judge
from harness.pipeline.classes import class_numbers
from harness.pipeline.read import Cohort
from harness.studies.model import Study
from harness.support.arrays import Array, Frame
from harness.support.errors import InputError, Noted, Notice, counted, listed, named

_HANDFUL = 5


@dataclass(frozen=True)
class Splits:
    """The classes' names, and a Problem without features. `first` marks the rank tests' rows.

    Splits that were not drawn have the names of their `tested` sources.
    """

    classes: list[str]
    problem: Problem
    first: Array
    tested: list[str]
    judge: Judge = field(default_factory=Judge)


def split(cohort: Cohort, study: Study, seed: int) -> Noted[Splits]:
    """Group and split the rows. The same rows and seed give the same splits."""
    rows, classes = cohort.table.rows, list(cohort.classes)
    labels, groups = class_numbers(rows, cohort.classes), _groups(rows, cohort.databases)
    known = labels
    if cohort.framing:  # windows are dealt out by the classes of their recordings
        labels = (rows["label_recording"] == "positive").to_numpy(np.int64)
    name, everything = cohort.table.name, np.arange(len(rows))
    names, sources = np.unique(
        np.asarray(rows.get("source", [name] * len(rows)), str), return_inverse=True
    )
    whole, notices = Split(everything, everything), list[Notice]()
    if "side" in rows:
        splits = _given(rows, labels, classes, names[sources])
        whole = Split(splits[0].train, np.concatenate([one.test for one in splits]))
    elif len(names) > 1:
        splits, notices = _left_out(labels, groups, sources, classes, names)
    else:
        _need_two_patients(labels, groups, classes, name)
        splits = patient_holdouts(labels, groups, study.repeats, seed)
    fixed = "side" in rows or len(names) > 1
    keys = rows.filter(["source", "patient", "recording", "side"]).assign(number=known)
    first = (~keys.duplicated() | rows["recording"].isna()).to_numpy()
    durations = rows.reindex(columns=["duration"])["duration"].to_numpy(float)
    columns = np.empty((0, len(rows)))
    problem = Problem(columns, labels, groups, splits, seed, fixed, durations, sources, None, whole)
    tested = [str(names[sources[one.test[0]]]) for one in splits] if fixed else []
    for title, part in parts(rows):
        few = _few_patients(classes, labels[part], groups[part])
        notices += named(title, few) if title else few
    if not cohort.framing:
        return Splits(classes, problem, first, tested), notices
    judge = DetectionJudge(timeline(cohort, groups, sources), problem, study.false_alarms)
    return Splits(classes, _of_known(problem, known, rows), first, tested, judge), notices


def _of_known(problem: Problem, labels: Array, rows: Frame) -> Problem:
    """The same splits without the windows of unknown class."""

    def narrowed(split: Split) -> Split:
        sides = [side[labels[side] >= 0] for side in (split.train, split.test)]
        if any(len(np.unique(labels[side])) < 2 for side in sides):
            raise InputError(
                "A side of a split has no positive window, or no negative one. Time without a label "
                "is negative only in a recording that is known to have no such sound: label normal "
                "stretches, or whole normal recordings."
            )
        return Split(*sides)

    splits, whole = list(map(narrowed, problem.splits)), narrowed(problem.overall)
    bags = rows["label_span"].to_numpy(np.int64)
    return dataclasses.replace(problem, labels=labels, splits=splits, whole=whole, bags=bags)


def timeline(cohort: Cohort, groups: Array, sources: Array) -> Timeline:
    """The recordings that the windows of a cohort come from, and their positive labels."""
    assert cohort.framing
    rows, marks = cohort.table.rows, cohort.marks[cohort.marks["positive"]]
    firsts, keys = np.flatnonzero(rows["start"] == 0), list(rows.filter(["source", "recording"]))
    numbers = rows.iloc[firsts][keys].assign(number=np.arange(len(firsts)))
    marks = marks.merge(numbers, on=keys)
    kinds = rows["label_recording"].iloc[firsts].map(KINDS.index).to_numpy(int)
    return Timeline(
        cohort.framing.window,
        cohort.framing.hop,
        np.append(firsts, len(rows)),
        kinds,
        groups[firsts],
        sources[firsts],
        marks["number"].to_numpy(int),
        marks[["start", "end"]].to_numpy(float),
        marks["coarse"].to_numpy(bool),
    )


def parts(rows: Frame) -> Iterator[tuple[str, Array]]:
    """The row numbers of each source or side, with its name; without either, all with none."""
    if not (keys := list(rows.filter(["source", "side"]))):
        yield "", np.arange(len(rows))
    for values, members in rows.groupby(keys).indices.items() if keys else ():
        first = str(np.atleast_1d(values)[0])
        yield first if "source" in keys else f"The {first} set", members


def _groups(rows: Frame, databases: dict[str, str]) -> Array:
    own = "row " + rows.index.astype(str).to_series()
    links = [rows[key].fillna(own) for key in identity.HASHES if key in rows]
    links.append(identity.patient_spellings(rows, databases))
    return link_groups(identity.patients(rows), [pd.factorize(link)[0] for link in links])


def _given(rows: Frame, labels: Array, classes: list[str], sources: Array) -> list[Split]:
    """One split for each test set, all with the same training side."""
    tested = (rows["side"] == "test").to_numpy()
    train = np.flatnonzero(~tested)
    tests = {
        name: np.flatnonzero(tested & (sources == name)) for name in np.unique(sources[tested])
    }
    sides = [(listed(np.unique(sources[train])), "training", train)]
    for name, side, members in sides + [(name, "test", test) for name, test in tests.items()]:
        for number, title in enumerate(classes):
            if number not in labels[members]:
                raise InputError(
                    f"{name}: the {side} side has no events of the class '{title}'. Add some, "
                    "or pick classes that both sides have with --positive and --negative."
                )
    return [Split(train, test) for test in tests.values()]


def _left_out(
    labels: Array, groups: Array, sources: Array, classes: list[str], names: Array
) -> Noted[list[Split]]:
    splits = sources_left_out(labels, groups, sources, np.arange(len(labels)))
    reasons = []
    for number in sorted(set(sources) - {sources[one.test[0]] for one in splits}):
        absent = [name for n, name in enumerate(classes) if n not in labels[sources == number]]
        reasons.append(
            f"{names[number]} has no events of the class {listed(map(repr, absent))}"
            if absent
            else f"without {names[number]} and its patients, a class has nothing to train on"
        )
    if not splits:
        raise InputError(
            f"No source can be left out: {'; '.join(reasons)}. Add a source with every class, or "
            "join these in one manifest."
        )
    return splits, [
        Notice("untested_source", f"A source is trained on but never tested: {reason}.")
        for reason in reasons
    ]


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
        if not len(sizes):
            continue
        most = int(np.searchsorted(sizes.cumsum(), 0.8 * sizes.sum()) + 1)
        if len(sizes) <= _HANDFUL + 1 or most <= _HANDFUL:
            yield Notice(
                "few_patients",
                f"The class '{name}' rests on a handful of patients: {most} of its {len(sizes)} give "
                "80% of its events or more. Its scores may not hold for others.",
            )
