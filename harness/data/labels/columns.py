"""Choosing the column that is the label, and warning of doubtful labels and events."""

import dataclasses
import difflib
import itertools
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from harness.data.labels.matching import canonical_spelling
from harness.data.model import Dataset, Event, Note, Skip, clean_label
from harness.data.tables.cells import canonical_names, is_no_value, plain_name
from harness.data.tables.features import FeatureTable, Source
from harness.support.errors import SEE_TABLE, InputError, Notice, counted, listed, unknown_name

_ROUNDING_SECONDS = 0.002


class NoEventsNote(Note):
    """A note on recordings without events, which does not apply where whole recordings are used."""


def _find_label_column(wanted: Sequence[str], present: Sequence[str], where: str) -> str:
    for name in wanted:
        for form in (plain_name(name), *canonical_names([name])):
            if form in present:
                return form
    if list(wanted) == ["label"] or wanted[-1] == "label":
        raise InputError(
            f"{where} has no labels. Add a column 'label', or pick one with --label from: "
            f"{listed(present, 20) or 'none'}.",
            kind="missing_column",
        )
    raise unknown_name("label column", wanted[0], present, where)


def _as_label(value: object) -> str:
    if isinstance(value, float):
        return "" if value != value else f"{value:.15g}"
    return "" if value is None or is_no_value(str(value)) else clean_label(value)


def relabel(source: Source, wanted: Sequence[str], unit: str) -> Source:
    """Use the first of the `wanted` columns that the data has as the label of each event or recording."""
    if isinstance(source, Dataset):
        return _relabel_dataset(source, wanted, unit)
    return _relabel_table(source, wanted)


def _relabel_dataset(dataset: Dataset, wanted: Sequence[str], unit: str) -> Dataset:
    present = dict.fromkeys(
        name for event in dataset.events for name in (*event.labels, *event.metadata)
    )
    own = (
        ["label"]
        if any(event.label != "" for event in dataset.events) or not dataset.events
        else []
    )
    if (first := plain_name(wanted[0])) in dataset.lacking:
        raise InputError(
            f"{dataset.name} has no {first} here. {dataset.lacking[first]}", kind="missing_column"
        )
    column = _find_label_column(wanted, [*own, *present], dataset.name)
    events, skipped = [], list(dataset.skipped)
    for event in dataset.events:
        labels = {"event": event.label, **event.labels} if own else dict(event.labels)
        metadata = dict(event.metadata)
        value = (
            labels.pop("event")
            if column == "label"
            else labels.pop(column, metadata.pop(column, None))
        )
        if label := _as_label(value):
            events.append(dataclasses.replace(event, label=label, labels=labels, metadata=metadata))
        else:
            place = event.place or str(event.path)
            skipped.append(Skip(place, f"it has no {column}; add one"))
    if unit == "window":  # a recording with a nameless label is not wholly known
        doubtful = {e.path for e in dataset.events if column == "label" and not _as_label(e.label)}
        known = [
            one for one in dataset.recordings if one.path not in doubtful and column == "label"
        ]
        dataset = dataclasses.replace(dataset, recordings=known)
    if unit == "recording":
        by_path: dict[Path, list[Event]] = defaultdict(list)
        for event in events:
            by_path[event.path].append(event)
        events = [_recording_event(parts, column) for parts in by_path.values()]
        if bare := _labelled_without_events(dataset, column):
            events += bare
            notes = [note for note in dataset.notes if not isinstance(note, NoEventsNote)]
            dataset = dataclasses.replace(dataset, notes=notes)
    return dataclasses.replace(dataset, events=events, skipped=skipped)


def _labelled_without_events(dataset: Dataset, column: str) -> list[Event]:
    """Return the recordings that have no event but whose own label is in `column`, as "poor quality" is."""
    with_events = {event.path for event in dataset.events}
    return [
        dataclasses.replace(
            whole,
            label=clean_label(whole.label),
            labels={name: value for name, value in whole.labels.items() if name != column},
        )
        for whole in dataset.recordings
        if whole.path not in with_events and whole.label and whole.labels.get(column) == whole.label
    ]


def _recording_event(parts: list[Event], column: str) -> Event:
    """Merge a recording's events into one, which keeps the labels and metadata that they share."""
    first = parts[0]
    if len(found := {(part.label, part.patient) for part in parts}) > 1:
        raise InputError(
            f"the study scores whole recordings, but this one's {column} or patient "
            f"varies ({listed(sorted(label for label, _ in found))}). Pick another --label, or set "
            'unit = "event" in the study.',
            kind="varying_label",
            place=first.path,
        )
    metadata = {
        k: v for k, v in first.metadata.items() if all(p.metadata.get(k) == v for p in parts)
    }
    labels = {k: v for k, v in first.labels.items() if all(p.labels.get(k) == v for p in parts)}
    return Event(first.path, first.label, first.patient, None, None, metadata, labels)


def _relabel_table(table: FeatureTable, wanted: Sequence[str]) -> FeatureTable:
    rows, values = table.rows.copy(), table.values.copy()
    homes = {plain_name(name): (values, name) for name in values}
    homes |= {
        re.sub("^(label|meta)_", "", name): (rows, name)
        for name in rows.filter(regex="^(label|meta_)")
    }
    frame, name = homes[_find_label_column(wanted, list(reversed(homes)), table.name)]
    labels = frame.pop(name).astype(object).map(_as_label)
    rows = rows.rename(columns={"label": "label_event"}).assign(label=labels)
    empty = rows["label"] == ""
    skipped = [
        Skip(f"{table.name}, {event}", "it has no label; add one") for event in rows["event"][empty]
    ]
    return dataclasses.replace(table, rows=rows[~empty], values=values[~empty], skipped=skipped)


def event_notes(dataset: Dataset) -> Iterator[str]:
    """Yield notes on recordings without events, and on events that overlap."""
    by_path: dict[str, list[Event]] = defaultdict(list)
    for event in dataset.events:
        by_path[str(event.path)].append(event)
    if bare := [Path(one.path).name for one in dataset.recordings if str(one.path) not in by_path]:
        found = f"Recordings whose label file lists no event: {len(bare):,}"
        yield NoEventsNote(f"{found} ({listed(bare, 3)}).", f"{found}. {SEE_TABLE}", bare)
    places = []
    for path, events in by_path.items():
        spans = sorted((e.start or 0, math.inf if e.end is None else e.end) for e in events)
        reach = [0, *itertools.accumulate((end for _, end in spans), max)]
        starts = [*(start for start, _ in spans[1:]), math.inf]
        places += [
            Path(path).name
            for (start, end), before, after in zip(spans, reach, starts, strict=False)
            if max(before - start, end - after) > _ROUNDING_SECONDS
        ]
    if places:
        found = f"{counted(len(places), 'event')} overlap another of their recording"
        effect = "Each is used as labelled, so they share sound."
        names = list(dict.fromkeys(places))
        yield Note(
            f"{found}, in {listed(names, 3)}. {effect}", f"{found}. {effect} {SEE_TABLE}", names
        )


def similar_label_warnings(
    counts: Counter[str], classes: Sequence[list[str]] = ()
) -> Iterator[Notice]:
    """Warn of labels that may be two spellings of one label, unless one class has both."""
    for first, second in itertools.combinations(sorted(counts)[:200], 2):
        if canonical_spelling(first) == canonical_spelling(second) or any(
            {first, second} <= set(c) for c in classes
        ):
            continue
        short, long = sorted((re.sub(r"[\W_]", "", label) for label in (first, second)), key=len)
        opposite = re.fullmatch(f"(ab|non?|un|not|in){re.escape(short)}", long)
        same_numbers = re.findall(r"\d+", first) == re.findall(r"\d+", second)
        alike = difflib.SequenceMatcher(None, short, long).ratio() > 0.8 or (
            len(short) >= 5 and long in (f"{short}ing", f"{short[:-1]}ing")
        )
        if alike and same_numbers and not opposite and len(long) - len(short) <= 3:
            yield Notice(
                "similar_labels",
                f"The labels '{first}' ({counted(counts[first], 'event')}) and '{second}' "
                f"({counts[second]:,}) look alike but are kept apart. If they are one, spell them alike.",
            )
