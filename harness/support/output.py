"""The writer of every command's output. It is atomic, and replaces no file that the user changed.

A hidden file beside the output records the checksum of each file as it was written. New files are
first written to a scratch folder, and one rename marks them as complete. If the process dies before
that rename, the old output is untouched. If it dies after, the next reader or writer finishes the move.
"""

import contextlib
import hashlib
import itertools
import json
import logging
import os
import shutil
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from harness.support.cleanup import scratch_folder
from harness.support.errors import InputError, as_on_disk, counted, listed, printable
from harness.support.files import files_below, write_files

# By relative path. None stands for a file that the harness wrote without recording a checksum.
Checksums = dict[str, str | None]

_BACKUP = "harness-backup"
_READY, _PLAN, _RECORD = ".harness-ready", ".harness-plan", ".harness-checksums"
_DIGITS = 32


@dataclass
class Output:
    """The files that one command writes into `folder`. `index` is the main one, such as run.json.

    `flag` is the option that named the folder. `adopted` names files that are known by their content
    to come from the harness, even if nothing records that.
    """

    folder: Path
    index: str
    flag: str = "--out"
    adopted: tuple[str, ...] = ()

    @cached_property
    def recorded(self) -> Checksums:
        """The files of the earlier output, with their checksums."""
        finish_pending(self.folder, self.index)
        return dict.fromkeys(self.adopted) | recorded_files(self.folder, self.index)

    def is_protected(self, name: str) -> bool:
        """Return whether a file of this name exists that the user wrote or changed."""
        checksum = self.recorded.get(name, "")
        path = self.folder / name
        return path.exists() and checksum is not None and checksum != _checksum(path)

    def check(self, *names: str) -> None:
        """Raise InputError if these files cannot be written without loss. Call it before any long work."""
        existing = next(p for p in (self.folder, *self.folder.resolve().parents) if p.exists())
        give = f"Give {self.flag}" if self.flag else "Give"
        if not existing.is_dir():
            raise InputError(f"{existing} is a file. {give} a folder.", kind="not_writable")
        if not os.access(existing, os.W_OK):
            raise InputError(
                f"{existing} is not writable. {give} another folder.", kind="not_writable"
            )
        self._refuse_protected(set(names))
        _check_closed((self.folder / name for name in sorted(set(names))), "run this again")

    @contextlib.contextmanager
    def writing(self, *, keep_others: bool = False) -> Iterator[Path]:
        """Yield a scratch folder whose files then replace the earlier output, all or none.

        Unchanged files of the earlier output that are not written again are removed, unless
        `keep_others` is set.
        """
        self.folder.mkdir(parents=True, exist_ok=True)
        with scratch_folder(".partial-", self.folder) as home:
            # Unlike the temporary folder, a subfolder has the user's usual permissions.
            scratch = home / "files"
            scratch.mkdir()
            yield scratch
            current = replace(self)  # it reads the folder again, which may have changed meanwhile
            old = current.recorded
            new: Checksums = {name: _checksum(scratch / name) for name in files_below(scratch)}
            current._refuse_protected(new)
            if keep_others:
                old, new = {name: old[name] for name in new if name in old}, old | new
            plan = json.dumps({"old": old, "new": new})
            write_files(scratch, {_PLAN: plan, _record_name(self.index): json.dumps(new, indent=1)})
            for name in files_below(scratch):
                with (scratch / name).open("rb+") as stream:
                    os.fsync(stream.fileno())
            scratch.rename(self.folder / f"{_READY}-{self.index}")
        finish_pending(self.folder, self.index)

    def _refuse_protected(self, names: Iterable[str]) -> None:
        protected = sorted(filter(self.is_protected, names))
        changed = [name for name in protected if name in self.recorded]
        foreign = [name for name in protected if name not in self.recorded]
        causes = [f"{listed(changed)} changed since the harness wrote it"] if changed else []
        causes += [f"the harness did not write {listed(foreign)}"] if foreign else []
        if causes:
            raise InputError(
                f"In {self.folder}, {' and '.join(causes)}. Nothing was overwritten. Move or delete "
                f"{'these files' if protected[1:] else 'that file'}"
                + (f", or give {self.flag} another path." if self.flag else "."),
                kind="output_in_use",
            )


def recorded_files(folder: Path, index: str) -> Checksums:
    """Return the files of `folder` that belong to the output whose main file is `index`."""
    checksums = _read_json(folder / _record_name(index)) or _migrate_index(folder / index)
    return _inside(folder, checksums)


def finish_pending(folder: Path, index: str | None = None) -> None:
    """Finish an interrupted replacement of the output `index`, or of any. Call it before reading."""
    pending = [folder / f"{_READY}-{index}"] if index else sorted(folder.glob(f"{_READY}-*"))
    for ready in (folder / _READY, *pending):
        if ready.is_dir():
            _install(ready, folder)


def _install(ready: Path, folder: Path) -> None:
    """Move complete new files into place. It can be repeated after an interruption at any point.

    All old files go before any new one comes, so not even a compiler sees a mixture of the two.
    """
    plan = _read_json(ready / _PLAN)
    old, new = _inside(folder, plan.get("old", {})), plan.get("new", {})
    waiting = set(files_below(ready)) - {_PLAN}
    names = sorted({*old, *(name for name in waiting if not name.endswith(_RECORD))})
    _check_closed(
        (folder / name for name in names),
        f"give {folder} to any command, such as `harness report`: the new files are kept, and then "
        "take the place of the old",
    )
    unverified = []
    for name in (name for name in names if (folder / name).exists()):
        checksum = _checksum(folder / name)
        if checksum == new.get(name):
            continue
        if checksum == old.get(name):
            (folder / name).unlink()
        elif name in waiting or old[name] is None:
            unverified.append(name)
    _back_up(folder, unverified)
    for name in sorted(waiting, key=lambda name: (name.endswith(".json"), name)):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (ready / name).replace(folder / name)
    for parent in sorted({up for name in old for up in Path(name).parents[:-1]}, reverse=True):
        with contextlib.suppress(OSError):  # it still holds something
            (folder / parent).rmdir()
    shutil.rmtree(ready)


def _back_up(folder: Path, names: list[str]) -> None:
    """Move files that may hold a user's edits into a new subfolder."""
    if not names:
        return
    choices = (folder / f"{_BACKUP}-{number}" for number in itertools.count(1))
    backup = next(path for path in choices if not path.exists())
    for name in names:
        (backup / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).rename(backup / name)
    logging.getLogger("harness").warning(
        f"Moved {counted(len(names), 'earlier file')} to {backup}, since no checksum shows whether "
        "you edited them. Delete that folder if you did not."
    )


def _check_closed(paths: Iterable[Path], then: str) -> None:
    """Raise InputError for files that cannot be replaced, such as those open in Excel on Windows."""
    held = []
    for path in paths:
        try:
            path.replace(path)  # it changes nothing, and needs the same rights
        except PermissionError:
            held.append(path)
        except OSError:
            continue
    if held:
        raise InputError(
            f"{listed(held, 3)} cannot be replaced: it is open in another program, such as Excel. Close "
            f"it, and {then}.",
            kind="file_in_use",
        )


def _migrate_index(index: Path) -> Checksums:
    """Return the checksums of an output that has no hidden record, from the file list in its index.

    The record may have been lost in copying, or the output may be from 0.4.0 or earlier, which kept
    checksums only for a paper's files and for label tracks.
    """
    record = _read_json(index)
    if "format" not in record or not isinstance(files := record.get("files"), list | dict):
        return {}
    known = files if isinstance(files, dict) else record.get("tracks", {})
    return {index.name: None} | {
        as_on_disk(name): known.get(printable(name), "")[:_DIGITS] or None
        for name in map(str, files)
    }


def _inside(folder: Path, checksums: Checksums) -> Checksums:
    """Drop any name that leads out of the folder."""
    root = folder.resolve()
    return {
        name: checksum
        for name, checksum in checksums.items()
        if (folder / name).resolve().is_relative_to(root)
    }


def _record_name(index: str) -> str:
    return f".{index}{_RECORD}"


def _read_json(path: Path) -> dict[str, Any]:
    with contextlib.suppress(OSError, ValueError):
        if isinstance(record := json.loads(path.read_bytes()), dict):
            return record
    return {}


def _checksum(path: Path) -> str:
    if not path.is_file():
        return "no file"
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()[:_DIGITS]
