"""Decoding what phones and browsers record, through PyAV."""

import importlib.util
import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from harness.data.containers import Unreadable
from harness.support.arrays import Floats

CONTAINERS = ("mp4", "matroska", "aac", "amr", "caf", "asf")
# Every AAC encoder starts at least one frame late. Some files do not say so.
_AAC_DELAY = 1024
_MOST_PADDING = 2048


class PhoneFile:
    """The first audio stream of a file, without its encoder's delay and padding."""

    def __init__(self, path: Path, kind: str) -> None:
        if importlib.util.find_spec("av") is None:
            raise Unreadable(
                f"needs the extra 'phone': it is {kind} audio; in the harness's checkout run "
                "pip install '.[phone]', or convert the file to WAV"
            )
        self._path, self._kind = path, kind
        with self._stream() as stream:
            packets = enumerate(stream.container.demux(stream))
            frames = ((number, frame) for number, packet in packets for frame in packet.decode())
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
                av.open(source, "r", format=self._kind, **options) as file,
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

    def blocks(self, column: int) -> Iterator[Floats]:
        """One channel from its start, with full scale at 1."""
        done, held = 0, list[Floats]()
        for block in self._decoded(column):
            first, last = (max(edge - done, 0) for edge in (self._delay, self._length))
            done += len(block)
            yield block[first:last]
            held.append(block[max(first, last) :])
            # More than padding lies past the stated length: the length is wrong, not the sound.
            if done > self._length + _MOST_PADDING:
                yield from held
            if not self._length < done <= self._length + _MOST_PADDING:
                held.clear()

    def _decoded(self, column: int) -> Iterator[Floats]:
        import av

        planar = av.AudioResampler(format="dblp")
        with self._stream() as stream:
            for frame in itertools.chain(stream.container.decode(stream), [None]):
                if frame and (frame.sample_rate, len(frame.layout.channels)) != (
                    self.rate,
                    self.channels,
                ):
                    raise Unreadable("its rate or channels change midway; convert it to WAV")
                for part in planar.resample(frame):
                    yield np.frombuffer(bytes(part.planes[column]), np.float64, part.samples)
