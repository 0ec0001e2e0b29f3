"""The last step: what the others found, as Results."""

import dataclasses
import datetime
import hashlib
import importlib.metadata
import os
import platform
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from harness.data import identity
from harness.data.survey import absolute
from harness.pipeline.joining import parts
from harness.pipeline.measure import Values
from harness.pipeline.read import Cohort
from harness.pipeline.score import Scores
from harness.pipeline.settings import Settings
from harness.pipeline.split import Splits
from harness.plugin.discovery import DISTRIBUTION
from harness.plugin.registry import Registry
from harness.results.folder import plain
from harness.results.model import Results, Tables
from harness.results.record import FORMAT, METHOD, ClassRecord, Provenance, SourceRecord
from harness.studies.files import study_record
from harness.studies.model import Study
from harness.support.arrays import Array, Frame
from harness.support.errors import Notice, as_records, printable

_LIBRARIES = ("numpy", "scipy", "pandas", "scikit-learn", "numba", "soundfile", "soxr")


def results(
    origin: Provenance,
    cohort: Cohort,
    values: Values,
    scores: Scores,
    shortcuts: Frame,
    notices: list[Notice],
) -> Results:
    """The tables and the record, as they are stored."""
    table, warnings = values.table, as_records(notices)
    info = {**origin, **scores.record, "warnings": warnings}
    skipped = pd.DataFrame(map(dataclasses.astuple, table.skipped), columns=["place", "reason"])
    more = Tables(shortcuts=shortcuts, missing=table.missing, skipped=skipped, values=table.frame())
    if details := _warning_details(notices, warnings):
        more["warnings"] = pd.DataFrame(details, columns=["kind", "warning", "detail"])
    if values.mixed:
        more["copies"], more["mixed"] = values.mixed.table, values.mixed.values
    return Results(plain(info), scores.tables | more | cohort.tables)


def _warning_details(
    notices: list[Notice], records: list[dict[str, str]]
) -> list[tuple[str, str, str]]:
    """Return the rows of warnings.csv, which hold all that the warnings' summaries leave out."""
    return [
        (record["kind"], record["summary"], printable(detail))
        for notice, record in zip(dict.fromkeys(notices), records, strict=True)
        if record["summary"] != notice.message
        for detail in notice.names or [notice.message]
    ]


def references(values: Values, scores: Scores, registry: Registry) -> dict[str, dict[str, str]]:
    """The `reference` of each feature function and classifier that ran and has one."""
    tried = scores.classifiers.tried if scores.classifiers else {}
    used = {
        "feature": [registry.get("feature", name) for name in values.owners.values()],
        "classifier": [registry.get("classifier", key.classifier) for key in tried],
    }
    return {
        kind: {plugin.name: str(plugin.reference) for plugin in plugins if plugin.reference}
        for kind, plugins in used.items()
    }


def _splitter_text(splitter: object) -> str | None:
    """Its class and settings, on one line and without an address in memory."""
    if splitter is None:
        return None
    text = " ".join(repr(splitter).split())
    return type(splitter).__name__ if " at 0x" in text or len(text) > 200 else text


def relative_to(folders: Iterable[Path], notices: Iterable[Notice]) -> list[Notice]:
    """Return the warnings with their paths shortened to start below these folders."""
    forms = {
        str(form) for one in folders for form in (one, absolute(one), one.resolve()) if form.name
    }
    prefixes = "|".join(
        re.escape(printable(form) + os.sep) for form in sorted(forms, key=len, reverse=True)
    )
    pattern = re.compile(rf"(?<![\w./\\-])(?:{prefixes})")
    return [dataclasses.replace(one, message=pattern.sub("", one.message)) for one in notices]


def provenance(
    cohort: Cohort,
    splits: Splits,
    values: Values,
    study: Study,
    settings: Settings,
    plugins: list[str],
) -> Provenance:
    """The part of the record that no score goes into."""
    table, problem = values.table, splits.problem
    patients = identity.patients(table.rows)

    def classes(rows: Array) -> dict[str, ClassRecord]:
        members = [rows[problem.labels[rows] == number] for number in range(len(cohort.classes))]
        return {
            name: {"labels": labels, "events": len(own), "patients": len(np.unique(patients[own]))}
            for (name, labels), own in zip(cohort.classes.items(), members, strict=True)
        }

    def source(rows: Array) -> SourceRecord:
        first = table.rows.iloc[rows[0]]
        name = first.get("source", table.name)
        return {
            "name": name,
            "database": cohort.databases.get(name, ""),
            "side": first.get("side", ""),
            "events": len(rows),
            "patients": len(np.unique(patients[rows])),
            "classes": classes(rows),
            "audio": "" if first.get("synthetic") else cohort.folders.get(name, ""),
        }

    digest = hashlib.sha256(repr([patients.tolist(), list(table.rows["label"])]).encode())
    digest.update(
        "".join(table.rows["audio_hash"]).encode()
        if values.owners
        else table.values.to_numpy().tobytes()
    )
    origin: Provenance = {
        "format": FORMAT,
        "data": table.name,
        "synthetic": table.synthetic,
        "credit": cohort.credit,
        "events": len(table),
        "patients": len(np.unique(patients)),
        "grouped_by": "patient" if table.rows["patient"].notna().all() else "recording",
        "classes": classes(np.arange(len(table))),
        "sources": [source(rows) for _, rows in parts(table.rows)],
        "tested": list(problem.design.tested),
        "left_out": cohort.left_out,
        "skipped": len(table.skipped),
        "metric": study.metric,
        "seed": settings.seed,
        "splits": len(problem.splits),
        "fixed_split": problem.design.is_fixed,
        "method": METHOD,
        "data_hash": digest.hexdigest(),
        "created": datetime.datetime.now().astimezone().isoformat(timespec="seconds"),
        "settings": vars(settings) | {"cv": _splitter_text(settings.cv)},
        "study": study_record(study) | {"max_size": study.largest_set(len(cohort.classes))},
        "plugins": plugins,
        "functions": values.owners,
        "versions": {
            "python": platform.python_version(),
            **{name: importlib.metadata.version(name) for name in (DISTRIBUTION, *_LIBRARIES)},
        },
        "timing": values.timing,
        "measure_length": list(values.measure_length),
        "learnt_from_data": list(values.leaked),
    }
    return {**origin, "device": values.device} if values.device else origin
