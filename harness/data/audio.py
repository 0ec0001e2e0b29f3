"""The one audio reader."""

import io
import os
import struct
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from harness.support.arrays import Floats

SUFFIXES = (".wav", ".wave", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".aif", ".aiff")
# A recording up to this many frames is read at once, a longer one in pieces.
_PIECE = 2**21
# What recorders that stream write in place of the data's size.
_OPEN_ENDED = 0x7FFF0000


class Unreadable(Exception):
    """A recording cannot be used. The message says why."""


def audio_files(folder: str | Path, suffixes: tuple[str, ...] = SUFFIXES) -> list[Path]:
    """The audio files at any depth below `folder`, or those with other `suffixes`, sorted.

    Letter case is ignored. Hidden files and macOS's `__MACOSX` folders are left out.
    """
    found: list[Path] = []
    seen: set[str] = set()
    for parent, folders, files in os.walk(folder, followlinks=True):
        real = os.path.realpath(parent)
        folders[:] = sorted(
            n for n in folders if n[0] != "." and n != "__MACOSX" and real not in seen
        )
        if real not in seen:
            found += [
                Path(parent, n) for n in files if n[0] != "." and n.lower().endswith(suffixes)
            ]
        seen.add(real)
    return sorted(found)


class Recording:
    """One channel of an open file, as float64 with full scale at 1."""

    def __init__(self, file: Any, channel: int) -> None:
        self._file, self._column = file, channel - 1
        self._whole: Floats | None = None
        self.rate: int = file.samplerate
        self.channels: int = file.channels
        self.frames: int = file.frames
        if channel > self.channels:
            raise Unreadable(f"it has no channel {channel}; give --channel 1 to {self.channels}")
        if self.frames >= 2**62:
            raise Unreadable("truncated: its length cannot be found; copy the file again")
        if self.frames == 0:
            raise Unreadable("empty: it holds no samples")
        if self.frames <= _PIECE:
            self._whole = self._next(self.frames)
            self.frames = len(self._whole)

    def read(self, first: int, last: int) -> Floats:
        """The samples from `first` up to `last`."""
        if self._whole is not None:
            return self._whole[first:last]
        self._file.seek(first)
        return self._next(last - first)

    def pieces(self) -> Iterator[Floats]:
        """The whole recording, a bounded piece at a time."""
        for first in range(0, self.frames, _PIECE):
            yield self.read(first, min(first + _PIECE, self.frames))

    def _next(self, count: int) -> Floats:
        block = self._file.read(count, dtype="float64", always_2d=True)
        # An MP3 file may state its length only roughly.
        if len(block) < count - (self.rate // 4 if self._file.format == "MP3" else 0):
            raise Unreadable("truncated: it ends before its header says; copy the file again")
        return np.ascontiguousarray(block[:, self._column])


@contextmanager
def open_recording(path: Path, channel: int = 1) -> Iterator[Recording]:
    """Open a recording by its content, whatever its extension. `channel` counts from 1."""
    with explained(), ExitStack() as stack:
        size = path.stat().st_size
        if size == 0:
            raise Unreadable("empty: the file has no bytes")
        with io.FileIO(path) as stream:
            patch = _wav_size_patch(stream, size)
        source = stack.enter_context(_Patched(path, *patch)) if patch else path
        yield Recording(stack.enter_context(soundfile.SoundFile(source)), channel)


@contextmanager
def explained() -> Iterator[None]:
    """Turn the errors of reading a recording into Unreadable."""
    try:
        yield
    except FileNotFoundError:
        raise Unreadable("no such audio file; check the path") from None
    except soundfile.LibsndfileError as error:
        reason = f"truncated, damaged or not audio ({error.error_string.rstrip('.')})"
        raise Unreadable(f"{reason}; copy it again, or convert it to WAV") from None
    except OSError as error:
        raise Unreadable(f"cannot be read ({error.strerror})") from None


def _wav_size_patch(stream: io.FileIO, size: int) -> tuple[int, bytes] | None:
    """Check a WAV file's data size, which libsndfile trusts or shortens without a word.

    Returns the place and bytes of the true size where the header states too little.
    """
    head = stream.read(12)
    if head[:4] != b"RIFF" or head[8:] != b"WAVE":
        return None
    while len(chunk := stream.read(8)) == 8:
        name, stated = struct.unpack("<4sI", chunk)
        start = stream.tell()
        stream.seek(start + stated + stated % 2)
        if name != b"data":
            continue
        present = size - start
        # Some writers put the whole file's size here: that is a wrong header, not a loss.
        if present + start + 8 < stated < _OPEN_ENDED:
            raise Unreadable(f"truncated: {present:,} of {stated:,} bytes; copy the file again")
        tail = stream.read(4)
        is_chunk = (
            tail[:3] in (b"ID3", b"TAG") or tail.replace(b" ", b"").replace(b"_", b"").isalnum()
        )
        if present - stated > 64 and not is_chunk and present < 2**32:
            return start - 4, struct.pack("<I", present)
        break
    return None


class _Patched(io.FileIO):
    """A file that reads with a few bytes replaced."""

    def __init__(self, path: Path, place: int, patch: bytes) -> None:
        super().__init__(path)
        self._place, self._patch = place, patch

    def readinto(self, buffer: Any, /) -> int:
        start = self.tell()
        count = super().readinto(buffer) or 0
        for place, byte in enumerate(self._patch, self._place - start):
            if 0 <= place < count:
                buffer[place : place + 1] = bytes([byte])
        return count
