"""Applying a database's official split into training and test sets."""

import dataclasses

import numpy as np
import pandas as pd

from harness.data.model import Dataset
from harness.data.tables.features import FeatureTable, Source
from harness.pipeline.context import RunContext
from harness.support.errors import InputError, counted


def restrict_to_challenge_year(source: Source, context: RunContext) -> Source:
    """Reduce a database that has grown since a challenge to what it had then."""
    challenge = context.study.challenge
    year = challenge.year if challenge else None
    if isinstance(source, Dataset):
        years = np.array([event.metadata.get("year") for event in source.events], object)
    else:
        years = source.rows.reindex(columns=["meta_year"])["meta_year"].to_numpy(object)
    kept = np.flatnonzero(years == year)
    if year is None or len(kept) in (0, len(years)):
        return source
    left_out = counted(len(years) - len(kept), "event")
    context.warnings.add("input", f"Left out {left_out} of other years than {year}.")
    if isinstance(source, Dataset):
        return dataclasses.replace(source, events=[source.events[k] for k in kept.tolist()])
    return source.take(kept)


def with_official_sides(table: FeatureTable, source: Source, context: RunContext) -> FeatureTable:
    """Add each row's `side` if the study requires the official split, or if a challenge can use it."""
    study, options = context.study, context.options
    is_required = study.validation.scheme == "official"
    is_preferred = study.challenge and not options.split_by and options.cv is None
    if "side" in table.rows or not (is_required or is_preferred):
        return table
    split = table.rows.get("meta_split", pd.Series("", table.rows.index))
    split = split.fillna("").astype(str).str.lower()
    sides = np.select([split.str.contains(s) for s in ("test", "train")], ["test", "train"], "")
    if not {"train", "test"} <= set(sides):
        fix = source.lacking.get("split") if isinstance(source, Dataset) else None
        lack = f"{table.name} has no official split with a training and a test set."
        if not is_required:
            if fix:
                context.warnings.add("input", f"{lack} {fix}")
            return table
        fix = fix or "Add its test folders, or a column 'split' of train and test; or use --test."
        raise InputError(f"{lack} {fix}", kind="missing_column")
    sided = dataclasses.replace(table, rows=table.rows.assign(side=sides))
    if neither := int((sides == "").sum()):
        message = f"Left out {counted(neither, 'event')} that the official split lacks."
        context.warnings.add("skipped", message)
    return sided.take(np.flatnonzero(sides != ""))
