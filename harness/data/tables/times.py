"""Finding the columns of a table that give each event's start and end, and their units."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from harness.data.tables.cells import bare_name, parse_seconds, time_unit
from harness.support.arrays import Floats
from harness.support.errors import InputError, listed

_ROLES = {
    "start": "start|begin(?:ning)?|onset|from",
    "end": "end|stop|finish|to",
    "duration": "dur(?:ation)?|len(?:gth)?",
    # After an onset it is the end. Without one it is the start, as in librosa.
    "offset": "offset",
}
_SUBJECT = "event|seg(?:ment)?|cycle|breath|label|annotation|region|interval|window|clip|sound"
# A header without its spaces and signs, such as `starttimes` or `eventonsetms`.
_HEADER = re.compile(
    rf"(?:time|t|{_SUBJECT})*"
    rf"(?:{'|'.join(f'(?P<{role}>{words})' for role, words in _ROLES.items())})"
    rf"(?:time(?:stamp)?|pos(?:ition)?|(?:of)?(?:{_SUBJECT}))*(?P<unit>.*)"
)
# Features have these names too, so they are times only as a pair in the right order.
_PAIRS = (("tmin", "tmax"), ("xmin", "xmax"), ("t0", "t1"), ("t1", "t2"))
_TIME_WORD = re.compile(
    rf"\b({'|'.join(_ROLES.values())}|\w*time\w*|t|[tx]m(in|ax)|t[012])\b|\b(m?s|m?secs?|\w*seconds)$"
)
_ROUNDING_SECONDS = 0.011


class TimeTable(Protocol):
    """The part of `Table` that this module uses."""

    @property
    def path(self) -> Path: ...
    @property
    def headers(self) -> dict[str, str]: ...
    @property
    def columns(self) -> dict[str, list[str]]: ...
    @property
    def lines(self) -> list[int]: ...
    def seconds(self, column: str, unit: str = "") -> Floats: ...
    def mostly(self, column: str, parse: Callable[[str], float]) -> bool: ...


class Spans(NamedTuple):
    """Each row's start and end in seconds or NaN, the `columns` that gave them, and `notes` for the
    user.
    """

    starts: Floats
    ends: Floats
    columns: list[str]
    notes: list[str]


class TimeColumn(NamedTuple):
    """A column's name, and the unit in its header, if any."""

    name: str
    unit: str = ""


def time_columns(table: TimeTable) -> dict[str, TimeColumn]:
    """Return the table's column for each of `start`, `end` and `duration` that it has."""
    candidates: dict[str, list[TimeColumn]] = {}
    for name, header in table.headers.items():
        match = _HEADER.fullmatch(bare_name(header))
        unit = time_unit(match["unit"]) if match else None
        if match and unit is not None and (name in _ROLES or table.mostly(name, parse_seconds)):
            role = next(role for role in _ROLES if match[role])
            candidates.setdefault(role, []).append(TimeColumn(name, unit))
    columns = {
        role: min(own, key=lambda column: (column.name not in _ROLES, column.unit == "samples"))
        for role, own in candidates.items()
    }
    if "start" not in columns:
        columns |= _short_names(table, "duration" in columns)
    if offset := columns.pop("offset", None):
        is_start = "start" not in columns and bool(columns)
        columns.setdefault("start" if is_start else "end", offset)
    return columns


def _short_names(table: TimeTable, has_duration: bool) -> dict[str, TimeColumn]:
    columns = {}
    for name, header in table.headers.items():
        match = re.fullmatch(r"([tx]m(?:in|ax)|t[012])(.*)", bare_name(header))
        unit = time_unit(match[2]) if match else None
        if match and unit is not None and table.mostly(name, parse_seconds):
            columns[match[1]] = TimeColumn(name, unit)
    for first, last in _PAIRS:
        if first in columns and last in columns:
            starts, ends = (table.seconds(columns[key].name) for key in (first, last))
            if np.mean((starts < 0) | (ends < starts)) < 0.1:
                return {"start": columns[first], "end": columns[last]}
    is_alone = "tmin" in columns and "tmax" not in columns
    return {"start": columns["tmin"]} if is_alone and has_duration else {}


def spans(table: TimeTable) -> Spans:
    """Return the times of the events. In a table without times, each row is a whole recording."""
    columns = time_columns(table)
    headers = {role: table.headers[column.name] for role, column in columns.items()}
    if "end" in columns and "start" not in columns:
        raise InputError(
            f"it has '{headers['end']}' but no start. Add the column 'start', in seconds. "
            "If that column is not the event's end, rename it.",
            kind="missing_column",
            place=table.path,
        )
    if set(columns) == {"start"}:
        raise InputError(
            f"it has '{headers['start']}' but no end. Add the column 'end' or 'duration', "
            "in seconds.",
            kind="missing_column",
            place=table.path,
        )
    notes = []
    if "start" not in columns:
        starts = ends = np.full(len(table.lines), np.nan)
        used = []
    elif "end" in columns:
        starts, ends = table.seconds(*columns["start"]), table.seconds(*columns["end"])
        used = [columns["start"].name, columns["end"].name]
        if "duration" in columns and _agrees(table, columns["duration"], ends - starts):
            used.append(columns["duration"].name)
    else:
        starts = table.seconds(*columns["start"])
        ends = starts + table.seconds(*columns["duration"])
        used = [columns["start"].name, columns["duration"].name]
    if "offset" in headers.get("start", "").lower():
        notes.append(f"{table.path}: '{headers['start']}' was read as each event's start.")
    if unused := [name for name in table.columns if name not in used and _is_time(table, name)]:
        effect = (
            f"The times are those of {listed(repr(table.headers[name]) for name in used)}."
            if used
            else "Each event is its whole file. To cut events, call their times 'start' and 'end'."
        )
        names = listed(repr(table.headers[name]) for name in unused)
        notes.append(f"{table.path}: columns that look like times were not used: {names}. {effect}")
    return Spans(starts, ends, used, notes)


def _agrees(table: TimeTable, duration: TimeColumn, expected: Floats) -> bool:
    try:
        return not np.any(np.abs(table.seconds(*duration) - expected) > _ROUNDING_SECONDS)
    except InputError:
        return False


def _is_time(table: TimeTable, name: str) -> bool:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", table.headers[name]).lower().strip()
    has_clock = any(":" in cell for cell in table.columns[name][:100])
    is_named = bool(_TIME_WORD.search(words)) and any(table.columns[name])
    return (is_named or has_clock) and table.mostly(name, parse_seconds)
