"""What the harness understands of DATA, without computing a feature."""

import dataclasses
from collections import Counter
from typing import Any

import pandas as pd

from harness.data.model import Dataset
from harness.data.survey import survey
from harness.errors import InputError
from harness.results.folder import plain
from harness.running import audit
from harness.running.events import as_source
from harness.running.labels import point_out_near_labels, relabel_dataset, relabel_table
from harness.running.settings import Context


def inspect_data(data: Any, context: Context) -> dict[str, Any]:
    """Counts, durations, rates, clipping, duplicates and all that would be skipped."""
    source, study = as_source(data, context), context.study
    if isinstance(source, Dataset):
        dataset = relabel_dataset(source, study.label, study.unit)
        found = survey(
            dataset.events, context.settings.channel, context.pool, cached=context.settings.cache
        )
        skipped, features = [*dataset.skipped, *found.skipped], []
        rows = found.frame() if found.rows else pd.DataFrame()
        if found.multichannel:
            context.warn(
                "input", f"Recordings with several channels: {found.multichannel:,}; see --channel."
            )
    else:
        table = relabel_table(source, study.label)
        rows, skipped, features = table.rows, table.skipped, list(table.values)
    if rows.empty:
        reasons = "".join(f"\n  {skip.place}: {skip.reason}" for skip in skipped)
        raise InputError(f"{source.name} has no usable event:{reasons}")
    rows = rows.reindex(columns=rows.columns.union(["patient", "recording"], sort=False)).astype(
        {"patient": object, "recording": object}
    )
    for note in source.notes:
        context.warn("input", note)
    point_out_near_labels(Counter(rows["label"]), context)
    audit.check_events(rows.drop(columns="side", errors="ignore"), context)
    facts = {
        "data": source.name,
        "synthetic": source.synthetic,
        "events": len(rows),
        "recordings": rows["recording"].nunique(),
        "patients": rows["patient"].nunique(),
        "labels": [_label(name, part) for name, part in rows.groupby("label")],
        "other_labels": [name.removeprefix("label_") for name in rows.filter(regex="^label_")],
        "metadata": [name.removeprefix("meta_") for name in rows.filter(regex="^meta_")],
        "features": features,
        "duplicates": audit.duplicates(rows),
        "skipped": [dataclasses.asdict(skip) for skip in skipped],
        "warnings": [dataclasses.asdict(n) for n in context.notices if n.kind != "duplicate_audio"],
    }
    if {"meta_sample_rate", "meta_clipped"} <= set(rows):
        facts["rates"] = rows.groupby("meta_sample_rate")["recording"].nunique().to_dict()
        facts["clipped_events"] = (rows["meta_clipped"] > 0).sum()
    return dict(plain(facts))


def _label(name: str, rows: Any) -> dict[str, Any]:
    facts = {"label": name, "events": len(rows), "patients": rows["patient"].nunique()}
    if "duration" in rows:
        seconds = rows["duration"]
        facts |= {
            "shortest_s": seconds.min(),
            "median_s": seconds.median(),
            "longest_s": seconds.max(),
        }
    return facts
