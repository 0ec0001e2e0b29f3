"""The step from DATA to a Cohort, in an order that the input's own cannot change."""

import dataclasses
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from harness.data.identity import doubts
from harness.data.leaks import without_leaks
from harness.data.model import Dataset
from harness.data.survey import common_folder
from harness.data.values import FeatureTable, Source
from harness.evaluation.audit.duration import matched_rows
from harness.parallel.pool import Pool
from harness.pipeline.classes import Classes, class_numbers
from harness.pipeline.events import EventRows
from harness.pipeline.joining import joined, title
from harness.pipeline.official import of_the_challenges_year, with_official_sides
from harness.pipeline.opening import Given
from harness.pipeline.settings import Settings
from harness.pipeline.uncut import WindowRows
from harness.results.model import Tables
from harness.studies.model import Study
from harness.support.errors import InputError, Noted, Notice, named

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

    @property
    def is_audio(self) -> bool:
        """Whether the features are still to be computed."""
        return "clip" in self.table.rows

    @property
    def ready_features(self) -> list[str] | None:
        """The features of a table of ready values; None for audio."""
        return None if self.is_audio else list(self.table.values)


def unit_of(study: Study) -> EventRows:
    """What a row is. This is the one place that asks."""
    return WindowRows(study) if study.unit == "window" else EventRows(study)


def read(
    given: list[Given], study: Study, settings: Settings, pool: Pool, subject: str = ""
) -> Noted[Cohort]:
    """The usable events of the study's classes, from every source. `subject` is a feature to compare."""
    sources = [one.source for one in given]
    if len({type(source) for source in sources}) > 1:
        raise InputError(
            "Every DATA and --test must be audio, or all must be tables. `harness extract` makes "
            "a table."
        )
    on_years: list[Notice] = []
    if len(sources) == 1:
        sources[0], on_years = of_the_challenges_year(sources[0], study)
    unit = unit_of(study)
    counts = list(map(unit.label_counts, sources))
    trained = [count for count, one in zip(counts, given, strict=True) if not one.tested]
    every = sum(counts, Counter[str]())
    classes, notices = unit.classes(sum(trained, Counter[str]()), every, title(given))
    kept = {label for labels in classes.values() for label in labels}
    tables = []
    for source in sources:
        table, remarks = unit.usable(source, kept, settings, pool)
        tables.append(table)
        notices += named(source.name, remarks) if sources[1:] else remarks
    table, lacking = joined(tables, given)
    input_order = list(table.rows["event"])
    table, on_sides = with_official_sides(table, study, settings, sources[0])
    table, on_leaks = without_leaks(table, [*study.features, subject])
    table = arranged(table)
    notices += lacking + on_sides + on_leaks
    databases = {one.source.name: one.database for one in given}
    notices += doubts(table.rows, databases)
    if settings.match:
        table, matched = _matched_in_duration(table, classes, settings.seed)
        notices += matched
    left_out = unit.left_out(every, kept)
    credit = " ".join(dict.fromkeys(one.credit for one in sources if isinstance(one, Dataset)))
    folders = {
        one.name: common_folder(clip.path for clip in one.rows["clip"])
        for one in tables
        if "clip" in one.rows
    }
    table, described = unit.rows(table, classes)
    cohort = Cohort(
        table, unit, classes, described, left_out, credit.strip(), databases, folders, input_order
    )
    return cohort, on_years + notices


def read_every_label(source: Source, study: Study, settings: Settings, pool: Pool) -> Noted[Cohort]:
    """The usable rows of one source, whatever their labels."""
    unit = unit_of(study)
    classes = unit.every_class(source)
    table, notices = unit.usable(source, set(classes), settings, pool)
    return Cohort(unit.rows(arranged(table), classes)[0], unit, classes), notices


def arranged(table: FeatureTable) -> FeatureTable:
    """The table with its columns settled and its rows sorted."""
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


def _matched_in_duration(table: FeatureTable, classes: Classes, seed: int) -> Noted[FeatureTable]:
    rows = table.rows
    if "duration" not in rows:
        raise InputError(f"{table.name} has no durations to match. Add a column 'duration'.")
    labels, durations = class_numbers(rows, classes), rows["duration"].to_numpy(float)
    keys = list(rows.filter(["source", "side"]))
    sides = rows.groupby(keys).indices.values() if keys else [np.arange(len(rows))]
    kept = np.sort(np.concatenate([s[matched_rows(labels[s], durations[s], seed)] for s in sides]))
    if not len(kept):
        raise InputError(
            f"{table.name}: the classes share no duration, so none can be matched. Cut the "
            "events to like lengths, or omit --match."
        )
    message = (
        f"Classes were matched in duration: {len(kept):,} of {len(rows):,} events remain, equally "
        "many per class. F1 and MCC therefore do not compare with an unmatched run's."
    )
    return table.take(kept), [Notice("matched", message)]
