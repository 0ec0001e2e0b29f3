"""`harness.diff`: comparing the recommendations of two runs, on the events that both tested."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harness.data import identity
from harness.evaluation.models.evaluation import Evaluation
from harness.evaluation.models.model import Predictions
from harness.evaluation.problem import Problem
from harness.pipeline.stored.reopen import reopen_splits, stored_predictions
from harness.pipeline.stored.rescore import named_metric
from harness.report.notebook import Findings
from harness.report.pages.diff import diff_document
from harness.results.findings import ComparedRun, Difference, DiffRecord
from harness.results.folder import as_stored_run, to_json
from harness.results.model import RECOMMENDED, StoredRun
from harness.support.arguments import checked
from harness.support.arrays import Array
from harness.support.errors import InputError, counted, listed

# No score depends on these settings.
_HARMLESS = ("jobs", "cache", "scheduler", "time_limit", "by")


@checked
def diff(
    a: str | Path | StoredRun, b: str | Path | StoredRun, *, metric: str | None = None
) -> Findings[DiffRecord]:
    """Return the paired gain of run `b`'s recommendation over run `a`'s, and what else differs.

    A run is its folder or its results. `metric` is by default that of `a`. The `facts` of what is
    returned are what `harness diff --json` prints. Runs that cannot be paired raise InputError.
    """
    first, second = as_stored_run(a), as_stored_run(b)
    models = [stored_predictions(run, RECOMMENDED) for run in (first, second)]
    problems = [reopen_splits(run).problem for run in (first, second)]
    try:
        matches = _match_rows(first, second)
        _check_classes(matches, *problems)
        old, new = (
            Evaluation.from_predictions(problems[1], x) for x in _paired_splits(matches, *models)
        )
        scorer = named_metric(metric or first.info["metric"], problems[1])
        if not (scored := new.restrict_to_defined(scorer)).results:
            raise _Unpaired("what both tested has only one class. Run both on the same data")
    except _Unpaired as reason:
        message = f"{first.title} and {second.title} cannot be paired: {reason}."
        raise InputError(message, kind="unpaired") from None
    gain = scored.compare(old.restrict_to_defined(scorer), scorer)
    are_identical = new.predicts_same_as(old, scorer.name)
    if are_identical:
        gain |= {"low": 0.0, "high": 0.0}
    facts: DiffRecord = {
        **gain,
        "metric": scorer.name,
        "identical": are_identical,
        "events": len(new.tested_rows),
        "patients": len(np.unique(identity.patients(second.values)[new.tested_rows])),
        "splits": len(scored.results),
        "a": _describe_run(first, models[0]),
        "b": _describe_run(second, models[1]),
        "differences": list(_differences(first, second, matches)),
    }
    return Findings(to_json(facts), diff_document)


class _Unpaired(Exception):
    """Two runs cannot be paired. The message gives the reason and the fix."""


def _match_rows(first: StoredRun, second: StoredRun) -> Array:
    """Return the second run's row for each event of the first, or -1 if it has none."""
    runs = first.values, second.values
    times = [name for name in ("start", "end") if all(name in rows for rows in runs)]
    by_name = ["patient", "recording", *times]
    if any(rows.duplicated(by_name).any() for rows in runs):
        by_name.append("event")  # in a table, its line
    by_sound = ["audio_hash", *times]
    for columns in (by_sound, by_name):  # another channel of a recording has only its name
        if all(columns[0] in rows for rows in runs):
            matches = np.asarray(_keys(runs[1], columns).get_indexer(_keys(runs[0], columns)))
            if (matches >= 0).any():
                return matches
    raise _Unpaired("they share no event. Run both on the same data, with the same unit")


def _keys(rows: pd.DataFrame, columns: list[str]) -> pd.MultiIndex:
    """Index the rows by some columns, numbering any duplicates in their order."""
    keys = rows[columns].round(6).astype(str).mask(rows[columns].isna(), "")
    return pd.MultiIndex.from_frame(keys.assign(copy=keys.groupby(columns).cumcount()))


def _check_classes(matches: Array, first: Problem, second: Problem) -> None:
    fix = "Run both with the same labels and classes"
    if first.n_classes != second.n_classes:
        raise _Unpaired(f"they have {first.n_classes} and {second.n_classes} classes. {fix}")
    labels = np.array([first.labels, second.labels[matches]])[:, matches >= 0]
    if changed := int(np.sum((labels[0] != labels[1]) & (labels >= 0).all(axis=0))):
        raise _Unpaired(f"they give {counted(changed, 'shared event')} another class. {fix}")


def _paired_splits(
    matches: Array, first: Mapping[int, Predictions], second: Mapping[int, Predictions]
) -> tuple[dict[int, Predictions], dict[int, Predictions]]:
    """Pair the splits that test the same shared events. Return both runs' predictions for them."""
    first = {index: model._replace(rows=matches[model.rows]) for index, model in first.items()}
    rows = [np.concatenate([model.rows for model in run.values()]) for run in (first, second)]
    shared = np.intersect1d(rows[0], rows[1])

    def on_shared(model: Predictions) -> Predictions:
        indices = np.flatnonzero(np.isin(model.rows, shared))
        return model.take(indices[np.argsort(model.rows[indices])])

    baselines = list(map(on_shared, first.values()))
    old, new = {}, {}
    for index, model in second.items():
        model = on_shared(model)
        same = (k for k, other in enumerate(baselines) if np.array_equal(other.rows, model.rows))
        if len(model.rows) and (number := next(same, None)) is not None:
            old[index], new[index] = baselines.pop(number), model
    if not new:
        raise _Unpaired(
            "they share no split. Run both on the same patients and with the same --seed, or give both "
            "the same --test"
        )
    return old, new


def _describe_run(run: StoredRun, model: Mapping[int, Predictions]) -> ComparedRun:
    return {
        "run": run.title,
        "synthetic": run.info["synthetic"],
        "unit": run.info["study"]["unit"],
        "features": run.recommended["features"],
        "events": len(np.unique(np.concatenate([part.rows for part in model.values()]))),
        "splits": len(model),
    }


def _differences(first: StoredRun, second: StoredRun, matches: Array) -> Iterator[Difference]:
    """Yield each setting that differs, as its `key` and its values in the runs `a` and `b`."""
    before, after = _settings_to_compare(first), _settings_to_compare(second)
    for key in before | after:
        if before.get(key) != after.get(key):
            yield {"key": key, "a": before.get(key), "b": after.get(key)}
    names_a, names_b = (set(run.features["feature"]) for run in (first, second))
    if names_a != names_b:
        only_a, only_b = listed(sorted(names_a - names_b)), listed(sorted(names_b - names_a))
        yield {"key": "features of one run only", "a": only_a or None, "b": only_b or None}
    both = sorted(names_a & names_b)
    values_a = first.values[both].to_numpy(float)[matches >= 0]
    values_b = second.values[both].to_numpy(float)[matches[matches >= 0]]
    is_same = np.isclose(values_a, values_b, rtol=1e-6, atol=0, equal_nan=True).all(axis=0)
    if changed := listed(np.array(both)[~is_same]):
        yield {"key": "features whose values changed", "a": None, "b": changed}


def _settings_to_compare(run: StoredRun) -> dict[str, Any]:
    info = run.info
    settings = {key: value for key, value in info["settings"].items() if key not in _HARMLESS}
    versions = {f"version of {name}": version for name, version in info["versions"].items()}
    data = {"data": info["data"], "events": info["events"], "patients": info["patients"]}
    return data | info["study"] | settings | versions
