"""Where an export comes from: the harness's version, a hash of the model, and whom to credit."""

import hashlib
import importlib.metadata
import json

from harness.data.fetch.databases import DATABASES
from harness.plugin.registry import Registry
from harness.results.detector_record import DetectorRecord
from harness.support.errors import listed

# All of a record that decides a score or an alarm.
_MODEL = (
    *("features", "preprocess", "rule", "medians", "means", "scales", "weights"),
    *("intercept", "threshold"),
)


def origin(record: DetectorRecord, registry: Registry) -> DetectorRecord:
    """Return the keys `version`, `model_hash` and `credits` of a detector's record."""
    exact = json.dumps({key: record.get(key) for key in _MODEL})
    # The last digits of a fit differ from one machine to the next.
    rounded = json.loads(exact, parse_float=lambda text: f"{float(text):.6g}")
    model = json.dumps(rounded, sort_keys=True)
    return {
        "version": importlib.metadata.version("lungsound-harness"),
        "model_hash": hashlib.sha256(model.encode()).hexdigest()[:16],
        "credits": _credits(record, registry),
    }


def _credits(record: DetectorRecord, registry: Registry) -> list[str]:
    """Credit the recordings that the regression was fitted on, and those that a feature was trained on."""
    credits = []
    if of_data := record.get("credit"):
        named = (database for database in DATABASES.values() if database.title in of_data)
        terms = [f"Terms of {database.title}: {database.terms}." for database in named]
        credits.append(" ".join(["Fitted on", of_data, *terms]))
    if kinds := record.get("fitted_with"):
        credits.append(
            f"Also fitted on recorded backgrounds ({listed(kinds, 20)}), whose terms are those of "
            "their own sources."
        )
    owners = registry.owners(record["features"])
    return credits + list(dict.fromkeys(plugin.credit for plugin in owners if plugin.credit))
