"""The step from a Cohort to Splits that keep each patient on one side."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from harness.data import identity
from harness.data.cells import plain_name
from harness.data.matching import NORMAL, POOR_QUALITY
from harness.evaluation.design.designs import Design, DrawnSplits, GivenTestSets, SourcesLeftOut
from harness.evaluation.design.splits import (
    Split,
    link_groups,
    patient_halvings,
    patients_per_class,
    sources_left_out,
)
from harness.evaluation.metrics.formulas import CHALLENGE_SCORES
from harness.evaluation.problem import Problem
from harness.evaluation.tasks.task import Task
from harness.pipeline.classes import class_number, class_numbers
from harness.pipeline.events import EventRows
from harness.pipeline.joining import parts
from harness.pipeline.read import Cohort
from harness.pipeline.settings import Settings
from harness.pipeline.splitter import splits_of
from harness.studies.model import Study
from harness.support import limits
from harness.support.arrays import Array, Frame
from harness.support.errors import (
    InputError,
    Noted,
    Notice,
    counted,
    listed,
    metric_title,
    named,
    unknown,
)

_HANDFUL = 5
# The splits of an earlier run, from each row's class and group.
Stored = Callable[[Array, Array], list[Split]]


@dataclass(frozen=True)
class Splits:
    """The classes' names, a Problem without features, and its task. `first` marks the rank tests' rows."""

    classes: list[str]
    problem: Problem
    task: Task[Any]
    first: Array
    unit: EventRows


def split(
    cohort: Cohort, study: Study, settings: Settings, stored: Stored | None = None
) -> Noted[Splits]:
    """Group and split the rows. The same rows and seed give the same splits.

    `stored` gives those that an earlier run drew.
    """
    rows = cohort.table.rows
    classes = list(cohort.classes)
    labels = class_numbers(rows, cohort.classes)
    groups = _groups(rows, cohort.databases)
    strata = cohort.unit.strata(rows, labels)
    names, sources = np.unique(_source_names(cohort, settings), return_inverse=True)
    # A recording with a positive label may have negative windows too, and can be tested on those.
    tested = np.where(labels == 0, 0, strata)
    design: Design
    notices: list[Notice] = []
    if "side" in rows:
        design, notices = _given(
            rows, np.where(rows["side"] == "test", tested, strata), classes, names[sources]
        )
    elif settings.split_by:
        design, notices = _by_column(
            strata, tested, groups, sources, classes, names, settings.split_by
        )
    elif len(names) > 1:
        design, notices = _left_out(strata, tested, groups, sources, classes, names)
    else:
        _need_two_patients(strata, groups, classes, cohort.table.name)
        if stored:
            drawn = stored(strata, groups)
        elif settings.cv is not None:
            together = functools.partial(cohort.unit.tested_together, rows)
            drawn, notices = splits_of(settings.cv, strata, groups, _input_order(cohort), together)
        else:
            drawn = patient_halvings(strata, groups, study.repeats, settings.seed)
        design = DrawnSplits.of(drawn, len(rows))
    for title, part in parts(rows):
        few = _few_patients(classes, strata[part], groups[part])
        notices += named(title, few) if title else few
    keys = rows.filter(["source", "patient", "recording", "side"]).assign(number=labels)
    first = (~keys.duplicated() | rows["recording"].isna()).to_numpy()
    durations = rows.reindex(columns=["duration"])["duration"].to_numpy(float)
    no_features = np.empty((0, len(rows)))
    problem = Problem(no_features, strata, groups, design, settings.seed, durations, sources)
    problem, task = cohort.unit.task(_aimed(problem, cohort, study), rows, cohort.tables)
    return Splits(classes, problem, task, first, cohort.unit), notices


def _aimed(problem: Problem, cohort: Cohort, study: Study) -> Problem:
    """The problem with the metric that its decisions serve, and the classes that a challenge sets apart."""
    normal = class_number(cohort.classes, NORMAL)
    poor_quality = class_number(cohort.classes, POOR_QUALITY)
    if poor_quality is not None and len(cohort.classes) == 2:
        normal = None
    if normal is None and study.metric in CHALLENGE_SCORES:
        raise InputError(
            f"The {metric_title(study.metric)} compares adventitious sounds with a class called normal, "
            f"healthy or control, and {cohort.table.name} has {listed(cohort.classes)}. Name such a class "
            "in the study, or use --metric balanced_accuracy."
        )
    tuned_for = "mcc" if study.metric in ("auc", "effect") else study.metric
    return replace(problem, tuned_for=tuned_for, normal=normal, poor_quality=poor_quality)


def _source_names(cohort: Cohort, settings: Settings) -> Array:
    """Each row's source. With --split-by, the values of that column are the sources."""
    rows = cohort.table.rows
    names = np.asarray(rows.get("source", [cohort.table.name] * len(rows)), str)
    if "side" in rows and (settings.split_by or settings.cv is not None):
        option = "--split-by" if settings.split_by else "cv"
        raise InputError(f"{option} and a given test set both say how to split. Give one of them.")
    if settings.cv is not None and len(set(names)) > 1:
        raise InputError(
            "Several sources are each left out in turn, so cv has no place. Join them in one manifest "
            "or table without a column 'source', or omit cv."
        )
    if not settings.split_by:
        return names
    columns = {name.removeprefix("meta_"): name for name in rows.filter(regex="^(meta_|source$)")}
    column = columns.get(plain_name(settings.split_by).removeprefix("meta_"))
    if column is None:
        raise InputError(
            f"{unknown('metadata column', settings.split_by, columns, '--split-by')} In a table, a "
            "column of numbers is a feature unless its name starts with meta_."
        )
    return np.asarray(rows[column].map(_as_text), str)


def _as_text(value: object) -> str:
    if pd.isna(value):
        return ""
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _input_order(cohort: Cohort) -> Array:
    """The row numbers in the order of the input. Windows keep their own."""
    places = {event: place for place, event in enumerate(cohort.input_order)}
    events = cohort.table.rows["event"]
    if not events.isin(places).all():
        return np.arange(len(events))
    return np.argsort(events.map(places).to_numpy(), kind="stable")


def _groups(rows: Frame, databases: dict[str, str]) -> Array:
    own = "row " + rows.index.astype(str).to_series()
    links = [rows[key].fillna(own) for key in identity.HASHES if key in rows]
    links.append(identity.patient_spellings(rows, databases))
    return link_groups(identity.patients(rows), [pd.factorize(link)[0] for link in links])


def _given(rows: Frame, labels: Array, classes: list[str], sources: Array) -> Noted[GivenTestSets]:
    """One split for each test set, all with the same training side. Each side needs two classes."""
    tested = (rows["side"] == "test").to_numpy()
    train = np.flatnonzero(~tested)
    tests = {
        name: np.flatnonzero(tested & (sources == name)) for name in np.unique(sources[tested])
    }
    sides = [(listed(np.unique(sources[train])), "training", train)]
    notices = []
    for name, side, members in sides + [(name, "test", test) for name, test in tests.items()]:
        absent = [title for number, title in enumerate(classes) if number not in labels[members]]
        lack = f"{name}: the {side} side has no events of the class {listed(map(repr, absent))}."
        if side == "training" and "label_recording" in rows and absent == classes[:1]:
            lack = f"{name}: the training side needs recordings without a positive label."
        if len(classes) - len(absent) < 2:
            raise InputError(
                f"{lack} Add some, or pick classes that both sides have with --positive and --negative."
            )
        if absent:
            effect = (
                "Its scores are over the others." if side == "test" else "No model can name it."
            )
            notices.append(Notice("unmatched_label", f"{lack} {effect}"))
    final = Split(train, np.concatenate(list(tests.values())))
    splits = [Split(train, test) for test in tests.values()]
    return GivenTestSets(splits, final, list(map(str, tests))), notices


def _left_out(
    labels: Array,
    tested_labels: Array,
    groups: Array,
    sources: Array,
    classes: list[str],
    names: Array,
    mend: str = "Add a source with every class, or join these in one manifest.",
) -> Noted[SourcesLeftOut]:
    rows = np.arange(len(labels))
    n_classes = len(np.unique(labels))
    splits = [
        split
        for split in sources_left_out(tested_labels, groups, sources, rows)
        if names[sources[split.test[0]]] and len(np.unique(labels[split.train])) == n_classes
    ]
    reasons = []
    for number in sorted(set(sources) - {sources[one.test[0]] for one in splits}):
        absent = [
            name for n, name in enumerate(classes) if n not in tested_labels[sources == number]
        ]
        if not names[number]:
            reasons.append(f"{counted(int(np.sum(sources == number)), 'row')} without a value")
        elif absent:
            reasons.append(
                f"{names[number]} has no events of the class {listed(map(repr, absent))}"
            )
        else:
            reasons.append(
                f"without {names[number]} and its patients, a class has nothing to train on"
            )
    if not splits:
        raise InputError(f"No source can be left out: {'; '.join(reasons)}. {mend}")
    tested = [str(names[sources[one.test[0]]]) for one in splits]
    return SourcesLeftOut(splits, Split(rows, rows), tested), [
        Notice("untested_source", f"A source is trained on but never tested: {reason}.")
        for reason in reasons
    ]


def _by_column(
    labels: Array,
    tested_labels: Array,
    groups: Array,
    sources: Array,
    classes: list[str],
    values: Array,
    column: str,
) -> Noted[SourcesLeftOut]:
    """Each of a column's `values` left out in turn. Rows without a value are only trained on."""
    known = values[values != ""]
    if not 2 <= len(known) <= limits.SOURCES:
        raise InputError(
            f"--split-by {column}: the column has {counted(len(known), 'value')}. Give one that has "
            f"from 2 to {limits.SOURCES}, such as the device or the ward."
        )
    mend = f"Give --split-by a column other than '{column}', or other classes."
    design, notices = _left_out(labels, tested_labels, groups, sources, classes, values, mend)
    shared = [
        f"{count} with {value}"
        for value, split in zip(design.tested, design.splits, strict=True)
        if (count := len(np.intersect1d(np.delete(groups, split.test), groups[split.test])))
    ]
    if shared:
        message = (
            f"Patients with several values of '{column}' were taken off the training side where they "
            f"are tested: {listed(shared)}."
        )
        notices.append(Notice("patient_overlap", message))
    return design, notices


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
