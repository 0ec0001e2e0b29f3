"""A manifest: one row per event, with the path of its audio."""

import functools
import math
import re
import unicodedata
from pathlib import Path, PureWindowsPath
from typing import Any

from harness import Dataset, Event, InputError, Skip, read_table, reader

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".tab")
OWN = ("path", "label", "patient", "duration")
# Columns that describe the target. They can be picked by --label and are no shortcuts.
TARGETS = ("diagnosis", "disease", "severity")
# Numbers that describe the patient, and so are no features.
PERSONAL = re.compile(r"(^|_)(age|height|weight|bmi|year)(_|$)|^(meta|unnamed)_")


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
    has_audio = any(sound and sound.is_file() for sound in paths)
    numeric = [name for name, values in extra.items() if values and isinstance(values[0], float)]
    could_be_values = key == "recording" or len(set(numeric) - {"start", "end"}) >= 2
    if could_be_values and not has_audio and table.headers[key].lower() != "path":
        return None  # ready values, with the name of the file that each row came from
    spans = table.spans()
    times = list(zip(spans.starts.tolist(), spans.ends.tolist(), strict=True))
    extra = {name: values for name, values in extra.items() if name not in spans.columns}
    notes = [*table.notes, *spans.notes]
    if measured := _feature_like_columns(table, extra):
        more = f" and {len(measured) - 5} more" if measured[5:] else ""
        notes.append(
            f"{path} was read as a manifest: features are computed from its audio, and its columns "
            f"{', '.join(measured[:5])}{more} are metadata, which is scored as shortcuts. If those are "
            "your features, give --read-as values."
        )
    # In DCASE's form, a list is complete: a row without times or a label is a recording without events.
    written = {table.headers.get(name, "").lower() for name in ("label", "start", "end")}
    is_complete = {"onset", "offset"} <= written or "event_label" in written
    events, skipped, recordings = [], [], {}
    for row, sound in enumerate(paths):
        patient = columns["patient"][row] if any(columns.get("patient", ())) else None
        if sound is None or not sound.is_file():
            reason = f"no such audio file: '{columns[key][row]}', looked for from {path.parent}; fix the path"
            skipped.append(Skip(table.place(row), " ".join((reason, *table.notes))))
        elif math.isnan(times[row][0]) != math.isnan(times[row][1]):
            skipped.append(
                Skip(table.place(row), "only one of start and end is given; add the other")
            )
        elif patient == "":
            raise InputError(
                "the patient is empty. Give every row its patient.",
                kind="missing_patient",
                place=table.place(row),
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
    return Dataset(events, path.name, skipped, notes, recordings=known)


def _feature_like_columns(table: Any, extra: dict[str, list[Any]]) -> list[str]:
    """Return the headers of numeric columns if they have fractions or are many, as features would."""
    numeric = [name for name, values in extra.items() if values and isinstance(values[0], float)]
    numeric = [name for name in numeric if not PERSONAL.search(name) and any(table.columns[name])]
    has_fractions = any(value % 1 > 0 for name in numeric for value in extra[name])
    return [table.headers[name] for name in numeric] if has_fractions or len(numeric) > 2 else []


def _locate(text: str, home: Path) -> Path:
    """Find a file as its writer's system would: any slash, letter case or form of accent."""
    written = home / Path(text.replace("\\", "/")).expanduser()
    if written.is_file():
        return written
    if PureWindowsPath(text).drive:  # from another machine: look below the manifest for its tail
        parts = PureWindowsPath(text).parts[1:]
        tails = (home.joinpath(*parts[cut:]) for cut in range(len(parts)))
        return next((tail for tail in tails if tail.is_file()), written)
    return _match_spelling(written)


def _match_spelling(path: Path) -> Path:
    if path.exists() or path.parent == path:
        return path
    parent = _match_spelling(path.parent)
    siblings = parent.iterdir() if parent.is_dir() else ()
    alike = [other for other in siblings if _fold_case(other.name) == _fold_case(path.name)]
    return alike[0] if len(alike) == 1 else path


def _fold_case(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
