"""Reading a path into a Dataset or a feature table, through the reader plugins."""

import dataclasses
import inspect
import re
from dataclasses import dataclass
from pathlib import Path

from harness.data.accounting import unused_files
from harness.data.audio.containers import ARCHIVE
from harness.data.audio.listing import is_recording
from harness.data.fetch.databases import resolve_data_path
from harness.data.formats import unread_data, unread_labels
from harness.data.labels.columns import event_notes
from harness.data.model import Dataset, Note, Skip
from harness.data.tables.features import FeatureTable, Source, read_feature_table
from harness.data.tables.reading import is_archive
from harness.data.text import logging_reads
from harness.plugin.decorators import BUILT_IN, Plugin
from harness.plugin.registry import Registry
from harness.support.errors import InputError, describe_exception, listed, printable, unknown_name
from harness.support.output import finish_pending

VALUES = "values"


@dataclass(frozen=True)
class Reading:
    """The options for reading DATA. `read_as` is a reader's name, or `values`."""

    encoding: str | None = None
    read_as: str | None = None
    tier: str | None = None


_DEFAULT_READING = Reading()


def read_source(path: Path, registry: Registry, reading: Reading = _DEFAULT_READING) -> Source:
    """Ask each reader, outside ones first and fallbacks last. A file that none knows holds values."""
    path = resolve_data_path(path)
    finish_pending(path.parent, path.name)
    if not path.exists():
        raise InputError(
            "no such file or folder. Check the path, or omit it for the demo.",
            kind="not_found",
            place=path,
        )
    failures = []
    for plugin in _readers(registry, reading.read_as):
        try:
            dataset = _call_reader(plugin, path, reading)
        except InputError:
            raise
        except Exception as error:
            failures.append(
                f"The reader '{plugin.name}' failed: {describe_exception(error, *plugin.source)}."
            )
            continue
        if dataset is None:
            continue
        if not dataset.events and not dataset.recordings:
            hint = ""
            if plugin.name == "manifest":
                hint = " For a table of feature values, give --read-as values."
            raise InputError(
                f"no labelled events with audio (read as {plugin.name}). "
                f"{_describe_skips(list(dataset.skipped)) or 'Add labels to the recordings'}.{hint}",
                kind="no_events",
                place=path,
            )
        notes = list(dataset.notes)
        if plugin.is_verified:
            # A built-in reader names a patient or a file only in a note that also has a path.
            has_path = re.compile(rf"[/\\]|(?<!\w){re.escape(path.name)}").search
            notes = [one if has_path(one) else Note(one) for one in notes]
        notes += [*event_notes(dataset), *failures]
        return dataclasses.replace(
            dataset, name=printable(dataset.name or plugin.name), notes=notes
        )
    if reading.read_as and (reading.read_as.lower() != VALUES or path.is_dir()):
        raise InputError(
            f"{path} cannot be read as {reading.read_as}: it has another layout, or its audio is not "
            f"where it says. Fix that, or omit --read-as. {' '.join(failures)}".strip(),
            kind="layout",
        )
    if is_archive(path):
        raise InputError(f"{path} is {unread_data(path) or ARCHIVE}.", kind="unsupported_format")
    if path.is_file() and not is_recording(path):
        return _values(path, reading)
    raise InputError(f"{_nothing_found(path)} {' '.join(failures)}".strip(), kind="no_events")


def _readers(registry: Registry, read_as: str | None) -> list[Plugin]:
    readers = registry.plugins["reader"]
    if read_as is None:
        return sorted(
            readers.values(), key=lambda p: (p.fallback, p.function.__module__.startswith(BUILT_IN))
        )
    if read_as.lower() not in (*readers, VALUES):
        raise unknown_name("reader", read_as, [VALUES, *readers], "--read-as")
    return [plugin for name, plugin in readers.items() if name == read_as.lower()]


def _values(path: Path, reading: Reading) -> FeatureTable:
    try:
        with logging_reads(reading.encoding):
            return read_feature_table(path)
    except InputError:
        # The suffix is asked last, since some programs save plain text as .xls.
        if reason := unread_data(path):
            raise InputError(f"{path} is {reason}.", kind="unsupported_format") from None
        raise


def _nothing_found(path: Path) -> str:
    files = unused_files(path, Dataset([])) if path.is_dir() else []
    unread = _describe_skips(
        [s for s in files if s.reason == ARCHIVE or unread_labels(Path(s.place))]
    )
    found = listed((Path(skip.place).name for skip in files), 5) or "no recording or label file"
    return (
        f"{path}: no labelled events found ({found if path.is_dir() else 'one recording'}). "
        + (f"{unread}. " if unread else "")
        + "Give a database folder as published, a folder of audio with a label file for each, a "
        "folder with one subfolder of audio per label, or a manifest with the columns path, label "
        "and patient."
    )


def _describe_skips(skipped: list[Skip]) -> str:
    return listed((f"{skip.place}: {skip.reason}" for skip in skipped), 3)


def _call_reader(plugin: Plugin, path: Path, reading: Reading) -> Dataset | None:
    """Call a reader, and add the files that it left unused and the notes on encodings to its Dataset."""
    has_tiers = "tier" in inspect.signature(plugin.function).parameters
    tier = {"tier": reading.tier} if has_tiers and reading.tier else {}
    with logging_reads(reading.encoding) as log:
        dataset = plugin.function(path, **tier)
    if dataset is None:
        return None
    if not isinstance(dataset, Dataset):
        raise TypeError(f"returned {type(dataset).__name__}, not a Dataset or None")
    unused = []
    if path.is_dir():
        is_outside = not plugin.function.__module__.startswith(BUILT_IN)
        unused = unused_files(path, dataset, plugin.name, log.files, may_read_unseen=is_outside)
    notes = list(dict.fromkeys([*dataset.notes, *log.notes]))
    if reading.tier and not has_tiers:
        notes.append(f"{path} was read as {plugin.name}, which has no tiers: --tier was not used.")
    return dataclasses.replace(dataset, skipped=[*dataset.skipped, *unused], notes=notes)
