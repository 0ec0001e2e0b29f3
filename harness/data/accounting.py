"""Accounting for every file below DATA: each is used, or is listed as skipped with a reason."""

import functools
import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness.data.audio.containers import ARCHIVE, container
from harness.data.audio.listing import LABEL_SUFFIXES, is_recording, walk
from harness.data.formats import unread_labels
from harness.data.model import Dataset, Skip
from harness.support.errors import InputError, Notice, as_on_disk, counted, listed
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


@dataclass(frozen=True)
class Unused(Skip):
    """A file that the reader passed over. A reader may mean to, so these never stop a run."""


def unused_files(
    folder: Path,
    dataset: Dataset,
    reader: str = "",
    read_files: Collection[Path] = (),
    *,
    may_read_unseen: bool = False,
) -> list[Skip]:
    """List each possible recording or label file that `dataset` neither uses nor skips.

    A recording is used if the dataset names it. A label file must also be among the `read_files`.
    An outside reader `may_read_unseen`, with a library of its own, so a label file then counts as
    read if its name or content fits the dataset.
    """
    resolved = functools.cache(os.path.realpath)

    @functools.cache
    def real(path: str | Path) -> str:
        parent, name = os.path.split(path)
        return os.path.join(resolved(parent), name)  # noqa: PTH118

    unused: list[Skip] = []

    def note_unreadable(error: OSError) -> None:
        reason = f"a folder that cannot be read ({error.strerror}); check its permissions"
        unused.append(Unused(error.filename, reason))

    recordings_used = set(
        map(Path, {event.path for event in (*dataset.events, *dataset.recordings)})
    )
    skipped = {as_on_disk(_file_of(skip.place)) for skip in dataset.skipped}
    places = skipped | {_file_of(event.place) for event in dataset.events}
    below = (os.path.join(folder, one) for one in places)  # noqa: PTH118
    known = set(map(real, [*recordings_used, *dataset.copies, *places, *below]))
    files = list(_files(folder, note_unreadable))
    sounds = [path for path in files if is_recording(path)]
    stems = {path.stem.lower() for path in recordings_used}
    labels = [p for p in files if p.name.lower().endswith(LABEL_SUFFIXES)]
    read = {
        real(path) for path in (*read_files, *(_file_of(one.place) for one in dataset.recordings))
    }
    read |= known
    if may_read_unseen:
        read |= {real(p) for p in labels if _stems(p) & stems or _mentions(p, dataset)}
    paired = {p for p in labels if real(p) in read and _stems(p) & stems}
    kinds = {path.suffix.lower() for path in paired}
    failed = {s: place for place in skipped for s in _stems(Path(place))}
    for path in sounds:
        if real(path) not in known:
            reason = (
                f"not used, since its labels were skipped: fix {failed[path.stem.lower()]}"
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
    """Yield every file except the harness's own results. Hidden files count only if they are recordings."""
    for parent, names in walk(folder, on_error):
        indexes = {"run.json", "detector.json", "detect.json"} & {*names}
        own = {name for index in indexes for name in recorded_files(parent, index)}
        for name in sorted(set(names) - own):
            if name[0] != "." or container(parent / name) not in ("", "archive"):
                yield parent / name


def _file_of(place: str) -> str:
    return re.sub(r"(, (line|row|event|interval|task) | at |:)\d[^/\\]*$", "", str(place))


def _stems(path: Path) -> set[str]:
    """Return the stems of the recordings that a label file may belong to, such as `a` for `a_label.txt`."""
    name = path.name.lower()
    return {name[: mark.start()] for mark in re.finditer(r"[._ -]", name)}


def _mentions(path: Path, dataset: Dataset) -> bool:
    """Return whether a file names a recording of the dataset, or half of its patients."""
    words = set(re.findall(r"[\w.-]+", path.read_bytes().replace(b"\0", b"").decode("latin-1")))
    patients = {str(event.patient) for event in dataset.events}
    names = {name for e in dataset.events for name in (Path(e.path).stem, Path(e.path).name)}
    return bool(words & names) or 2 * len(words & patients) >= len(patients)


def skip_notices(skipped: list[Skip], strict: bool) -> list[Notice]:
    """Return the warnings on what was skipped. If `strict`, anything skipped is an error."""
    if skipped and strict:
        raise InputError(
            f"--strict: unusable input. Fix or remove it.\n{_lines(skipped)}", kind="strict"
        )
    summary = (
        f"Skipped {counted(len(skipped), 'item')} as unusable. skipped.csv in the run folder lists each, "
        "with the reason."
    )
    return [Notice("skipped", message, summary) for message in _by_reason(skipped)]


def _by_reason(skipped: list[Skip]) -> list[str]:
    """Return a message for each skipped item if they are few, and else one for each kind of reason."""
    if len(skipped) <= 20:
        return [f"Skipped {skip.place}: {skip.reason}." for skip in skipped]
    kinds: dict[str, list[Skip]] = defaultdict(list)
    for skip in skipped:
        kinds[skip.reason.split(":")[0].split(" (")[0]].append(skip)
    return [
        f"Skipped {counted(len(skips), 'item')} ({reason}): {listed((s.place for s in skips), 5)}. "
        "skipped.csv has each, with its fix."
        for reason, skips in kinds.items()
    ]


def _lines(skipped: list[Skip]) -> str:
    lines = [f"  {skip.place}: {skip.reason}" for skip in skipped[:10]]
    if len(skipped) > 10:
        lines.append(f"  and {len(skipped) - 10:,} more; `harness inspect` lists all")
    return "\n".join(lines)


def stop_if_mostly_unusable(name: str, usable: int, skipped: list[Skip]) -> None:
    """Refuse data of which more is skipped than kept."""
    skipped = [skip for skip in skipped if not isinstance(skip, Unused)]
    if len(skipped) > usable:
        raise InputError(
            f"{name}: most of the data is unusable ({len(skipped):,} skipped, {usable:,} usable). "
            f"Fix or remove these:\n{_lines(skipped)}",
            kind="mostly_unusable",
        )
    if not usable:
        raise InputError(
            f"{name} has no events with the compared labels. Check its labels.", kind="no_events"
        )
