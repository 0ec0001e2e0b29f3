"""Sonic Visualiser's regions, exported as text: start, value, duration and label."""

import csv
import re
from pathlib import Path

from harness import Dataset, Event, InputError, Skip, audio_files, reader

from ._pairing import files_with_same_stem, numbered_lines
from ._tiers import Tiers, read_label_files

NUMBER = re.compile(r"-?\d+(\.\d+)?(e[+-]?\d+)?")
# It writes every time with nine decimals, where Audacity has six.
OWN_TIME = re.compile(r"\d+\.\d{9}")


@reader(fallback=True)
def sonic_visualiser(path: Path) -> Dataset | None:
    """Audio files, each with Sonic Visualiser's regions as STEM.txt or STEM.csv. There are no patient ids."""
    audio = audio_files(path)
    texts = files_with_same_stem(path, audio, (".txt", ".csv"))
    return read_label_files(path, audio, texts, _regions) if any(map(_is_layer, texts)) else None


def is_layer_line(line: str) -> bool:
    """Return whether a line is from a Sonic Visualiser layer, rather than start, end and label."""
    first, second, third, fourth, *_ = *_cells(line), "", "", ""
    if OWN_TIME.fullmatch(first) and second:
        return not OWN_TIME.fullmatch(second) or bool(NUMBER.fullmatch(third) and fourth)
    has_numbers = all(map(NUMBER.fullmatch, (first, second, third)))
    return "\t" in line and has_numbers and bool(fourth) and not NUMBER.fullmatch(fourth)


def _cells(line: str) -> list[str]:
    mark = next((mark for mark in "\t," if mark in line[:24]), None)
    cells = next(csv.reader([line], delimiter=mark)) if mark else line.split(maxsplit=3)
    return [cell.strip() for cell in cells]


def _is_layer(text: Path) -> bool:
    try:
        return any(is_layer_line(line) for _, line in numbered_lines(text)[:20])
    except InputError:
        return False


def _regions(sound: Path, text: Path) -> Tiers:
    rows = [(number, _cells(line)) for number, line in numbered_lines(text)]
    if rows and rows[0][1][0].lower() == "time":
        del rows[0]
    entries: list[Event | Skip] = []
    could_be_ends = True
    for number, cells in rows:
        place = f"{text}, line {number}"
        if (
            len(cells) not in (3, 4)
            or not all(map(NUMBER.fullmatch, cells[:3]))
            or (OWN_TIME.fullmatch(cells[0]) and not OWN_TIME.fullmatch(cells[2]))
        ):
            reason = (
                "no region of Sonic Visualiser (start, value, duration, label), and its other layers "
                "are not read; export a layer of regions, in seconds"
            )
            entries.append(Skip(place, reason))
            continue
        start, value, duration = map(float, cells[:3])
        could_be_ends &= value > start and not OWN_TIME.fullmatch(cells[0])
        entries.append(Event(sound, "".join(cells[3:]), None, start, start + duration, place=place))
    if could_be_ends and any(isinstance(entry, Event) for entry in entries):
        raise InputError(
            "three numbers and a label may be Sonic Visualiser's start, "
            "value and duration, or a start and an end; export it again, or list the events in a manifest",
            kind="unclear_columns",
            place=f"{text}, line {rows[0][0]}",
        )
    return {"": entries}
