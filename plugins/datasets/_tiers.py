"""Building a Dataset from the files of annotation tools, each of which has one or more tiers of events."""

from collections.abc import Callable
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from harness import Dataset, Event, InputError, Skip

from ._pairing import pair_by_folder, skip_for

# By each tier's name, its events and the entries that could not be read.
Tiers = dict[str, list[Event | Skip]]


class AnnotatedRecording(NamedTuple):
    """A whole recording, whose `place` is its label file, and its tiers."""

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
            annotated.append(
                AnnotatedRecording(Event(sound, "", place=str(text)), parse(sound, text))
            )
        except InputError as error:
            skipped.append(skip_for(text, error))
    return select_tier(folder, annotated, skipped, tier)


def select_tier(
    source: Path, annotated: list[AnnotatedRecording], skipped: list[Skip], tier: str | None
) -> Dataset:
    """Build a Dataset from the named tier, or else from the only tier that has labels."""
    labels: dict[str, set[str]] = {}
    for _, tiers in annotated:
        for name, entries in tiers.items():
            labels.setdefault(name, set()).update(_labels(entries))
    filled = [name for name in labels if labels[name]]
    if tier is None:
        if len(filled) > 1 and any(len(tiers) > 1 for _, tiers in annotated):
            raise InputError(
                f"{source} has labels in several tiers: {_describe_tiers(labels)}. Name one with --tier.",
                kind="several_tiers",
            )
        wanted = filled or list(labels)
    else:
        wanted = [tier] if tier in labels else [n for n in labels if n.lower() == tier.lower()]
        if annotated and not wanted:
            raise InputError(
                f"{source} has no tier of intervals called '{tier}'. Give --tier one of: "
                f"{_describe_tiers(labels)}.",
                kind="unknown_tier",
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
            f"{source}: the files' tiers differ in name, and all were read: {_describe_tiers(labels)}."
        )
    return Dataset(events, source.resolve().name, faults, notes, recordings=recordings)


def _labels(entries: list[Event | Skip]) -> set[str]:
    return {entry.label for entry in entries if isinstance(entry, Event) and entry.label.strip()}


def _describe_tiers(labels: dict[str, set[str]]) -> str:
    """List each tier with a few of its labels."""
    return ", ".join(
        f"'{name}' ({', '.join(sorted(own)[:4]) or 'empty'}{', ...' if len(own) > 4 else ''})"
        for name, own in list(labels.items())[:12]
    )
