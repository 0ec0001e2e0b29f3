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


class Ambiguous(InputError):
    """Labels that can be read in several ways. Unlike a damaged file, this stops the reading."""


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
    """Of recordings of one stem, return those that a label file in the folder `home` may mean.

    Their folders agree longest with the `written` path, which is in lower case, and then with `home`.
    """

    def agreement(sound: Path) -> int:
        folders = zip(
            reversed(written.parts[:-1]), reversed(sound.absolute().parts[:-1]), strict=False
        )
        return len(list(itertools.takewhile(lambda pair: pair[0] == pair[1].lower(), folders)))

    return nearest(_best(options, agreement), home)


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
    homes, claims, skipped = by_stem(audio), defaultdict(list), []
    stems, text_folders = {text.with_suffix("") for text in texts}, {text.parent for text in texts}
    # Labels under the name of one of these folders are for the audio in that folder alone.
    audio_folders = {
        name
        for sound in audio
        if sound.parent not in text_folders or sound.with_suffix("") in stems
        for name in _folder_names(sound.parent)
    }
    for text in texts:
        needed = audio_folders & _folder_names(text.parent).keys()
        options = [
            sound
            for sound in nearest(homes.get(text.stem.lower(), []), text.parent)
            if needed <= _folder_names(sound.parent).keys()
        ]
        if len({sound.parent for sound in options}) != 1:
            link = next((link for link in links(text) if link.stem in homes), None)
            if link and (options or link.stem != text.stem.lower()):
                options = likeliest(options or homes[link.stem], link, text.parent)
        if len({sound.parent for sound in options}) > 1:
            raise Ambiguous(
                f"{text}: several recordings fit it ({', '.join(map(str, options[:3]))}). Put it beside "
                "its recording, or in a folder of the same name."
            )
        if options:
            claims[options[0]].append(text)
        else:
            skipped.append(Skip(str(text), "labels without audio; add the recording"))
    pairs = [(sound, _label_file(sound, claims[sound])) for sound in audio if sound in claims]
    for sound, used in pairs:
        reason = f"labels for the same recording as {used}, which is used; move one away"
        skipped += [Skip(str(text), reason) for text in claims[sound] if text != used]
    paired = {sound.with_suffix(""): sound for sound in claims}
    for sound in (sound for sound in audio if sound not in claims):
        reason = "audio without a label file; add one of the same name"
        if twin := paired.get(sound.with_suffix("")):
            reason = f"the same name as {twin}, which is used; rename one"
        skipped.append(Skip(str(sound), reason))
    return pairs, skipped


def _label_file(sound: Path, texts: list[Path]) -> Path:
    """Choose among the label files that claim one recording."""
    texts = _best(texts, lambda text: not any(map(SET_ASIDE.fullmatch, text.parts)))
    texts = nearest(
        _best(texts, lambda text: text.stem.lower() == sound.stem.lower()), sound.parent
    )
    if len(texts) > 1:
        raise Ambiguous(
            f"{sound}: several label files fit it ({', '.join(map(str, texts[:3]))}). Move all but one "
            "out of the folder."
        )
    return texts[0]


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
