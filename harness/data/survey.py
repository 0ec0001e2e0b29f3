"""One pass over the audio: where each event lies, its hash and level, and what is unusable."""

import hashlib
import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harness import limits
from harness.arrays import Floats
from harness.data.audio import Recording, Unreadable, open_recording
from harness.data.model import Event, Skip, clean_label
from harness.errors import InputError
from harness.parallel.pool import Pool

# An annotation may overrun its recording by this much, as rounding does, and is cut to fit.
OVERRUN_SECONDS = 0.02
_CLIPPED = 0.99


@dataclass(frozen=True)
class Clip:
    """Where an event's samples are."""

    path: Path
    first: int
    last: int
    rate: int
    audio_hash: str


@dataclass
class Survey:
    """The usable events as table rows and clips, in step, and the rest."""

    rows: list[dict[str, Any]] = field(default_factory=list)
    clips: list[Clip] = field(default_factory=list)
    skipped: list[Skip] = field(default_factory=list)
    multichannel: int = 0
    milliseconds: list[Event] = field(default_factory=list)

    def frame(self) -> Any:
        """The rows as a DataFrame, with recordings named from their common folder."""
        rows = pd.DataFrame(self.rows)
        root = os.path.commonpath([clip.path.parent for clip in self.clips])
        rows.insert(0, "recording", [c.path.relative_to(root).as_posix() for c in self.clips])
        return rows


def survey(events: Sequence[Event], channel: int, pool: Pool) -> Survey:
    """Read each recording once. No audio is kept."""
    by_path: dict[Path, list[Event]] = defaultdict(list)
    for event in events:
        by_path[Path(os.path.abspath(event.path))].append(event)  # noqa: PTH100 (keeps links)
    whole = Survey()
    items = sorted(by_path.items())
    for part in pool.map("Reading audio", _survey_file, channel, items, len(items), here=True):
        whole.rows += part.rows
        whole.clips += part.clips
        whole.skipped += part.skipped
        whole.multichannel += part.multichannel
        whole.milliseconds += part.milliseconds
    if len(whole.milliseconds) > len(events) / 2:
        event = whole.milliseconds[0]
        raise InputError(
            f"{event.path}: an event ends at {event.end:g}, far past the recording's end, as do "
            "most others. The times look like milliseconds: divide start and end by 1000."
        )
    return whole


def _survey_file(channel: int, item: tuple[Path, list[Event]]) -> Survey:
    path, events = item
    found = Survey()
    try:
        with open_recording(path, channel) as recording:
            if recording.frames > limits.RECORDING_HOURS * 3600 * recording.rate:
                raise InputError(f"{path} is over {limits.RECORDING_HOURS} hours. Split the file.")
            found.multichannel = int(recording.channels > 1)
            spans = []
            for event in sorted(events, key=lambda e: (e.start or 0, e.end or 0, str(e.label))):
                try:
                    spans.append((event, *_span(event, recording, found)))
                except Unreadable as reason:
                    found.skipped.append(Skip(_place(event), str(reason)))
            digest = _hash_pieces(recording.pieces() if spans else (), recording.rate)
            for event, first, last in spans:
                try:
                    _describe(path, event, recording, first, last, found)
                    found.rows[-1]["recording_hash"] = digest
                except Unreadable as reason:
                    found.skipped.append(Skip(_place(event), str(reason)))
    except Unreadable as reason:
        return Survey(skipped=[Skip(_place(event), str(reason)) for event in events])
    return found


def audio_hash(samples: Floats, rate: int) -> str:
    """A hash of decoded audio, the same for a WAV file and its FLAC copy."""
    return _hash_pieces([samples], rate)


def _hash_pieces(pieces: Iterable[Floats], rate: int) -> str:
    digest = hashlib.blake2b(str(rate).encode(), digest_size=16)
    for piece in pieces:
        digest.update(piece.data)
    return digest.hexdigest()


def _place(event: Event) -> str:
    return (
        f"{event.path}"
        if event.end is None
        else f"{event.path} at {event.start or 0:g}-{event.end:g} s"
    )


def _span(event: Event, recording: Recording, found: Survey) -> tuple[int, int]:
    length = recording.frames / recording.rate
    start, end = event.start or 0.0, length if event.end is None else event.end
    if max(start, end) > length + OVERRUN_SECONDS:
        if end / 1000 <= length + OVERRUN_SECONDS and end > 5 * length and end - start >= 20:
            found.milliseconds.append(event)
        raise Unreadable(f"past the end of the recording ({length:.3f} s); mend the annotation")
    if not 0 <= start < end:
        raise Unreadable("it does not start at or after 0 and before its end; mend the annotation")
    if end - start > limits.EVENT_SECONDS:
        raise InputError(
            f"{_place(event)}: an event of {end - start:,.0f} s is over the limit of "
            f"{limits.EVENT_SECONDS} s. Give shorter events with start and end in a manifest."
        )
    return round(start * recording.rate), min(round(end * recording.rate), recording.frames)


def _describe(
    path: Path, event: Event, recording: Recording, first: int, last: int, found: Survey
) -> None:
    samples = recording.read(first, last)
    if len(samples) < 2:
        raise Unreadable("shorter than two samples; mend the annotation")
    low, high = samples.min(), samples.max()
    if not np.isfinite(high - low):
        raise Unreadable("it holds samples that are not finite; export the recording again")
    if low == high:
        hint = "; try another --channel" if recording.channels > 1 else ""
        raise Unreadable(f"silent: every sample is the same{hint}")
    clip = Clip(path, first, last, recording.rate, audio_hash(samples, recording.rate))
    found.clips.append(clip)
    found.rows.append(
        {
            "patient": None if event.patient is None else str(event.patient),
            "start": first / recording.rate,
            "end": last / recording.rate,
            "label": clean_label(event.label),
            "duration": (last - first) / recording.rate,
            **{f"label_{name}": clean_label(value) for name, value in event.labels.items()},
            **{f"meta_{name}": value for name, value in event.metadata.items()},
            "meta_level_db": 10 * np.log10(samples.var()),
            "meta_sample_rate": recording.rate,
            "meta_clipped": np.count_nonzero(np.abs(samples) >= _CLIPPED) / len(samples),
            "audio_hash": clip.audio_hash,
        }
    )
