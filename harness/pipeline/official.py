"""The sides of a database's official split."""

import dataclasses

import numpy as np
import pandas as pd

from harness.data.model import Dataset
from harness.data.values import FeatureTable, Source
from harness.pipeline.settings import Settings
from harness.studies.model import Study
from harness.support.errors import InputError, Noted, Notice, counted


def of_the_challenges_year(source: Source, study: Study) -> Noted[Source]:
    """A database that has grown since a challenge is cut to what it had then."""
    year = study.challenge.year if study.challenge else None
    if isinstance(source, Dataset):
        years = np.array([event.metadata.get("year") for event in source.events], object)
    else:
        years = source.rows.reindex(columns=["meta_year"])["meta_year"].to_numpy(object)
    kept = np.flatnonzero(years == year)
    if year is None or len(kept) in (0, len(years)):
        return source, []
    message = f"Left out {counted(len(years) - len(kept), 'event')} of other years than {year}."
    if isinstance(source, Dataset):
        source = dataclasses.replace(
            source, events=[source.events[number] for number in kept.tolist()]
        )
    else:
        source = source.take(kept)
    return source, [Notice("input", message)]


def with_official_sides(
    table: FeatureTable, study: Study, settings: Settings, source: Source
) -> Noted[FeatureTable]:
    """The table with each row's `side`, if the study asks. A challenge asks only where there are any."""
    is_required = study.validation.scheme == "official"
    is_preferred = study.challenge and not settings.split_by and settings.cv is None
    if "side" in table.rows or not (is_required or is_preferred):
        return table, []
    split = table.rows.get("meta_split", pd.Series("", table.rows.index))
    split = split.fillna("").astype(str).str.lower()
    sides = np.select([split.str.contains(s) for s in ("test", "train")], ["test", "train"], "")
    if not {"train", "test"} <= set(sides):
        mend = source.lacking.get("split") if isinstance(source, Dataset) else None
        lack = f"{table.name} has no official split with both sides."
        if not is_required:
            return table, [Notice("input", f"{lack} {mend}")] if mend else []
        mend = mend or "Add its test folders, or a column 'split' of train and test; or use --test."
        raise InputError(f"{lack} {mend}")
    sided = dataclasses.replace(table, rows=table.rows.assign(side=sides))
    neither = int((sides == "").sum())
    message = f"Left out {counted(neither, 'event')} that the official split lacks."
    return sided.take(np.flatnonzero(sides != "")), [Notice("skipped", message)] if neither else []
