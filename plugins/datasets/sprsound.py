"""SPRSound: PATIENT_AGE_SEX_SITE_NUMBER audio, with a JSON file of the same stem."""

import json
from pathlib import Path

from harness import Dataset, Event, Skip, read_table, read_text, reader

from ._pairing import lookup, named, pair, side_table, unannotated

STEM = r"\d+_[\d.]+_[01]_p\d_\d+"


@reader
def sprsound(path: Path) -> Dataset | None:
    """SPRSound (Zhang et al. 2022), any release: events, with `record` and `diagnosis` labels."""
    audio, texts = named(path, STEM), named(path, STEM, (".json",))
    if texts and not audio:  # one folder of labels, such as the inter-patient test set
        stems = {text.stem for text in texts}
        homes = (home for up in path.resolve().parents[:2] for home in sorted(up.glob("*wav")))
        audio = [found for home in homes for found in named(home, STEM) if found.stem in stems]
    elif audio and not texts and path.resolve().name.endswith("wav"):
        texts = named(path.resolve().with_name(f"{path.resolve().name[:-3]}json"), STEM, (".json",))
    if not texts:
        return None
    diagnoses = {}
    if summary := side_table(path, ".*patient.summary.*"):
        table = read_table(summary, required=["patient", "disease"]).columns
        diagnoses = lookup(summary, zip(table["patient"], table["disease"], strict=True))
    pairs, skipped = pair(audio, texts)
    events: list[Event] = []
    empty = 0
    for sound, text in pairs:
        try:
            found = _events(sound, text, diagnoses)
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            skipped.append(Skip(str(text), f"not a SPRSound label file ({error!r}); copy it again"))
            continue
        events += found
        empty += not found
    return Dataset(
        events,
        "SPRSound",
        skipped,
        unannotated(empty),
        credit="SPRSound: Zhang et al., IEEE TBioCAS 2022, labelled by its clinicians.",
    )


def _events(sound: Path, text: Path, diagnoses: dict[str, str]) -> list[Event]:
    record = json.loads(read_text(text))
    patient, age, sex, site, _ = sound.stem.split("_")
    folders = "/".join(text.absolute().parts[-3:-1]).lower()
    split = next((f"{kind}_test" for kind in ("inter", "intra") if f"{kind}_test" in folders), "")
    metadata: dict[str, str | float] = {
        "age": float(age),
        "sex": "female" if sex == "1" else "male",
        "site": site,
        "split": split or ("test" if text.parent.name.lower().startswith("test") else "train"),
    }
    labels = {"record": record.get("record_annotation") or record.get("recording_annotation", "")}
    if diagnoses:
        labels["diagnosis"] = diagnoses.get(patient, "")
    return [
        Event(
            sound,
            e["type"],
            patient,
            float(e["start"]) / 1000,
            float(e["end"]) / 1000,
            metadata,
            labels,
        )
        for e in record["event_annotation"]
    ]
