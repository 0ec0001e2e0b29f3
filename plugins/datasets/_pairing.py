"""Matching label files with audio, and finding a database's side tables."""

import functools
import itertools
import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path, PureWindowsPath
from typing import Any, TypeVar

from harness import InputError, Skip, audio_files, read_text

T = TypeVar("T")
TABLES = (".csv", ".txt", ".tsv", ".xlsx")
# Where `harness detect` puts the tracks that would have replaced a user's own, and older output.
SET_ASIDE = re.compile(r"(labels|harness-backup)-\d+")


def find_by_stem(folder: Path, pattern: str, suffixes: tuple[str, ...] = ()) -> list[Path]:
    """List the files below `folder` whose stem matches `pattern`: audio, or those with `suffixes`."""
    files = audio_files(folder, suffixes) if suffixes else audio_files(folder)
    return [path for path in files if re.fullmatch(pattern, path.stem, re.IGNORECASE)]


def side_tables(folder: Path, pattern: str) -> list[Path]:
    """Find the tables whose stem matches `pattern`: below `folder`, or else beside it.

    A folder beside it whose name matches is searched too.
    """
    beside = [
        path
        for path in sorted(folder.resolve().parent.glob("[!.]*"))
        if re.fullmatch(pattern, path.stem, re.IGNORECASE)
    ]
    within = (
        table for path in beside if path.is_dir() for table in find_by_stem(path, pattern, TABLES)
    )
    return find_by_stem(folder, pattern, TABLES) or [
        *(one for one in beside if one.suffix.lower() in TABLES),
        *within,
    ]


def side_table(folder: Path, pattern: str) -> Path | None:
    """Return the first side table whose stem matches `pattern`, or None."""
    return next(iter(side_tables(folder, pattern)), None)


def pair(
    audio: Iterable[Path], labels: Iterable[Path], key: Callable[[Path], str] = lambda p: p.stem
) -> tuple[list[tuple[Path, Path]], list[Skip]]:
    """Pair a database's audio with the label files whose `key` is its stem, and list the rest.

    A stem names one recording there, whatever its folder.
    """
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
    """Group recordings by their stem in lower case."""
    by_name: dict[str, list[Path]] = {}
    for audio_path in audio:
        by_name.setdefault(audio_path.stem.lower(), []).append(audio_path)
    return by_name


def files_with_same_stem(folder: Path, audio: list[Path], suffixes: tuple[str, ...]) -> list[Path]:
    """List the files with `suffixes` below `folder` that have the stem of a recording."""
    by_name = by_stem(audio)
    return [
        label_path
        for label_path in audio_files(folder, suffixes)
        if label_path.stem.lower() in by_name
    ]


def best_matches(options: list[Path], written: PureWindowsPath, folder: Path) -> list[Path]:
    """Return the recordings among `options` that a label file in `folder` may refer to.

    These are the ones whose folders best match the `written` path, which is in lower case, and then
    `folder`.
    """

    def agreement(audio_path: Path) -> int:
        folders = zip(
            reversed(written.parts[:-1]), reversed(audio_path.absolute().parts[:-1]), strict=False
        )
        return len(list(itertools.takewhile(lambda pair: pair[0] == pair[1].lower(), folders)))

    return nearest(_best(options, agreement), folder)


def nearest(files: list[Path], folder: Path) -> list[Path]:
    """Return the files in `folder`, or else those whose path shares the most folder names with it."""
    if beside := [file for file in files if file.parent == folder]:
        return beside
    names = _folder_names(folder)
    return _best(files, lambda file: (names & _folder_names(file.parent)).total())


def _best(files: list[Path], merit: Callable[[Path], int]) -> list[Path]:
    merits = list(map(merit, files))
    most = max(merits, default=0)
    return [file for file, own in zip(files, merits, strict=True) if own == most]


@functools.lru_cache(maxsize=2**16)
def _folder_names(folder: Path) -> Counter[str]:
    return Counter(name.lower() for name in folder.parts)


def pair_by_folder(
    audio: list[Path], texts: list[Path], links: Callable[[Path], list[PureWindowsPath]]
) -> tuple[list[tuple[Path, Path]], list[Skip]]:
    """Pair recordings with label files, where stems may repeat from folder to folder.

    `links` gives the paths of audio that a label file names, in lower case. They count where the
    file's own stem and folders do not settle it. Returns the pairs, and what is left over.
    """
    by_name, claims, skipped = by_stem(audio), defaultdict(list), []
    stems, text_folders = (
        {label_path.with_suffix("") for label_path in texts},
        {label_path.parent for label_path in texts},
    )
    # Labels under the name of one of these folders are for the audio in that folder alone.
    audio_folders = {
        name
        for audio_path in audio
        if audio_path.parent not in text_folders or audio_path.with_suffix("") in stems
        for name in _folder_names(audio_path.parent)
    }
    for label_path in texts:
        needed = audio_folders & _folder_names(label_path.parent).keys()
        options = [
            audio_path
            for audio_path in nearest(by_name.get(label_path.stem.lower(), []), label_path.parent)
            if needed <= _folder_names(audio_path.parent).keys()
        ]
        if len({audio_path.parent for audio_path in options}) != 1:
            link = next((link for link in links(label_path) if link.stem in by_name), None)
            if link and (options or link.stem != label_path.stem.lower()):
                options = best_matches(options or by_name[link.stem], link, label_path.parent)
        if len({audio_path.parent for audio_path in options}) > 1:
            raise InputError(
                f"several recordings fit it ({', '.join(map(str, options[:3]))}). Put it beside "
                "its recording, or in a folder of the same name.",
                kind="ambiguous",
                place=label_path,
            )
        if options:
            claims[options[0]].append(label_path)
        else:
            skipped.append(Skip(str(label_path), "labels without audio; add the recording"))
    pairs = [
        (audio_path, _label_file(audio_path, claims[audio_path]))
        for audio_path in audio
        if audio_path in claims
    ]
    for audio_path, used in pairs:
        reason = f"labels for the same recording as {used}, which is used; move one away"
        skipped += [
            Skip(str(label_path), reason) for label_path in claims[audio_path] if label_path != used
        ]
    paired = {audio_path.with_suffix(""): audio_path for audio_path in claims}
    for audio_path in (audio_path for audio_path in audio if audio_path not in claims):
        reason = "audio without a label file; add one of the same name"
        if twin := paired.get(audio_path.with_suffix("")):
            reason = f"the same name as {twin}, which is used; rename one"
        skipped.append(Skip(str(audio_path), reason))
    return pairs, skipped


def _label_file(audio_path: Path, texts: list[Path]) -> Path:
    """Choose among the label files that claim one recording."""
    texts = _best(texts, lambda label_path: not any(map(SET_ASIDE.fullmatch, label_path.parts)))
    texts = nearest(
        _best(texts, lambda label_path: label_path.stem.lower() == audio_path.stem.lower()),
        audio_path.parent,
    )
    if len(texts) > 1:
        raise InputError(
            f"several label files fit it ({', '.join(map(str, texts[:3]))}). Move all but one "
            "out of the folder.",
            kind="ambiguous",
            place=audio_path,
        )
    return texts[0]


def numbered_lines(label_path: Path) -> list[tuple[int, str]]:
    """Return the lines of a file that are not blank, each with its number."""
    lines = enumerate(re.split(r"\r\n?|\n", read_text(label_path)), 1)
    return [(number, line) for number, line in lines if line.strip()]


def lookup(path: Path, pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Build a dictionary from a table's filled pairs, refusing a key with two values."""
    found: dict[str, str] = {}
    for key, value in pairs:
        if key and value and found.setdefault(key, value).lower() != value.lower():
            raise InputError(
                f"{key} is both '{found[key]}' and '{value}'. Keep one row.",
                kind="malformed",
                place=path,
            )
    return found


def skip_for(path: Path | str, error: InputError) -> Skip:
    """Turn an error in a label file into a skip. Labels that are ambiguous stop the reading instead."""
    if error.kind == "ambiguous":
        raise error
    return Skip(error.place or str(path), error.reason.removesuffix("."))


def by_row(table: Any, read: Callable[[Any], list[T]], skipped: list[Skip]) -> list[T]:
    """Apply `read` to a table. If that raises InputError, read row by row and skip only the faulty ones."""
    try:
        return read(table)
    except InputError:
        found = []
        for row in range(len(table.lines)):
            try:
                found += read(table.row(row))
            except InputError as error:
                skipped.append(skip_for(table.path, error))
        return found


def spans(table: Any, start: str, end: str) -> list[tuple[float, float]]:
    """Read two columns of seconds, in which no cell may be empty."""
    found = list(zip(table.seconds(start).tolist(), table.seconds(end).tolist(), strict=True))
    for row, span in enumerate(found):
        if math.isnan(sum(span)):
            raise InputError(
                "a time is missing; give the start and the end",
                kind="malformed",
                place=table.place(row),
            )
    return found
