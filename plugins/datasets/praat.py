"""Praat's TextGrids in the text, short, chronological and binary formats."""

import io
import re
import struct
from pathlib import Path
from typing import NamedTuple

from harness import Dataset, Event, InputError, audio_files, read_text, reader

from ._tiers import Tiers, read_label_files

# In the text formats, the data are the quoted strings, the numbers and the flags. All else is comment.
TOKEN = re.compile(
    r"""
    "(?P<string>(?:[^"]|"")*)" | <(?P<flag>\w+)> | (?P<number>[-+]?\.?\d[\d.]*(?:[eE][-+]?\d+)?)
    | ![^\n]* | \[[^\]\n]*\] | \w+
    """,
    re.VERBOSE,
)
BINARY = b"ooBinaryFile"
# A TextGrid and its recording count as equally long within this many seconds.
TOLERANCE_SECONDS = 0.02


class Tier(NamedTuple):
    """A tier's name, and the start, end and text of each interval. A tier of points keeps none."""

    name: str
    has_intervals: bool
    intervals: list[tuple[float, float, str]]


@reader(fallback=True)
def textgrid(path: Path, tier: str | None = None) -> Dataset | None:
    """Audio files, each with Praat's STEM.TextGrid of labelled intervals. There are no patient ids."""
    texts = audio_files(path, (".textgrid",))
    return read_label_files(path, audio_files(path), texts, _tiers, tier) if texts else None


def _tiers(sound: Path, text: Path) -> Tiers:
    content = text.read_bytes()
    fields = _BinaryFields(content) if content.startswith(BINARY) else _TextFields(read_text(text))
    try:
        first, last, found = _parse(fields)
    except (ValueError, IndexError):
        raise InputError(
            "not a whole TextGrid; open it in Praat, and choose 'Save as text file'",
            kind="malformed",
            place=text,
        ) from None
    origin = _origin(first, last, sound, text)
    tiers: Tiers = {}
    for tier in (tier for tier in found if tier.has_intervals):
        if tier.name in tiers:
            raise InputError(
                f"two tiers are called '{tier.name}'; rename one in Praat",
                kind="malformed",
                place=text,
            )
        tiers[tier.name] = []
        for number, (start, end, label) in enumerate(tier.intervals, 1):
            place = f"{text}, interval {number}"
            if start - origin < -1e-6:
                raise InputError(
                    f"interval {number} starts before 0; shift it in Praat",
                    kind="malformed",
                    place=text,
                )
            if label.strip():
                span = max(round(start - origin, 9), 0.0), round(end - origin, 9)
                tiers[tier.name].append(Event(sound, label, None, *span, place=place))
    if not tiers:
        raise InputError(
            "it has no tier of intervals, and points have no length; add one",
            kind="malformed",
            place=text,
        )
    return tiers


def _origin(first: float, last: float, sound: Path, text: Path) -> float:
    """Return the TextGrid's time at the recording's first sample.

    An excerpt that was made with "preserve times" starts after 0, while an audio file cannot.
    """
    if abs(first) < 1e-6:
        return 0.0
    import soundfile  # every command loads this module, and few need the library

    try:
        seconds = soundfile.info(sound).duration
    except soundfile.SoundFileError:
        seconds = float("nan")
    if abs(last - first - seconds) < min(TOLERANCE_SECONDS, abs(last - seconds)):
        return first
    if first > 0 and last <= seconds + TOLERANCE_SECONDS:  # it covers a part of the recording
        return 0.0
    length = f"lasts {seconds:g} s" if seconds > 0 else "has no length that can be read here"
    raise InputError(
        f"its times run from {first:g} to {last:g} s, and {sound.name} {length}, so it is unclear "
        "where the labels lie. In Praat, shift the TextGrid's times so that 0 is the recording's start.",
        kind="ambiguous",
        place=text,
    )


class _TextFields:
    """Reads the fields of a text file in turn."""

    def __init__(self, text: str) -> None:
        tokens = TOKEN.finditer(re.sub(r"\r\n?", "\n", text))
        self._tokens = [token for token in tokens if token.lastgroup][::-1]

    def _next(self, kind: str) -> str:
        if (token := self._tokens.pop()).lastgroup != kind:
            raise ValueError(f"expected a {kind}")
        return token[kind]

    def is_at_end(self) -> bool:
        return not self._tokens

    def string(self) -> str:
        return self._next("string").replace('""', '"')

    def class_name(self) -> str:
        name = self.string()
        return self.string() if name.startswith("ooTextFile") else name

    def time(self) -> float:
        return float(self._next("number"))

    def count(self) -> int:
        return int(self._next("number"))

    def exists(self) -> bool:
        return self._next("flag") == "exists"


class _BinaryFields:
    """Reads the fields of a binary file in turn. They are big-endian."""

    def __init__(self, content: bytes) -> None:
        self._stream = io.BytesIO(content.removeprefix(BINARY))

    def _read(self, size: int) -> bytes:
        if len(data := self._stream.read(size)) < size:
            raise ValueError("the file ends early")
        return data

    def is_at_end(self) -> bool:
        return not self._stream.read(1)

    def string(self) -> str:
        if (length := int.from_bytes(self._read(2))) != 0xFFFF:
            return self._read(length).decode("latin-1")
        # UTF-16 follows. Its length counts characters, of which a surrogate pair is one.
        units = b""
        for _ in range(int.from_bytes(self._read(2))):
            units += self._read(2)
            if 0xD8 <= units[-2] <= 0xDB:
                units += self._read(2)
        return units.decode("utf-16-be")

    def class_name(self) -> str:
        return self._read(self._read(1)[0]).decode("latin-1")

    def time(self) -> float:
        return float(struct.unpack(">d", self._read(8))[0])

    def count(self) -> int:
        return int.from_bytes(self._read(4))

    def exists(self) -> bool:
        return bool(self._read(1)[0])


def _parse(fields: _TextFields | _BinaryFields) -> tuple[float, float, list[Tier]]:
    """Return a TextGrid's first and last time, and its tiers."""
    kind = fields.class_name()
    is_chronological = kind.startswith("Praat chronological TextGrid")
    if kind != "TextGrid" and not is_chronological:
        raise ValueError(f"it holds a {kind}")
    first, last, tiers = fields.time(), fields.time(), []

    def read_item(tier: Tier) -> None:
        if tier.has_intervals:
            tier.intervals.append((fields.time(), fields.time(), fields.string()))
        else:
            fields.time(), fields.string()

    for _ in range(fields.count() if is_chronological or fields.exists() else 0):
        has_intervals = fields.class_name() == "IntervalTier"
        tiers.append(Tier(fields.string(), has_intervals, []))
        fields.time(), fields.time()
        for _ in range(0 if is_chronological else fields.count()):
            read_item(tiers[-1])
    while not fields.is_at_end():
        if not is_chronological:
            raise ValueError("it has more items than it counts")
        read_item(tiers[fields.count() - 1])
    return first, last, tiers
