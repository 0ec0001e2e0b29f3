"""Raven selection tables, beside their recordings or naming them."""

import functools
import re
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

from harness import Dataset, Event, InputError, Skip, audio_files, read_table, read_text, reader

from ._pairing import by_row, by_stem, fault, likeliest, spans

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
    homes = by_stem(audio)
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
            read = functools.partial(
                _selections, column=_label_column(table), homes=homes, written={}
            )
            _check_clock(table, len(audio))
            if not table.lines:
                recordings.append(Event(_sound(text, "", homes, str(text)), ""))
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


def _files(table: Any) -> list[str]:
    """The file that each row names, with its folders if the table has them."""
    columns = table.columns
    return list(columns.get("begin_path") or columns.get("begin_file") or [""] * len(table.lines))


def _check_clock(table: Any, recordings: int) -> None:
    """Over several files, Raven's clock runs on. Without offsets, only the first file's times are its own."""
    named = {PureWindowsPath(name) for name in _files(table) if name}
    stems, own = {one.stem.lower() for one in named}, _stem(table.path)
    is_first = recordings == 1 or all(
        re.search(rf"(?<![^\W_]){re.escape(one)}(?![^\W_])", own) for one in stems
    )
    if "file_offset_s" not in table.columns and (len(named) > 1 or not is_first):
        raise InputError(
            f"{table.path}, line 1: its times may run over several files; add the measurement 'File "
            "Offset (s)' in Raven, or name the table after its only recording"
        )


def _is_measured(table: Any, name: str) -> bool:
    """Raven's measurements have a unit in brackets, or a name of its own, or fractions for values."""
    has_fractions = any(re.fullmatch(r"-?\d*[.,]\d+", cell) for cell in table.columns[name])
    return bool(
        MEASURED.fullmatch(name) or re.search(r"\(.*\)", table.headers[name]) or has_fractions
    )


def _label_column(table: Any) -> str:
    own = [name for name in table.columns if not _is_measured(table, name)]
    found = [name for name in LABELS if name in table.columns] or (own if len(own) == 1 else [])
    if table.lines and not found:
        raise InputError(f"{table.path}, line 1: no column of labels; name one 'Annotation'")
    return next(iter(found), "")


def _sound(text: Path, name: str, homes: dict[str, list[Path]], place: str) -> Path:
    """The recording that a row names, or else that of the table's own name."""
    written = PureWindowsPath(name.lower())
    stem = written.stem if name else _stem(text)
    options = likeliest(homes.get(stem, []), written, text.parent)
    if len(options) != 1:
        problem = "several recordings are" if options else "no recording is"
        raise InputError(f"{place}: {problem} named '{stem}'; put the one beside its table")
    return options[0]


def _selections(
    table: Any, column: str, homes: dict[str, list[Path]], written: dict[Path, str]
) -> list[tuple[str, Event]]:
    """Each row's selection number and event. `written` keeps the name by which each recording was found."""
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
                    f"{place}: it lies in a later file, which is not named; add 'Begin File' in Raven"
                )
            start, end = float(offsets[row]), float(offsets[row]) + end - start
        sound = _sound(table.path, name, homes, place)
        if name and written.setdefault(sound, name).lower() != name.lower():
            raise InputError(
                f"{place}: no recording is '{name}'; keep the recordings in folders of those names"
            )
        patient = columns.get("patient", blank)[row] or None
        event = Event(sound, columns[column][row], patient, start, end, place=place)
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
