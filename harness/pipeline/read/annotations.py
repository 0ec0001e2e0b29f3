"""Reading whole recordings with their timed labels, and cutting them into labelled windows."""

import dataclasses
import math
import statistics
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from harness.data.accounting import skip_notices, stop_if_mostly_unusable
from harness.data.audio.scanning import OVERRUN_SECONDS
from harness.data.audio.survey import absolute, survey
from harness.data.labels import windows
from harness.data.labels.columns import NoEventsNote
from harness.data.labels.windows import Annotation, WindowLabels
from harness.data.model import Dataset, Event, Skip, clean_label, note_notices
from harness.data.tables.features import FeatureTable, Source
from harness.extraction.windows import Framing
from harness.pipeline.context import RunContext
from harness.pipeline.read.classes import Classes
from harness.pipeline.read.joining import rows_by_source
from harness.studies.model import Study
from harness.support.errors import InputError, Notices, listed

# Positive labels with a median length over this many seconds mark breaths, not sounds.
_WEAK_SECONDS = 2.0


def label_meanings(study: Study) -> WindowLabels:
    """Return which labels the study counts as positive, negative and unknown."""
    sides = study.positive, study.negative, study.unknown
    return WindowLabels(*([clean_label(label) for label in side] for side in sides))


def read_recordings(source: Source, context: RunContext) -> FeatureTable:
    """Return a row for each usable recording, with its kind as `label`, its `annotations` and `has_none`."""
    study, options = context.study, context.options
    if not isinstance(source, Dataset) or options.match:
        raise InputError(
            f"{source.name}: a study of windows needs audio, not ready values, and takes no --match.",
            kind="conflicting_options",
        )
    meaning, framing = label_meanings(study), Framing(study.window, study.hop)
    events: dict[Path, list[Event]] = defaultdict(list)
    for event in source.events:
        events[absolute(event.path)].append(event)
    known = {absolute(one.path): one for one in source.recordings}
    wholes = [
        _as_one_event(known.get(path), events[path]) for path in dict.fromkeys([*events, *known])
    ]
    found = survey(wholes, options.channel, context.pool, cached=options.cache, longest=math.inf)
    stop_if_mostly_unusable(source.name, len(found.clips), [*source.skipped, *found.skipped])
    weak = _is_weak(source, meaning, context.warnings)
    rows, skipped, facts = found.frame().assign(clip=found.clips), [*source.skipped], []
    for clip, seconds in zip(found.clips, rows["duration"], strict=True):
        path = clip.path
        annotations, faults = _annotations(events[path], seconds, weak, meaning)
        whole = clean_label(known[path].label) if path in known else None
        kind = windows.recording_kind({clean_label(e.label) for e in events[path]}, whole, meaning)
        if whole and meaning.of(whole) == windows.POSITIVE and all(m.sign < 1 for m in annotations):
            annotations = [Annotation(0, seconds, whole, windows.POSITIVE, True)]
        has_none = whole is not None and kind not in ("positive", "poor") and not faults
        facts.append((kind, annotations, has_none and not (study.negative and kind != "normal")))
        skipped += faults
        if not framing.count(seconds):
            skipped.append(Skip(str(path), f"shorter than one window of {study.window:g} s"))
    rows["label"], rows["annotations"], rows["has_none"] = zip(*facts, strict=True)
    rows = rows[rows["duration"].map(framing.count) > 0].reset_index(drop=True)
    rows = rows.assign(synthetic=True) if source.synthetic else rows
    skipped += found.skipped
    notes = [note for note in source.notes if not isinstance(note, NoEventsNote)]
    context.warnings += note_notices(notes) + found.notices(options.channel)
    context.warnings += skip_notices(skipped, options.strict)
    return FeatureTable(rows, rows[[]], name=source.name, skipped=skipped)


def _as_one_event(known: Event | None, events: list[Event]) -> Event:
    """Describe a recording as one event, with the metadata that all its events share."""
    first, *rest = [known, *events] if known else events
    if len({event.patient for event in events}) > 1:
        raise InputError(
            f"{first.path} has events of several patients. Split the recording.",
            kind="varying_label",
        )
    metadata = {
        k: v for k, v in first.metadata.items() if all(e.metadata.get(k) == v for e in rest)
    }
    return Event(first.path, "", (events or [first])[0].patient, None, None, metadata)


def _is_weak(source: Dataset, meaning: WindowLabels, warnings: Notices) -> bool:
    lengths = [
        event.end - (event.start or 0)
        for event in source.events
        if event.end is not None and meaning.of(clean_label(event.label)) == windows.POSITIVE
    ]
    if source.coarse or not lengths or statistics.median(lengths) <= _WEAK_SECONDS:
        return source.coarse
    message = (
        f"Most positive labels are over {_WEAK_SECONDS:g} s long, and are taken for whole breaths: "
        "each says only that some window in it is positive."
    )
    warnings.add("labels", message)
    return True


def _annotations(
    events: list[Event], seconds: float, weak: bool, meaning: WindowLabels
) -> tuple[list[Annotation], list[Skip]]:
    annotations, faults = [], []
    for event in events:
        start, end = event.start or 0.0, seconds if event.end is None else event.end
        if 0 <= start < min(end, seconds) and end <= seconds + OVERRUN_SECONDS:
            label, whole = clean_label(event.label), end - start >= seconds - OVERRUN_SECONDS
            is_weak = (weak or whole) and meaning.of(label) != windows.NEGATIVE
            annotations.append(
                Annotation(start, min(end, seconds), label, meaning.of(label), is_weak)
            )
        else:
            reason = f"{start:g}-{end:g} s is not within the recording's {seconds:.3f} s; fix it"
            faults.append(Skip(event.place or str(event.path), reason))
    return sorted(annotations), faults


def as_windows(
    table: FeatureTable, classes: Classes, framing: Framing
) -> tuple[FeatureTable, pd.DataFrame]:
    """Return a row for each window of the recordings, and a table of their timed labels.

    `label_recording` is the recording's kind; `label_span` numbers the bags.
    """
    rows = table.rows
    if not {"positive"} < set(rows["label"]):
        present = {one.label for annotations in rows["annotations"] for one in annotations}
        labels = listed(sorted(present)) or "none"
        raise InputError(
            f"{table.name} needs recordings both with and without a positive label, since the threshold "
            f"is set on those without. Its labels: {labels}. Name the positive ones with --positive, "
            "or add recordings, or give it beside other DATA.",
            kind="missing_class",
        )
    counts, pieces, numbered = rows["duration"].map(framing.count).to_numpy(), [], 0
    for count, annotations, has_none in zip(
        counts, rows["annotations"], rows["has_none"], strict=True
    ):
        starts = np.arange(count) * framing.hop
        signs, bags = windows.label_windows(starts, framing.window, annotations, has_none)
        pieces.append((starts, signs, np.where(bags < 0, -1, bags + numbered)))
        numbered += len(annotations)
    starts, signs, bags = (np.concatenate(column) for column in zip(*pieces, strict=True))
    owners, numbered = np.repeat(np.arange(len(rows)), counts), 0
    for _, part in rows_by_source(rows):
        own = np.isin(owners, part)
        signs[own], found = windows.comparable_bags(signs[own], bags[own], owners[own])
        bags[own], numbered = np.where(found < 0, -1, found + numbered), numbered + found.max() + 1
    keys = list(rows.filter(["source", "recording"]))
    labels = rows[keys].loc[rows.index.repeat(rows["annotations"].map(len))].reset_index(drop=True)
    labels = labels.join(
        pd.DataFrame([one for annotations in rows["annotations"] for one in annotations])
    )
    labels = labels.assign(positive=labels.pop("sign") == windows.POSITIVE)
    labels = labels.rename(columns={"weak": "coarse"})
    rows = rows.drop(columns=["annotations", "has_none"]).rename(
        columns={"duration": "meta_seconds"}
    )
    rows = rows.loc[rows.index.repeat(counts)].reset_index(drop=True)
    rows = rows.assign(
        event=rows["event"].str.removesuffix("0.000") + pd.Series(starts).map("{:.3f}".format),
        start=starts.round(9),
        end=(starts + framing.window).round(9),
        label_recording=rows["label"],
        label=np.array([*classes, "unknown"])[signs],
        label_span=bags,
    )
    return dataclasses.replace(table, rows=rows, values=rows[[]]), labels
