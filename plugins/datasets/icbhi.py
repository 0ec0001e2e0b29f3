"""ICBHI 2017: PATIENT_INDEX_SITE_MODE_DEVICE audio, with a text file of cycles."""

from pathlib import Path
from typing import Any

from harness import Dataset, Event, InputError, read_table, reader

from ._pairing import by_row, find_by_stem, lookup, pair, side_table, skip_for, spans

STEM = r"\d{3}_\d\w\d_[a-z]{2}_[sm]c_\w+"
LABELS = {(0, 0): "normal", (1, 0): "crackle", (0, 1): "wheeze", (1, 1): "wheeze+crackle"}
# These are separate downloads.
SIDE_FILES = {
    "diagnosis": "ICBHI_Challenge_diagnosis.txt",
    "split": "ICBHI_challenge_train_test.txt",
}


@reader
def icbhi(path: Path) -> Dataset | None:
    """ICBHI 2017 (Rocha et al. 2019): cycles, with the `diagnosis` label and the official split."""
    texts = find_by_stem(path, STEM, (".txt",))
    if not texts:
        return None
    diagnoses = _column(side_table(path, ".*diagnosis.*"), 1)
    ages, sexes = (_column(side_table(path, ".*demographic.*"), column) for column in (1, 2))
    # The split file names another device for one recording, so the device is no part of the key.
    splits = {
        _without_device(stem): side.lower()
        for stem, side in _column(side_table(path, ".*train_test.*"), 1).items()
    }
    pairs, skipped = pair(find_by_stem(path, STEM), texts, lambda text: text.stem)
    events: list[Event] = []
    recordings = []
    for sound, text in pairs:
        patient, _, site, mode, device = sound.stem.split("_", 4)
        metadata: dict[str, str | float] = {"site": site, "mode": mode, "device": device}
        if (age := ages.get(patient, "").replace(",", ".")).replace(".", "", 1).isdigit():
            metadata["age"] = float(age)
        if sexes.get(patient, "NA") != "NA":
            metadata["sex"] = sexes[patient]
        if side := splits.get(_without_device(sound.stem)):
            metadata["split"] = side
        labels = {"diagnosis": diagnoses.get(patient, "")} if diagnoses else {}
        try:
            table = read_table(text, names=["start", "end", "crackle", "wheeze"])
        except InputError as error:
            skipped.append(skip_for(text, error))
            continue
        cycles = by_row(table, _cycles, skipped)
        events += [
            Event(sound, name, patient, *span, metadata, labels, place)
            for name, span, place in cycles
        ]
        if len(cycles) == len(table.lines):
            recordings.append(Event(sound, "", patient, None, None, metadata, labels))
    lacking = {
        name: f"The file {SIDE_FILES[name]} is missing: it is a separate download. Put it into {path}."
        for name, known in (("diagnosis", diagnoses), ("split", splits))
        if not known
    }
    return Dataset(
        events,
        "ICBHI",
        skipped,
        recordings=recordings,
        coarse=True,
        lacking=lacking,
        credit="ICBHI 2017: Rocha et al., Physiol. Meas. 2019, labelled by its clinicians.",
    )


def _without_device(stem: str) -> str:
    return stem.rpartition("_")[0].lower()


def _column(path: Path | None, index: int) -> dict[str, str]:
    """Map the first column of a patient table to another column. A header row is harmless."""
    if path is None:
        return {}
    table = read_table(path, names=[f"column_{number}" for number in range(index + 1)]).columns
    return lookup(path, zip(table["column_0"], table[f"column_{index}"], strict=True))


def _cycles(table: Any) -> list[tuple[str, tuple[float, float], str]]:
    times, cycles = spans(table, "start", "end"), []
    for row, flags in enumerate(
        zip(table.numbers("crackle"), table.numbers("wheeze"), strict=True)
    ):
        if flags not in LABELS:
            raise InputError(
                "write start, end, then 0 or 1 twice", kind="malformed", place=table.place(row)
            )
        cycles.append((LABELS[flags], times[row], table.place(row)))
    return cycles
