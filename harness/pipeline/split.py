"""The splitting step: dividing the rows so that no patient is both trained on and tested."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from harness.data import identity
from harness.data.labels.matching import NORMAL, POOR_QUALITY
from harness.data.tables.cells import plain_name
from harness.evaluation.designs import Design, DrawnSplits, GivenTestSets, SourcesLeftOut
from harness.evaluation.models.task import Task
from harness.evaluation.problem import Problem
from harness.evaluation.splits import (
    Split,
    link_groups,
    patients_per_class,
    repeated_two_fold,
    sources_left_out,
)
from harness.metrics import CHALLENGE_METRICS, metric_title
from harness.pipeline.context import RunContext
from harness.pipeline.custom_splits import custom_splits
from harness.pipeline.read.classes import class_number, class_numbers
from harness.pipeline.read.cohort import Cohort
from harness.pipeline.read.joining import rows_by_source
from harness.studies.model import Study
from harness.studies.options import RunOptions
from harness.support import limits
from harness.support.arrays import Array
from harness.support.errors import InputError, Notice, Notices, counted, listed, unknown_name

_HANDFUL = 5
# Returns the splits of an earlier run, given each row's class and group.
StoredSplits = Callable[[Array, Array], list[Split]]


@dataclass(frozen=True)
class Splits:
    """A cohort as a Problem that has no features yet, and the task that fits its models.

    `in_rank_test` marks the rows of the rank tests: the first of each class in each recording.
    """

    cohort: Cohort
    problem: Problem
    task: Task[Any]
    in_rank_test: Array

    @property
    def classes(self) -> list[str]:
        """The names of the classes, in the order of their numbers."""
        return list(self.cohort.classes)


def split(cohort: Cohort, context: RunContext, stored: StoredSplits | None = None) -> Splits:
    """Group the rows by patient and split them. The same rows and seed give the same splits."""
    study, options, warnings = context.study, context.options, context.warnings
    rows = cohort.table.rows
    classes = list(cohort.classes)
    labels = class_numbers(rows, cohort.classes)
    groups = _groups(rows, cohort.databases)
    strata = cohort.unit.strata(rows, labels)
    names, sources = np.unique(_source_names(cohort, options), return_inverse=True)
    # A recording with a positive label may have negative windows too, and can be tested on those.
    tested = np.where(labels == 0, 0, strata)
    design: Design
    if "side" in rows:
        by_side = np.where(rows["side"] == "test", tested, strata)
        design = _given_test_sets(rows, by_side, classes, names[sources], warnings)
    elif options.split_by or len(names) > 1:
        design = _leave_sources_out(strata, tested, groups, sources, classes, names, context)
    else:
        _require_two_patients(strata, groups, classes, cohort.table.name)
        if stored:
            drawn = stored(strata, groups)
        elif options.cv is not None:
            together = functools.partial(cohort.unit.tested_together, rows)
            drawn = custom_splits(
                options.cv, strata, groups, _input_order(cohort), together, warnings
            )
        else:
            drawn = repeated_two_fold(strata, groups, study.repeats, options.seed)
        design = DrawnSplits.of(drawn, len(rows))
    for title, part in rows_by_source(rows):
        with warnings.about(title):
            warnings += _few_patients_warnings(classes, strata[part], groups[part])
    keys = rows.filter(["source", "patient", "recording", "side"]).assign(number=labels)
    first = (~keys.duplicated() | rows["recording"].isna()).to_numpy()
    durations = rows.reindex(columns=["duration"])["duration"].to_numpy(float)
    no_features = np.empty((0, len(rows)))
    problem = Problem(no_features, strata, groups, design, options.seed, durations, sources)
    problem, task = cohort.unit.task(_with_metric(problem, cohort, study), rows, cohort.tables)
    return Splits(cohort, problem, task, first)


def _with_metric(problem: Problem, cohort: Cohort, study: Study) -> Problem:
    """Give the problem its metric, and the classes that a challenge treats specially."""
    normal = class_number(cohort.classes, NORMAL)
    poor_quality = class_number(cohort.classes, POOR_QUALITY)
    if poor_quality is not None and len(cohort.classes) == 2:
        normal = None
    if normal is None and study.metric in CHALLENGE_METRICS:
        raise InputError(
            f"The {metric_title(study.metric)} compares adventitious sounds with a class called normal, "
            f"healthy or control, and {cohort.table.name} has {listed(cohort.classes)}. Name such a class "
            "in the study, or use --metric balanced_accuracy.",
            kind="no_normal_class",
        )
    return replace(problem, metric=study.metric, normal=normal, poor_quality=poor_quality)


def _source_names(cohort: Cohort, options: RunOptions) -> Array:
    """Return each row's source. With --split-by, the values of that column are the sources."""
    rows = cohort.table.rows
    names = np.asarray(rows.get("source", [cohort.table.name] * len(rows)), str)
    if "side" in rows and (options.split_by or options.cv is not None):
        option = "--split-by" if options.split_by else "cv"
        raise InputError(
            f"{option} and a given test set both say how to split. Give one of them.",
            kind="conflicting_options",
        )
    if options.cv is not None and len(set(names)) > 1:
        raise InputError(
            "Several sources are each left out in turn, so cv has no place. Join them in one manifest "
            "or table without a column 'source', or omit cv.",
            kind="conflicting_options",
        )
    if not options.split_by:
        return names
    columns = {name.removeprefix("meta_"): name for name in rows.filter(regex="^(meta_|source$)")}
    column = columns.get(plain_name(options.split_by).removeprefix("meta_"))
    if column is None:
        raise unknown_name(
            "metadata column",
            options.split_by,
            columns,
            "--split-by",
            hint="In a table, a column of numbers is a feature unless its name starts with meta_.",
        )
    return np.asarray(rows[column].map(_as_text), str)


def _as_text(value: object) -> str:
    if pd.isna(value):
        return ""
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _input_order(cohort: Cohort) -> Array:
    """Return the row numbers in the order of the input. Windows keep their own order."""
    places = {event: place for place, event in enumerate(cohort.input_order)}
    events = cohort.table.rows["event"]
    if not events.isin(places).all():
        return np.arange(len(events))
    return np.argsort(events.map(places).to_numpy(), kind="stable")


def _groups(rows: pd.DataFrame, databases: dict[str, str]) -> Array:
    own = "row " + rows.index.astype(str).to_series()
    links = [rows[key].fillna(own) for key in identity.HASHES if key in rows]
    links.append(identity.patient_spellings(rows, databases))
    return link_groups(identity.patients(rows), [pd.factorize(link)[0] for link in links])


def _given_test_sets(
    rows: pd.DataFrame, labels: Array, classes: list[str], sources: Array, warnings: Notices
) -> GivenTestSets:
    """Make a split for each test set, all with the same training set. Each set needs two classes."""
    tested = (rows["side"] == "test").to_numpy()
    train = np.flatnonzero(~tested)
    tests = {
        name: np.flatnonzero(tested & (sources == name)) for name in np.unique(sources[tested])
    }
    sides = [(listed(np.unique(sources[train])), "training", train)]
    for name, side, members in sides + [(name, "test", test) for name, test in tests.items()]:
        absent = [title for number, title in enumerate(classes) if number not in labels[members]]
        lack = f"{name}: the {side} set has no events of the class {listed(map(repr, absent))}."
        if side == "training" and "label_recording" in rows and absent == classes[:1]:
            lack = f"{name}: the training set needs recordings without a positive label."
        if len(classes) - len(absent) < 2:
            raise InputError(
                f"{lack} Add some, or pick classes that both sets have with --positive and --negative.",
                kind="missing_class",
            )
        if absent:
            effect = (
                "Its scores are over the others." if side == "test" else "No model can name it."
            )
            warnings.add("unmatched_label", f"{lack} {effect}")
    final = Split(train, np.concatenate(list(tests.values())))
    splits = [Split(train, test) for test in tests.values()]
    return GivenTestSets(splits, final, list(map(str, tests)))


def _leave_sources_out(
    labels: Array,
    tested_labels: Array,
    groups: Array,
    sources: Array,
    classes: list[str],
    names: Array,
    context: RunContext,
) -> SourcesLeftOut:
    """Leave out each source, or each value of --split-by. Rows without a value are only trained on."""
    column = context.options.split_by
    if column and not 2 <= (n_values := int(np.sum(names != ""))) <= limits.SOURCES:
        raise InputError(
            f"--split-by {column}: the column has {counted(n_values, 'value')}. Give one that has "
            f"from 2 to {limits.SOURCES}, such as the device or the ward.",
            kind="bad_split_column",
        )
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
        fix = "Add a source with every class, or join these in one manifest."
        if column:
            fix = f"Give --split-by a column other than '{column}', or other classes."
        raise InputError(
            f"No source can be left out: {'; '.join(reasons)}. {fix}", kind="no_source_to_test"
        )
    for reason in reasons:
        context.warnings.add(
            "untested_source", f"A source is trained on but never tested: {reason}."
        )
    tested = [str(names[sources[one.test[0]]]) for one in splits]
    shared = [
        f"{count} with {value}"
        for value, split in zip(tested, splits, strict=True)
        if (count := len(np.intersect1d(np.delete(groups, split.test), groups[split.test])))
    ]
    if column and shared:
        context.warnings.add(
            "patient_overlap",
            f"Patients with several values of '{column}' were taken off the training set where they "
            f"are tested: {listed(shared)}.",
        )
    return SourcesLeftOut(splits, Split(rows, rows), tested)


def _require_two_patients(labels: Array, groups: Array, classes: list[str], name: str) -> None:
    counts = np.r_[patients_per_class(labels, groups), np.zeros(len(classes), int)]
    for title, count in zip(classes, counts, strict=False):
        if count < 2:
            raise InputError(
                f"{name}: too few patients. The class '{title}' has {counted(count, 'patient')}"
                ", and each class needs 2 or more to be in both sets of a split. Add patients, or "
                "pick other classes with --positive and --negative.",
                kind="too_few_patients",
            )


def _few_patients_warnings(classes: list[str], labels: Array, groups: Array) -> Iterator[Notice]:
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
