"""The parts of a document. They hold plain text; each format escapes it in its own way."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Text:
    """A paragraph. A `loud` one is emphasised."""

    text: str
    loud: bool = False


@dataclass(frozen=True)
class Notes:
    """A list of (kind, message)."""

    items: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Grid:
    """A table of formatted cells, and which of its columns are numbers.

    A terminal that is too narrow for it shows the `narrower` one, if there is one. The rows whose
    numbers are `marked` stand out, and a page can hide those that are `duplicates` of a better one.
    """

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[bool]
    narrower: "Grid | None" = None
    marked: Collection[int] = ()
    duplicates: Collection[int] = ()


@dataclass(frozen=True)
class Picture:
    """A figure as SVG, or for a paper as PDF, with the stem of its file."""

    name: str
    caption: str
    content: bytes


@dataclass(frozen=True)
class Command:
    """A line to type into a shell."""

    text: str


@dataclass(frozen=True)
class Sound:
    """A spectrogram as PNG, from `start` to `end` in seconds and up to `hertz`. Only HTML shows it.

    Each of `spans` is a start, an end, a text and a class of the style sheet. `trace` has points of
    seconds and score, and `wav` is the audio to play, if any.
    """

    title: str
    text: str
    start: float
    end: float
    hertz: float
    png: bytes
    spans: Sequence[tuple[float, float, str, str]]
    trace: Sequence[tuple[float, float]] = ()
    wav: bytes = b""


Block = Text | Notes | Grid | Picture | Command | Sound


@dataclass(frozen=True)
class Section:
    """A heading and the blocks under it."""

    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    """A title, the blocks right under it, and the sections."""

    title: str
    lead: Sequence[Block]
    sections: Sequence[Section]
