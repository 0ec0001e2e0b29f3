"""Scoring a run's stored predictions again: by another metric, in subgroups, or against each other."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from harness.data import identity
from harness.evaluation.designs import PooledFolds
from harness.evaluation.models.evaluation import Evaluation
from harness.evaluation.models.model import Predictions
from harness.evaluation.problem import Problem
from harness.evaluation.splits import patients_per_class
from harness.evaluation.statistics.bootstrap import ScoredTestSet, bootstrap
from harness.evaluation.statistics.counts import NO_SCORE, Score
from harness.metrics import (
    ACCURACY,
    CHALLENGE_METRICS,
    F1,
    RANKING_METRICS,
    RATES,
    SENSITIVITY,
    SPECIFICITY,
    Metric,
    main_metrics,
)
from harness.pipeline.read.subgroups import find_subgroups
from harness.pipeline.stored.reopen import reopen_splits, stored_predictions
from harness.results.model import RECOMMENDED, StoredRun
from harness.support.arguments import short_repr
from harness.support.arrays import Array
from harness.support.errors import InputError, unknown_name

# A function of the labels, as 0 and 1, and the scores.
OwnMetric = Callable[[Any, Any], float]


def score_or_gain(
    model: Evaluation, baseline: Evaluation | None, metric: Metric | OwnMetric
) -> Score:
    """Return a model's score, or its gain over a baseline that was tested on the same rows."""
    if not model.results:
        return NO_SCORE
    if baseline and model.predicts_same_as(baseline, "f1" if metric is F1 else "mcc"):
        return Score(0.0, 0.0, 0.0)
    if not isinstance(metric, Metric):
        return _bootstrap_score(model, baseline, metric)
    model = model.restrict_to_defined(metric)
    if baseline:
        return model.gain_over(baseline.restrict_to_defined(metric), metric)
    return model.score(metric)


def _bootstrap_score(model: Evaluation, baseline: Evaluation | None, metric: OwnMetric) -> Score:
    problem = model.problem
    test_sets = []
    for index, predictions in model.predictions.items():
        both = [predictions, baseline.results[index].predictions] if baseline else [predictions]
        score = functools.partial(_own_value, metric, problem.labels[predictions.rows], both)
        if not np.isnan(score(np.arange(len(predictions.rows)))):
            test_sets.append(ScoredTestSet(problem.groups[predictions.rows], score))
    if not test_sets:
        return NO_SCORE
    rows = model.tested_rows
    sizes = patients_per_class(problem.labels[rows], problem.groups[rows])
    return bootstrap(problem.design.populations(test_sets), sizes[sizes > 0].min(), problem.seed)


def _own_value(
    metric: OwnMetric, labels: Array, models: Sequence[Predictions], indices: Array
) -> float:
    """Apply a user's metric to a model, minus any baseline. More classes are averaged one-vs-rest."""
    values = []
    for model in models:
        by_class = []
        for number, scores in model.scores.items():
            truth = (labels[indices] == number).astype(int)
            if truth.any() and not truth.all():
                by_class.append(_call(metric, truth, scores[indices]))
        values.append(np.mean(by_class) if by_class else np.nan)
    return float(values[0] - sum(values[1:]))


def _call(metric: OwnMetric, truth: Array, scores: Array) -> float:
    name = getattr(metric, "__name__", "function")
    fix = "It gets the labels as 0 and 1 and the continuous scores, and must return one number."
    try:
        value = metric(truth, scores)
    except Exception as error:
        raise InputError(
            f"The metric {name} raised {type(error).__name__}: {error}. {fix}", kind="bad_metric"
        ) from error
    if np.ndim(value) or np.asarray(value).dtype.kind not in "fiub":
        raise InputError(
            f"The metric {name} returned {short_repr(value)}. {fix}", kind="bad_metric"
        )
    return float(value)


def named_metric(name: str, problem: Problem) -> Metric:
    """Look up a metric among those that are defined for the problem's classes."""
    metrics = RANKING_METRICS | {"accuracy": ACCURACY}
    if problem.is_binary:
        metrics |= {rate.name: rate for rate in RATES}
    if problem.normal is None:
        metrics = {key: metric for key, metric in metrics.items() if key not in CHALLENGE_METRICS}
    if name.lower() not in metrics:
        raise unknown_name("metric for these classes:", name, metrics)
    return metrics[name.lower()]


def _stored_evaluation(run: StoredRun, problem: Problem, model: str) -> Evaluation:
    predictions = stored_predictions(run, model)
    record = run.info.get("classifiers")
    if record and not record["on_run_splits"] and model in set(run.classifiers["model"]):
        problem = replace(problem, design=PooledFolds([], problem.design.final))
    return Evaluation.from_predictions(problem, predictions)


def _is_paired(model: Evaluation, baseline: Evaluation) -> bool:
    ours, theirs = model.predictions, baseline.predictions
    same_rows = all(np.array_equal(ours[k].rows, theirs[k].rows) for k in ours.keys() & theirs)
    return same_rows and model.problem.design.pools_splits == baseline.problem.design.pools_splits


def _sizes(model: Evaluation, rows: pd.DataFrame) -> dict[str, int]:
    tested = model.tested_rows
    return {"events": len(tested), "patients": len(np.unique(identity.patients(rows)[tested]))}


def _by_subgroup(
    model: Evaluation, rows: pd.DataFrame, by: Sequence[str]
) -> Iterator[tuple[dict[str, Any], Evaluation, Array]]:
    """Yield the description, the evaluation and the row mask of each subgroup that has tested rows.

    With more than two classes, the positives are all but the normal class, if there is one.
    """
    problem = model.problem
    negative = 0 if problem.is_binary else problem.normal
    for group in find_subgroups(rows, by):
        part = model.restrict_to_rows(group.members)
        if part.results:
            labels = problem.labels[part.tested_rows]
            positives = np.nan if negative is None else np.sum(labels != negative)
            row = {"column": group.column, "group": group.group, **_sizes(part, rows)}
            yield (
                row | {"positives": positives, "prevalence": positives / len(labels)},
                part,
                group.members,
            )


def score_table(
    run: StoredRun, metric: str | OwnMetric, name: str, by: Sequence[str], versus: str | None
) -> pd.DataFrame:
    """Score a run's stored predictions by a metric, optionally in subgroups or against another model."""
    splits = reopen_splits(run)
    rows = splits.cohort.table.rows
    model = _stored_evaluation(run, splits.problem, name)
    baseline = _stored_evaluation(run, splits.problem, versus) if versus else None
    if baseline:
        if not _is_paired(model, baseline):
            raise InputError(
                f"'{name}' and '{versus}' were not tested on the same splits and events, so they have "
                'no paired gain. Score each alone, or run again with validation="splits".',
                kind="unpaired",
            )
        model = model.restrict_to_splits(baseline.results)
    scorer = named_metric(metric, splits.problem) if isinstance(metric, str) else metric
    if not by:
        return pd.DataFrame(
            [score_or_gain(model, baseline, scorer)._asdict() | _sizes(model, rows)]
        )
    table = pd.DataFrame(
        row | score_or_gain(part, baseline and baseline.restrict_to_rows(mask), scorer)._asdict()
        for row, part, mask in _by_subgroup(model, rows, by)
    )
    return table[list(dict.fromkeys(["column", "group", *Score._fields, *table]))]


def subgroup_table(run: StoredRun, by: Sequence[str]) -> pd.DataFrame:
    """Score the recommendation in each group of the metadata columns `by`."""
    splits = reopen_splits(run)
    model = _stored_evaluation(run, splits.problem, RECOMMENDED)
    metrics = main_metrics(run.info["metric"])
    if splits.problem.is_binary:
        metrics += [SENSITIVITY, SPECIFICITY]
    rows = []
    for row, part, _ in _by_subgroup(model, splits.cohort.table.rows, by):
        for metric in metrics:
            row |= score_or_gain(part, None, metric).columns(metric.name)
        rows.append(row)
    return pd.DataFrame(rows)
