"""What run.json says of the data, the settings and the software."""

import dataclasses
import datetime
import hashlib
import importlib.metadata
import platform
from typing import Any

import numpy as np

from harness.plugin.discovery import DISTRIBUTION
from harness.results.model import FORMAT
from harness.running import audit
from harness.running.events import Events
from harness.running.layout import Layout
from harness.running.measure import Measured
from harness.running.settings import Context
from harness.studies.files import study_record

_LIBRARIES = (
    DISTRIBUTION,
    "numpy",
    "scipy",
    "pandas",
    "scikit-learn",
    "numba",
    "soundfile",
    "soxr",
)


def describe_run(
    events: Events, measured: Measured, layout: Layout, context: Context
) -> dict[str, Any]:
    """The part of the record that no score goes into."""
    table, study = measured.table, context.study
    patients = audit.patients(table.rows)
    classes = {
        name: {
            "labels": labels,
            "events": int((layout.labels == number).sum()),
            "patients": len(np.unique(patients[layout.labels == number])),
        }
        for number, (name, labels) in enumerate(events.classes.items())
    }
    digest = hashlib.sha256(repr([patients.tolist(), list(table.rows["label"])]).encode())
    digest.update(
        "".join(table.rows["audio_hash"]).encode()
        if measured.owners
        else table.values.to_numpy().tobytes()
    )
    return {
        "format": FORMAT,
        "data": table.name,
        "synthetic": table.synthetic,
        "credit": events.credit,
        "events": len(table),
        "patients": len(np.unique(patients)),
        "grouped_by": "patient" if table.rows["patient"].notna().all() else "recording",
        "classes": classes,
        "left_out": events.left_out,
        "skipped": len(table.skipped),
        "metric": study.metric,
        "seed": context.settings.seed,
        "splits": len(layout.splits),
        "fixed_split": layout.fixed,
        "data_hash": digest.hexdigest(),
        "created": datetime.datetime.now().astimezone().isoformat(timespec="seconds"),
        "settings": dataclasses.asdict(context.settings),
        "study": study_record(study),
        "plugins": context.registry.outside,
        "functions": measured.owners,
        "versions": {
            "python": platform.python_version(),
            **{name: importlib.metadata.version(name) for name in _LIBRARIES},
        },
    }
