"""The label tracks that `harness detect` writes. One that the user has edited is never replaced or removed."""

import contextlib
import hashlib
import json
import re
from collections.abc import Iterable
from pathlib import Path

from harness.data.survey import absolute, common_folder
from harness.detector.listener import Interval
from harness.results.folder import write_json
from harness.support.errors import printable
from harness.support.files import own_files, replacing, settle

FOLDER = "labels"


def track_names(paths: list[Path]) -> dict[Path, str]:
    """By stem, as Audacity and our reader pair them. Folders, then suffixes, part equal stems."""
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
    """A relative path whose first folder is called as the drive is."""
    return Path(re.sub(r"\W+", "_", path.drive).strip("_"), *path.parts[1:])


def track_text(intervals: Iterable[Interval], label: str) -> bytes:
    """A track as Audacity has it."""
    return "".join(f"{one.start:.6f}\t{one.end:.6f}\t{label}\n" for one in intervals).encode()


def digest(content: bytes) -> str:
    """What the index keeps of a track, to know later whether it was edited."""
    return hashlib.sha256(content).hexdigest()[:32]


def placed(out: Path, index: str, tracks: dict[str, bytes]) -> dict[str, bytes]:
    """The tracks by the names to write them under: where the user's own stands, in `labels-2` or a later one.

    Edited tracks are first struck from the index, so that they count as the user's files from now on.
    """
    settle(out, index)
    own = own_files(out, index)
    with contextlib.suppress(OSError, ValueError):
        record = json.loads((out / index).read_text(encoding="utf-8"))
        # An index of before version 0.3 has no digests. There, a track that would not change is unedited.
        known = {printable(name): digest(text) for name, text in tracks.items()} | record.get(
            "tracks", {}
        )
        present = (name for name in own if name.startswith(FOLDER) and (out / name).is_file())
        if edited := {
            name
            for name in present
            if digest((out / name).read_bytes()) != known.get(printable(name))
        }:
            own -= edited
            with replacing(out / index) as scratch:
                write_json(record | {"files": sorted(own - {index})}, scratch)

    def free(name: str) -> str:
        number, rest = 1, name.removeprefix(FOLDER)
        while name not in own and (out / name).exists():
            number += 1
            name = f"{FOLDER}-{number}{rest}"
        return name

    return {free(name): text for name, text in tracks.items()}
