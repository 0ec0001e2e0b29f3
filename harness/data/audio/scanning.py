"""Scanning a recording once for the position, hash and level of each event, or why it is unusable."""

import contextlib
import functools
import hashlib
import importlib.metadata
import os
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from harness.data.audio import containers, mp3, phone
from harness.data.audio import decoding as audio
from harness.data.audio.containers import Unreadable
from harness.data.audio.decoding import Recording, open_recording
from harness.support import limits
from harness.support.arrays import Floats
from harness.support.errors import InputError
from harness.support.store import cached_json

Span = tuple[float | None, float | None]

# An annotation may overrun its recording by this much, as rounding does, and is cut to fit.
OVERRUN_SECONDS = 0.02
_CLIPPED, _PIECE = 0.99, 2**19


def audio_hash(pieces: Iterable[Floats], rate: int) -> str:
    """Hash decoded audio, so that a WAV file and its FLAC copy have the same hash."""
    digest = hashlib.blake2b(str(rate).encode(), digest_size=16)
    for piece in pieces:
        digest.update(piece.data)
    return digest.hexdigest()


@functools.cache
def _code_version() -> tuple[str, str]:
    sources = b"".join(
        Path(file).read_bytes()
        for file in (
            __file__,
            audio.__file__,
            containers.__file__,
            mp3.__file__,
            phone.__file__,
            limits.__file__,
        )
    )
    decoders = soundfile.__libsndfile_version__
    with contextlib.suppress(importlib.metadata.PackageNotFoundError):
        decoders += importlib.metadata.version("av")
    return hashlib.sha256(sources).hexdigest(), decoders


def scan_recording(
    path: Path, spans: list[Span], channel: int, cached: bool, longest: float
) -> dict[str, Any]:
    """Return a recording's rate, channels, seconds, hash and `events`, or raise Unreadable."""
    make = functools.partial(_scan, path, spans, channel, longest)
    if not cached:
        return make()
    with audio.as_unreadable():
        stamp = path.stat()

    def by_content() -> Any:
        with audio.as_unreadable(), path.open("rb") as stream:
            content = hashlib.file_digest(stream, "sha256").hexdigest()
        return cached_json("audio", (content, spans, channel, longest, _code_version()), make)

    # A file's stamps show every change, but not two within one tick of the clock.
    if os.name != "posix" or time.time() - stamp.st_ctime < 3:
        return dict(by_content())
    known = str(path), stamp.st_ino, stamp.st_size, stamp.st_mtime_ns, stamp.st_ctime_ns
    return dict(cached_json("audio", (known, spans, channel, longest, _code_version()), by_content))


def _scan(path: Path, spans: list[Span], channel: int, longest: float) -> dict[str, Any]:
    with open_recording(path, channel) as recording:
        seconds = recording.frames / recording.rate
        if seconds > limits.RECORDING_HOURS * 3600:
            raise InputError(
                f"{path} is over the limit of {limits.RECORDING_HOURS} hours. Split it.",
                kind="over_limit",
            )
        events = [
            _scan_event(path, recording, start or 0.0, seconds if end is None else end, longest)
            for start, end in spans
        ]
        return {
            "rate": recording.rate,
            "channels": recording.channels,
            "codec": recording.codec,
            "seconds": seconds,
            "hash": audio_hash(recording.pieces(), recording.rate),
            "events": events,
            "doubts": recording.doubts(),
        }


def sample_span(recording: Recording, span: Span) -> tuple[int, int]:
    """Return the first sample of an event and the one after its last, or raise Unreadable."""
    length = recording.frames / recording.rate
    start, end = span[0] or 0.0, length if span[1] is None else span[1]
    if max(start, end) > length + OVERRUN_SECONDS:
        raise Unreadable(f"past the end of the recording ({length:.3f} s); fix the annotation")
    if not 0 <= start < end:
        raise Unreadable("it does not start at or after 0 and before its end; fix the annotation")
    return round(start * recording.rate), min(round(end * recording.rate), recording.frames)


def _scan_event(
    path: Path, recording: Recording, start: float, end: float, longest: float
) -> dict[str, Any]:
    try:
        first, last = sample_span(recording, (start, end))
    except Unreadable as fault:
        length = recording.frames / recording.rate
        as_milliseconds = 5 * length < end <= 1000 * (length + OVERRUN_SECONDS)
        return {"fault": str(fault), "milliseconds": as_milliseconds and end - start >= 20}
    if end - start > longest:
        raise InputError(
            f"the event from {start:g} to {end:g} s is over the limit of "
            f"{longest:g} s. Give shorter events with start and end in a manifest, or use --study detect.",
            kind="over_limit",
            place=path,
        )
    if last - first < 2:
        return {"fault": "shorter than two samples; fix the annotation"}
    digest, parts = hashlib.blake2b(str(recording.rate).encode(), digest_size=16), []
    for place in range(first, last, _PIECE):
        piece = recording.read(place, min(place + _PIECE, last))
        digest.update(piece.data)
        clipped = np.count_nonzero(np.abs(piece) >= _CLIPPED)
        parts.append((len(piece), piece.min(), piece.max(), piece.mean(), piece.var(), clipped))
    sizes, lows, highs, means, variances, clips = np.array(parts).T
    low, high, shares = lows.min(), highs.max(), sizes / sizes.sum()
    if not np.isfinite([low, high]).all():
        return {"fault": "it holds samples that are not finite; export the recording again"}
    if low == high:
        hint = "try another --channel" if recording.channels > 1 else "check the recording"
        hint = recording.doubts().get("quiet_channel", hint)
        return {"fault": f"silent: every sample is the same; {hint}"}
    return {
        "first": first,
        "last": last,
        "hash": digest.hexdigest(),
        "level_db": float(10 * np.log10(shares @ (variances + (means - shares @ means) ** 2))),
        "clipped": float(clips.sum() / sizes.sum()),
    }
