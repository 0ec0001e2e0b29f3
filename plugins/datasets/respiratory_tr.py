"""RespiratoryDatabase@TR: PATIENT_SITE audio, with each patient's COPD grade in a workbook."""

from pathlib import Path

from harness import Dataset, Event, Skip, read_table, reader

from ._pairing import find_by_stem, lookup, side_table


@reader
def respiratory_tr(path: Path) -> Dataset | None:
    """RespiratoryDatabase@TR (Altan et al.): whole recordings, labelled copd0 to copd4."""
    audio = find_by_stem(path, r"H\d{3}_[LR]\d")
    workbook = side_table(path, "labels") if audio else None
    if workbook is None:
        return None
    table = read_table(workbook, required=["patient", "diagnosis"])
    patients = [patient.upper() for patient in table.columns["patient"]]
    grades = lookup(workbook, zip(patients, table.columns["diagnosis"], strict=True))
    events, skipped = [], []
    for sound in audio:
        patient, site = sound.stem.upper().split("_")
        if grade := grades.get(patient):
            events.append(
                Event(sound, grade, patient, None, None, {"location": site}, {"severity": grade})
            )
        else:
            skipped.append(
                Skip(str(sound), f"audio without a label: add {patient} to {workbook.name}")
            )
    without_audio = sorted(set(grades) - {event.patient for event in events})
    skipped += [
        Skip(
            table.place(patients.index(patient)),
            f"labels without audio: add {patient}'s recordings",
        )
        for patient in without_audio
    ]
    credit = "RespiratoryDatabase@TR: Altan et al., labelled by its clinicians."
    return Dataset(events, "RespiratoryDatabase@TR", skipped, credit=credit)
