"""The label tracks that `harness detect` writes. One that the user has edited is never replaced or removed."""

import re
from collections.abc import Iterable
from pathlib import Path

from harness.data.audio.survey import absolute, common_folder
from harness.detector.listener import Interval
from harness.support.output import Output

FOLDER = "labels"


def track_names(paths: list[Path]) -> dict[Path, str]:
    """Name each recording's track by its stem. Equal stems are told apart by folder, then by suffix."""
    whole = list(map(absolute, paths))
    root = common_folder(whole)
    below = [path.relative_to(root) if root else _below_drive(path) for path in whole]
    for names in ([p.stem for p in below], [p.with_suffix("").as_posix() for p in below]):
        if len({name.lower() for name in names}) == len(names):
            break
    else:
        names = [path.as_posix() for path in below]
    return {path: f"{FOLDER}/{name}.txt" for path, name in zip(paths, names, strict=True)}


def _below_drive(path: Path) -> Path:
    """Make a path relative, with its drive as the first folder."""
    return Path(re.sub(r"\W+", "_", path.drive).strip("_"), *path.parts[1:])


def track_text(intervals: Iterable[Interval], label: str) -> bytes:
    """Format intervals as an Audacity label track."""
    return "".join(f"{one.start:.6f}\t{one.end:.6f}\t{label}\n" for one in intervals).encode()


def choose_file_names(output: Output, tracks: dict[str, bytes]) -> dict[str, bytes]:
    """Return the tracks by file name. One that would replace a user's file goes to `labels-2`."""

    def free(name: str) -> str:
        number, rest = 1, name.removeprefix(FOLDER)
        while output.is_protected(name):
            number += 1
            name = f"{FOLDER}-{number}{rest}"
        return name

    return {free(name): text for name, text in tracks.items()}
