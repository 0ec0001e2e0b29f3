"""SPRSound: PATIENT_AGE_SEX_SITE_NUMBER audio, with a JSON file of the same stem."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from harness import Dataset, Event, InputError, Skip, read_table, read_text, reader

from ._pairing import fault, lookup, named, pair, side_table

# Later releases have names without a patient.
STEM = r"\d*_(\d+\.?\d*)?_[01]?_p\d+_\d+"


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
    recordings = []
    for sound, text in pairs:
        try:
            content = read_text(text)
            record = json.loads(content)
            whole, entries = _recording(sound, text, record, diagnoses), record["event_annotation"]
            found, faults = _events(whole, list(entries), text, content)
        except InputError as error:
            skipped.append(fault(text, error))
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            place = f"{text}, line {getattr(error, 'lineno', 1)}"
            skipped.append(Skip(place, f"not a SPRSound label file ({error!r}); copy it again"))
        else:
            events += found
            skipped += faults
            recordings += [] if faults else [whole]
    return Dataset(
        events,
        "SPRSound",
        skipped,
        recordings=recordings,
        credit="SPRSound: Zhang et al., IEEE TBioCAS 2022, labelled by its clinicians.",
    )


def _recording(sound: Path, text: Path, record: Any, diagnoses: dict[str, str]) -> Event:
    patient, age, sex, site, _ = sound.stem.split("_")
    folders = "/".join(text.absolute().parts[-3:-1]).lower()
    split = next((f"{kind}_test" for kind in ("inter", "intra") if f"{kind}_test" in folders), "")
    metadata: dict[str, str | float] = {
        **({"age": float(age)} if age else {}),
        **({"sex": "female" if sex == "1" else "male"} if sex else {}),
        "site": site,
        "split": split or ("test" if text.parent.name.lower().startswith("test") else "train"),
    }
    labels = {"record": record.get("record_annotation") or record.get("recording_annotation", "")}
    if diagnoses:
        labels["diagnosis"] = diagnoses.get(patient, "")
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
