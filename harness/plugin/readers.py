"""From a path to a Dataset or a feature table, through the reader plugins."""

import dataclasses
from pathlib import Path

from harness.data import ledger
from harness.data.containers import ARCHIVE
from harness.data.databases import located
from harness.data.labels import event_notes
from harness.data.listing import is_recording
from harness.data.model import Dataset, Skip
from harness.data.tables import is_archive
from harness.data.text import decoding
from harness.data.values import Source, read_feature_table
from harness.plugin.decorators import Plugin
from harness.plugin.registry import BUILT_IN, Registry
from harness.support.errors import InputError, blame, listed, printable


def read_source(path: Path, registry: Registry, encoding: str | None = None) -> Source:
    """Ask each reader, outside ones first and fallbacks last. A file that none knows holds values."""
    path = located(path)
    if not path.exists():
        raise InputError(
            f"{path}: no such file or folder. Check the path, or omit it for the demo."
        )
    failures = []
    readers = registry.plugins["reader"].values()
    for plugin in sorted(
        readers, key=lambda p: (p.fallback, p.function.__module__.startswith(BUILT_IN))
    ):
        try:
            dataset = _ask(plugin, path, encoding)
        except InputError:
            raise
        except Exception as error:
            failures.append(f"The reader '{plugin.name}' failed: {blame(error, *plugin.source)}.")
            continue
        if dataset is None:
            continue
        if not dataset.events and not dataset.recordings:
            raise InputError(
                f"{path}: no labelled events with audio (read as {plugin.name}). "
                f"{_some(list(dataset.skipped)) or 'Add labels to the recordings'}."
            )
        notes = [*dataset.notes, *event_notes(dataset), *failures]
        return dataclasses.replace(
            dataset, name=printable(dataset.name or plugin.name), notes=notes
        )
    if is_archive(path):
        raise InputError(f"{path} is {ARCHIVE}.")
    if path.is_file() and not is_recording(path.parent, path.name):
        with decoding(encoding):
            return read_feature_table(path)
    files = ledger.unused_files(path, Dataset([]), set(), "") if path.is_dir() else []
    archives = _some([skip for skip in files if skip.reason == ARCHIVE])
    found = listed((Path(skip.place).name for skip in files), 5) or "no recording or label file"
    raise InputError(
        f"{path}: no labelled events found ({found if path.is_dir() else 'one recording'}). "
        + (f"{archives}. " if archives else "")
        + "Give a database folder as published, a folder with one subfolder of audio per label, "
        f"or a manifest with the columns path, label and patient. {' '.join(failures)}".strip()
    )


def _some(skipped: list[Skip]) -> str:
    return listed((f"{skip.place}: {skip.reason}" for skip in skipped), 3)


def _ask(plugin: Plugin, path: Path, encoding: str | None) -> Dataset | None:
    """The reader's answer, with the files that it left unused and the encodings that were taken."""
    with decoding(encoding) as texts, ledger.watching() as opened:
        dataset = plugin.function(path)
    if dataset is None:
        return None
    if not isinstance(dataset, Dataset):
        raise TypeError(f"returned {type(dataset).__name__}, not a Dataset or None")
    if shared := texts.consensus():
        return _ask(plugin, path, shared)
    unused = ledger.unused_files(path, dataset, opened, plugin.name) if path.is_dir() else []
    notes = list(dict.fromkeys([*dataset.notes, *texts.notes]))
    return dataclasses.replace(dataset, skipped=[*dataset.skipped, *unused], notes=notes)
