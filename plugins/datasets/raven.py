"""Raven selection tables, beside their recordings or naming them."""

import functools
import re
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

from harness import Dataset, Event, InputError, Skip, audio_files, read_table, read_text, reader

from ._pairing import by_row, fault, spans

BEGIN, END = "begin_time_s", "end_time_s"
LABELS = ("annotation", "label", "type", "sound", "sound_type", "call_type", "species", "tags")
# Raven's own columns, and ours, are no labels.
MEASURED = re.compile(r"selection|view|channel|patient|notes?|(begin|end)_.*|.*_(s|hz|db.*|u)")


@reader(fallback=True)
def raven(path: Path) -> Dataset | None:
    """Raven selection tables: a folder of audio with STEM.Table.1.selections.txt, or one table.

    The label is the column `Annotation`, or the only one that is not Raven's own.
    """
    audio = audio_files(path if path.is_dir() else path.parent) if _may_hold(path) else []
    homes: dict[str, list[Path]] = {}
    for sound in audio:
        homes.setdefault(sound.stem.lower(), []).append(sound)
    texts = [
        text
        for text in ([path] if path.is_file() else audio_files(path, (".txt",)))
        if text == path or "selections" in text.name.lower() or _stem(text) in homes
    ]
    if not audio or not any(map(_is_table, texts)):
        return None
    events: list[Event] = []
    skipped: list[Skip] = []
    recordings, notes = [], []
    for text in texts:
        try:
            table = read_table(text, required=[BEGIN, END])
            read = functools.partial(_selections, column=_label_column(table), homes=homes)
            named = {*table.columns.get("begin_file", table.columns.get("begin_path", ()))}
            if len(named) > 1 and "file_offset_s" not in table.columns:
                raise InputError(f"{text}, line 1: add the measurement 'File Offset (s)' in Raven")
            if not table.lines:
                recordings.append(Event(_sound(text, _stem(text), homes, str(text)), ""))
        except InputError as error:
            skipped.append(fault(text, error))
            continue
        events += _once(by_row(table, read, skipped))
        if others := sorted(set(table.columns.get("channel", ())) - {"", "1"}):
            notes.append(
                f"{text} has selections on channel {', '.join(others)}. Every event is read from "
                "the one channel that --channel picks."
            )
    return Dataset(events, path.resolve().name, skipped, notes, recordings=recordings)


def _may_hold(path: Path) -> bool:
    return path.is_dir() or (path.suffix.lower() == ".txt" and _is_table(path))


def _is_table(path: Path) -> bool:
    try:
        return "begin time (s)" in read_text(path)[:2000].lower()
    except InputError:
        return False


def _stem(text: Path) -> str:
    return re.sub(r"(\.table\.\d+)?([._]selections)?\.txt$", "", text.name.lower())


def _label_column(table: Any) -> str:
    own = [name for name in table.columns if not MEASURED.fullmatch(name)]
    found = [name for name in LABELS if name in table.columns] or own * (len(own) == 1)
    if table.lines and not found:
        raise InputError(f"{table.path}, line 1: no column of labels; name one 'Annotation'")
    return next(iter(found), "")


def _sound(text: Path, stem: str, homes: dict[str, list[Path]], place: str) -> Path:
    options = homes.get(stem, [])
    options = [sound for sound in options if sound.parent == text.parent] or options
    if len(options) != 1:
        problem = "several recordings are" if options else "no recording is"
        raise InputError(f"{place}: {problem} named '{stem}'; put the one beside its table")
    return options[0]


def _selections(table: Any, column: str, homes: dict[str, list[Path]]) -> list[tuple[str, Event]]:
    """Each row's selection number and event."""
    columns, blank = table.columns, [""] * len(table.lines)
    files = columns.get("begin_file") or columns.get("begin_path") or blank
    # Over several files, Raven's clock runs on; the offset is the time within one.
    offsets = table.seconds("file_offset_s") if "file_offset_s" in columns else None
    found = []
    for row, (start, end) in enumerate(spans(table, BEGIN, END)):
        stem = PureWindowsPath(files[row]).stem.lower() or _stem(table.path)
        sound = _sound(table.path, stem, homes, table.place(row))
        if offsets is not None:
            start, end = float(offsets[row]), float(offsets[row]) + end - start
        patient = columns.get("patient", blank)[row] or None
        event = Event(sound, columns[column][row], patient, start, end, place=table.place(row))
        found.append((columns.get("selection", blank)[row], event))
    return found


def _once(rows: list[tuple[str, Event]]) -> list[Event]:
    """A selection is listed once per view, perhaps with its label in only one."""
    kept: dict[object, Event] = {}
    for number, event in rows:
        first = kept.setdefault(key := (number, event.path, event.start, event.end), event)
        if not first.label:
            kept[key] = replace(first, label=event.label)
        elif event.label and event.label != first.label:
            kept[key, event.label] = event
    return list(kept.values())
