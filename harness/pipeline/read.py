"""The step from DATA to a Cohort, in an order that the input's own cannot change."""

import dataclasses
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from harness.data.identity import doubts
from harness.data.model import Dataset
from harness.data.skips import skip_notices, stop_if_mostly_unusable
from harness.data.survey import common_folder, survey
from harness.data.values import FeatureTable, Source
from harness.evaluation.duration import matched_rows
from harness.extraction.windows import Framing
from harness.parallel.pool import Pool
from harness.pipeline.classes import Classes, choose_classes, class_numbers
from harness.pipeline.joining import joined, title
from harness.pipeline.opening import Given
from harness.pipeline.settings import Settings
from harness.pipeline.uncut import as_windows, recordings, window_classes
from harness.studies.model import Study
from harness.support.arrays import Frame
from harness.support.errors import InputError, Noted, Notice, counted, listed, named

_FIRST = ("event", "recording", "patient", "start", "end", "label", "duration", "source", "side")


@dataclass(frozen=True)
class Cohort:
    """The labelled rows of a run. For audio, `table.rows` has a `clip` column and no values yet."""

    table: FeatureTable
    classes: Classes = field(default_factory=dict)
    left_out: dict[str, int] = field(default_factory=dict)
    credit: str = ""
    # By source: the database that it is a part of, and the folder of its recordings.
    databases: dict[str, str] = field(default_factory=dict)
    folders: dict[str, str] = field(default_factory=dict)
    # If the rows are windows: how they were cut, and the labels of their recordings.
    framing: Framing | None = None
    marks: Frame = None

    @property
    def is_audio(self) -> bool:
        """Whether the features are still to be computed."""
        return "clip" in self.table.rows

    @property
    def ready_features(self) -> list[str] | None:
        """The features of a table of ready values; None for audio."""
        return None if self.is_audio else list(self.table.values)


def read(given: list[Given], study: Study, settings: Settings, pool: Pool) -> Noted[Cohort]:
    """The usable events of the study's classes, from every source."""
    sources = [one.source for one in given]
    if len({type(source) for source in sources}) > 1:
        raise InputError(
            "Every DATA and --test must be audio, or all must be tables. `harness extract` makes "
            "a table."
        )
    uncut = study.unit == "window"
    counts = [Counter[str]() if uncut else label_counts(source) for source in sources]
    trained = sum(
        (n for n, one in zip(counts, given, strict=True) if not one.tested), Counter[str]()
    )
    classes, notices = (
        (window_classes(study), []) if uncut else choose_classes(trained, title(given), study)
    )
    kept = {label for labels in classes.values() for label in labels}
    tables = []
    for source in sources:
        table, remarks = (
            recordings(source, study, settings, pool)
            if uncut
            else usable(source, kept, settings, pool)
        )
        tables.append(table)
        notices += named(source.name, remarks) if sources[1:] else remarks
    table, lacking = joined(tables, given)
    table, notices = arranged(table), notices + lacking
    if study.validation.scheme == "official" and "side" not in table.rows:
        table, lacking = _official_sides(table)
        notices += lacking
    databases = {one.source.name: one.database for one in given}
    notices += doubts(table.rows, databases)
    if settings.match:
        table, matched = _matched_in_duration(table, classes, settings.seed)
        notices += matched
    left_out = {k: n for k, n in sum(counts, Counter[str]()).most_common() if k not in kept}
    credit = " ".join(dict.fromkeys(one.credit for one in sources if isinstance(one, Dataset)))
    folders = {one.name: common_folder(one.rows["clip"]) for one in tables if "clip" in one.rows}
    framing = Framing(study.window, study.hop) if uncut else None
    table, marks = as_windows(table, classes, framing) if framing else (table, None)
    return Cohort(
        table, classes, left_out, credit.strip(), databases, folders, framing, marks
    ), notices


def label_counts(source: Source) -> Counter[str]:
    """The events of each label. It refuses a source whose reader skipped the most."""
    counts = Counter[str](source.labels if isinstance(source, Dataset) else source.rows["label"])
    stop_if_mostly_unusable(source.name, counts.total(), list(source.skipped))
    return counts


def usable(source: Source, kept: set[str], settings: Settings, pool: Pool) -> Noted[FeatureTable]:
    """The rows that have a `kept` label, and audio or values."""
    notices = [Notice("input", note) for note in source.notes]
    if not kept & set(label_counts(source)):
        raise InputError(
            f"{source.name} has none of the compared labels ({listed(sorted(kept))}), but "
            f"{listed(label_counts(source))}. Name them all with --positive and --negative."
        )
    if isinstance(source, FeatureTable):
        table = source.take(source.rows.index[source.rows["label"].isin(kept)])
    else:
        events = [event for event in source.events if event.label in kept]
        found = survey(events, settings.channel, pool, cached=settings.cache)
        stop_if_mostly_unusable(source.name, len(found.clips), found.skipped)
        rows = found.frame().assign(clip=found.clips)
        rows = rows.assign(synthetic=True) if source.synthetic else rows
        notices += found.notices(settings.channel)
        skipped = [*source.skipped, *found.skipped]
        table = FeatureTable(rows, rows[[]], name=source.name, skipped=skipped)
    return table, notices + skip_notices(table.skipped, settings.strict)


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


def _official_sides(table: FeatureTable) -> Noted[FeatureTable]:
    split = table.rows.get("meta_split", pd.Series("", table.rows.index))
    split = split.fillna("").astype(str).str.lower()
    sides = np.select([split.str.contains(s) for s in ("test", "train")], ["test", "train"], "")
    if not {"train", "test"} <= set(sides):
        raise InputError(
            f"{table.name} has no official split with both sides. Add the database's split "
            "file or test folders, or a column 'split' of train and test; or use --test."
        )
    sided = dataclasses.replace(table, rows=table.rows.assign(side=sides))
    neither = int((sides == "").sum())
    lack = Notice("skipped", f"Left out {counted(neither, 'event')} that the official split lacks.")
    return sided.take(np.flatnonzero(sides != "")), [lack] * bool(neither)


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
