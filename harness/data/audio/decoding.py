"""Decoding a recording of any supported format."""

import functools
import io
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import soundfile

from harness.data.audio import phone
from harness.data.audio.containers import ARCHIVE, Contents, Unreadable
from harness.data.audio.mp3 import Mp3
from harness.support.arrays import Floats
from harness.support.errors import counted

# A recording up to this many frames is read at once, a longer one in pieces.
_PIECE = 2**21
_LOSSLESS = ("pcm", "float", "double", "alac", "flac", "dwvw", "dpcm")


class StoredChannel(int):
    """The channel that a detector's run used. It also matches the only channel of a mono recording."""

    def resolve(self, channels: int) -> int:
        """Return the channel to read from a recording with this many channels."""
        return 1 if channels == 1 else int(self)


def quieter_channel(energies: Floats, channel: int) -> str:
    """Return a warning if another channel is over 20 dB louder than `channel`, and else ""."""
    if not energies.max() > 100 * energies[channel - 1]:
        return ""
    loudest = int(energies.argmax()) + 1
    return f"channel {loudest} is far louder than channel {channel}, which was read; try --channel {loudest}"


class Decoder(Protocol):
    """A source of audio frames. `stated` is their number, or 0. `gaps` maps each gap's start to its
    length.
    """

    rate: int
    channels: int
    codec: str
    stated: int
    seeks: bool
    gaps: dict[float, float]

    def blocks(self, first: int) -> Iterator[Floats]:
        """Yield arrays of frames by channels, from `first` on if it `seeks`, and else from the start."""


class Recording:
    """One channel of an open file, as float64 with full scale at 1.

    A length that is not stated is counted when first asked for.
    """

    def __init__(self, decoder: Decoder, channel: int) -> None:
        self._decoder, self.channel = decoder, channel
        self.rate, self.channels = decoder.rate, decoder.channels
        self.codec = "lossless" if decoder.codec.startswith(_LOSSLESS) else decoder.codec
        self._energies = np.zeros(self.channels)
        # The decoded frames from `_first` on, and the decoder that stands at their end.
        self._first, self._held, self._rest = 0, np.empty(0), self._decode_blocks(0)

    def _decode_blocks(self, first: int) -> Iterator[Floats]:
        with _decoding():
            for block in self._decoder.blocks(first):
                if self.channels > 1 and len(block):
                    self._energies += len(block) * block.var(axis=0)
                yield np.ascontiguousarray(block[:, self.channel - 1])

    def doubts(self) -> dict[str, str]:
        """Return the warnings about the audio that has been read so far, by kind."""
        found = {}
        if doubt := quieter_channel(self._energies, self.channel):
            found["quiet_channel"] = doubt
        if gaps := self._decoder.gaps:
            found["gap"] = (
                f"{counted(len(gaps), 'gap')} in the recording, {sum(gaps.values()):.1f} s in all from "
                f"{min(gaps):.1f} s on, read as silence"
            )
        return found

    @functools.cached_property
    def frames(self) -> int:
        """The number of samples."""
        if self._decoder.stated > _PIECE:
            return self._decoder.stated
        count = sum(map(len, self.pieces()))
        if not count:
            raise Unreadable("empty: it holds no samples")
        return count

    def read(self, first: int, last: int) -> Floats:
        """Read the samples from `first` up to `last` or the end. Reading in order is fastest."""
        end = self._first + len(self._held)
        if first < self._first or (self._decoder.seeks and first > end + _PIECE):
            self._first = end = first if self._decoder.seeks else 0
            self._held, self._rest = np.empty(0), self._decode_blocks(end)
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
        """Yield the whole recording, `size` samples at a time."""
        first = 0
        while len(piece := self.read(first, first + size)):
            yield piece
            first += size


@contextmanager
def open_recording(path: Path, channel: int = 1) -> Iterator[Recording]:
    """Open a recording by its content, whatever its extension. `channel` counts from 1."""
    with as_unreadable(), ExitStack() as stack:
        with _decoding():
            decoder = _decoder(path, stack)
        channel = (
            channel.resolve(decoder.channels) if isinstance(channel, StoredChannel) else channel
        )
        if channel > decoder.channels:
            raise Unreadable(f"it has no channel {channel}; give --channel 1 to {decoder.channels}")
        yield Recording(decoder, channel)


def _decoder(path: Path, stack: ExitStack) -> Decoder:
    """Open a file with libsndfile if that can be trusted to read all of it, and else with FFmpeg."""
    with path.open("rb") as stream:
        contents = Contents(stream)
        if contents.size == 0:
            raise Unreadable("empty: the file has no bytes")
        if contents.kind == "archive":
            raise Unreadable(ARCHIVE)
        contents.check_whole()
        kind, patch, is_chained = contents.kind, contents.size_patch(), contents.is_chained()
        mp3 = Mp3.of(contents) if kind == "mp3" else None
    if kind in phone.CONTAINERS or is_chained or (mp3 and not mp3.is_unbroken):
        return phone.PhoneFile(path, kind)
    try:
        file = _SoundFile(path, patch, stack)
    except soundfile.LibsndfileError:
        if kind == "caf" or (kind and phone.is_installed()):  # libsndfile knows only some codecs
            return phone.PhoneFile(path, kind)
        raise
    is_known = mp3.fits(file.frames) if mp3 else file.codec != "mp3" and file.frames < 2**62
    return file if is_known or not kind else phone.PhoneFile(path, kind)


class _SoundFile:
    """A Decoder through libsndfile, which reads no further than the length that it believes."""

    def __init__(self, path: Path, patch: tuple[int, bytes] | None, stack: ExitStack) -> None:
        self._path, self._patch, self._stack = path, patch, stack
        self._file = file = self._open()
        if "be truncated" in file.extra_info or "a truncated" in file.extra_info:
            raise Unreadable("truncated: its length cannot be found; copy the file again")
        self.rate, self.channels, self.frames = file.samplerate, file.channels, file.frames
        self.codec = "mp3" if file.subtype.startswith("MPEG") else str(file.subtype.lower())
        # After a seek, a lossy decoder gives slightly other samples.
        self.seeks = file.seekable() and self.codec.startswith(_LOSSLESS)
        self.stated = 0 if self.codec == "mp3" else file.frames
        self.gaps: dict[float, float] = {}

    def _open(self) -> Any:
        # As bytes, a name need not be UTF-8.
        source: Any = os.fsencode(self._path) if os.name == "posix" else self._path
        if self._patch:
            source = self._stack.enter_context(_PatchedFile(self._path, *self._patch))
        return self._stack.enter_context(soundfile.SoundFile(source))

    def blocks(self, first: int) -> Iterator[Floats]:
        source = self._file if self.seeks else self._open()
        if self.seeks and source.tell() != first:
            source.seek(first)
        size = min(_PIECE if self.frames <= _PIECE else _PIECE // 16, self.frames - first)
        while size > 0 and len(block := source.read(size, dtype="float64", always_2d=True)):
            first += len(block)
            yield block
            size = min(size, self.frames - first)
        if first < self.stated:
            raise Unreadable("truncated: it ends before its header says; copy the file again")


@contextmanager
def as_unreadable() -> Iterator[None]:
    """Turn the errors of reading a recording into Unreadable."""
    try:
        yield
    except FileNotFoundError:
        raise Unreadable("no such audio file; check the path") from None
    except soundfile.LibsndfileError as error:
        reason = f"truncated, damaged or not audio ({error.error_string.rstrip('.')})"
        extra = "" if phone.is_installed() else " install the extra 'phone',"
        raise Unreadable(f"{reason}; copy it again,{extra} or convert it to WAV") from None
    except OSError as error:
        raise Unreadable(f"cannot be read ({error.strerror}); check its permissions") from None


@contextmanager
def _decoding() -> Iterator[None]:
    """Turn any exception of a decoder into Unreadable, so that it costs one file and not the command."""
    try:
        with as_unreadable():
            yield
    except Unreadable:
        raise
    except Exception as error:
        raise Unreadable(
            f"its decoder failed ({type(error).__name__}: {error}); convert it to WAV"
        ) from error


class _PatchedFile(io.FileIO):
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
