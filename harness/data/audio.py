"""The one audio reader."""

import functools
import io
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from harness.data import phone
from harness.data.containers import ARCHIVE, Contents, Unreadable
from harness.support.arrays import Floats

# A recording up to this many frames is read at once, a longer one in pieces.
_PIECE = 2**21
_LOSSLESS = ("pcm", "float", "double", "alac", "flac", "dwvw", "dpcm")


class Recording:
    """One channel of an open file, as float64 with full scale at 1.

    `blocks` decodes it from a given frame on, or from the start if it cannot `seek`. A length that
    is not stated is counted when first asked for.
    """

    def __init__(
        self,
        blocks: Callable[[int], Iterator[Floats]],
        rate: int,
        channels: int,
        codec: str,
        stated: int | None = None,
        *,
        seek: bool = False,
    ) -> None:
        self._blocks, self._stated, self._seek = blocks, stated, seek
        self.rate, self.channels = rate, channels
        self.codec = "lossless" if codec.startswith(_LOSSLESS) else codec
        # The decoded frames from `_first` on, and the decoder that stands at their end.
        self._first, self._held, self._rest = 0, np.empty(0), self._decoded(0)

    def _decoded(self, first: int) -> Iterator[Floats]:
        with _decoding():
            yield from self._blocks(first)

    @functools.cached_property
    def frames(self) -> int:
        """The number of samples."""
        if self._stated and self._stated > _PIECE:
            return self._stated
        count = sum(map(len, self.pieces()))
        if not count:
            raise Unreadable("empty: it holds no samples")
        return count

    def read(self, first: int, last: int) -> Floats:
        """The samples from `first` up to `last`, or up to the end. Reading in order is quickest."""
        end = self._first + len(self._held)
        if first < self._first or (self._seek and first > end + _PIECE):
            self._first = end = first if self._seek else 0
            self._held, self._rest = np.empty(0), self._decoded(end)
        if end < last:
            parts = [self._held]
            while end < last and (block := next(self._rest, None)) is not None:
                if _PIECE < end <= first:  # passed over: only a short recording is held whole
                    parts, self._first = [], end
                parts.append(block)
                end += len(block)
            self._held = np.concatenate(parts) if len(parts) > 1 else parts[0]
            if end > _PIECE and first > self._first:
                start = min(first, end)
                self._held, self._first = self._held[start - self._first :], start
        return self._held[first - self._first : last - self._first]

    def pieces(self, size: int = _PIECE // 4) -> Iterator[Floats]:
        """The whole recording, `size` samples at a time."""
        first = 0
        while len(piece := self.read(first, first + size)):
            yield piece
            first += size


@contextmanager
def open_recording(path: Path, channel: int = 1) -> Iterator[Recording]:
    """Open a recording by its content, whatever its extension. `channel` counts from 1."""
    with explained(), ExitStack() as stack:
        with _decoding():
            recording = _opened(path, channel - 1, stack)
        if channel > recording.channels:
            raise Unreadable(
                f"it has no channel {channel}; give --channel 1 to {recording.channels}"
            )
        yield recording


def _opened(path: Path, column: int, stack: ExitStack) -> Recording:
    with path.open("rb") as stream:
        contents = Contents(stream)
        if contents.size == 0:
            raise Unreadable("empty: the file has no bytes")
        if contents.kind == "archive":
            raise Unreadable(ARCHIVE)
        contents.check_whole()
        patch = contents.size_patch()
    if contents.kind == "caf":  # libsndfile knows only some of its codecs
        with suppress(soundfile.LibsndfileError):
            return _by_libsndfile(path, patch, column, stack)
    elif contents.kind not in phone.CONTAINERS:
        return _by_libsndfile(path, patch, column, stack)
    file = phone.PhoneFile(path, contents.kind)
    return Recording(lambda _: file.blocks(column), file.rate, file.channels, file.codec)


def _by_libsndfile(
    path: Path, patch: tuple[int, bytes] | None, column: int, stack: ExitStack
) -> Recording:
    def opened() -> Any:
        source = stack.enter_context(_Patched(path, *patch)) if patch else path
        return stack.enter_context(soundfile.SoundFile(source))

    def blocks(first: int) -> Iterator[Floats]:
        source = file if seek else opened()
        if seek and source.tell() != first:
            source.seek(first)
        size = min(_PIECE if file.frames <= _PIECE else _PIECE // 16, file.frames - first)
        while size > 0 and len(block := source.read(size, dtype="float64", always_2d=True)):
            first += len(block)
            yield np.ascontiguousarray(block[:, column])
            size = min(size, file.frames - first)
        # An MP3 file may state its length only roughly.
        if first < file.frames - (file.samplerate // 4 if file.format == "MP3" else 0):
            raise Unreadable("truncated: it ends before its header says; copy the file again")

    file = opened()
    if (
        file.frames >= 2**62
        or "be truncated" in file.extra_info
        or "a truncated" in file.extra_info
    ):
        raise Unreadable("truncated: its length cannot be found; copy the file again")
    codec = "mp3" if file.format == "MP3" else file.subtype.lower()
    # After a seek, a lossy decoder gives slightly other samples.
    seek = file.seekable() and codec.startswith(_LOSSLESS)
    stated = None if codec == "mp3" else file.frames
    return Recording(blocks, file.samplerate, file.channels, codec, stated, seek=seek)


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
        raise Unreadable(f"cannot be read ({error.strerror}); check its permissions") from None


@contextmanager
def _decoding() -> Iterator[None]:
    """Whatever a decoder raises costs one file, never the command."""
    try:
        with explained():
            yield
    except Unreadable:
        raise
    except Exception as error:
        raise Unreadable(
            f"its decoder failed ({type(error).__name__}: {error}); convert it to WAV"
        ) from error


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
