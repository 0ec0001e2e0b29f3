"""SPRSound: PATIENT_AGE_SEX_SITE_NUMBER audio, with a JSON file of the same stem."""

import itertools
import json
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from harness import Dataset, Event, InputError, Skip, read_table, read_text, reader

from ._pairing import find_by_stem, pair, side_tables, skip_for

# Later releases have names without a patient.
STEM = r"\d*_(\d+\.?\d*)?_[01]?_p\d+_\d+"
# The repository's folders for single tasks, which repeat the recordings of each year's folder.
TASKS = ("classification", "detection", "compression")
# The year of the only training set.
FIRST_YEAR = 2022
SEVERAL_YEARS = (
    "The recordings are of several years, test sets among them. The README's figures are of 2022 "
    "alone: for its training set, give the folder BioCAS2022/train2022_wav as DATA; for its challenge, "
    "add --study sprsound_1_1 or another task's."
)
NO_SUMMARY = "The file SPRSound_patient_summary.csv is missing. Put it into {}, or beside it."
# By year, each patient's diagnosis.
Diagnoses = dict[int, dict[str, str]]


@reader
def sprsound(path: Path) -> Dataset | None:
    """SPRSound (Zhang et al. 2022), any release: events, with `record` and `diagnosis` labels."""
    audio, texts = find_by_stem(path, STEM), find_by_stem(path, STEM, (".json",))
    if texts and not audio:  # one folder of labels, such as the inter-patient test set
        stems = {text.stem for text in texts}
        homes = (home for up in path.resolve().parents[:2] for home in sorted(up.glob("*wav")))
        audio = [
            found for home in homes for found in find_by_stem(home, STEM) if found.stem in stems
        ]
    elif audio and not texts and path.resolve().name.endswith("wav"):
        texts = find_by_stem(
            path.resolve().with_name(f"{path.resolve().name[:-3]}json"), STEM, (".json",)
        )
    if not texts:
        return None
    diagnoses, notes = _diagnoses(path)
    audio, texts = (sorted(files, key=_precedence) for files in (audio, texts))
    copies = {*_copies(audio), *_copies(texts)}
    audio, texts = ([file for file in files if file not in copies] for files in (audio, texts))
    if copies:
        notes.append(
            f"Files that repeat a recording or its labels in another folder: {len(copies):,}. Each "
            "is used once."
        )
    nameless = {file for file in (*audio, *texts) if file.stem.startswith("_")}
    if nameless and not nameless.issuperset(texts):
        audio, texts = (
            [file for file in files if file not in nameless] for files in (audio, texts)
        )
        copies |= nameless
        left_out = {file.stem: file for file in sorted(nameless)}
        notes.append(
            f"Left out, since their names have no patient: {len(left_out):,} of the recordings, such as "
            f"{left_out[min(left_out)]}. They could put one child in both sets of a split."
        )
    pairs, skipped = pair(audio, texts)
    events: list[Event] = []
    recordings = []
    for sound, text in pairs:
        try:
            content = read_text(text)
            record = json.loads(content)
            whole, entries = _recording(sound, text, record, diagnoses), record["event_annotation"]
            found, faults = _events(whole, list(entries), text, content)
        except InputError as error:
            skipped.append(skip_for(text, error))
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            place = f"{text}, line {getattr(error, 'lineno', 1)}"
            skipped.append(Skip(place, f"not a SPRSound label file ({error!r}); copy it again"))
        else:
            events += found
            skipped += faults
            recordings += [] if faults else [whole]
    if len({whole.metadata["year"] for whole in recordings}) > 1:
        notes.append(SEVERAL_YEARS)
    return Dataset(
        events,
        "SPRSound",
        skipped,
        notes,
        recordings=recordings,
        copies=sorted(copies),
        lacking={} if diagnoses else {"diagnosis": NO_SUMMARY.format(path)},
        credit="SPRSound: Zhang et al., IEEE TBioCAS 2022, labelled by its clinicians.",
    )


def _precedence(path: Path) -> int:
    """Return 0 for a file in a year's own folder, and a higher number for one in a task's folder."""
    folders = [part.lower() for part in path.parts[-5:-1]]
    return max((number for number, task in enumerate(TASKS, 1) if task in folders), default=0)


def _copies(files: list[Path]) -> Iterator[Path]:
    """Yield the files that repeat an earlier stem, and are in a task's folder or have the same bytes."""
    first: dict[str, Path] = {}
    for file in files:
        original = first.setdefault(file.stem.lower(), file)
        if original != file and (_precedence(file) or original.read_bytes() == file.read_bytes()):
            yield file


def _diagnoses(path: Path) -> tuple[Diagnoses, list[str]]:
    """Read the diagnoses from every table of patients. A patient with two in one table gets none there."""
    found: Diagnoses = {}
    notes = []
    for summary in side_tables(path, ".*patient.summary.*"):
        year = re.search(r"(?<!\d)(?:20)?(2\d)(?!\d)", summary.stem)
        own = found.setdefault(2000 + int(year[1]) if year else FIRST_YEAR, {})
        table = read_table(summary, required=["patient", "disease"]).columns
        for patient, disease in zip(table["patient"], table["disease"], strict=True):
            is_known = patient.isdigit() and disease not in ("", "-")
            if is_known and own.setdefault(patient, disease).lower() not in (disease.lower(), ""):
                notes.append(
                    f"{summary}: {patient} is both '{own[patient]}' and '{disease}'. Keep one row."
                )
                own[patient] = ""
    return found, notes


def _year_and_split(text: Path) -> tuple[int, str]:
    """Return the year and the official split of a label file, from the folders around it."""
    own = r"biocas20\d\d|20\d\d|.*_?json|(train|valid|test)(20\d\d)?"
    names = (part.lower() for part in reversed(text.absolute().parts[:-1]))
    folders = (
        "/".join(itertools.takewhile(re.compile(own).fullmatch, names)) or text.parent.name.lower()
    )
    year = int(found[0]) if (found := re.search(r"20[23]\d", folders)) else FIRST_YEAR
    for kind in ("inter_test", "intra_test"):
        if kind in folders:
            return year, kind
    is_tested = re.search("(^|/)(test|valid)", folders) or (
        year > FIRST_YEAR and "train" not in folders
    )
    return year, "test" if is_tested else "train"


def _recording(sound: Path, text: Path, record: Any, diagnoses: Diagnoses) -> Event:
    (patient, age, sex, site, _), (year, side) = sound.stem.split("_"), _year_and_split(text)
    metadata: dict[str, str | float] = {
        **({"age": float(age)} if age else {}),
        **({"sex": "female" if sex == "1" else "male"} if sex else {}),
        "site": site,
        "year": year,
        "split": side,
    }
    labels = {"record": record.get("record_annotation") or record.get("recording_annotation", "")}
    if diagnoses:
        nearest = sorted(diagnoses, key=lambda other: abs(other - year))
        labels["diagnosis"] = next(
            (diagnoses[one][patient] for one in nearest if patient in diagnoses[one]), ""
        )
    return Event(sound, labels["record"], patient or None, None, None, metadata, labels)


def _events(
    whole: Event, entries: list[Any], text: Path, content: str
) -> tuple[list[Event], list[Skip]]:
    at = content.find('"event_annotation"')
    events, skipped = [], []
    for number, entry in enumerate(entries, 1):
        at = max(at, content.find("{", at + 1))
        line = content.count("\n", 0, at) + 1
        place = f"{text}, line {line}, event {number}"
        try:
            start, end = (float(entry[key]) / 1000 for key in ("start", "end"))
            label = entry["type"] or ""
            events.append(replace(whole, label=label, start=start, end=end, place=place))
        except (ValueError, KeyError, TypeError) as error:
            skipped.append(Skip(place, f"not an event ({error!r}); give start, end and type"))
    return events, skipped
