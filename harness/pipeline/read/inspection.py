"""Describing what the harness understands of DATA, without computing any feature."""

import dataclasses
from collections import Counter
from typing import cast

import pandas as pd

from harness.data import identity
from harness.data.audio.survey import survey
from harness.data.labels.columns import similar_label_warnings
from harness.data.model import Dataset, note_notices
from harness.data.tables.features import Source
from harness.data.tables.leaks import move_leaking_columns
from harness.pipeline.context import RunContext
from harness.pipeline.read.cohort import row_unit
from harness.results.findings import InspectionRecord
from harness.results.folder import to_json
from harness.support.arrays import Row
from harness.support.errors import InputError, as_records


def inspect_source(source: Source, context: RunContext) -> InspectionRecord:
    """Report the counts, durations, sample rates, clipping and duplicates, and what would be skipped."""
    channel, notices = context.options.channel, context.warnings
    notices += note_notices(source.notes)
    if isinstance(source, Dataset):
        found = survey(
            source.events, channel, context.pool, longest=row_unit(context.study).longest_label
        )
        skipped, features = [*source.skipped, *found.skipped], []
        rows = found.frame() if found.rows else pd.DataFrame()
        notices += found.notices(channel)
        labelled = {event.path for event in source.events}
        bare = [str(one.path) for one in source.recordings if one.path not in labelled]
    else:
        table = move_leaking_columns(source, notices)
        rows, skipped, features = table.rows, table.skipped, list(table.values)
        bare = []
    if rows.empty:
        reasons = "".join(f"\n  {skip.place}: {skip.reason}" for skip in skipped)
        raise InputError(f"{source.name} has no usable event:{reasons}", kind="mostly_unusable")
    rows = rows.reindex(columns=rows.columns.union(["patient", "recording"], sort=False)).astype(
        {"patient": object, "recording": object}
    )
    notices += similar_label_warnings(Counter(rows["label"]))
    notices += identity.identity_warnings(rows.drop(columns="side", errors="ignore"), {})
    facts: InspectionRecord = {
        "data": source.name,
        "synthetic": source.synthetic,
        "events": len(rows),
        "recordings": rows["recording"].nunique(),
        "patients": rows["patient"].nunique(),
        "labels": [_label(name, part) for name, part in rows.groupby("label")],
        "other_labels": [name.removeprefix("label_") for name in rows.filter(regex="^label_")],
        "metadata": [name.removeprefix("meta_") for name in rows.filter(regex="^meta_")],
        "features": features,
        "without_events": bare,
        "duplicates": identity.describe_duplicates(rows),
        "skipped": [dataclasses.asdict(skip) for skip in skipped],
        "warnings": as_records(n for n in notices if n.kind != "duplicate_audio"),
    }
    if {"meta_sample_rate", "meta_clipped"} <= set(rows):
        facts["rates"] = rows.groupby("meta_sample_rate")["recording"].nunique().to_dict()
        facts["clipped_events"] = (rows["meta_clipped"] > 0).sum()
    return cast(InspectionRecord, to_json(facts))


def _label(name: str, rows: pd.DataFrame) -> Row:
    facts = {"label": name, "events": len(rows), "patients": rows["patient"].nunique()}
    if "duration" in rows:
        each = rows["duration"]
        facts |= {"shortest_s": each.min(), "median_s": each.median(), "longest_s": each.max()}
    return facts
