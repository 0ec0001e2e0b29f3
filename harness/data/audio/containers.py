"""Identifying a file's container from its bytes, and checking that it is not truncated.

Decoders give the first part of a truncated file as if it were all, so the sizes are checked here.
"""

import io
import re
import struct
from collections.abc import Callable, Iterator
from pathlib import Path

# The names of phone containers are those of FFmpeg's demuxers.
_SIGNATURES = {
    "wav": rb"(RIF[FX]|RF64|BW64)....WAVE",
    "w64": rb"riff\x2e\x91\xcf\x11",
    "aiff": rb"FORM....(AIF[FC]|8SVX|16SV)",
    "au": rb"\.snd|dns\.",
    "nist": rb"NIST_1A",
    "caf": rb"caff\x00\x01",
    "flac": rb"fLaC",
    "ogg": rb"OggS",
    "mp4": rb"....(ftyp(?!hei|avif|mif1|msf1|crx )|moov|mdat|wide)",
    "matroska": rb"\x1a\x45\xdf\xa3",
    "amr": rb"#!AMR",
    "asf": rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11",
    "aac": rb"\xff[\xf0\xf1\xf8\xf9]",
    "mp3": rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb]",
    "archive": rb"PK\x03\x04|\x1f\x8b|BZh[1-9]1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar",
}
ARCHIVE = "an archive; unpack it, and give the folder"
# What recorders that stream write in place of the data's size.
_OPEN_ENDED = 0x7FFF0000
# The bytes of an AMR frame by its type, for the narrow and the wide band.
_AMR = {
    b"#!AMR\n": (13, 14, 16, 18, 20, 21, 27, 32, 6, 1, 1, 1, 1, 1, 1, 1),
    b"#!AMR-WB\n": (18, 24, 33, 37, 41, 47, 51, 59, 61, 6, 1, 1, 1, 1, 1, 1),
}


class Unreadable(Exception):
    """A recording cannot be used. The message says why."""


class Contents:
    """An open file. `kind` is its container, or empty text; `start` lies past any ID3 tag."""

    def __init__(self, stream: io.BufferedReader) -> None:
        self._stream, self.size = stream, stream.seek(0, io.SEEK_END)
        tag, self.start = self.at(0, 10), 0
        if tag[:3] == b"ID3":
            self.start = 10 + sum(byte << 7 * n for n, byte in enumerate(reversed(tag[6:])))
        head = self.at(self.start, 264)
        kinds = (kind for kind, mark in _SIGNATURES.items() if re.match(mark, head, re.DOTALL))
        self.kind = next(kinds, "mp3" if self.start else "")

    def at(self, place: int, count: int) -> bytes:
        """Read up to `count` bytes from the offset `place`."""
        self._stream.seek(min(place, self.size))
        return self._stream.read(count)

    def check_whole(self) -> None:
        """Raise Unreadable if the container promises more bytes than there are."""
        if self.kind in _ENDS and (end := _ENDS[self.kind](self)) > self.size:
            raise Unreadable(
                f"truncated: it has {self.size:,} bytes of at least {end:,}; copy the file again, "
                "or convert what is left to WAV"
            )

    def is_chained(self) -> bool:
        """Return whether an Ogg file continues after the end of a stream, as joined files do."""
        return self.kind == "ogg" and sum(is_last for _, is_last in _ogg_pages(self)) > 1

    def size_patch(self) -> tuple[int, bytes] | None:
        """Return the offset and bytes of a WAV file's true data size, if its header states too little."""
        if self.kind != "wav":
            return None
        long_size = 0
        for name, start, stated in _wav_chunks(self):
            if name == b"ds64":
                long_size = start + 8
            elif name == b"data" and long_size:
                is_unset = not any(self.at(long_size, 8))
                return (long_size, struct.pack("<Q", self.size - start)) if is_unset else None
            elif name == b"data":
                tail, present = self.at(start + stated + stated % 2, 4), self.size - start
                is_chunk = re.match(rb"ID3|TAG|[\w ]{4}", tail)
                if present - stated > 64 and not is_chunk and present < 2**32:
                    return start - 4, struct.pack(_wav_order(self) + "I", present)
                break
        return None


def container(path: Path) -> str:
    """Identify a file's container by its content. Return "" if it is unknown or unreadable."""
    try:
        if not path.is_file():
            return ""
        with path.open("rb") as stream:
            return Contents(stream).kind
    except OSError:
        return ""


def _chunks(
    file: Contents, place: int, layout: str, align: int, counted: int = 0
) -> Iterator[tuple[bytes, int, int]]:
    """Yield each chunk's name, first byte and stated size, which includes `counted` bytes of header."""
    width = struct.calcsize(layout)
    while len(head := file.at(place, width)) == width:
        name, size = struct.unpack(layout, head)
        size = max(size - counted, 0)
        yield name[:4], place + width, size
        place += width + size + -size % align


def _wav_order(file: Contents) -> str:
    return ">" if file.at(0, 4) == b"RIFX" else "<"


def _wav_chunks(file: Contents) -> Iterator[tuple[bytes, int, int]]:
    return _chunks(file, 12, _wav_order(file) + "4sI", 2)


def _data_end(file: Contents, start: int, stated: int, open_ended: int = _OPEN_ENDED) -> int:
    # Some writers put the whole file's size here: that is a wrong header, not a loss.
    return start + stated if stated < open_ended and not 0 <= stated - file.size + 8 <= 16 else 0


def _wav_end(file: Contents) -> int:
    long = 0
    for name, start, stated in _wav_chunks(file):
        if name == b"ds64":
            long = int.from_bytes(file.at(start + 8, 8), "little")
        elif name == b"data":
            return _data_end(file, start, long, 2**62) if long else _data_end(file, start, stated)
    return 0


def _w64_end(file: Contents) -> int:
    data = (one[1:] for one in _chunks(file, 40, "<16sQ", 8, 24) if one[0] == b"data")
    return _data_end(file, *next(data, (0, 0)), 2**62)


def _aiff_end(file: Contents) -> int:
    data = (one[1:] for one in _chunks(file, 12, ">4sI", 2) if one[0] in (b"SSND", b"BODY"))
    return _data_end(file, *next(data, (0, 0)), 0x7F000000)


def _au_end(file: Contents) -> int:
    head = file.at(0, 12).ljust(12, b"\0")
    return _data_end(file, *struct.unpack_from(">II" if head[:1] == b"." else "<II", head, 4))


def _nist_end(file: Contents) -> int:
    head, size = file.at(0, 1024), 1
    for key in (b"sample_count", b"channel_count", b"sample_n_bytes"):
        found = re.search(key + rb" -\w+ (\d+)", head)
        size *= int(found[1]) if found else 0
    return 0 if b"embedded" in head else 1024 + size


def _caf_end(file: Contents) -> int:
    end = 0
    for name, start, stated in _chunks(file, 8, ">4sQ", 1):
        if stated >= 2**63 or not name.isalpha():
            break
        end = start + stated
    return end


def _ogg_pages(file: Contents) -> Iterator[tuple[int, bool]]:
    """Yield where each Ogg page ends, and whether it is marked as the last of its stream."""
    place = 0
    while (head := file.at(place, 27 + 255))[:4] == b"OggS" and len(head) >= 27:
        place += 27 + head[26] + sum(head[27 : 27 + head[26]])
        yield place, bool(head[5] & 4)


def _ogg_end(file: Contents) -> int:
    """Return the size that an Ogg file must have: its last page must be whole, and marked as the last."""
    place, is_last = max(_ogg_pages(file), default=(0, False))
    return place if is_last else max(place, file.size + 1)


def _mp4_end(file: Contents) -> int:
    place, name = 0, b""
    while len(head := file.at(place, 16)) >= 8 and head[4:8].isalnum():
        size, name = struct.unpack_from(">I4s", head)
        if size == 0:
            return 0
        place += max(int.from_bytes(head[8:]) if size == 1 else size, 8)
    return place + 8 * (name == b"moof")  # a fragment's header promises its data


def _matroska_end(file: Contents) -> int:
    """Return the size that a Matroska file must have, by its blocks if the outer sizes are left open."""
    place = 0
    while (head := file.at(place, 12)) and head[0] >= 0x10:
        head = head.ljust(12, b"\x80")
        name = 9 - head[0].bit_length()
        width = 9 - head[name].bit_length()
        unknown = (1 << 7 * width) - 1
        size = int.from_bytes(head[name : name + width]) & unknown
        place += name + width + (0 if size == unknown else size)
        if head[:4] == b"\x18\x53\x80\x67" and size != unknown:
            break
    return place


def _adts_end(file: Contents) -> int:
    place = file.start
    while (head := file.at(place, 7))[:1] == b"\xff":
        place += max(int.from_bytes(head[3:6]) >> 5 & 0x1FFF, 7)
    return place


def _amr_end(file: Contents) -> int:
    for mark, sizes in _AMR.items():
        if file.at(0, place := len(mark)) == mark:
            while head := file.at(place, 1):
                place += sizes[head[0] >> 3 & 15]
            return place
    return 0


def _asf_end(file: Contents) -> int:
    return max(
        (start + size for _, start, size in _chunks(file, 0, "<16sQ", 1, 24) if size < 2**40),
        default=0,
    )


_ENDS: dict[str, Callable[[Contents], int]] = {
    "wav": _wav_end,
    "w64": _w64_end,
    "aiff": _aiff_end,
    "au": _au_end,
    "nist": _nist_end,
    "caf": _caf_end,
    "ogg": _ogg_end,
    "mp4": _mp4_end,
    "matroska": _matroska_end,
    "aac": _adts_end,
    "amr": _amr_end,
    "asf": _asf_end,
}
