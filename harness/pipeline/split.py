"""The step from a Cohort to Splits that keep each patient on one side."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from harness.data import identity
from harness.evaluation.design.designs import Design, DrawnSplits, GivenTestSets, SourcesLeftOut
from harness.evaluation.design.splits import (
    Split,
    link_groups,
    patient_halvings,
    patient_holdouts,
    patients_per_class,
    sources_left_out,
)
from harness.evaluation.problem import Problem
from harness.evaluation.tasks.task import Task
from harness.pipeline.classes import class_numbers
from harness.pipeline.events import EventRows
from harness.pipeline.joining import parts
from harness.pipeline.read import Cohort
from harness.studies.model import Study
from harness.support.arrays import Array, Frame
from harness.support.errors import InputError, Noted, Notice, counted, listed, named

_HANDFUL = 5


@dataclass(frozen=True)
class Splits:
    """The classes' names, a Problem without features, and its task. `first` marks the rank tests' rows."""

    classes: list[str]
    problem: Problem
    task: Task[Any]
    first: Array
    unit: EventRows


def split(cohort: Cohort, study: Study, seed: int, *, both_ways: bool = True) -> Noted[Splits]:
    """Group and split the rows. The same rows and seed give the same splits.

    Runs from before version 0.4 did not use a halving `both_ways`.
    """
    rows, classes = cohort.table.rows, list(cohort.classes)
    labels, groups = class_numbers(rows, cohort.classes), _groups(rows, cohort.databases)
    strata, name = cohort.unit.strata(rows, labels), cohort.table.name
    names, sources = np.unique(
        np.asarray(rows.get("source", [name] * len(rows)), str), return_inverse=True
    )
    design: Design
    notices: list[Notice] = []
    if "side" in rows:
        design = _given(rows, strata, classes, names[sources])
    elif len(names) > 1:
        design, notices = _left_out(strata, groups, sources, classes, names)
    else:
        _need_two_patients(strata, groups, classes, name)
        draw = patient_halvings if both_ways else patient_holdouts
        design = DrawnSplits.of(draw(strata, groups, study.repeats, seed), len(rows))
    for title, part in parts(rows):
        few = _few_patients(classes, strata[part], groups[part])
        notices += named(title, few) if title else few
    keys = rows.filter(["source", "patient", "recording", "side"]).assign(number=labels)
    first = (~keys.duplicated() | rows["recording"].isna()).to_numpy()
    durations = rows.reindex(columns=["duration"])["duration"].to_numpy(float)
    problem = Problem(np.empty((0, len(rows))), strata, groups, design, seed, durations, sources)
    return Splits(
        classes, *cohort.unit.task(problem, rows, cohort.tables), first, cohort.unit
    ), notices


def _groups(rows: Frame, databases: dict[str, str]) -> Array:
    own = "row " + rows.index.astype(str).to_series()
    links = [rows[key].fillna(own) for key in identity.HASHES if key in rows]
    links.append(identity.patient_spellings(rows, databases))
    return link_groups(identity.patients(rows), [pd.factorize(link)[0] for link in links])


def _given(rows: Frame, labels: Array, classes: list[str], sources: Array) -> GivenTestSets:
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
    final = Split(train, np.concatenate(list(tests.values())))
    return GivenTestSets(
        [Split(train, test) for test in tests.values()], final, list(map(str, tests))
    )


def _left_out(
    labels: Array, groups: Array, sources: Array, classes: list[str], names: Array
) -> Noted[SourcesLeftOut]:
    rows = np.arange(len(labels))
    splits = sources_left_out(labels, groups, sources, rows)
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
    tested = [str(names[sources[one.test[0]]]) for one in splits]
    return SourcesLeftOut(splits, Split(rows, rows), tested), [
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
