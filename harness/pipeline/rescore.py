"""A run's held-out predictions, scored again: by another metric, in subgroups, or against each other."""

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from harness.data import identity
from harness.evaluation.classifiers.ground import Ground
from harness.evaluation.design.splits import patients_per_class
from harness.evaluation.metrics.bootstrap import TestSide, bootstrap
from harness.evaluation.metrics.counts import Counts
from harness.evaluation.metrics.formulas import CHALLENGE_SCORES
from harness.evaluation.metrics.metric import (
    ACCURACY,
    F1,
    RANKED_BY,
    RATES,
    Metric,
    Score,
    main_metrics,
)
from harness.evaluation.problem import Problem
from harness.evaluation.tasks.task import Predictions
from harness.pipeline.predictions import stored_predictions
from harness.pipeline.reopen import reopen_splits
from harness.pipeline.subgroups import Subgroup, subgroups
from harness.plugin.arguments import names
from harness.results.model import RECOMMENDED, Results
from harness.support.arrays import Array, Frame
from harness.support.errors import InputError, unknown
from harness.support.signatures import shown

# A function of the labels, as 0 and 1, and the scores.
OwnMetric = Callable[[Any, Any], float]
_NO_SCORE = Score(np.nan, np.nan, np.nan)


@dataclass(frozen=True)
class Tested:
    """For each split: a model's predictions, and for a gain, its baseline's of the same rows."""

    ground: Ground
    by_split: Mapping[int, Sequence[Predictions]]

    @property
    def rows(self) -> Array:
        """Every row that a split tested."""
        parts = [model.rows for model, *_ in self.by_split.values()]
        return np.unique(np.concatenate([np.empty(0, np.int64), *parts]))

    def among(self, members: Array) -> "Tested":
        """The same for the rows that `members` marks."""
        by_split = {
            place: [model.take(members[model.rows]) for model in models]
            for place, models in self.by_split.items()
            if members[models[0].rows].any()
        }
        return Tested(self.ground, by_split)

    def counts(self, metric: Metric) -> list[Counts]:
        """The model's and any baseline's, on the splits where they have a score; empty if none has."""
        by_split = {}
        for place, counts in self._split_counts.items():
            if self.ground.are_folds or not np.isnan(list(map(metric.mean, counts))).any():
                by_split[place] = counts
        by_model = zip(*by_split.values(), strict=True)
        return [self.ground.joined(dict(zip(by_split, counts, strict=True))) for counts in by_model]

    @functools.cached_property
    def _split_counts(self) -> dict[int, list[Counts]]:
        return {
            place: [model.counts(self.ground.problem) for model in models]
            for place, models in self.by_split.items()
        }

    def are_identical(self, metric: Metric | OwnMetric) -> bool:
        """Whether there is a baseline, and to this metric it is the model itself under another name."""
        served = "f1" if metric is F1 else "mcc"
        return all(
            len(models) == 2 and _are_equal(models[0], models[1], served)
            for models in self.by_split.values()
        )

    def score(self, metric: Metric | OwnMetric) -> Score:
        """The model's score, or its gain over the baseline."""
        if not self.by_split:
            return _NO_SCORE
        if self.are_identical(metric):
            return Score(0.0, 0.0, 0.0)
        if not isinstance(metric, Metric):
            return self._own_score(metric)
        counts = self.counts(metric)
        if not counts or np.isnan(metric.mean(counts[0])):
            return _NO_SCORE
        return metric.gain(*counts) if len(counts) == 2 else metric.of(counts[0])

    def _own_score(self, metric: OwnMetric) -> Score:
        problem = self.ground.problem
        sides = []
        for models in self.by_split.values():
            rows = models[0].rows
            score = functools.partial(_own_value, metric, problem.labels[rows], models)
            if not np.isnan(score(np.arange(len(rows)))):
                sides.append(TestSide(problem.groups[rows], score))
        if not sides:
            return _NO_SCORE
        sizes = patients_per_class(problem.labels[self.rows], problem.groups[self.rows])
        return bootstrap(problem.design.populations(sides), sizes[sizes > 0].min(), problem.seed)


def _are_equal(first: Predictions, second: Predictions, served: str) -> bool:
    same_scores = all(np.array_equal(x, second.scores.get(k, [])) for k, x in first.scores.items())
    return same_scores and np.array_equal(first.answers[served], second.answers[served])


def _own_value(
    metric: OwnMetric, labels: Array, models: Sequence[Predictions], places: Array
) -> float:
    """The model's value less any baseline's. Of more classes, the mean over each against the rest."""
    values = []
    for model in models:
        by_class = []
        for number, scores in model.scores.items():
            truth = (labels[places] == number).astype(int)
            if truth.any() and not truth.all():
                by_class.append(_call(metric, truth, scores[places]))
        values.append(np.mean(by_class) if by_class else np.nan)
    return float(values[0] - sum(values[1:]))


def _call(metric: OwnMetric, truth: Array, scores: Array) -> float:
    name = getattr(metric, "__name__", "function")
    mend = "It gets the labels as 0 and 1 and the continuous scores, and must return one number."
    try:
        value = metric(truth, scores)
    except Exception as error:
        raise InputError(
            f"The metric {name} raised {type(error).__name__}: {error}. {mend}"
        ) from error
    if np.ndim(value) or np.asarray(value).dtype.kind not in "fiub":
        raise InputError(f"The metric {name} returned {shown(value)}. {mend}")
    return float(value)


def named_metric(name: str, problem: Problem) -> Metric:
    """One of those that these classes allow."""
    metrics = RANKED_BY | {"accuracy": ACCURACY}
    if problem.is_binary:
        metrics |= {rate.name: rate for rate in RATES}
    if problem.normal is None:
        metrics = {key: metric for key, metric in metrics.items() if key not in CHALLENGE_SCORES}
    if name.lower() not in metrics:
        raise unknown("metric for these classes:", name, metrics)
    return metrics[name.lower()]


def _tested(results: Results, problem: Problem, model: str, versus: str | None) -> Tested:
    titles = [model, versus] if versus else [model]
    models = [stored_predictions(results, title) for title in titles]
    on_folds = set()
    if "classifiers" in results.info and not results.info["classifiers"].get("on_run_splits"):
        on_folds = set(results.classifiers["model"])
    places = [place for place in models[0] if place in models[-1]]
    is_paired = all(np.array_equal(models[0][k].rows, models[-1][k].rows) for k in places)
    if not is_paired or (model in on_folds) != (titles[-1] in on_folds):
        raise InputError(
            f"'{model}' and '{versus}' were not tested on the same splits and events, so they have no "
            'paired gain. Score each alone, or run again with validation="splits".'
        )
    by_split = {place: [by_place[place] for by_place in models] for place in places}
    return Tested(Ground(problem, [], are_folds=model in on_folds), by_split)


def _sizes(tested: Tested, patients: Array) -> dict[str, int]:
    return {"events": len(tested.rows), "patients": len(np.unique(patients[tested.rows]))}


def _group_row(group: Subgroup, tested: Tested, patients: Array) -> dict[str, Any]:
    """Of more than two classes, the positives are all but the normal class, if there is one."""
    problem = tested.ground.problem
    negative = 0 if problem.is_binary else problem.normal
    positives = np.nan if negative is None else np.sum(problem.labels[tested.rows] != negative)
    row = {"column": group.column, "group": group.group} | _sizes(tested, patients)
    return row | {"positives": positives, "prevalence": positives / len(tested.rows)}


def _by_group(
    tested: Tested, rows: Frame, by: Sequence[str]
) -> list[tuple[dict[str, Any], Tested]]:
    """Each subgroup that has a tested row: what describes it, and its predictions."""
    patients = identity.patients(rows)
    parts = [(group, tested.among(group.members)) for group in subgroups(rows, by)]
    return [(_group_row(group, part, patients), part) for group, part in parts if part.by_split]


def score_table(
    results: Results,
    metric: str | OwnMetric,
    model: str,
    by: str | Iterable[str] | None,
    versus: str | None,
) -> Frame:
    """What `Results.score` returns."""
    _, cohort, splits = reopen_splits(results)
    rows = cohort.table.rows
    tested = _tested(results, splits.problem, model, versus)
    scorer = named_metric(metric, splits.problem) if isinstance(metric, str) else metric
    if not (columns := names(by)):
        sizes = _sizes(tested, identity.patients(rows))
        return pd.DataFrame([tested.score(scorer)._asdict() | sizes])
    groups = _by_group(tested, rows, columns)
    table = pd.DataFrame(row | part.score(scorer)._asdict() for row, part in groups)
    return table[list(dict.fromkeys(["column", "group", *Score._fields, *table]))]


def subgroup_table(results: Results, by: Sequence[str]) -> Frame:
    """The recommendation's scores in each group of the columns `by`."""
    _, cohort, splits = reopen_splits(results)
    tested = _tested(results, splits.problem, RECOMMENDED, None)
    metrics = main_metrics(results.info["metric"])
    if splits.problem.is_binary:
        metrics += RATES[:2]
    rows = []
    for row, part in _by_group(tested, cohort.table.rows, by):
        for metric in metrics:
            columns = metric.name, f"{metric.name}_low", f"{metric.name}_high"
            row |= zip(columns, part.score(metric), strict=True)
        rows.append(row)
    return pd.DataFrame(rows)
