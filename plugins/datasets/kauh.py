"""KAUH: everything is in the file name, as in `BP1_Asthma,I E W,P L L,70,M`."""

import contextlib
import re
from pathlib import Path

from harness import Dataset, Event, InputError, Skip, audio_files, read_table, reader

from ._pairing import find_by_stem

STEM = re.compile(r"([BDE])P(\d+)_([^,]*),([^,]*),([^,]*), *([\d.]+) *,([^,]*)", re.IGNORECASE)
FILTERS = {"B": "bell", "D": "diaphragm", "E": "extended"}
DIAGNOSES = {"n": "healthy", "bron": "bronchitis", "plueral effusion": "pleural effusion"}
# I and E, the phases, say nothing of the kind of sound.
SOUNDS = {
    "w": "wheeze",
    "c": "crackle",
    "crep": "crackle",
    "b": "bronchial",
    "n": "normal",
    "i": "",
    "e": "",
}


@reader
def kauh(path: Path) -> Dataset | None:
    """KAUH (Fraiwan et al. 2021): whole recordings, with the `diagnosis` label.

    The three filters of one recording share a patient.
    """
    events, skipped, notes = [], [], []
    for sound in audio_files(path):
        if not (match := STEM.fullmatch(sound.stem)):
            skipped.append(
                Skip(str(sound), "not named as KAUH names its recordings; restore the name")
            )
            continue
        mode, patient, diagnosis, sound_codes, site, age, sex = (
            " ".join(p.lower().split()) for p in match.groups()
        )
        kinds = {SOUNDS.get(word, word) for word in sound_codes.split()} - {""}
        metadata: dict[str, str | float] = {
            "filter": FILTERS[mode.upper()],
            "site": site,
            "age": float(age),
            "sex": sex,
        }
        labels = {"diagnosis": DIAGNOSES.get(diagnosis, diagnosis)}
        events.append(
            Event(
                sound, "+".join(sorted(kinds, reverse=True)), patient, None, None, metadata, labels
            )
        )
    # The published workbook says again what the names say.
    for workbook in find_by_stem(path, "data.annotation", (".xlsx",)) if events else ():
        with contextlib.suppress(InputError):
            rows = len(read_table(workbook).lines)
            notes.append(
                f"Labels come from the file names, not from {workbook.name} ({rows} rows)."
            )
    credit = "KAUH: Fraiwan et al. 2021, labelled by its clinicians."
    return Dataset(events, "KAUH", skipped, notes, credit) if events else None
