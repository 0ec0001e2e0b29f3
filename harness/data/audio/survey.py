"""Reading the audio of labelled events, to separate the usable events from those to skip."""

import itertools
import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from harness.data.audio.backgrounds import Mix
from harness.data.audio.containers import Unreadable
from harness.data.audio.scanning import scan_recording
from harness.data.model import Event, Skip, clean_label
from harness.parallel.pool import Pool
from harness.support import limits
from harness.support.errors import InputError, Notice, counted, listing_notice, printable


@dataclass(frozen=True)
class Clip:
    """The location of an event's samples, and the background noise to `mix` into them, if any."""

    path: Path
    first: int
    last: int
    rate: int
    audio_hash: str
    mix: Mix | None = None

    @property
    def key(self) -> str:
        """The key of this audio in the cache."""
        return self.mix.key(self.audio_hash) if self.mix else self.audio_hash


@dataclass
class Survey:
    """A table row and a clip for each usable event, and the events that were skipped."""

    rows: list[dict[str, Any]] = field(default_factory=list)
    clips: list[Clip] = field(default_factory=list)
    skipped: list[Skip] = field(default_factory=list)
    multichannel: int = 0
    # By kind, each recording's doubt.
    doubts: dict[str, list[str]] = field(default_factory=dict)

    def notices(self, channel: int) -> list[Notice]:
        """Return the warnings about the recordings."""
        message = (
            f"Recordings with several channels: {self.multichannel:,}. Channel {channel} was read; "
            "--channel picks another."
        )
        doubts = [
            listing_notice(kind, f"{counted(len(each), 'recording')} to look at", each, most=3)
            for kind, each in self.doubts.items()
        ]
        return [Notice("input", message), *doubts] if self.multichannel else doubts

    def frame(self) -> Any:
        """Return the rows as a DataFrame, with recording paths relative to their common folder."""
        import pandas as pd  # workers import this module for Clip, and start sooner without it

        paths = {clip.path for clip in self.clips}
        root = common_folder(paths)
        names = {p: printable((p.relative_to(root) if root else p).as_posix()) for p in paths}
        rows = pd.DataFrame(self.rows)
        rows.insert(0, "recording", [names[clip.path] for clip in self.clips])
        rows.insert(0, "event", rows["recording"] + rows["start"].map("@{:.3f}".format))
        return rows


def absolute(path: str | Path) -> Path:
    """Make a path absolute and remove any `..`, without resolving symbolic links."""
    return Path(os.path.abspath(path))  # noqa: PTH100


def common_folder(files: Iterable[Path]) -> str:
    """Return the deepest folder that holds all these absolute paths, or "" if they are on several
    drives.
    """
    try:
        return os.path.commonpath(list({path.parent for path in set(files)}))
    except ValueError:
        return ""


def survey(
    events: Sequence[Event],
    channel: int,
    pool: Pool,
    *,
    cached: bool = True,
    longest: float = limits.EVENT_SECONDS,
) -> Survey:
    """Read each recording once, without keeping its audio. An event over `longest` seconds is an error."""
    by_path: dict[Path, list[Event]] = defaultdict(list)
    for event in events:
        by_path[event.path].append(event)
    items = [
        (absolute(path), sorted(parts, key=lambda e: (e.start or 0, e.end or 0)))
        for path, parts in by_path.items()
    ]
    found, milliseconds = Survey(), []
    size = 1 + len(items) // 100
    batches = [items[first : first + size] for first in range(0, len(items), size)]
    read = pool.map("Reading audio", _scan_batch, (channel, cached, longest), batches, here=True)
    for facts, (path, parts) in zip(itertools.chain.from_iterable(read), items, strict=True):
        found.multichannel += facts.get("channels", 1) > 1
        for kind, doubt in facts.get("doubts", {}).items():
            found.doubts.setdefault(kind, []).append(f"{path} ({doubt})")
        for event, own in zip(parts, facts["events"], strict=True):
            if "fault" in own:
                span = "" if event.end is None else f" at {event.start or 0:g}-{event.end:g} s"
                place = f"{event.path}{span}"
                place = f"{event.place} ({place})" if event.place else place
                found.skipped.append(Skip(place, own["fault"]))
                if own.get("milliseconds"):
                    milliseconds.append(event)
            else:
                found.clips.append(
                    Clip(path, own["first"], own["last"], facts["rate"], own["hash"])
                )
                found.rows.append(_event_row(event, own, facts))
    if len(milliseconds) > len(events) / 2:
        first = milliseconds[0]
        raise InputError(
            f"an event ends at {first.end:g}, far past the "
            "recording's end, as do most others. The times look like milliseconds: divide start "
            "and end by 1000.",
            kind="time_unit",
            place=first.place or first.path,
        )
    return found


def _scan_batch(
    shared: tuple[int, bool, float], items: list[tuple[Path, list[Event]]]
) -> list[dict[str, Any]]:
    return [_scan_or_fault(path, events, shared) for path, events in items]


def _scan_or_fault(
    path: Path, events: list[Event], shared: tuple[int, bool, float]
) -> dict[str, Any]:
    try:
        return scan_recording(path, [(event.start, event.end) for event in events], *shared)
    except Unreadable as reason:
        return {"events": [{"fault": str(reason)}] * len(events)}


def _event_row(event: Event, own: dict[str, Any], facts: dict[str, Any]) -> dict[str, Any]:
    return {
        "patient": None if event.patient is None else printable(str(event.patient)),
        "start": own["first"] / facts["rate"],
        "end": own["last"] / facts["rate"],
        "label": clean_label(event.label),
        "duration": (own["last"] - own["first"]) / facts["rate"],
        **{f"label_{name}": clean_label(value) for name, value in event.labels.items()},
        "meta_codec": facts["codec"],
        **{
            f"meta_{name}": printable(value) if isinstance(value, str) else value
            for name, value in event.metadata.items()
        },
        "meta_level_db": own["level_db"],
        "meta_sample_rate": facts["rate"],
        "meta_clipped": own["clipped"],
        "audio_hash": own["hash"],
        "recording_hash": facts["hash"],
    }
