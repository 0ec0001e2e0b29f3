"""Small helpers for writing files."""

import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(path: Path, make_folder: bool = True) -> Iterator[Path]:
    """Yield a scratch path, which replaces `path` if the block ends without an error.

    This is for files that only the harness reads. Results go through `Output`.
    """
    if make_folder:
        path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".partial-{uuid.uuid4().hex}{path.suffix}")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def files_below(folder: Path) -> list[str]:
    """Return every file below `folder`, as a relative path."""
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def write_files(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Write each content under its relative path. Text becomes UTF-8."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
