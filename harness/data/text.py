"""Reading text files in whatever encoding they were saved."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from harness.support import limits
from harness.support.arguments import checked
from harness.support.errors import InputError, listed

_UNICODE = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
# What Windows saves in Western Europe and the Americas, China, Japan, Korea, Russia and Taiwan.
_LEGACY = ("cp1252", "gb18030", "cp932", "cp949", "cp1251", "cp950")


@dataclass
class ReadLog:
    """The `files` that were read while one source loaded, and those in each legacy encoding.

    `encoding` is the one that the user gave for text that is not Unicode.
    """

    encoding: str | None = None
    files: set[Path] = field(default_factory=set)
    legacy_files: dict[str, dict[Path, None]] = field(default_factory=dict)

    @property
    def notes(self) -> list[str]:
        """A note for each legacy encoding that was used."""
        return [_note(listed(paths, 3), name) for name, paths in self.legacy_files.items()]


_log: ContextVar[ReadLog | None] = ContextVar("read_log", default=None)


@contextmanager
def logging_reads(encoding: str | None) -> Iterator[ReadLog]:
    """Log the files that are read within the block, and decode legacy text as `encoding`."""
    try:
        b"a".decode(encoding or "ascii", "ignore")
    except LookupError:
        raise InputError(
            f"--encoding is '{encoding}', which Python does not know. Give one such as gbk, "
            "shift_jis, cp949, cp1251 or cp1252.",
            kind="argument",
            name="--encoding",
        ) from None
    token = _log.set(log := ReadLog(encoding))
    try:
        yield log
    finally:
        _log.reset(token)


@checked
def read_text(path: str | Path) -> str:
    """Read text in UTF-8, UTF-16 or UTF-32, or else in the encoding that is given or detected."""
    return decode(Path(path), read_bytes(Path(path)))[0]


def read_bytes(path: Path) -> bytes:
    """Read a file that is within the size limit for tables."""
    if log := _log.get():
        log.files.add(path)
    try:
        if path.stat().st_size > limits.TABLE_BYTES:
            raise InputError(
                f"it is over {limits.TABLE_BYTES >> 30} GiB. Save it as Parquet.",
                kind="over_limit",
                place=path,
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{error.strerror}. Check the path and its permissions.",
            kind="unreadable_file",
            place=path,
        ) from error


def decode(path: Path, data: bytes) -> tuple[str, tuple[str, ...]]:
    """Return a file's text, and a note for the user if it is not Unicode."""
    import chardet

    log = _log.get() or ReadLog()
    detected = chardet.detect(
        data,
        max_bytes=len(data) + 1,
        include_encodings=_UNICODE if log.encoding else _UNICODE + _LEGACY,
        no_match_encoding=None,
    )
    if not (encoding := detected["encoding"] or log.encoding):
        raise InputError(
            "it is not text in a known encoding. Save it as UTF-8 CSV or as xlsx, or name "
            "its encoding with --encoding.",
            kind="encoding",
            place=path,
        )
    try:
        text = data.decode(encoding).replace("\ufeff", "").rstrip("\x1a")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"this is not {encoding}. Fix the line, or give another --encoding.",
            kind="encoding",
            place=f"{path}, line {line}",
        ) from None
    if (at := text.find("\0")) >= 0:
        line = text.count("\n", 0, at) + 1
        raise InputError(
            "this line contains a NUL character. Remove it, or save the file again.",
            kind="encoding",
            place=f"{path}, line {line}",
        )
    if codecs.lookup(encoding).name in _UNICODE:
        return text, ()
    log.legacy_files.setdefault(encoding, {})[path] = None
    return text, (_note(path, encoding),)


def _note(files: object, encoding: str) -> str:
    return f"{files}: not Unicode, and read as {encoding}. If names look wrong, give --encoding."
