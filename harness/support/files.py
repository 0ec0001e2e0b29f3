"""Writing that an interruption cannot leave half done."""

import contextlib
import json
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from harness.support.cleanup import scratch_folder
from harness.support.errors import InputError, as_on_disk, listed

_READY = ".harness-ready"


@contextmanager
def replacing(path: Path, make_folder: bool = True) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` once the block has ended well."""
    if make_folder:
        path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".partial-{uuid.uuid4().hex}{path.suffix}")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def own_files(folder: Path, index: str) -> set[str]:
    """The files of `folder` that the harness wrote, as its JSON file `index` lists them."""
    try:
        record = json.loads((folder / index).read_text(encoding="utf-8"))
        names = {index, *map(as_on_disk, record["files"])} if "format" in record else set()
        return {
            name for name in names if (folder / name).resolve().is_relative_to(folder.resolve())
        }
    except (OSError, ValueError, KeyError, TypeError):
        return set()


def foreign_files(folder: Path, index: str, names: Iterable[str]) -> list[str]:
    """Those of `names` that are in `folder`, and that the harness did not write."""
    own = own_files(folder, index)
    return sorted(name for name in names if name not in own and (folder / name).exists())


def check_closed(paths: Iterable[Path], then: str = "run this again") -> None:
    """Refuse files that cannot be replaced, as on Windows those that are open in Excel."""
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
            f"it, and {then}."
        )


def check_writable(folder: Path, index: str, names: Iterable[str], flag: str = "--out") -> None:
    """Refuse a folder that cannot be written, or where `names` would replace a user's files or open ones."""
    names = list(names)
    existing = next(path for path in (folder, *folder.resolve().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file. Give {flag} a folder.")
    if not os.access(existing, os.W_OK):
        raise InputError(f"{existing} is not writable. Give {flag} another folder.")
    _check_own(folder, index, names, flag)
    check_closed(folder / name for name in names)


def _check_own(folder: Path, index: str, names: list[str], flag: str = "--out") -> None:
    settle(folder, index)
    if foreign := foreign_files(folder, index, names):
        raise InputError(
            f"{folder} holds {listed(foreign)}, which the harness did not write and will not "
            f"overwrite. Give {flag} another folder, or move the files."
        )


@contextmanager
def publishing(folder: Path, index: str) -> Iterator[Path]:
    """Yield a scratch folder whose files replace the harness's own in `folder`, all or none.

    One rename marks the new files as complete. If the process dies before it, `folder` is as it
    was; if after, the next `settle` finishes the move.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with scratch_folder(".partial-", folder) as home:
        scratch = home / "files"  # unlike a temporary folder, it has the user's usual permissions
        scratch.mkdir()
        yield scratch
        names = files_below(scratch)
        for name in names:
            with (scratch / name).open("rb+") as stream:
                os.fsync(stream.fileno())
        _check_own(folder, index, names)
        scratch.rename(folder / _READY)
    settle(folder, index)


def settle(folder: Path, index: str) -> None:
    """Move a complete set of new files into place, the index last. If one cannot go, none does."""
    ready = folder / _READY
    if not ready.is_dir():
        return
    check_closed(
        (folder / name for name in sorted({*own_files(folder, index), *files_below(ready)})),
        f"give {folder} to any command, such as `harness report`: the new files are kept, and then "
        "take the place of the old",
    )
    if (ready / index).exists():
        for name in own_files(folder, index) - own_files(ready, index):
            (folder / name).unlink(missing_ok=True)
            for above in Path(name).parents[:-1]:
                with contextlib.suppress(OSError):  # it still holds something
                    (folder / above).rmdir()
    for name in sorted(files_below(ready), key=lambda name: name == index):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (ready / name).replace(folder / name)
    shutil.rmtree(ready)


def files_below(folder: Path) -> list[str]:
    """Every file below `folder`, as a relative path."""
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def write_files(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Write each content under its relative path. Text becomes UTF-8."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
