"""The step from DATA to a Cohort, in an order that the input's own cannot change."""

import dataclasses
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harness.data.demo import demo
from harness.data.identity import doubts
from harness.data.labels import relabel
from harness.data.model import Dataset
from harness.data.skips import skip_notices, stop_if_mostly_unusable
from harness.data.survey import survey
from harness.data.values import FeatureTable, Source, from_frame
from harness.evaluation.duration import matched_rows
from harness.parallel.pool import Pool
from harness.pipeline.classes import Classes, choose_classes, class_numbers
from harness.pipeline.settings import Settings
from harness.plugin.readers import read_source
from harness.plugin.registry import Registry
from harness.studies.model import Study
from harness.support.errors import InputError, Noted, Notice, counted, listed

_FIRST = ("event", "recording", "patient", "start", "end", "label", "duration", "side")


@dataclass(frozen=True)
class Cohort:
    """The labelled rows of a run. For audio, `table.rows` has a `clip` column and no values yet."""

    table: FeatureTable
    classes: Classes = field(default_factory=dict)
    left_out: dict[str, int] = field(default_factory=dict)
    credit: str = ""

    @property
    def is_audio(self) -> bool:
        """Whether the features are still to be computed."""
        return "clip" in self.table.rows

    @property
    def ready_features(self) -> list[str] | None:
        """The features of a table of ready values; None for audio."""
        return None if self.is_audio else list(self.table.values)


def open_source(data: Any, study: Study, registry: Registry, encoding: str | None) -> Source:
    """DATA with the study's label. It is absent, a path, a DataFrame, or what `load` returned."""
    if data is None:
        data = demo(study.demo)
    elif isinstance(data, pd.DataFrame):
        data = from_frame(data)
    elif not isinstance(data, Source):
        data = read_source(Path(data), registry, encoding)
    return relabel(data, study.label, study.unit)


def open_sources(
    data: Any, test: Any, study: Study, registry: Registry, encoding: str | None
) -> list[Source]:
    """DATA, then any test set."""
    return [
        open_source(one, study, registry, encoding)
        for one in ([data] if test is None else [data, test])
    ]


def read(sources: list[Source], study: Study, settings: Settings, pool: Pool) -> Noted[Cohort]:
    """The usable events of the study's classes. A second source is the test set."""
    if len({type(source) for source in sources}) > 1:
        raise InputError(
            "DATA and --test must both be audio or both be tables. `harness extract` makes a table."
        )
    counts = [label_counts(source) for source in sources]
    classes, notices = choose_classes(counts[0], sources[0].name, study)
    kept = {label for labels in classes.values() for label in labels}
    tables, remarks = zip(*(usable(one, kept, settings, pool) for one in sources), strict=True)
    notices += [notice for some in remarks for notice in some]
    table = _joined(*tables) if tables[1:] else _without_sides(tables[0])
    table = arranged(table)
    if study.validation.scheme == "official" and "side" not in table.rows:
        table, lacking = _official_sides(table)
        notices += lacking
    notices += doubts(table.rows)
    if settings.match:
        table, matched = _matched_in_duration(table, classes, settings.seed)
        notices += matched
    left_out = {k: n for k, n in sum(counts, Counter[str]()).most_common() if k not in kept}
    credits = dict.fromkeys(one.credit for one in sources if isinstance(one, Dataset))
    return Cohort(table, classes, left_out, " ".join(credits).strip()), notices


def label_counts(source: Source) -> Counter[str]:
    """The events of each label. It refuses a source whose reader skipped the most."""
    counts = Counter[str](source.labels if isinstance(source, Dataset) else source.rows["label"])
    stop_if_mostly_unusable(source.name, counts.total(), list(source.skipped))
    return counts


def usable(source: Source, kept: set[str], settings: Settings, pool: Pool) -> Noted[FeatureTable]:
    """The rows that have a `kept` label, and audio or values."""
    notices = [Notice("input", note) for note in source.notes]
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
    keys = rows.filter(["patient", "recording", "start", "end", "label", "side"])
    values = table.values.set_axis(range(table.values.shape[1]), axis=1)
    order = pd.concat([keys, values], axis=1).sort_values([*keys, *values]).index
    return dataclasses.replace(table, rows=rows).take(order)


def _without_sides(table: FeatureTable) -> FeatureTable:
    return dataclasses.replace(table, rows=table.rows.drop(columns="side", errors="ignore"))


def _joined(train: FeatureTable, test: FeatureTable) -> FeatureTable:
    if absent := [name for name in train.values if name not in test.values]:
        raise InputError(
            f"{test.name} lacks the features {listed(absent)}. Give both tables the same."
        )
    rows = pd.concat(
        [train.rows.assign(side="train"), test.rows.assign(side="test")], ignore_index=True
    )
    if "synthetic" in rows:
        rows["synthetic"] = rows["synthetic"].eq(True)
    return FeatureTable(
        rows,
        pd.concat([train.values, test.values[train.values.columns]], ignore_index=True),
        pd.concat([train.missing, test.missing], ignore_index=True),
        f"{train.name}, tested on {test.name}",
        [*train.skipped, *test.skipped],
    )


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
    sides = rows.groupby("side").indices.values() if "side" in rows else [np.arange(len(rows))]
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
