"""The errors and warnings of the harness, and helpers for their messages."""

import difflib
import re
import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TypedDict

# The file of a plugin that has no code of its own, such as an estimator given to `run`.
NO_FILE = "<unknown>"
# It ends the summary of a warning that leaves out names.
SEE_TABLE = "warnings.csv in the run folder has the details."


class InputError(ValueError):
    """Bad input or usage.

    `reason` says what is wrong and how to fix it, and `place` says where, as in "FILE, line N". The
    message joins the two. Programs should test `kind`, `place` and `fields` rather than the message.
    """

    def __init__(
        self, reason: object = "", *, kind: str = "input", place: object = "", **fields: object
    ) -> None:
        self.reason = str(reason)
        self.kind = kind
        self.place = str(place)
        self.fields = fields
        super().__init__(f"{place}: {reason}" if self.place else self.reason)


class Undefined(ValueError):
    """Raised by a feature or stage that has no value for a signal. The message is the reason."""


@dataclass(frozen=True)
class Notice:
    """One warning of a run.

    If the `message` may name a patient or a file, shared reports show the `summary` in its place.
    `names` then lists all that the message may have cut short.
    """

    kind: str
    message: str
    summary: str = ""
    names: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "message", printable(self.message))


class Notices(list[Notice]):
    """Collects the warnings of a command."""

    def add(self, kind: str, message: str) -> None:
        """Add a warning that names no patient and no file."""
        self.append(Notice(kind, message))

    @contextmanager
    def about(self, source: str) -> Iterator[None]:
        """Start each warning that is added within the block with the name of a source, if any."""
        start = len(self)
        yield
        if source:
            self[start:] = [
                replace(
                    notice,
                    message=f"{source}: {notice.message}",
                    summary=notice.summary and f"{source}: {notice.summary}",
                )
                for notice in self[start:]
            ]


class NoticeRecord(TypedDict):
    """A warning as JSON has it. The `summary` names no patient and no folder."""

    kind: str
    message: str
    summary: str


def listing_notice(
    kind: str, found: str, names: list[str], effect: str = "", noun: str = "", most: int = 8
) -> Notice:
    """Return a warning that lists `names`. Its summary omits them, or counts them as `noun`s."""
    count = f": {counted(len(names), noun)}" if noun else ""
    ending = f". {effect}" if effect else "."
    message = f"{found}: {listed(names, most)}{ending}"
    return Notice(kind, message, f"{found}{count}{ending} {SEE_TABLE}", tuple(names))


def as_records(notices: Iterable[Notice]) -> list[NoticeRecord]:
    """Return warnings as JSON has them, each once. A `summary` names no patient and no folder."""
    return [
        {
            "kind": notice.kind,
            "message": notice.message,
            "summary": printable(without_folders(notice.summary or notice.message)),
        }
        for notice in dict.fromkeys(notices)
    ]


def without_folders(text: str) -> str:
    """Shorten every absolute path in a text to its file name. Folders may have spaces in their names."""
    return re.sub(
        r"""(?<![^\s'"(\[=:])(?:[A-Za-z]:|~)?[/\\]+(?=\S)(?:[^/\\:"\n]+[/\\]+)+""", "", text
    )


def printable(text: str) -> str:
    """Make text storable, by writing each byte of a file name that is not UTF-8 as an escape."""
    if text.isascii():
        return text
    return re.sub("[\udc80-\udcff]", lambda found: f"\\x{ord(found[0]) & 255:02x}", text)


def as_on_disk(name: str) -> str:
    """Reverse `printable`. Windows paths stay as they are, since a backslash there starts a folder."""
    if sys.platform == "win32" or re.match(r"[A-Za-z]:\\", name):
        return name
    return re.sub(r"\\x([89a-f][0-9a-f])", lambda found: chr(0xDC00 + int(found[1], 16)), name)


def listed(items: Iterable[object], most: int = 8) -> str:
    """Join items with commas, counting those past `most`."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def counted(number: int, noun: str) -> str:
    """Format a number with its noun, as in '1 event' or '1,200 events'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def unknown_name(
    what: str, name: str, valid: Iterable[str], where: str = "", hint: str = ""
) -> InputError:
    """Return the error for an unknown name, which lists the nearest and the valid names."""
    names = list(valid)
    near = difflib.get_close_matches(name.lower(), names, n=3)
    suggestion = f" Did you mean {' or '.join(near)}?" if near else ""
    reason = f"{what} '{name}'.{suggestion} Valid: {listed(names, 100) or 'none'}. {hint}".strip()
    reason = f"unknown {reason}" if where else f"Unknown {reason}"
    return InputError(
        reason, kind="unknown_name", place=where, name=name, nearest=near, valid=names
    )


def describe_exception(error: BaseException, file: str, line: int = 1) -> str:
    """Describe a plugin's exception by the deepest line that it passed in the plugin's file."""
    if isinstance(error, SyntaxError) and error.filename:
        return f"{error.filename}, line {error.lineno}: SyntaxError: {error.msg}"
    for frame in traceback.extract_tb(error.__traceback__):
        if frame.filename == file and frame.lineno:
            line = frame.lineno
    return with_location(
        f"{type(error).__name__}: {' '.join(str(error).split())[:300]}", file, line
    )


def with_location(message: str, file: str, line: int) -> str:
    """Start a message with its file and line, if the plugin has a file."""
    return message if file == NO_FILE else f"{file}, line {line}: {message}"
