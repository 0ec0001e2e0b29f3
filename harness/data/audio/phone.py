"""Decoding with FFmpeg, for the formats of phones and browsers that libsndfile cannot read."""

import importlib.util
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from harness.data.audio.containers import Unreadable
from harness.support import limits
from harness.support.arrays import Floats

CONTAINERS = ("mp4", "matroska", "aac", "amr", "asf")
_DEMUXERS = {"nist": "nistsphere"}
# Every AAC encoder starts at least one frame late. Some files do not say so.
_AAC_DELAY = 1024
_MOST_PADDING = 2048
# Timestamps jitter. A jump of more than this many seconds is a gap.
_GAP_SECONDS = 0.1
_AMR_FRAME_SECONDS = 0.02


def is_installed() -> bool:
    """Return whether the extra `phone` is installed."""
    return importlib.util.find_spec("av") is not None


class PhoneFile:
    """The first audio stream of a file, timed as a player does and without encoder delay and padding."""

    stated, seeks = 0, False

    def __init__(self, path: Path, kind: str) -> None:
        if not is_installed():
            raise Unreadable(
                f"needs the extra 'phone': only FFmpeg reads this {kind} file whole; in the "
                "harness's checkout run pip install '.[phone]', or convert the file to WAV"
            )
        self._path, self._kind = path, kind
        self.gaps: dict[float, float] = {}
        with self._stream() as stream:
            packets = enumerate(stream.container.demux(stream))
            frames = (
                (number, frame) for number, packet in packets for frame in self._frames(packet)
            )
            number, first = next(frames, (0, None))
            if first is None:
                raise Unreadable("empty: it holds no samples")
            self.rate: int = first.sample_rate
            self.channels = len(first.layout.channels)
            self.codec: str = stream.codec_context.name.removeprefix("lib").removesuffix("float")
            untrimmed = self.codec == "aac" and number == 0 and first.samples % _AAC_DELAY == 0
            self._delay = first.samples if untrimmed else 0
            stated = kind == "mp4" and stream.duration
            self._length = round(stated * stream.time_base * self.rate) if stated else 2**62

    @contextmanager
    def _stream(self) -> Iterator[Any]:
        import av

        # Before version 19, PyAV refuses a file whose tags are not UTF-8, unless told otherwise.
        is_strict = int(av.__version__.partition(".")[0]) < 19
        options: dict[str, Any] = {"metadata_errors": "ignore"} if is_strict else {}
        try:
            # With its format named, no file can pose as a playlist and open others.
            with (
                self._path.open("rb") as source,
                av.open(
                    source, "r", format=_DEMUXERS.get(self._kind, self._kind), **options
                ) as file,
            ):
                if not file.streams.audio:
                    raise Unreadable("it holds no sound; check the recording")
                stream = file.streams.audio[0]
                # A lossless codec has no padding, but FFmpeg cuts some off the end of a CAF file.
                if stream.codec_context and stream.codec_context.name == "alac":
                    stream.codec_context.options = {"flags2": "+skip_manual"}
                yield stream
        except av.FFmpegError as error:
            raise Unreadable(
                f"truncated or damaged ({error.strerror}); copy it again, or convert it to WAV"
            ) from None

    def blocks(self, first: int) -> Iterator[Floats]:
        """Yield arrays of shape (frames, channels) from the start of the file, with full scale at 1."""
        done, held = 0, list[Floats]()
        for block in self._decode_blocks():
            first, last = (max(edge - done, 0) for edge in (self._delay, self._length))
            done += len(block)
            yield block[first:last]
            held.append(block[max(first, last) :])
            # More than padding lies past the stated length: the length is wrong, not the sound.
            if done > self._length + _MOST_PADDING:
                yield from held
            if not self._length < done <= self._length + _MOST_PADDING:
                held.clear()

    def _frames(self, packet: Any) -> list[Any]:
        """Decode a packet. FFmpeg rejects AMR's silent frames and the tags between joined MP3 files."""
        import av

        try:
            return list(packet.decode())
        except av.FFmpegError:
            if self._kind not in ("amr", "mp3"):
                raise
            return []

    def _decode_blocks(self) -> Iterator[Floats]:
        import av

        planar, done, origin = av.AudioResampler(format="dblp"), 0, None
        with self._stream() as stream:
            for packet in stream.container.demux(stream):
                frames = self._frames(packet)
                if self._kind == "amr" and packet.size and not frames:
                    done += (count := round(_AMR_FRAME_SECONDS * self.rate))
                    yield np.zeros((count, self.channels))
                for frame in frames:
                    if (frame.sample_rate, len(frame.layout.channels)) != (
                        self.rate,
                        self.channels,
                    ):
                        raise Unreadable("its rate or channels change midway; convert it to WAV")
                    if frame.pts is not None and self._kind != "amr":
                        # Where the first sample would stand on the file's clock, had there been no gap.
                        start = float(frame.pts * stream.time_base) - done / self.rate
                        if origin is None or start < origin - _GAP_SECONDS:
                            origin = start
                        elif start > origin + _GAP_SECONDS:
                            yield from self._gap(done, count := round((start - origin) * self.rate))
                            done += count
                    for part in planar.resample(frame):
                        planes = [
                            np.frombuffer(one, np.float64, part.samples) for one in part.planes
                        ]
                        done += part.samples
                        yield np.column_stack(planes)

    def _gap(self, first: int, count: int) -> Iterator[Floats]:
        if count > limits.RECORDING_HOURS * 3600 * self.rate:
            raise Unreadable("damaged: its timestamps jump by days; convert it to WAV")
        self.gaps[first / self.rate] = count / self.rate
        for done in range(0, count, self.rate):
            yield np.zeros((min(self.rate, count - done), self.channels))
