"""`harness.diff`: one run's recommendation against another's, on what both tested."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harness.data import identity
from harness.evaluation.classifiers.ground import Ground
from harness.evaluation.problem import Problem
from harness.evaluation.tasks.task import Predictions
from harness.pipeline.predictions import stored_predictions
from harness.pipeline.reopen import opened, reopen_splits
from harness.pipeline.rescore import Tested, named_metric
from harness.report.diff import diff_document
from harness.report.notebook import Findings
from harness.results.folder import plain
from harness.results.model import RECOMMENDED, Results
from harness.support.arrays import Array, Frame
from harness.support.errors import InputError, counted, listed
from harness.support.signatures import checked

# No score depends on these settings.
_HARMLESS = ("jobs", "cache", "scheduler", "time_limit", "by")


@checked
def diff(
    a: str | Path | Results, b: str | Path | Results, *, metric: str | None = None
) -> Findings:
    """The paired gain of the recommendation of run `b` over that of run `a`, and what else differs.

    A run is its folder or its results. `metric` is by default that of `a`. The `facts` of what is
    returned are what `harness diff --json` prints. Runs that cannot be paired raise InputError.
    """
    first, second = opened(a), opened(b)
    models = [stored_predictions(run, RECOMMENDED) for run in (first, second)]
    problems = [reopen_splits(run)[2].problem for run in (first, second)]
    try:
        twins = _twins(first, second)
        _check_classes(twins, *problems)
        tested = Tested(Ground(problems[1], []), _paired_splits(twins, *models))
        scorer = named_metric(metric or first.info["metric"], problems[1])
        if not (counts := tested.counts(scorer)):
            raise _Unpaired("what both tested has only one class. Run both on the same data")
    except _Unpaired as reason:
        raise InputError(f"{first.title} and {second.title} cannot be paired: {reason}.") from None
    facts: dict[str, Any] = scorer.comparison(*counts)
    are_identical = tested.are_identical(scorer)
    if are_identical:
        facts |= {"low": 0.0, "high": 0.0}
    facts |= {
        "metric": scorer.name,
        "identical": are_identical,
        "events": len(tested.rows),
        "patients": len(np.unique(identity.patients(second.values)[tested.rows])),
        "splits": len(counts[0].splits),
        "a": _described(first, models[0]),
        "b": _described(second, models[1]),
        "differences": list(_differences(first, second, twins)),
    }
    return Findings(dict(plain(facts)), diff_document)


class _Unpaired(Exception):
    """The reason, and the mend."""


def _twins(first: Results, second: Results) -> Array:
    """For each row of the first run, that of the same event in the second; -1 if there is none."""
    runs = first.values, second.values
    times = [name for name in ("start", "end") if all(name in rows for rows in runs)]
    by_name = ["patient", "recording", *times]
    if any(rows.duplicated(by_name).any() for rows in runs):
        by_name.append("event")  # in a table, its line
    by_sound = ["audio_hash", *times]
    for columns in (by_sound, by_name):  # another channel of a recording has only its name
        if all(columns[0] in rows for rows in runs):
            twins = np.asarray(_keys(runs[1], columns).get_indexer(_keys(runs[0], columns)))
            if (twins >= 0).any():
                return twins
    raise _Unpaired("they share no event. Run both on the same data, with the same unit")


def _keys(rows: Frame, columns: list[str]) -> pd.MultiIndex:
    """Copies of one sound are told apart by their order."""
    keys = rows[columns].round(6).astype(str).mask(rows[columns].isna(), "")
    return pd.MultiIndex.from_frame(keys.assign(copy=keys.groupby(columns).cumcount()))


def _check_classes(twins: Array, first: Problem, second: Problem) -> None:
    mend = "Run both with the same labels and classes"
    if first.n_classes != second.n_classes:
        raise _Unpaired(f"they have {first.n_classes} and {second.n_classes} classes. {mend}")
    labels = np.array([first.labels, second.labels[twins]])[:, twins >= 0]
    if changed := int(np.sum((labels[0] != labels[1]) & (labels >= 0).all(axis=0))):
        raise _Unpaired(f"they give {counted(changed, 'shared event')} another class. {mend}")


def _paired_splits(
    twins: Array, first: Mapping[int, Predictions], second: Mapping[int, Predictions]
) -> dict[int, list[Predictions]]:
    """Two splits are one if they test the same of the events that both runs test."""
    first = {place: model._replace(rows=twins[model.rows]) for place, model in first.items()}
    rows = [np.concatenate([model.rows for model in run.values()]) for run in (first, second)]
    shared = np.intersect1d(rows[0], rows[1])

    def on_shared(model: Predictions) -> Predictions:
        places = np.flatnonzero(np.isin(model.rows, shared))
        return model.take(places[np.argsort(model.rows[places])])

    baselines = list(map(on_shared, first.values()))
    paired = {}
    for place, model in second.items():
        model = on_shared(model)
        same = (k for k, other in enumerate(baselines) if np.array_equal(other.rows, model.rows))
        if len(model.rows) and (number := next(same, None)) is not None:
            paired[place] = [model, baselines.pop(number)]
    if not paired:
        raise _Unpaired(
            "they share no split. Run both on the same patients and with the same --seed, or give both "
            "the same --test"
        )
    return paired


def _described(run: Results, model: Mapping[int, Predictions]) -> dict[str, Any]:
    return {
        "run": run.title,
        "synthetic": run.info["synthetic"],
        "unit": run.info["study"]["unit"],
        "features": run.recommended["features"],
        "events": len(np.unique(np.concatenate([part.rows for part in model.values()]))),
        "splits": len(model),
    }


def _differences(first: Results, second: Results, twins: Array) -> Iterator[dict[str, Any]]:
    """Each has a `key`, and its values in the runs `a` and `b`."""
    before, after = _choices(first), _choices(second)
    for key in before | after:
        if before.get(key) != after.get(key):
            yield {"key": key, "a": before.get(key), "b": after.get(key)}
    names_a, names_b = (set(run.features["feature"]) for run in (first, second))
    if names_a != names_b:
        only_a, only_b = listed(sorted(names_a - names_b)), listed(sorted(names_b - names_a))
        yield {"key": "features of one run only", "a": only_a or None, "b": only_b or None}
    both = sorted(names_a & names_b)
    values_a = first.values[both].to_numpy(float)[twins >= 0]
    values_b = second.values[both].to_numpy(float)[twins[twins >= 0]]
    is_same = np.isclose(values_a, values_b, rtol=1e-6, atol=0, equal_nan=True).all(axis=0)
    if changed := listed(np.array(both)[~is_same]):
        yield {"key": "features whose values changed", "a": None, "b": changed}


def _choices(run: Results) -> dict[str, Any]:
    info = run.info
    settings = {key: value for key, value in info["settings"].items() if key not in _HARMLESS}
    versions = {f"version of {name}": version for name, version in info["versions"].items()}
    data = {"data": info["data"], "events": info["events"], "patients": info["patients"]}
    return data | info["study"] | settings | versions
