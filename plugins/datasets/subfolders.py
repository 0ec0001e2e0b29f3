"""A folder with one subfolder of audio per label. It takes any such folder, so it loads last."""

import re
from pathlib import Path

from harness import Dataset, Event, InputError, Skip, audio_files, reader

SPLIT = re.compile(
    r"(train(ing)?|test(ing)?|val(id|idation)?|dev(el)?|eval|fold[ _-]?\d+)([ _-]?(set|data))?",
    re.IGNORECASE,
)


@reader(fallback=True)
def folders(path: Path) -> Dataset | None:
    """One subfolder of audio per label, perhaps within `train` and `test`. Each file is an event; there
    are no patient ids.
    """
    for table in path.glob("[Mm]anifest.*"):
        raise InputError(
            f"{path} holds a manifest. Give {table} as DATA, so that its patients count.",
            kind="layout",
        )
    folders_of = {file: list(file.relative_to(path).parts[:-1]) for file in audio_files(path)}
    depth = next((depth for depth in (0, 1) if _has_splits(list(folders_of.values()), depth)), None)
    events, skipped, deeper = [], [], set()
    for file, parts in folders_of.items():
        metadata: dict[str, str | float] = {}
        if depth is not None and parts[depth:] and SPLIT.fullmatch(parts[depth]):
            metadata["split"] = parts.pop(depth).lower()
        if parts and (metadata or depth != 0):
            events.append(Event(file, parts[0], metadata=metadata))
            deeper.update(parts[1:2])
        else:
            home = "train or test folder" if parts else "label's folder"
            skipped.append(Skip(str(file), f"audio outside any {home}; move it into one"))
    notes = []
    if splits := sorted({str(e.metadata["split"]) for e in events if e.metadata}):
        notes.append(
            f"The folders {', '.join(splits)} are the metadata 'split', not labels. To train on one "
            "and test on the other, give --validation official; to leave each out, --split-by split."
        )
    if deeper:
        notes.append(
            f"{path}: the folders within a label's, such as '{min(deeper)}', were not used. If they are "
            "patients or the true labels, list the recordings in a manifest."
        )
    if depth == 0 and not events:
        raise InputError(
            f"{path} has audio in folders such as train and test, but no labels. Give each a "
            "subfolder per label, as in train/wheeze, or list the recordings in a manifest.",
            kind="layout",
        )
    return Dataset(events, path.resolve().name, skipped, notes) if events else None


def _has_splits(folders_of: list[list[str]], depth: int) -> bool:
    """Return whether the folders at this depth divide the data. A lone `test` may be a group beside
    `control`.
    """
    names = {parts[depth].lower() for parts in folders_of if parts[depth:]}
    splits = set(filter(SPLIT.fullmatch, names))
    return bool(splits) and (splits == names or any(name.startswith("train") for name in splits))
