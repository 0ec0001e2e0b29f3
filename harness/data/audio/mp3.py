"""Counting the frames of an MP3 file, since its header may omit or misstate the length."""

import re
from typing import NamedTuple

from harness.data.audio.containers import Contents, Unreadable

# Kilobits a second in Layer III: of MPEG-1, and of the later versions.
_KILOBITS = (
    (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0),
    (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0),
)
_RATES = 44100, 48000, 32000, 0
_SYNC = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb]")
_LENGTH_TAG = re.compile(
    rb"(?:Xing|Info)\x00\x00\x00[\x01\x03\x05\x07\x09\x0b\x0d\x0f](....)", re.DOTALL
)
# An encoder's delay and padding, and its tag, take up to this many frames.
_SLACK_FRAMES = 5


class Mp3(NamedTuple):
    """The number of frames in a file, the samples in each, and whether no junk lies between them."""

    frames: int
    frame_samples: int
    is_unbroken: bool

    @classmethod
    def of(cls, file: Contents) -> "Mp3":
        """Count the frames. Raise Unreadable if there are fewer than the length tag states."""
        place, frames, samples, is_unbroken = file.start, 0, 0, True
        while place < file.size:
            size, own = _frame_size(file.at(place, 4))
            if not size:  # a tag or junk, perhaps between joined files
                place = _next_frames(file, place)
                is_unbroken &= place >= file.size or not frames
                continue
            place, frames, samples = place + size, frames + (place + size <= file.size), own
        tag = _LENGTH_TAG.search(file.at(file.start, 64))
        if tag and frames < (stated := int.from_bytes(tag[1])):
            raise Unreadable(
                f"truncated: it has {frames:,} of {stated:,} frames; copy the file again"
            )
        return cls(frames, samples, is_unbroken and not (tag and frames > stated + _SLACK_FRAMES))

    def fits(self, length: int) -> bool:
        """Return whether a decoder that stops after `length` samples has read the whole file."""
        return length >= (self.frames - _SLACK_FRAMES) * self.frame_samples


def _frame_size(head: bytes) -> tuple[int, int]:
    """Return the bytes and the samples of the frame with this header, or zeros if it is invalid."""
    if len(head) < 4 or not _SYNC.match(head):
        return 0, 0
    rate_shift = {3: 0, 2: 1, 0: 2}[head[1] >> 3 & 3]
    bits, rate = (
        1000 * _KILOBITS[rate_shift > 0][head[2] >> 4],
        _RATES[head[2] >> 2 & 3] >> rate_shift,
    )
    samples = 576 if rate_shift else 1152
    return (samples // 8 * bits // rate + (head[2] >> 1 & 1), samples) if bits and rate else (0, 0)


def _next_frames(file: Contents, place: int) -> int:
    """Return the next position at which three consecutive frames start, or the file's size."""
    for first in range(place + 1, file.size, 2**16):
        for found in _SYNC.finditer(file.at(first, 2**16 + 1)):
            end, sizes = first + found.start(), []
            for _ in range(3):
                sizes.append(_frame_size(file.at(end, 4))[0])
                end += sizes[-1]
            if all(sizes):
                return first + found.start()
    return file.size
