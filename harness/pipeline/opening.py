"""Opening each DATA as a source with a name of its own."""

import dataclasses
import os
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from harness.data.databases import located
from harness.data.demo import demo
from harness.data.labels import relabel
from harness.data.model import Dataset
from harness.data.survey import absolute, common_folder
from harness.data.values import Source, from_frame
from harness.plugin.readers import Reading, read_source
from harness.plugin.registry import Registry
from harness.studies.model import Study
from harness.support import limits
from harness.support.errors import InputError, printable
from harness.support.signatures import shown


@dataclass(frozen=True)
class Given:
    """A source, whether it is a test set, and the name of its database if a reader knew it."""

    source: Source
    tested: bool = False
    database: str = ""
    # The folder that was given, or that holds the file that was.
    folder: Path | None = None
    is_demo: bool = False


def open_source(data: Any, study: Study, registry: Registry, reading: Reading) -> Source:
    """DATA with the study's label. It is absent, a path, a DataFrame, or what `load` returned."""
    if data is None:
        data = demo(study.demo)
    elif isinstance(data, pd.DataFrame):
        data = from_frame(data)
    elif isinstance(data, str | os.PathLike):
        data = read_source(Path(data), registry, reading)
    elif not isinstance(data, Source):
        raise InputError(
            f"The data is {shown(data)}. Give a path, what harness.load returned, or a DataFrame of "
            "feature values with the columns label and patient."
        )
    return relabel(data, study.label, study.unit)


def open_sources(
    data: Any, test: Any, study: Study, registry: Registry, reading: Reading
) -> list[Given]:
    """Each DATA, then each test set. Either may be one or a list."""
    train, tests = _several(data) or [None], _several(test)
    items = [*train, *tests]
    if len(items) > limits.SOURCES:
        raise InputError(f"There are over {limits.SOURCES} sources. Join some in one manifest.")
    paths = [absolute(one) if isinstance(one, str | Path) else None for one in items]
    for side in (paths[: len(train)], paths[len(train) :]):
        if twice := [path for path, count in Counter(side).items() if path and count > 1]:
            raise InputError(f"{twice[0]} is given twice. Give each source once.")
    sources = [open_source(one, study, registry, reading) for one in items]
    names = _names(sources, paths)
    return [
        Given(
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
        path = located(Path(data))
        return path if path.is_dir() else path.parent
    if isinstance(data, Dataset) and data.events:
        folder = common_folder(absolute(event.path) for event in data.events)
        return Path(folder) if folder else None
    return None


def _several(data: Any) -> list[Any]:
    return [] if data is None else list(data) if isinstance(data, list | tuple) else [data]


def _names(sources: list[Source], paths: list[Path | None]) -> list[str]:
    """After its database or file; where that says too little, after its folder."""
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
