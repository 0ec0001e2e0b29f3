"""Which column is the label, and which of its values are compared."""

import dataclasses
import difflib
import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

from harness.data.cells import canonical_names, plain_name
from harness.data.model import Dataset, Event, Skip, clean_label
from harness.data.values import FeatureTable
from harness.errors import InputError, counted, listed, unknown
from harness.running.settings import Context, Implied

_MOST_CLASSES = 50


def _column(wanted: Sequence[str], present: Sequence[str], where: str) -> str:
    for name in wanted:
        for spelling in (plain_name(name), *canonical_names([name])):
            if spelling in present:
                return spelling
    if list(wanted) == ["label"] or wanted[-1] == "label":
        raise InputError(
            f"{where} has no labels. Add a column 'label', or pick one with --label from: "
            f"{listed(present, 20) or 'none'}."
        )
    raise unknown("label column", wanted[0], present, where)


def _as_label(value: object) -> str:
    if isinstance(value, float):
        return "" if value != value else f"{value:.15g}"
    return "" if value is None else clean_label(value)


def relabel_dataset(dataset: Dataset, wanted: Sequence[str], unit: str) -> Dataset:
    """Put the first of the `wanted` columns that the data has in `label`, per event or recording."""
    present = dict.fromkeys(
        name for event in dataset.events for name in (*event.labels, *event.metadata)
    )
    own = ["label"] * any(event.label != "" for event in dataset.events)
    column = _column(wanted, [*own, *present], dataset.name)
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
            skipped.append(Skip(str(event.path), f"it has no {column}; add one"))
    if unit == "recording":
        by_path: dict[Path, list[Event]] = defaultdict(list)
        for event in events:
            by_path[event.path].append(event)
        events = [_whole(parts, column) for parts in by_path.values()]
    return dataclasses.replace(dataset, events=events, skipped=skipped)


def _whole(parts: list[Event], column: str) -> Event:
    """One event for a recording, with what its parts have in common."""
    first = parts[0]
    if len(found := {(part.label, part.patient) for part in parts}) > 1:
        raise InputError(
            f"{first.path}: the study scores whole recordings, but this one's {column} or patient "
            f"varies ({listed(sorted(label for label, _ in found))}). Pick another --label, or set "
            'unit = "event" in the study.'
        )
    metadata = {
        k: v for k, v in first.metadata.items() if all(p.metadata.get(k) == v for p in parts)
    }
    labels = {k: v for k, v in first.labels.items() if all(p.labels.get(k) == v for p in parts)}
    return Event(first.path, first.label, first.patient, None, None, metadata, labels)


def relabel_table(table: FeatureTable, wanted: Sequence[str]) -> FeatureTable:
    """Put the first of the `wanted` columns that the table has in `label`."""
    rows, values = table.rows.copy(), table.values.copy()
    homes = {plain_name(name): (values, name) for name in values}
    homes |= {
        re.sub("^(label|meta)_", "", name): (rows, name)
        for name in rows.filter(regex="^(label|meta_)")
    }
    frame, name = homes[_column(wanted, list(reversed(homes)), table.name)]
    labels = frame.pop(name).astype(object).map(_as_label)
    rows = rows.rename(columns={"label": "label_event"}).assign(label=labels)
    empty = rows["label"] == ""
    skipped = [
        Skip(f"{table.name}, {event}", "it has no label; add one") for event in rows["event"][empty]
    ]
    return dataclasses.replace(table, rows=rows[~empty], values=values[~empty], skipped=skipped)


def choose_classes(counts: Counter[str], where: str, context: Context) -> dict[str, list[str]]:
    """The compared classes, each with its labels. Of two, the second is the positive one."""
    study = context.study
    found = listed((f"{label} ({count:,})" for label, count in counts.most_common()), 20) or "none"
    point_out_near_labels(counts, context)
    positive, negative = (
        [clean_label(one) for one in side] for side in (study.positive, study.negative)
    )
    for side, given in ((positive, study.positive), (negative, study.negative)):
        if isinstance(given, Implied) and not set(side) & set(counts):
            side.clear()
    if both := set(positive) & set(negative):
        raise InputError(f"'{min(both)}' is both positive and negative. Put it on one side.")
    if len(counts) < 2:
        raise InputError(
            f"{where} has only one class, or none: {found}. Add events of another label."
        )
    if not positive and not negative:
        named = [label for label in map(clean_label, study.classes) if label in counts]
        if study.classes and len(named) < 2:
            context.warn(
                "labels", f"{where} lacks the study's classes, so its own are compared: {found}."
            )
        labels = named if len(named) >= 2 else sorted(counts)
        if len(labels) > _MOST_CLASSES:
            raise InputError(
                f"{where} has {len(labels):,} labels, over the limit of {_MOST_CLASSES}. Pick another "
                "--label, or name two sides with --positive and --negative."
            )
        return {label: [label] for label in labels}
    sides = [
        side or sorted(set(counts) - set(other))
        for side, other in ((negative, positive), (positive, negative))
    ]
    for side, flag in zip(sides, ("--negative", "--positive"), strict=True):
        absent = [label for label in side if label not in counts]
        if len(absent) == len(side):
            raise InputError(
                f"{where} has no events labelled {listed(map(repr, side)) or 'otherwise'} for {flag}. "
                f"Its labels: {found}. Name the two sides with --positive and --negative."
            )
        if absent:
            context.warn(
                "labels", f"{flag} names {listed(absent)}, which no event has. Labels: {found}."
            )
    return {
        " or ".join(kept): kept for kept in ([x for x in side if x in counts] for side in sides)
    }


def point_out_near_labels(counts: Counter[str], context: Context) -> None:
    """Warn of labels that may be one label spelt in two ways."""
    for first, second in itertools.combinations(sorted(counts)[:200], 2):
        short, long = sorted((re.sub(r"[\W_]", "", label) for label in (first, second)), key=len)
        opposite = re.fullmatch(f"(ab|non?|un|not|in){re.escape(short)}", long)
        same_numbers = re.findall(r"\d+", first) == re.findall(r"\d+", second)
        alike = difflib.SequenceMatcher(None, short, long).ratio() > 0.8 or (
            len(short) >= 5 and long in (f"{short}ing", f"{short[:-1]}ing")
        )
        if alike and same_numbers and not opposite and len(long) - len(short) <= 3:
            context.warn(
                "similar_labels",
                f"The labels '{first}' ({counted(counts[first], 'event')}) and '{second}' "
                f"({counts[second]:,}) look alike but are kept apart. If they are one, spell them alike.",
            )
