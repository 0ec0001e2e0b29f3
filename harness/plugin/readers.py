"""From a path to a Dataset or a feature table, through the reader plugins."""

import dataclasses
from pathlib import Path

from harness.data.audio import SUFFIXES, audio_files
from harness.data.model import Dataset
from harness.data.values import Source, read_feature_table
from harness.plugin.discovery import BUILT_IN
from harness.plugin.registry import Registry
from harness.support.errors import InputError, blame, counted, listed


def read_source(path: Path, registry: Registry) -> Source:
    """Ask each reader, outside ones first and fallbacks last. A file that none knows holds values."""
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
            dataset = plugin.function(path)
            if dataset is not None and not isinstance(dataset, Dataset):
                raise TypeError(f"returned {type(dataset).__name__}, not a Dataset or None")
        except InputError:
            raise
        except Exception as error:
            failures.append(f"The reader '{plugin.name}' failed: {blame(error, *plugin.source)}.")
            continue
        if dataset is not None:
            if not dataset.events:
                why = listed((f"{skip.place}: {skip.reason}" for skip in dataset.skipped), 3)
                raise InputError(
                    f"{path}: no labelled events with audio (read as {plugin.name}). "
                    f"{why or 'Add labels to the recordings'}."
                )
            notes = [*dataset.notes, *failures]
            return dataclasses.replace(dataset, name=dataset.name or plugin.name, notes=notes)
    if path.is_file() and path.suffix.lower() not in SUFFIXES:
        return read_feature_table(path)
    count = len(audio_files(path)) if path.is_dir() else 1
    raise InputError(
        f"{path}: no labelled events found ({counted(count, 'audio file')}). Give a database "
        "folder as published, a folder with one subfolder of audio per label, or a manifest with "
        f"the columns path, label and patient. {' '.join(failures)}".strip()
    )
