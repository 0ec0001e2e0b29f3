"""Assembling the content of run.json and the tables of a finished run."""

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
from harness.data.audio.survey import absolute
from harness.pipeline.context import RunContext
from harness.pipeline.measure import Values
from harness.pipeline.read.joining import rows_by_source
from harness.pipeline.score.features import RunScores
from harness.pipeline.split import Splits
from harness.plugin.discovery import DISTRIBUTION
from harness.plugin.registry import Registry
from harness.results.folder import to_json
from harness.results.model import Tables
from harness.results.record import FORMAT, METHOD, ClassRecord, Provenance, RunRecord, SourceRecord
from harness.studies.files import study_record
from harness.support.arrays import Array
from harness.support.errors import Notice, NoticeRecord, as_records, printable

_LIBRARIES = ("numpy", "scipy", "pandas", "scikit-learn", "numba", "soundfile", "soxr")


def assemble(
    splits: Splits, values: Values, scores: RunScores, shortcuts: pd.DataFrame, context: RunContext
) -> tuple[RunRecord, Tables]:
    """Return the content of run.json and every table of a run."""
    cohort, table = splits.cohort, values.table
    folders = [one.folder for one in cohort.inputs if one.folder]
    folders += [file.path.parent for file in context.bundle.files]
    notices = _shorten_paths(folders, context.warnings)
    warnings = as_records(notices)
    info = {
        **provenance(splits, values, context),
        "references": _references(values, scores, context.registry),
        **scores.record,
        "warnings": warnings,
    }
    skipped = pd.DataFrame(map(dataclasses.astuple, table.skipped), columns=["place", "reason"])
    more = Tables(shortcuts=shortcuts, missing=table.missing, skipped=skipped, values=table.frame())
    if details := _warning_details(notices, warnings):
        more["warnings"] = pd.DataFrame(details, columns=["kind", "warning", "detail"])
    if values.mixed:
        more["copies"], more["mixed"] = values.mixed.table, values.mixed.values
    return to_json(info), scores.tables | more | cohort.tables


def _warning_details(
    notices: list[Notice], records: list[NoticeRecord]
) -> list[tuple[str, str, str]]:
    """Return the rows of warnings.csv, which hold all that the warnings' summaries leave out."""
    return [
        (record["kind"], record["summary"], printable(detail))
        for notice, record in zip(dict.fromkeys(notices), records, strict=True)
        if record["summary"] != notice.message
        for detail in notice.names or [notice.message]
    ]


def _references(values: Values, scores: RunScores, registry: Registry) -> dict[str, dict[str, str]]:
    """Return the `reference` of each feature function and classifier that ran and has one."""
    scored = scores.classifiers
    classifiers = [scored.plans[name].classifier for name in scored.evaluations] if scored else []
    used = {
        "feature": [registry.get("feature", name) for name in values.owners.values()],
        "classifier": [registry.get("classifier", name) for name in classifiers],
    }
    return {
        kind: {plugin.name: str(plugin.reference) for plugin in plugins if plugin.reference}
        for kind, plugins in used.items()
    }


def _splitter_text(splitter: object) -> str | None:
    """Describe a splitter on one line, without a memory address."""
    if splitter is None:
        return None
    text = " ".join(repr(splitter).split())
    return type(splitter).__name__ if " at 0x" in text or len(text) > 200 else text


def _shorten_paths(folders: Iterable[Path], notices: Iterable[Notice]) -> list[Notice]:
    """Return the warnings with their paths shortened to start below these folders."""
    forms = {
        str(form) for one in folders for form in (one, absolute(one), one.resolve()) if form.name
    }
    prefixes = "|".join(
        re.escape(printable(form) + os.sep) for form in sorted(forms, key=len, reverse=True)
    )
    pattern = re.compile(rf"(?<![\w./\\-])(?:{prefixes})")
    return [dataclasses.replace(one, message=pattern.sub("", one.message)) for one in notices]


def provenance(splits: Splits, values: Values, context: RunContext) -> Provenance:
    """Describe the data, the options and the software: the part of run.json without scores."""
    cohort, problem, table = splits.cohort, splits.problem, values.table
    study, options = context.study, context.options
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
        "sources": [source(rows) for _, rows in rows_by_source(table.rows)],
        "tested": list(problem.design.tested),
        "left_out": cohort.left_out,
        "skipped": len(table.skipped),
        "metric": study.metric,
        "seed": options.seed,
        "splits": len(problem.splits),
        "fixed_split": problem.design.is_fixed,
        "method": METHOD,
        "data_hash": digest.hexdigest(),
        "created": datetime.datetime.now().astimezone().isoformat(timespec="seconds"),
        "settings": options.settings | {"cv": _splitter_text(options.cv)},
        "study": study_record(study) | {"max_size": study.largest_set(len(cohort.classes))},
        "plugins": context.registry.outside,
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
