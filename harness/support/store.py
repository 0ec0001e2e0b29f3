"""The cache folder: where it is, what it holds, and small records kept in it."""

import contextlib
import functools
import hashlib
import json
import os
import re
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import platformdirs

from harness.support.cleanup import temporary_folder
from harness.support.files import replacing

PARTS = {
    "values": "feature values",
    "audio": "facts about recordings",
    "sound": "preprocessed audio of patients",
    "trials": "facts about plugins",
    "device": "device costs",
    "scores": "selections and scores of features",
    "predictions": "predictions of classifiers",
    "demos": "synthetic demos",
    "compiled": "compiled code",
    "templates": "compiled templates of reports",
}
_CLEARING_TRIES = 20


def cache_folder() -> Path:
    """Return the folder in HARNESS_CACHE, or else the user's cache folder."""
    folder = os.environ.get("HARNESS_CACHE") or platformdirs.user_cache_dir("lungsound-harness")
    # For a user whom the system does not know, no folder stands for "~".
    return Path(re.sub("^~(?=/.cache)", "/nonexistent", folder))


@functools.cache
def redirect_library_caches() -> None:
    """Without a home folder to write to, give matplotlib and zig another. Workers inherit it."""
    homes = {"XDG_CACHE_HOME": "~/.cache", "XDG_CONFIG_HOME": "~/.config"}
    closed = [
        name
        for name, usual in homes.items()
        if sys.platform == "linux" and not _writable(os.environ.get(name) or usual)
    ]
    if not closed:
        return
    os.environ["HARNESS_CACHE"] = str(cache_folder())  # where the user will look for it
    folder = str(cache_folder() / "harness-libraries-1")
    if not _writable(folder):
        folder = str(temporary_folder("harness-libraries-"))
    os.environ.update(dict.fromkeys(closed, folder))


def _writable(folder: str) -> bool:
    try:
        path = Path(folder).expanduser()
        path.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return False
    return os.access(path, os.W_OK | os.X_OK)


def part_folder(part: str) -> Path:
    """Return the folder of one of the PARTS, whose name no user's folder is likely to have."""
    return cache_folder() / f"harness-{part}-1"


class Entry:
    """A file in `folder` that is named by `key` and checked when it is read."""

    def __init__(self, folder: Path, key: object) -> None:
        name = hashlib.sha256(repr(key).encode()).hexdigest()[:40]
        self._path = folder.joinpath(name[:2], name)

    def read(self) -> bytes | None:
        """Return the entry's content, or None if it is absent or damaged."""
        with contextlib.suppress(OSError):
            checksum, _, data = self._path.read_bytes().partition(b"\n")
            if checksum == self._checksum(data):
                return data
        return None

    def write(self, data: bytes) -> None:
        """Keep `data`, if there is room."""
        with contextlib.suppress(OSError), replacing(self._path) as scratch:
            scratch.write_bytes(self._checksum(data) + b"\n" + data)

    def _checksum(self, data: bytes) -> bytes:
        return hashlib.sha256(self._path.name.encode() + data).hexdigest().encode()


def cached_json(part: str, key: object, make: Callable[[], Any]) -> Any:
    """Return the JSON record under `key`. If it is absent or damaged, compute it with `make` and
    store it.
    """
    entry = Entry(part_folder(part), key)
    if (data := entry.read()) is None:
        entry.write(data := json.dumps(make()).encode())
    return json.loads(data)


def _files(part: str) -> list[Path]:
    return [Path(home, name) for home, _, names in os.walk(part_folder(part)) for name in names]


def usage(part: str) -> tuple[int, int]:
    """Count the files and bytes of one of the PARTS."""
    sizes = []
    for path in _files(part):
        with contextlib.suppress(OSError):  # a run has just renamed it
            sizes.append(path.stat().st_size)
    return len(sizes), sum(sizes)


def clear() -> list[Path]:
    """Remove all that the harness keeps in the cache folder. Return the files that could not be removed."""
    stuck = []
    for part in sorted(PARTS, key=lambda part: part != "sound"):
        folder, before = part_folder(part), _files(part)
        # A run that is writing keeps a folder from going at the first try.
        for _ in range(_CLEARING_TRIES):
            shutil.rmtree(folder.resolve(), ignore_errors=True)
            if not folder.exists():
                break
        stuck += [path for path in before if path.exists()]
    return stuck
