"""Matching label files with audio, and finding a database's side tables."""

import itertools
import math
import re
from collections.abc import Callable, Iterable
from pathlib import Path, PureWindowsPath
from typing import Any, TypeVar

from harness import InputError, Skip, audio_files, read_text

T = TypeVar("T")
TABLES = (".csv", ".txt", ".tsv", ".xlsx")


def named(folder: Path, pattern: str, suffixes: tuple[str, ...] = ()) -> list[Path]:
    """The files below `folder` whose stem matches `pattern`: audio, or those with `suffixes`."""
    files = audio_files(folder, suffixes) if suffixes else audio_files(folder)
    return [path for path in files if re.fullmatch(pattern, path.stem, re.IGNORECASE)]


def side_tables(folder: Path, pattern: str) -> list[Path]:
    """The tables whose stem matches `pattern`: below `folder`, or else beside it or in a folder
    beside it of that name.
    """
    beside = [
        path
        for path in sorted(folder.resolve().parent.glob("[!.]*"))
        if re.fullmatch(pattern, path.stem, re.IGNORECASE)
    ]
    within = (table for path in beside if path.is_dir() for table in named(path, pattern, TABLES))
    return named(folder, pattern, TABLES) or [
        *(one for one in beside if one.suffix.lower() in TABLES),
        *within,
    ]


def side_table(folder: Path, pattern: str) -> Path | None:
    """The first of those."""
    return next(iter(side_tables(folder, pattern)), None)


def pair(
    audio: Iterable[Path], labels: Iterable[Path], key: Callable[[Path], str] = lambda p: p.stem
) -> tuple[list[tuple[Path, Path]], list[Skip]]:
    """Pair audio with label files whose `key` is its stem, and list what is left over."""
    skipped = []

    def by_key(paths: Iterable[Path], key: Callable[[Path], str]) -> dict[str, Path]:
        found: dict[str, Path] = {}
        for path in paths:
            first = found.setdefault(key(path).lower(), path)
            if first != path:
                skipped.append(
                    Skip(str(path), f"the same name as {first}, which is used; rename one")
                )
        return found

    sounds, texts = by_key(audio, lambda path: path.stem), by_key(labels, key)
    skipped += [
        Skip(str(p), "audio without a label file; add one of the same name")
        for k, p in sounds.items()
        if k not in texts
    ]
    skipped += [
        Skip(str(p), "labels without audio; add the recording")
        for k, p in texts.items()
        if k not in sounds
    ]
    return [(path, texts[name]) for name, path in sounds.items() if name in texts], skipped


def by_stem(audio: Iterable[Path]) -> dict[str, list[Path]]:
    """The recordings of each stem, in lower case."""
    homes: dict[str, list[Path]] = {}
    for sound in audio:
        homes.setdefault(sound.stem.lower(), []).append(sound)
    return homes


def namesakes(folder: Path, audio: list[Path], suffixes: tuple[str, ...]) -> list[Path]:
    """The files with `suffixes` below `folder` that have the stem of a recording."""
    homes = by_stem(audio)
    return [text for text in audio_files(folder, suffixes) if text.stem.lower() in homes]


def likeliest(options: list[Path], written: PureWindowsPath, home: Path) -> list[Path]:
    """Of recordings of one stem, those whose folders agree longest with the `written` path, which is in
    lower case; and of these, any in the folder `home`.
    """

    def agreement(sound: Path) -> int:
        folders = zip(
            reversed(written.parts[:-1]), reversed(sound.absolute().parts[:-1]), strict=False
        )
        return len(list(itertools.takewhile(lambda pair: pair[0] == pair[1].lower(), folders)))

    most = max(map(agreement, options), default=0)
    options = [sound for sound in options if agreement(sound) == most]
    return [sound for sound in options if sound.parent == home] or options


def numbered_lines(text: Path) -> list[tuple[int, str]]:
    """The lines of a file that are not blank, each with its number."""
    lines = enumerate(re.split(r"\r\n?|\n", read_text(text)), 1)
    return [(number, line) for number, line in lines if line.strip()]


def lookup(path: Path, pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """A dictionary of a table's filled pairs, refusing a key with two values."""
    found: dict[str, str] = {}
    for key, value in pairs:
        if key and value and found.setdefault(key, value).lower() != value.lower():
            raise InputError(f"{path}: {key} is both '{found[key]}' and '{value}'. Keep one row.")
    return found


def fault(path: Path, error: InputError) -> Skip:
    """The skip for an error in a label file, at the line that the error names."""
    found = re.match(
        rf"({re.escape(str(path))}(?:, line \d+)?)[:,]? *(.*?)\.?$", str(error), re.DOTALL
    )
    return Skip(found[1], found[2]) if found else Skip(str(path), str(error))


def by_row(table: Any, read: Callable[[Any], list[T]], skipped: list[Skip]) -> list[T]:
    """What `read` makes of a table. If it refuses the whole, each faulty row is skipped alone."""
    try:
        return read(table)
    except InputError:
        found = []
        for row in range(len(table.lines)):
            try:
                found += read(table.row(row))
            except InputError as error:
                skipped.append(fault(table.path, error))
        return found


def spans(table: Any, start: str, end: str) -> list[tuple[float, float]]:
    """Two columns of seconds, in which no cell may be empty."""
    found = list(zip(table.seconds(start).tolist(), table.seconds(end).tolist(), strict=True))
    for row, span in enumerate(found):
        if math.isnan(sum(span)):
            raise InputError(f"{table.place(row)}: a time is missing; give the start and the end")
    return found
