"""From the label files of annotators' tools to a Dataset. A file has one tier of events, or several."""

from collections.abc import Callable
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from harness import Dataset, Event, InputError, Skip

from ._pairing import Ambiguous, fault, pair_by_folder

# By each tier's name, its events and the entries that could not be read.
Tiers = dict[str, list[Event | Skip]]


class Annotated(NamedTuple):
    """A recording as a whole, whose `place` is its label file, and its tiers."""

    whole: Event
    tiers: Tiers


def read_label_files(
    folder: Path,
    audio: list[Path],
    texts: list[Path],
    parse: Callable[[Path, Path], Tiers],
    tier: str | None = None,
    links: Callable[[Path], list[PureWindowsPath]] = lambda text: [],
) -> Dataset:
    """Pair each recording with its label file, as `pair_by_folder` does, and `parse` the two."""
    pairs, skipped = pair_by_folder(audio, texts, links)
    annotated = []
    for sound, text in pairs:
        try:
            annotated.append(Annotated(Event(sound, "", place=str(text)), parse(sound, text)))
        except Ambiguous:
            raise
        except InputError as error:
            skipped.append(fault(text, error))
    return of_one_tier(folder, annotated, skipped, tier)


def of_one_tier(
    source: Path, annotated: list[Annotated], skipped: list[Skip], tier: str | None
) -> Dataset:
    """The events of the named tier, or else of the only one that has labels."""
    labels: dict[str, set[str]] = {}
    for _, tiers in annotated:
        for name, entries in tiers.items():
            labels.setdefault(name, set()).update(_labels(entries))
    filled = [name for name in labels if labels[name]]
    if tier is None:
        if len(filled) > 1 and any(len(tiers) > 1 for _, tiers in annotated):
            raise InputError(
                f"{source} has labels in several tiers: {_described(labels)}. Name one with --tier."
            )
        wanted = filled or list(labels)
    else:
        wanted = [tier] if tier in labels else [n for n in labels if n.lower() == tier.lower()]
        if annotated and not wanted:
            raise InputError(
                f"{source} has no tier of intervals called '{tier}'. Give --tier one of: "
                f"{_described(labels)}."
            )
    events, recordings, faults = [], [], list(skipped)
    for whole, tiers in annotated:
        if present := [name for name in wanted if name in tiers]:
            entries = tiers[present[0]]
        else:
            reason = f"it has no tier of intervals called '{next(iter(wanted), '')}'; add one"
            entries = [Skip(whole.place, reason)]
        events += [entry for entry in entries if isinstance(entry, Event)]
        faults += [entry for entry in entries if isinstance(entry, Skip)]
        if not any(isinstance(entry, Skip) for entry in entries):
            recordings.append(whole)
    notes = []
    if len(wanted) > 1 and filled:
        notes.append(
            f"{source}: the files' tiers differ in name, and all were read: {_described(labels)}."
        )
    return Dataset(events, source.resolve().name, faults, notes, recordings=recordings)


def _labels(entries: list[Event | Skip]) -> set[str]:
    return {entry.label for entry in entries if isinstance(entry, Event) and entry.label.strip()}


def _described(labels: dict[str, set[str]]) -> str:
    """Each tier with a few of its labels."""
    return ", ".join(
        f"'{name}' ({', '.join(sorted(own)[:4]) or 'empty'}{', ...' if len(own) > 4 else ''})"
        for name, own in list(labels.items())[:12]
    )
