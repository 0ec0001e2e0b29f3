"""Opening each DATA as a source with a name of its own."""

import dataclasses
import os
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from harness.data.audio.survey import absolute, common_folder
from harness.data.fetch.databases import resolve_data_path
from harness.data.labels.columns import relabel
from harness.data.model import Dataset
from harness.data.synthetic.demo import demo
from harness.data.tables.features import Source, from_frame
from harness.pipeline.context import RunContext
from harness.plugin.bundle import load_plugins
from harness.plugin.readers import Reading, read_source
from harness.support import limits
from harness.support.arguments import Plugins, checked, short_repr
from harness.support.errors import InputError, printable


@dataclass(frozen=True)
class InputSource:
    """One DATA or test set, and the name of its `database` if a reader recognised it."""

    source: Source
    tested: bool = False
    database: str = ""
    # The folder that was given, or that holds the file that was.
    folder: Path | None = None
    is_demo: bool = False


def open_source(data: Any, context: RunContext) -> Source:
    """Open one DATA with the study's label. It may be None, a path, a DataFrame, or what `load`
    returned.
    """
    study, options = context.study, context.options
    if data is None:
        data = demo(study.demo)
    elif isinstance(data, pd.DataFrame):
        data = from_frame(data)
    elif isinstance(data, str | os.PathLike):
        reading = Reading(options.encoding, options.read_as, options.tier)
        data = read_source(Path(data), context.registry, reading)
    elif not isinstance(data, Source):
        raise InputError(
            f"The data is {short_repr(data)}. Give a path, what harness.load returned, or a DataFrame of "
            "feature values with the columns label and patient.",
            kind="argument",
        )
    return relabel(data, study.label, study.unit)


def open_sources(data: Any, context: RunContext) -> list[InputSource]:
    """Open each DATA and then each test set. Either may be a single item or a list."""
    train, tests = _as_list(data) or [None], _as_list(context.options.test)
    items = [*train, *tests]
    if len(items) > limits.SOURCES:
        raise InputError(
            f"There are over {limits.SOURCES} sources. Join some in one manifest.",
            kind="over_limit",
        )
    paths = [absolute(one) if isinstance(one, str | Path) else None for one in items]
    for side in (paths[: len(train)], paths[len(train) :]):
        if twice := [path for path, count in Counter(side).items() if path and count > 1]:
            raise InputError(f"{twice[0]} is given twice. Give each source once.", kind="argument")
    sources = [open_source(one, context) for one in items]
    names = _source_names(sources, paths)
    return [
        InputSource(
            dataclasses.replace(source, name=printable(name)),
            number >= len(train),
            source.name if isinstance(source, Dataset) and source.credit else "",
            _folder(items[number]),
            is_demo=items[number] is None,
        )
        for number, (source, name) in enumerate(zip(sources, names, strict=True))
    ]


def _folder(data: Any) -> Path | None:
    if isinstance(data, str | Path):
        path = resolve_data_path(Path(data))
        return path if path.is_dir() else path.parent
    if isinstance(data, Dataset) and data.events:
        folder = common_folder(absolute(event.path) for event in data.events)
        return Path(folder) if folder else None
    return None


def _as_list(data: Any) -> list[Any]:
    return [] if data is None else list(data) if isinstance(data, list | tuple) else [data]


def _source_names(sources: list[Source], paths: list[Path | None]) -> list[str]:
    """Name each source after its database or file, or after its folders if that is not unique."""
    names = [
        path.parent.name if path and Path(source.name).stem.lower() == "manifest" else source.name
        for source, path in zip(sources, paths, strict=True)
    ]
    for depth in (1, 2, 3):
        names = [
            "/".join(path.parts[-depth:]) if path and names.count(name) > 1 else name
            for name, path in zip(names, paths, strict=True)
        ]
    return [
        f"{name} {names[: place + 1].count(name)}" if names.count(name) > 1 else name
        for place, name in enumerate(names)
    ]


@checked
def load(
    path: str | Path | None = None,
    *,
    plugins: Plugins = (),
    encoding: str | None = None,
    read_as: str | None = None,
    tier: str | None = None,
) -> Source:
    """Read a database folder, a manifest, a folder per label, or a table of feature values.

    Audio gives a Dataset, whose samples are not read yet. With no path, it is the synthetic demo.
    `read_as` is `values` or a reader's name, and `tier` selects a tier of label files that have several.
    """
    if path is None:
        return demo()
    return read_source(Path(path), load_plugins(plugins)[0], Reading(encoding, read_as, tier))
