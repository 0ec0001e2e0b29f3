"""Collecting the labelled rows of a run, in an order that does not depend on that of the input."""

import dataclasses
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from harness.data.audio.survey import common_folder
from harness.data.identity import identity_warnings
from harness.data.model import Dataset
from harness.data.tables.features import FeatureTable, Source
from harness.data.tables.leaks import move_leaking_columns
from harness.evaluation.audit.duration import matched_rows
from harness.pipeline.context import RunContext
from harness.pipeline.read.classes import Classes, class_numbers
from harness.pipeline.read.events import EventRows
from harness.pipeline.read.inputs import InputSource
from harness.pipeline.read.joining import data_title, join_sources
from harness.pipeline.read.official import restrict_to_challenge_year, with_official_sides
from harness.pipeline.read.windows import WindowRows
from harness.results.model import Tables
from harness.studies.model import Study
from harness.support.errors import InputError

_FIRST = ("event", "recording", "patient", "start", "end", "label", "duration", "source", "side")


@dataclass(frozen=True)
class Cohort:
    """The labelled rows of a run. For audio, `table.rows` has a `clip` column and no values yet."""

    table: FeatureTable
    unit: EventRows
    classes: Classes
    # The tables of the run that describe the rows.
    tables: Tables = field(default_factory=lambda: Tables())
    left_out: dict[str, int] = field(default_factory=dict)
    credit: str = ""
    # By source: the database that it is a part of, and the folder of its recordings.
    databases: dict[str, str] = field(default_factory=dict)
    folders: dict[str, str] = field(default_factory=dict)
    # The ids of the events, in the order of the input.
    input_order: Sequence[str] = ()
    inputs: Sequence[InputSource] = ()

    @property
    def is_audio(self) -> bool:
        """Whether the features are still to be computed."""
        return "clip" in self.table.rows

    @property
    def ready_features(self) -> list[str] | None:
        """The features of a table of ready values; None for audio."""
        return None if self.is_audio else list(self.table.values)


def row_unit(study: Study) -> EventRows:
    """Return the object that handles the study's kind of row: events or windows."""
    return WindowRows(study) if study.unit == "window" else EventRows(study)


def read(inputs: list[InputSource], context: RunContext, subject: str = "") -> Cohort:
    """Collect the usable events of the study's classes from every source.

    `subject` names a feature that is being compared, which is kept even if it looks like a leak.
    """
    study, warnings = context.study, context.warnings
    sources = [one.source for one in inputs]
    if len({type(source) for source in sources}) > 1:
        raise InputError(
            "Every DATA and --test must be audio, or all must be tables. `harness extract` makes "
            "a table.",
            kind="conflicting_options",
        )
    if len(sources) == 1:
        sources[0] = restrict_to_challenge_year(sources[0], context)
    unit = row_unit(study)
    counts = list(map(unit.label_counts, sources))
    in_training = [count for count, one in zip(counts, inputs, strict=True) if not one.tested]
    total = sum(counts, Counter[str]())
    classes = unit.classes(sum(in_training, Counter[str]()), total, data_title(inputs), warnings)
    kept = {label for labels in classes.values() for label in labels}

    tables = []
    for source in sources:
        with warnings.about(source.name if len(sources) > 1 else ""):
            tables.append(unit.usable(source, kept, context))
    table = join_sources(tables, inputs, warnings)
    input_order = list(table.rows["event"])
    table = with_official_sides(table, sources[0], context)
    table = sort_table(move_leaking_columns(table, warnings, [*study.features, subject]))
    databases = {one.source.name: one.database for one in inputs}
    warnings += identity_warnings(table.rows, databases)
    if context.options.match:
        table = _match_durations(table, classes, context)

    credits = dict.fromkeys(one.credit for one in sources if isinstance(one, Dataset))
    table, described = unit.rows(table, classes)
    return Cohort(
        table,
        unit,
        classes,
        tables=described,
        left_out=unit.left_out(total, kept),
        credit=" ".join(credits).strip(),
        databases=databases,
        folders={
            one.name: common_folder(clip.path for clip in one.rows["clip"])
            for one in tables
            if "clip" in one.rows
        },
        input_order=input_order,
        inputs=inputs,
    )


def read_every_label(source: Source, context: RunContext) -> Cohort:
    """Collect the usable rows of one source, whatever their labels."""
    unit = row_unit(context.study)
    classes = unit.every_class(source)
    table = unit.usable(source, set(classes), context)
    return Cohort(unit.rows(sort_table(table), classes)[0], unit, classes)


def sort_table(table: FeatureTable) -> FeatureTable:
    """Put the table's columns and rows into their standard order."""
    rows = table.rows.copy()
    for name in ("recording", "patient"):
        rows[name] = rows[name].astype(object) if name in rows else None
    for name in rows.filter(regex="^meta_").select_dtypes(exclude="number"):
        rows[name] = rows[name].map(str, na_action="ignore")  # a reader may mix text and numbers
    rows = rows[[*(name for name in _FIRST if name in rows), *(n for n in rows if n not in _FIRST)]]
    keys = rows.filter(["source", "patient", "recording", "start", "end", "label", "side"])
    values = table.values.set_axis(range(table.values.shape[1]), axis=1)
    order = pd.concat([keys, values], axis=1).sort_values([*keys, *values]).index
    return dataclasses.replace(table, rows=rows).take(order)


def _match_durations(table: FeatureTable, classes: Classes, context: RunContext) -> FeatureTable:
    rows, seed = table.rows, context.options.seed
    if "duration" not in rows:
        raise InputError(
            f"{table.name} has no durations to match. Add a column 'duration'.",
            kind="missing_column",
        )
    labels, durations = class_numbers(rows, classes), rows["duration"].to_numpy(float)
    keys = list(rows.filter(["source", "side"]))
    sides = rows.groupby(keys).indices.values() if keys else [np.arange(len(rows))]
    kept = np.sort(np.concatenate([s[matched_rows(labels[s], durations[s], seed)] for s in sides]))
    if not len(kept):
        raise InputError(
            f"{table.name}: the classes share no duration, so none can be matched. Cut the "
            "events to like lengths, or omit --match.",
            kind="no_shared_duration",
        )
    message = (
        f"Classes were matched in duration: {len(kept):,} of {len(rows):,} events remain, equally "
        "many per class. F1 and MCC therefore do not compare with an unmatched run's."
    )
    context.warnings.add("matched", message)
    return table.take(kept)
