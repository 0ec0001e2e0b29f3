"""Finding the files of a folder, and which of them are recordings."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path

from harness.data.audio.containers import container
from harness.data.formats import LABEL_FORMATS
from harness.support.arguments import checked

SUFFIXES = (
    *(".wav", ".wave", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".aif", ".aiff", ".aifc"),
    *(".w64", ".rf64", ".bwf", ".au", ".snd", ".sph", ".caf", ".m4a", ".m4b", ".aac", ".mp4"),
    *(".mov", ".3gp", ".3gpp", ".3g2", ".3ga", ".amr", ".awb", ".webm", ".weba", ".mka", ".wma"),
)
LABEL_SUFFIXES = (
    *(".txt", ".csv", ".tsv", ".tab", ".json", ".jsonl", ".xlsx", ".xlsm", ".xls", ".ods"),
    *(".xml", ".textgrid", ".eaf", ".label", ".labels", ".ann", ".selections"),
    *LABEL_FORMATS,
)


def walk(
    folder: str | Path, on_error: Callable[[OSError], None] | None = None
) -> Iterator[tuple[Path, list[str]]]:
    """Yield each folder below `folder` once, with its file names, skipping hidden ones and `__MACOSX`."""
    seen: set[str] = set()
    for parent, folders, files in os.walk(folder, onerror=on_error, followlinks=True):
        real = os.path.realpath(parent)
        folders[:] = sorted(
            n for n in folders if n[0] != "." and n != "__MACOSX" and real not in seen
        )
        if real not in seen:
            yield Path(parent), files
        seen.add(real)


def is_recording(path: str | Path) -> bool:
    """Return whether a file's suffix, or else its content, is that of audio."""
    name = str(path).lower()
    if name.endswith(SUFFIXES):
        return True
    if name.endswith(LABEL_SUFFIXES):
        return False
    return container(Path(path)) not in ("", "archive")


@checked
def audio_files(folder: str | Path, suffixes: tuple[str, ...] = SUFFIXES) -> list[Path]:
    """List the recordings at any depth below `folder`, or the files with other `suffixes`, sorted.

    A recording is known by its suffix in any letter case, or else by its content. Hidden files and
    macOS's `__MACOSX` folders are left out.
    """
    found = [
        (parent, name)
        for parent, names in walk(folder)
        for name in names
        if name[0] != "."
        and (
            is_recording(f"{parent}/{name}")
            if suffixes is SUFFIXES
            else name.lower().endswith(suffixes)
        )
    ]
    # This is the order of Path.parts, without parsing each file's path.
    found.sort(key=lambda pair: (*pair[0].parts, pair[1]))
    return [parent / name for parent, name in found]
