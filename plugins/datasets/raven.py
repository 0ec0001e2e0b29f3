"""Raven selection tables, beside their recordings or naming them."""

import functools
import re
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

from harness import Dataset, Event, InputError, Skip, audio_files, read_table, read_text, reader

from ._pairing import best_matches, by_row, by_stem, skip_for, spans

BEGIN, END = "begin_time_s", "end_time_s"
LABELS = ("annotation", "label", "type", "sound", "sound_type", "call_type", "species", "tags")
# Raven's own columns, and ours, are no labels.
MEASURED = re.compile(
    r"selection|view|channel|patient|notes?|(begin|end|pfc|snr)_.*|.*_(s|hz|db.*|u|rel|relative|entropy)"
)


@reader(fallback=True)
def raven(path: Path) -> Dataset | None:
    """Raven selection tables: a folder of audio with STEM.Table.1.selections.txt, or one table.

    The label is the column `Annotation`, or the only one that is not Raven's own.
    """
    audio = audio_files(path if path.is_dir() else path.parent) if _may_hold(path) else []
    by_name = by_stem(audio)
    texts = [
        text
        for text in ([path] if path.is_file() else audio_files(path, (".txt",)))
        if text == path or "selections" in text.name.lower() or _stem(text) in by_name
    ]
    if not audio or not any(map(_is_table, texts)):
        return None
    events: list[Event] = []
    skipped: list[Skip] = []
    recordings, notes = [], []
    for text in texts:
        try:
            table = read_table(text, required=[BEGIN, END])
            read = functools.partial(
                _selections, column=_label_column(table), by_name=by_name, written={}
            )
            _check_clock(table, len(audio))
            if not table.lines:
                recordings.append(Event(_find_recording(text, "", by_name, str(text)), ""))
        except InputError as error:
            skipped.append(skip_for(text, error))
            continue
        events += _merge_views(by_row(table, read, skipped))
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


def _files(table: Any) -> list[str]:
    """Return the file that each row names, with its folders if the table has them."""
    columns = table.columns
    return list(columns.get("begin_path") or columns.get("begin_file") or [""] * len(table.lines))


def _check_clock(table: Any, recordings: int) -> None:
    """Reject a table whose times run on over several files, unless it has each file's offsets."""
    named = {PureWindowsPath(name) for name in _files(table) if name}
    stems, own = {one.stem.lower() for one in named}, _stem(table.path)
    is_first = recordings == 1 or all(
        re.search(rf"(?<![^\W_]){re.escape(one)}(?![^\W_])", own) for one in stems
    )
    if "file_offset_s" not in table.columns and (len(named) > 1 or not is_first):
        raise InputError(
            "its times may run over several files; add the measurement 'File "
            "Offset (s)' in Raven, or name the table after its only recording",
            kind="malformed",
            place=f"{table.path}, line 1",
        )


def _is_measured(table: Any, name: str) -> bool:
    """Return whether a column is a measurement, by its name, a unit in brackets, or fractional values."""
    has_fractions = any(re.fullmatch(r"-?\d*[.,]\d+", cell) for cell in table.columns[name])
    return bool(
        MEASURED.fullmatch(name) or re.search(r"\(.*\)", table.headers[name]) or has_fractions
    )


def _label_column(table: Any) -> str:
    own = [name for name in table.columns if not _is_measured(table, name)]
    found = [name for name in LABELS if name in table.columns] or (own if len(own) == 1 else [])
    if table.lines and not found:
        raise InputError(
            "no column of labels; name one 'Annotation'",
            kind="missing_column",
            place=f"{table.path}, line 1",
        )
    return next(iter(found), "")


def _find_recording(text: Path, name: str, by_name: dict[str, list[Path]], place: str) -> Path:
    """Return the recording that a row names, or else the one that the table is named after."""
    written = PureWindowsPath(name.lower())
    stem = written.stem if name else _stem(text)
    options = best_matches(by_name.get(stem, []), written, text.parent)
    if len(options) != 1:
        problem = "several recordings are" if options else "no recording is"
        raise InputError(
            f"{problem} named '{stem}'; put the one beside its table",
            kind="no_recording",
            place=place,
        )
    return options[0]


def _selections(
    table: Any, column: str, by_name: dict[str, list[Path]], written: dict[Path, str]
) -> list[tuple[str, Event]]:
    """Return each row's selection number and event. `written` records the name that found each
    recording.
    """
    columns, blank, found = table.columns, [""] * len(table.lines), []
    # The offset is the time within one file.
    offsets = table.seconds("file_offset_s") if "file_offset_s" in columns else None
    for row, (name, (start, end)) in enumerate(
        zip(_files(table), spans(table, BEGIN, END), strict=True)
    ):
        place = table.place(row)
        if offsets is not None:
            if not name and not abs(offsets[row] - start) < 0.01:
                raise InputError(
                    "it lies in a later file, which is not named; add 'Begin File' in Raven",
                    kind="no_recording",
                    place=place,
                )
            start, end = float(offsets[row]), float(offsets[row]) + end - start
        sound = _find_recording(table.path, name, by_name, place)
        if name and written.setdefault(sound, name).lower() != name.lower():
            raise InputError(
                f"no recording is '{name}'; keep the recordings in folders of those names",
                kind="no_recording",
                place=place,
            )
        patient = columns.get("patient", blank)[row] or None
        event = Event(sound, columns[column][row], patient, start, end, place=place)
        found.append((columns.get("selection", blank)[row], event))
    return found


def _merge_views(rows: list[tuple[str, Event]]) -> list[Event]:
    """Merge the rows of a selection, which is listed once per view and may be labelled in only one."""
    kept: dict[object, Event] = {}
    for number, event in rows:
        first = kept.setdefault(key := (number, event.path, event.start, event.end), event)
        if not first.label:
            kept[key] = replace(first, label=event.label)
        elif event.label and event.label != first.label:
            kept[key, event.label] = event
    return list(kept.values())
