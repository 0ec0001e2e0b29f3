"""Bringing the runs of earlier releases up to date as they are opened.

No other module knows what an earlier release stored. The files are never changed.
"""

from functools import partial
from typing import Any, TypeVar, cast

import numpy as np

from harness.evaluation.splits import patient_holdouts
from harness.results.model import ALL, StoredRun
from harness.studies.options import RunOptions
from harness.support.errors import without_folders

RunT = TypeVar("RunT", bound=StoredRun)

# Before 0.5.0, warnings had no summary. These replace the messages that may name a patient or a file.
_SUMMARY_BY_KIND = {
    "input": "There are notes on how the data was read.",
    "skipped": "Some input was skipped.",
    "cache": "The cache could not be written.",
    "duplicate_audio": "Some audio is there under two names.",
    "similar_patients": "Some patient ids differ only in letter case or leading zeros.",
    "patient_overlap": "Some patients were found in both the training and the test set.",
    "shared_ids": "Some patient ids are in two sources.",
    **dict.fromkeys(("quiet_channel", "gap"), "Some recordings should be looked at."),
}


def migrate(run: RunT) -> RunT:
    """Give a run that was just read everything that this release stores, and return it."""
    info = cast(dict[str, Any], run.info)
    info["warnings"] = [{**one, "summary": _summary(one)} for one in info["warnings"]]
    if "method" not in info:
        _from_before_0_4(run, info)
    return run


def _summary(warning: dict[str, str]) -> str:
    general = _SUMMARY_BY_KIND.get(warning["kind"])
    text = (
        f"{general} run.json in the run folder has the details." if general else warning["message"]
    )
    return warning.get("summary") or without_folders(text)


def _from_before_0_4(run: StoredRun, info: dict[str, Any]) -> None:
    version = info["versions"]["lungsound-harness"]
    info["methods_note"] = (
        f"Validation and scores follow lungsound-harness {version}, whose methods differ from those of "
        "this release. Each split was drawn anew, and the features that are named are the commonest "
        "choice of the splits. Run again for the current methods."
    )
    # The splits were not stored, but follow from the seed.
    run.splitter = partial(patient_holdouts, repeats=info["study"]["repeats"], seed=info["seed"])
    info["settings"] = RunOptions().settings | {"by": []} | info["settings"]
    info["study"].setdefault("stress", {})
    # The first release had one source, and its only fixed split was a given test set.
    source = {"name": info["data"], "database": "", "side": "both" if info["fixed_split"] else ""}
    counts = {key: info[key] for key in ("events", "patients", "classes")}
    tested = [one["name"] for one in info.get("sources", ()) if one["side"] != "train"]
    reason = f"Version {version} made no recommendation. Run again for one."
    defaults = {
        "sources": [source | counts | {"audio": ""}],
        "tested": tested if info["fixed_split"] else [],
        "measure_length": [],
        "learnt_from_data": [],
        "references": {},
        "recommended": {"features": [], "size": 0, "reason": reason},
    }
    for key, value in defaults.items():
        info.setdefault(key, value)

    tables = run.tables
    if "cluster" not in tables["features"]:
        tables["features"]["cluster"] = tables["features"]["feature"]
    if "roc" in tables:
        tables["roc"] = tables["roc"].assign(tpr_low=np.nan, tpr_high=np.nan)
    if "families" in tables:  # their `best_` scores were those of choosing an output
        tables["families"] = tables["families"].rename(
            columns=lambda name: name if name == "best_output" else name.replace("best_", "chosen_")
        )
    if record := info.get("classifiers"):
        # Classifiers had folds of their own, and the first row was the best.
        record["on_run_splits"] = False
        table = tables["classifiers"]
        if record["candidates"]:
            best = table[(table["subset"] == ALL) & (table["preprocessing"] == "study")].iloc[0]
            unknown = dict.fromkeys(("gain", "gain_low", "gain_high", "beats_chance"))
            record["best"] = {"classifier": best["classifier"], "features": best["features"]}
            record["best"] |= {"candidates": record["candidates"], "choices": {}, **unknown}
