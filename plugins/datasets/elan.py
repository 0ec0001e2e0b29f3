"""ELAN's annotation files: audio with an .eaf of the same stem, or one that links to it."""

from pathlib import Path, PureWindowsPath
from typing import Any
from urllib.parse import unquote

from harness import Dataset, Event, InputError, Skip, audio_files, reader

from ._tiers import Tiers, read_label_files

# The library removes this attribute, and fails on a file that lacks it.
SCHEMA = "{http://www.w3.org/2001/XMLSchema-instance}noNamespaceSchemaLocation"


@reader(fallback=True)
def elan(path: Path, tier: str | None = None) -> Dataset | None:
    """Audio files, each with ELAN's STEM.eaf. An annotation is an event; there are no patient ids."""
    texts = audio_files(path, (".eaf",))
    if not texts:
        return None
    audio = audio_files(path)
    stems = {sound.stem.lower() for sound in audio}

    def key(text: Path) -> str:
        try:
            linked = () if text.stem.lower() in stems else _origins(_opened(text))
        except InputError:
            linked = ()
        return next((stem for stem in linked if stem in stems), text.stem)

    return read_label_files(path, audio, texts, _tiers, tier, key)


def _opened(text: Path) -> Any:
    from pympi.Elan import Eaf, parse_eaf

    document = Eaf()
    document.remove_tier("default")
    document.adocument[SCHEMA] = ""
    try:
        parse_eaf(text, document, suppress_version_warning=True)
    except Exception:  # the library raises nothing narrower
        raise InputError(
            f"{text}: not a whole ELAN file; open it in ELAN, and save it again"
        ) from None
    return document


def _origins(document: Any) -> dict[str, float]:
    """By the stem of each linked file, the millisecond in it at which the annotations' clock starts."""
    return {
        PureWindowsPath(unquote(link.get("MEDIA_URL", ""))).stem.lower(): float(
            link.get("TIME_ORIGIN", 0)
        )
        for link in document.media_descriptors
    }


def _tiers(sound: Path, text: Path) -> Tiers:
    document = _opened(text)
    origins = _origins(document)
    origin = origins.get(sound.stem.lower(), next(iter(origins.values()), 0))
    # An annotation has its own two time slots, or refers to another and shares its time.
    slots = {key: own[:2] for tier in document.tiers.values() for key, own in tier[0].items()}
    parents = {key: own[0] for tier in document.tiers.values() for key, own in tier[1].items()}
    tiers: Tiers = {}
    for name, (aligned, referring, *_) in document.tiers.items():
        labels = {key: own[2] for key, own in aligned.items()}
        labels |= {key: own[1] for key, own in referring.items()}
        tiers[name] = []
        for number, (key, label) in enumerate(labels.items(), 1):
            place = f"{text}, event {number}"
            for _ in document.tiers:
                key = parents.get(key, key)
            start, end = (document.timeslots.get(slot) for slot in slots.get(key, ("", "")))
            if start is None or end is None:
                tiers[name].append(Skip(place, "an annotation without times; align it in ELAN"))
            else:
                span = (start + origin) / 1000, (end + origin) / 1000
                tiers[name].append(Event(sound, label, None, *span, place=place))
    return tiers
