"""ELAN's annotation files (EAF 2 and 3): audio with an .eaf of the same stem, or one that links to it."""

import contextlib
import itertools
import mimetypes
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from harness import Dataset, Event, InputError, Skip, audio_files, reader

from ._tiers import Tiers, read_label_files

# An annotation's start and end in milliseconds, and whether they were estimated from its parent's.
Span = tuple[float, float, bool]
DAMAGED = "not a whole ELAN file; open it in ELAN, and save it again"


@reader(fallback=True)
def elan(path: Path, tier: str | None = None) -> Dataset | None:
    """Audio files, each with ELAN's STEM.eaf. An annotation is an event; there are no patient ids."""
    texts = audio_files(path, (".eaf",))
    if not texts:
        return None
    estimated: dict[int, Event] = {}  # by id(), since events cannot be hashed

    def parse(sound: Path, text: Path) -> Tiers:
        try:
            return _tiers(sound, text, estimated)
        except InputError:
            raise
        except (KeyError, ValueError):
            raise InputError(f"{DAMAGED}", kind="malformed", place=text) from None

    dataset = read_label_files(path, audio_files(path), texts, parse, tier, _links)
    if count := sum(id(event) in estimated for event in dataset.events):
        note = (
            f"Annotations that subdivide another and have no times of their own: {count:,}. They share "
            "its time equally, as ELAN draws them. For exact times, align them in ELAN."
        )
        return replace(dataset, notes=[*dataset.notes, note])
    return dataset


def _document(text: Path) -> Element:
    with contextlib.suppress(ElementTree.ParseError, ValueError, OSError):
        if (root := ElementTree.parse(text).getroot()).tag == "ANNOTATION_DOCUMENT":
            return root
    raise InputError(f"{DAMAGED}", kind="malformed", place=text)


def _path(media: Element) -> PureWindowsPath:
    address = media.get("MEDIA_URL") or media.get("RELATIVE_MEDIA_URL", "")
    return PureWindowsPath(unquote(address).lower())


def _is_audio(media: Element) -> bool:
    kind = mimetypes.guess_type(_path(media).name)[0] or ""
    return media.get("MIME_TYPE", "").startswith("audio") or kind.startswith("audio")


def _links(text: Path) -> list[PureWindowsPath]:
    """Return the linked media files, those of audio first."""
    try:
        linked = _document(text).findall("HEADER/MEDIA_DESCRIPTOR")
    except InputError:
        return []
    return [_path(media) for media in sorted(linked, key=_is_audio, reverse=True)]


def _origin(document: Element, sound: Path, text: Path) -> float:
    """Return the millisecond of the recording at which the annotations' clock starts."""
    linked = document.findall("HEADER/MEDIA_DESCRIPTOR")
    namesakes = [media for media in linked if _path(media).stem == sound.stem.lower()]
    fitting = (
        [media for media in linked if _path(media).name == sound.name.lower()]
        or list(filter(_is_audio, namesakes))
        or list(filter(_is_audio, linked))
        or namesakes
    )
    origins = {float(media.get("TIME_ORIGIN") or 0) for media in fitting or linked}
    if len(origins) > 1 or (any(origins) and not fitting):
        names = ", ".join(_path(media).name for media in fitting or linked)
        raise InputError(
            f"it links to {names} with a time offset, but not to {sound.name}, whose offset is "
            "therefore unknown. Link that recording in ELAN, under Edit > Linked Files.",
            kind="ambiguous",
            place=text,
        )
    return next(iter(origins), 0.0)


def _tiers(sound: Path, text: Path, estimated: dict[int, Event]) -> Tiers:
    """Return the events of each tier, and add those without times of their own to `estimated`."""
    document = _document(text)
    for header in document.iterfind("HEADER"):
        if (units := header.get("TIME_UNITS", "milliseconds")) != "milliseconds":
            raise InputError(
                f"its times are in {units}; save it in ELAN, in milliseconds",
                kind="time_unit",
                place=text,
            )
    origin, spans = _origin(document, sound, text), _spans(document)
    tiers: Tiers = {}
    for tier in document.iterfind("TIER"):
        entries = tiers.setdefault(tier.attrib["TIER_ID"], [])
        for number, annotation in enumerate(tier.iterfind("ANNOTATION/*"), 1):
            place = f"{text}, event {number}"
            if not (span := spans.get(annotation.attrib["ANNOTATION_ID"])):
                entries.append(Skip(place, "an annotation without times; align it in ELAN"))
                continue
            first, last, is_estimated = span
            start, end = (first + origin) / 1000, (last + origin) / 1000
            label = annotation.findtext("ANNOTATION_VALUE", "")
            entries.append(event := Event(sound, label, None, start, end, place=place))
            if is_estimated:
                estimated[id(event)] = event
    return tiers


def _spans(document: Element) -> dict[str, Span]:
    """Return the span of each annotation that has one, by its id."""
    times = {
        slot.attrib["TIME_SLOT_ID"]: float(slot.attrib["TIME_VALUE"])
        for slot in document.iterfind("TIME_ORDER/TIME_SLOT")
        if slot.get("TIME_VALUE")
    }
    aligned = set(times)
    spans: dict[str, Span] = {}
    for tier in _parents_first(document.findall("TIER")):
        slots = {
            one.attrib["ANNOTATION_ID"]: (
                one.attrib["TIME_SLOT_REF1"],
                one.attrib["TIME_SLOT_REF2"],
            )
            for one in tier.iterfind("ANNOTATION/ALIGNABLE_ANNOTATION")
        }
        if tier.get("PARENT_REF"):
            _interpolate(dict(slots.values()), times)
        for name, (first, last) in slots.items():
            if first in times and last in times:
                spans[name] = times[first], times[last], not {first, last} <= aligned
        children: dict[str, list[Element]] = {}
        for child in tier.iterfind("ANNOTATION/REF_ANNOTATION"):
            children.setdefault(child.attrib["ANNOTATION_REF"], []).append(child)
        for parent in children.keys() & spans.keys():
            start, end, is_estimated = spans[parent]
            names = _in_order(children[parent])
            edges = [start + (end - start) * k / len(names) for k in range(len(names) + 1)]
            for name, (begin, stop) in zip(names, itertools.pairwise(edges), strict=True):
                spans[name] = begin, stop, is_estimated or len(names) > 1
    return spans


def _parents_first(tiers: list[Element]) -> list[Element]:
    parents = {tier.get("TIER_ID"): tier.get("PARENT_REF") for tier in tiers}

    def depth(tier: Element) -> int:
        parent, count = tier.get("PARENT_REF"), 0
        while parent and count < len(tiers):  # a damaged file may have a cycle
            parent, count = parents.get(parent), count + 1
        return count

    return sorted(tiers, key=depth)


def _interpolate(following: dict[str, str], times: dict[str, float]) -> None:
    """Space the unaligned slots of a time subdivision evenly between the aligned ones around them."""
    for first in [slot for slot in following if slot in times]:
        chain = [following[first]]
        while chain[-1] not in times and chain[-1] in following and len(chain) <= len(following):
            chain.append(following[chain[-1]])
        if chain[-1] in times:
            step = (times[chain[-1]] - times[first]) / len(chain)
            times.update({slot: times[first] + k * step for k, slot in enumerate(chain[:-1], 1)})


def _in_order(children: list[Element]) -> list[str]:
    """Return the ids of a symbolic subdivision in the order of their PREVIOUS_ANNOTATION links."""
    names = [child.attrib["ANNOTATION_ID"] for child in children]
    following = {
        child.get("PREVIOUS_ANNOTATION", ""): name
        for child, name in zip(children, names, strict=True)
    }
    if len(following) == 1:  # there are no links, and the file's order stands
        return names
    ordered = [""]
    for _ in names:
        ordered.append(following[ordered[-1]])
    return ordered[1:]
