"""Training on clean audio and testing on degraded audio, for `--stress`."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from harness.evaluation.models.evaluation import Evaluation
from harness.evaluation.models.task import Task
from harness.evaluation.problem import FeatureSet, Problem
from harness.evaluation.statistics.counts import Counts
from harness.metrics import main_metrics
from harness.pipeline.context import RunContext
from harness.pipeline.measure import Values, compute_values
from harness.pipeline.plan import MAIN, Plan
from harness.pipeline.read.cohort import Cohort
from harness.pipeline.score.benchmark import build_benchmark, with_embeddings
from harness.pipeline.score.classifiers.fitting import evaluate_classifiers
from harness.pipeline.score.classifiers.planning import ClassifierPlan
from harness.pipeline.score.features import RunScores
from harness.pipeline.split import Splits
from harness.pipeline.stress_conditions import CLEAN
from harness.support.arrays import Floats

LEADERS = 8


def stress_table(
    splits: Splits, values: Values, scores: RunScores, plan: Plan, context: RunContext
) -> pd.DataFrame:
    """Score the answer's models and the leading features under each condition."""
    chosen = [
        *(
            one
            for s in scores.record["selected"].values()
            for one in (s, s.get("without_duration", s))
        ),
        scores.record["recommended"],
    ]
    selected = [one["features"] for one in chosen if one["features"]]
    leaders = scores.tables["features"].dropna(subset="auc")["feature"].head(LEADERS)
    models = {"+".join(names): names for names in (*selected, *([name] for name in leaders))}
    classifiers = scores.classifiers.leaders if scores.classifiers else []
    needed = [name for names in models.values() for name in names]
    needed += [name for classifier in classifiers for name in classifier.feature_names]

    benchmark = build_benchmark(splits, values, context.pool)
    problem = with_embeddings(benchmark, values).problem
    problem = problem.select_features(problem.feature_numbers(dict.fromkeys(needed)))
    columns = _degraded_columns(problem, splits.cohort, plan, context)
    sets = [problem.feature_numbers(names) for names in models.values()]
    shared = problem, benchmark.task, list(columns.values())
    by_model = context.pool.map("Scoring degraded audio", _score_conditions, shared, sets)

    def n_missing(condition: str, features: FeatureSet) -> int:
        own = columns[condition][list(features), : len(values.table)]
        return int(np.isnan(own).any(axis=0).sum())

    rows = [
        {"condition": condition, "features": title, "size": len(features), **row}
        | {"selected": models[title] in selected, "missing": n_missing(condition, features)}
        for title, features, by_condition in zip(models, sets, by_model, strict=True)
        for condition, row in zip(columns, by_condition, strict=True)
    ]
    degraded = [dict(zip(problem.names, one, strict=True)) for one in columns.values()]
    for classifier in classifiers:
        by_condition = _score_classifier(
            dataclasses.replace(classifier, degraded=degraded), context
        )
        features = problem.feature_numbers(classifier.feature_names)
        rows += [
            {"condition": condition, "features": classifier.name, "size": 0, **row}
            | {"selected": True, "missing": n_missing(condition, features)}
            | {"classifier": classifier.classifier}
            for condition, row in zip(columns, by_condition, strict=False)
        ]
    return pd.DataFrame(rows).fillna({"classifier": ""})


def _degraded_columns(
    problem: Problem, cohort: Cohort, plan: Plan, context: RunContext
) -> dict[str, Floats]:
    """Return the problem's columns under each condition. Rows that are only trained on stay clean."""
    rows = cohort.table.rows
    tested = np.flatnonzero(rows.get("side", pd.Series("", rows.index)) != "train")
    first, *others = plan.conditions.values()
    chains = {MAIN: first} | {str(number): steps for number, steps in enumerate(others)}
    part = dataclasses.replace(cohort, table=cohort.table.take(tested))
    start = len(context.warnings)
    names = list(problem.names)
    values = compute_values(part, Plan(names, chains), context, keep_audio=False)
    # Missing values and empty bands are to be expected in degraded audio.
    new = context.warnings[start:]
    context.warnings[start:] = [notice for notice in new if notice.kind in ("plugin", "cache")]
    columns = {CLEAN: problem.columns}
    frames = [values.table.values, *values.variants.values()]
    for condition, frame in zip(plan.conditions, frames, strict=True):
        columns[condition] = problem.columns.copy()
        columns[condition][:, tested] = frame[names].to_numpy().T
    return columns


def _score_conditions(
    shared: tuple[Problem, Task[Any], list[Floats]], features: FeatureSet
) -> list[dict[str, float]]:
    """Return one model's mean test scores under each condition."""
    problem, task, conditions = shared
    models = [(split, task.fit(problem, split, features)) for split in problem.splits]
    metrics = [*task.metrics, problem.decision_metric]
    rows = []
    for degraded in map(problem.with_columns, conditions):
        counts = Counts.combine([task.test(degraded, *one).sums for one in models], problem.design)
        rows.append({metric.name: counts.mean(metric) for metric in metrics})
    return rows


def _score_classifier(plan: ClassifierPlan, context: RunContext) -> list[dict[str, float]]:
    """Fit a classifier again, since its estimators were not kept, and score it under each condition."""
    evaluations, failures = evaluate_classifiers([plan], context)
    if failures:
        message = f"'{plan.name}' failed on degraded audio: {failures[plan.name]}"
        context.warnings.add("classifier_failed", message)
        return []
    results = evaluations[plan.name].results
    rows = []
    for number in range(len(plan.degraded)):
        by_split = {index: one.diagnostics.degraded[number] for index, one in results.items()}
        counts = Evaluation.from_predictions(plan.problem, by_split).counts
        rows.append({one.name: counts.mean(one) for one in main_metrics(plan.problem.metric)})
    return rows
