"""Accounting for every file below DATA, whatever reader took it.

A recording is used if the dataset names it. A reader does not say which label files it used, so
the files that it opens are noted.
"""

import functools
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness.data.containers import ARCHIVE, container
from harness.data.formats import unread_labels
from harness.data.listing import LABEL_SUFFIXES, is_recording, walk
from harness.data.model import Dataset, Skip
from harness.support.errors import as_on_disk
from harness.support.output import recorded_files

# Text that comes with a download and labels nothing.
_DOCUMENT = re.compile(
    r"read.?me|licen[cs]e|citation|change.?log|requirements|(sha\d*|md5|check)sums?|"
    r"filename_(format|differences)|~\$",
    re.IGNORECASE,
)
# Sound that no decoder here knows, and documents that are zip files inside.
_OTHER_SOUND = (".zsa", ".raw", ".pcm", ".gsm", ".ape", ".wv", ".dss", ".ds2", ".ac3", ".voc")
_ZIPPED = (".docx", ".pptx", ".odt", ".odp", ".npz", ".whl", ".pt", ".pth", ".keras")
_watchers: list[set[str]] = []


@dataclass(frozen=True)
class Unused(Skip):
    """A file that the reader passed over. A reader may mean to, so these never stop a run."""


@functools.cache
def _listen() -> None:
    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if _watchers and event == "open" and not isinstance(arguments[0], int):
            for opened in _watchers:
                opened.add(os.fsdecode(arguments[0]))

    sys.addaudithook(note)


@contextmanager
def watching() -> Iterator[set[str]]:
    """Yield a set that gains the name of each file that is opened."""
    _listen()
    opened: set[str] = set()
    _watchers.append(opened)
    try:
        yield opened
    finally:
        _watchers[:] = [other for other in _watchers if other is not opened]


def unused_files(folder: Path, dataset: Dataset, opened: set[str], reader: str) -> list[Skip]:
    """Each possible recording or label file that `dataset` neither uses nor lists as skipped."""
    resolved = functools.cache(os.path.realpath)

    @functools.cache
    def real(path: str | Path) -> str:
        parent, name = os.path.split(path)
        return os.path.join(resolved(parent), name)  # noqa: PTH118

    unused: list[Skip] = []

    def closed(error: OSError) -> None:
        reason = f"a folder that cannot be read ({error.strerror}); check its permissions"
        unused.append(Unused(error.filename, reason))

    heard = set(map(Path, {event.path for event in (*dataset.events, *dataset.recordings)}))
    skipped = {as_on_disk(_file_of(skip.place)) for skip in dataset.skipped}
    places = skipped | {_file_of(event.place) for event in dataset.events}
    below = (os.path.join(folder, one) for one in places)  # noqa: PTH118
    known = set(map(real, [*heard, *dataset.copies, *places, *below]))
    files = list(_files(folder, closed))
    sounds = [path for path in files if is_recording(path.parent, path.name)]
    stems = {path.stem.lower() for path in heard}
    read = {real(name) for name in opened}
    labels = [p for p in files if p.name.lower().endswith(LABEL_SUFFIXES)]
    paired = {p for p in labels if real(p) in read and _stems(p) & stems}
    kinds = {path.suffix.lower() for path in paired}
    failed = {s: place for place in skipped for s in _stems(Path(place))}
    for path in sounds:
        if real(path) not in known:
            reason = (
                f"not used, since its labels were skipped: mend {failed[path.stem.lower()]}"
                if path.stem.lower() in failed
                else f"not used by the reader '{reader}': name and label it as the others are, or "
                "list the recordings in a manifest"
            )
            unused.append(Unused(str(path), "hidden: rename it" if path.name[0] == "." else reason))
    for path in labels:
        if real(path) in known or path in paired or _DOCUMENT.match(path.name):
            continue
        # Among label files that go by stem, one without a recording may be a table of patients.
        if real(path) in read and (path.suffix.lower() not in kinds or _mentions(path, dataset)):
            continue
        reason = unread_labels(path) or (
            f"labels that the reader '{reader}' did not use: add their recording under the same "
            "name, put them in a manifest, or move the file away"
        )
        unused.append(Unused(str(path), reason))
    for path in set(files) - {*sounds, *labels}:
        if real(path) in known:
            continue
        if path.suffix.lower() in _OTHER_SOUND:
            unused.append(Unused(str(path), "sound in an unknown format: convert it to WAV"))
        elif path.suffix.lower() not in _ZIPPED and container(path) == "archive":
            unused.append(Unused(str(path), ARCHIVE))
    return sorted(unused, key=lambda skip: skip.place)


def _files(folder: Path, on_error: Any) -> Iterator[Path]:
    """Every file but the harness's own results. Of hidden ones, only true recordings."""
    for parent, names in walk(folder, on_error):
        indexes = {"run.json", "detector.json", "detect.json"} & {*names}
        own = {name for index in indexes for name in recorded_files(parent, index)}
        for name in sorted(set(names) - own):
            if name[0] != "." or container(parent / name) not in ("", "archive"):
                yield parent / name


def _file_of(place: str) -> str:
    return re.sub(r"(, (line|row|event|interval|task) | at |:)\d[^/\\]*$", "", str(place))


def _stems(path: Path) -> set[str]:
    """The stems of the recordings that a label file may go with, as `a` with `a_label.txt`."""
    name = path.name.lower()
    return {name[: mark.start()] for mark in re.finditer(r"[._ -]", name)}


def _mentions(path: Path, dataset: Dataset) -> bool:
    """Whether a file names a recording of the dataset, or half of its patients."""
    words = set(re.findall(r"[\w.-]+", path.read_bytes().replace(b"\0", b"").decode("latin-1")))
    patients = {str(event.patient) for event in dataset.events}
    names = {name for e in dataset.events for name in (Path(e.path).stem, Path(e.path).name)}
    return bool(words & names) or 2 * len(words & patients) >= len(patients)
