"""The labelled events that a reader returns."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from harness.support.errors import SEE_TABLE, Notice, printable


def clean_label(label: object) -> str:
    """Normalise a label to lower case with single spaces."""
    return " ".join(unicodedata.normalize("NFC", printable(str(label))).lower().split())


@dataclass(frozen=True)
class Event:
    """A labelled stretch of a recording, from `start` to `end` in seconds (None: its edges).

    `metadata` is scored as possible shortcuts. `labels` holds other targets, such as a
    diagnosis, that `--label` can pick. `place` is the file and line of the label, for messages.
    """

    path: Path
    label: str
    patient: str | None = None
    start: float | None = None
    end: float | None = None
    metadata: Mapping[str, str | float] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)
    place: str = field(default="", compare=False)


@dataclass(frozen=True)
class Skip:
    """An input that cannot be used, with its file and position and the reason."""

    place: str
    reason: str

    def __post_init__(self) -> None:
        for name in ("place", "reason"):
            object.__setattr__(self, name, printable(str(getattr(self, name))))


class Note(str):
    """A reader's note that also has a `summary` for shared reports, free of patient and file names."""

    summary: str
    names: tuple[str, ...]

    def __new__(cls, text: str, summary: str = "", names: Sequence[str] = ()) -> Self:
        note = super().__new__(cls, text)
        note.summary, note.names = summary or text, tuple(names)
        return note


def note_notices(notes: Sequence[str]) -> list[Notice]:
    """Return a warning for each of a reader's notes.

    A note that is a plain string may name anyone, so shared reports give only the number of these.
    """
    count = sum(not isinstance(note, Note) for note in notes)
    private = f"Notes on how particular files were read: {count:,}. {SEE_TABLE}"
    return [
        Notice("input", note, note.summary, note.names)
        if isinstance(note, Note)
        else Notice("input", note, private)
        for note in notes
    ]


@dataclass(frozen=True)
class Dataset:
    """Labelled events, with what the reader had to skip and anything else the user should know.

    `recordings` has an Event without times for each recording that was annotated, those with no
    event too. Its label is what is known of the whole, such as `normal`, or empty text. `coarse`
    says that an event covers much more than its sound, as a breath cycle does. `copies` are files
    that are left out on purpose, as those that repeat others, and so are no fault. `lacking` has
    the labels or metadata that the database has elsewhere, each with the file to add.
    """

    events: Sequence[Event]
    name: str = ""
    skipped: Sequence[Skip] = ()
    notes: Sequence[str] = ()
    credit: str = ""
    synthetic: bool = False
    recordings: Sequence[Event] = ()
    coarse: bool = False
    copies: Sequence[Path] = ()
    lacking: Mapping[str, str] = field(default_factory=dict)

    @property
    def labels(self) -> list[str]:
        """Each event's label, in lower case."""
        return [clean_label(event.label) for event in self.events]

    @property
    def patients(self) -> list[str]:
        """Each event's patient, or its recording where there is none: the groups for a split."""
        return [event.patient or str(event.path) for event in self.events]

    def __len__(self) -> int:
        return len(self.events)

    def __repr__(self) -> str:
        return f"Dataset({self.name!r}, {len(self.events)} events, {len(self.skipped)} skipped)"
