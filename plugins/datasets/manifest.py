"""A manifest: one row per event, with the path of its audio."""

import functools
import math
import re
import unicodedata
from pathlib import Path, PureWindowsPath
from typing import Any

from harness import Dataset, Event, InputError, Skip, read_table, reader

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".tab")
OWN = ("path", "label", "patient", "start", "end", "duration")
# Columns that describe the target. They can be picked by --label and are no shortcuts.
TARGETS = ("diagnosis", "disease", "severity")


@reader(fallback=True)
def manifest(path: Path) -> Dataset | None:
    """A CSV or xlsx table with `path`, `label`, and optionally `patient`, `start`, `end`; or a DCASE list."""
    if not path.is_file() or path.suffix.lower() not in SUFFIXES:
        return None
    table = read_table(path)
    columns = table.columns
    key = next((name for name in ("path", "recording") if name in columns), None)
    if key is None or "audio_hash" in columns:
        return None
    locate = functools.cache(lambda text: _locate(text, path.parent))
    paths = [locate(text) if text else None for text in columns[key]]
    extra = {name: table.values(name) for name in columns if name not in (*OWN, key)}
    numeric = sum(isinstance(values[0], float) for values in extra.values() if values)
    if table.headers[key].lower() != "path" and (numeric >= 2 or key == "recording"):  # noqa: SIM102
        if not any(p and p.is_file() for p in paths):
            return None  # ready values, with the name of the file that each row came from
    times = _times(table)
    # In DCASE's form, a list is complete: a row without times or a label is a recording without events.
    written = {table.headers.get(name, "").lower() for name in ("label", "start", "end")}
    is_complete = {"onset", "offset"} <= written or "event_label" in written
    events, skipped, recordings = [], [], {}
    for row, sound in enumerate(paths):
        patient = columns["patient"][row] if any(columns.get("patient", ())) else None
        if sound is None or not sound.is_file():
            reason = f"no such audio file: '{columns[key][row]}', looked for from {path.parent}; mend the path"
            skipped.append(Skip(table.place(row), " ".join((reason, *table.notes))))
        elif {"start", "end"} <= set(columns) and math.isnan(times[row][0]) != math.isnan(
            times[row][1]
        ):
            skipped.append(
                Skip(table.place(row), "only one of start and end is given; add the other")
            )
        elif patient == "":
            raise InputError(
                f"{table.place(row)}: the patient is empty. Give every row its patient."
            )
        else:
            start, end = (None if math.isnan(time) else time for time in times[row])
            metadata = {
                name: value
                for name, values in extra.items()
                if name not in TARGETS and (value := values[row]) is not None
            }
            labels = {name: columns[name][row] for name in TARGETS if name in columns}
            label = columns["label"][row] if "label" in columns else ""
            if is_complete:
                recordings[sound] = Event(sound, "", patient, None, None, metadata, labels)
            if label or start is not None or not is_complete or "label" not in columns:
                events.append(
                    Event(sound, label, patient, start, end, metadata, labels, table.place(row))
                )
    places = {skip.place for skip in skipped}
    doubtful = {sound for row, sound in enumerate(paths) if table.place(row) in places}
    known = [whole for sound, whole in recordings.items() if sound not in doubtful]
    return Dataset(events, path.name, skipped, table.notes, recordings=known)


def _times(table: Any) -> list[tuple[float, float]]:
    for name in table.columns:
        if re.fullmatch(
            r"(start|end|onset|offset|begin|stop).*_(ms|msec|millis\w*|samples?)", name
        ):
            raise InputError(
                f"{table.path}: the column '{table.headers[name]}' is not in seconds. Give "
                "'start' and 'end' in seconds: divide milliseconds by 1000."
            )
    absent = [math.nan] * len(table.lines)
    starts = table.seconds("start") if "start" in table.columns else absent
    if "end" in table.columns:
        ends = table.seconds("end")
    elif {"start", "duration"} <= set(table.columns):
        ends = starts + table.seconds("duration")
    elif "start" in table.columns:
        raise InputError(
            f"{table.path} has 'start' but no 'end'. Add the column 'end', in seconds."
        )
    else:
        ends = absent
    return [(float(start), float(end)) for start, end in zip(starts, ends, strict=True)]


def _locate(text: str, home: Path) -> Path:
    """Find a file as its writer's system would: any slash, letter case or form of accent."""
    written = home / Path(text.replace("\\", "/")).expanduser()
    if written.is_file():
        return written
    if PureWindowsPath(text).drive:  # from another machine: look below the manifest for its tail
        parts = PureWindowsPath(text).parts[1:]
        tails = (home.joinpath(*parts[cut:]) for cut in range(len(parts)))
        return next((tail for tail in tails if tail.is_file()), written)
    return _respell(written)


def _respell(path: Path) -> Path:
    if path.exists() or path.parent == path:
        return path
    parent = _respell(path.parent)
    siblings = parent.iterdir() if parent.is_dir() else ()
    alike = [other for other in siblings if _folded(other.name) == _folded(path.name)]
    return alike[0] if len(alike) == 1 else path


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
