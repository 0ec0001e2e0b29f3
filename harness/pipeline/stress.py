"""The step that trains on clean audio and tests on spoiled audio."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from harness.evaluation.classifiers.entry import Tried
from harness.evaluation.metrics.counts import Counts
from harness.evaluation.metrics.metric import RANKED_BY, main_metrics
from harness.evaluation.problem import Problem
from harness.evaluation.tasks.task import Task
from harness.pipeline.benchmark import benchmark_of, with_embeddings
from harness.pipeline.classifiers.trials import try_entries
from harness.pipeline.conditions import CLEAN
from harness.pipeline.measure import Values, compute_values
from harness.pipeline.plan import MAIN, Plan
from harness.pipeline.read import Cohort
from harness.pipeline.score import Scores
from harness.pipeline.settings import Services, Settings
from harness.pipeline.split import Splits
from harness.results.model import model_name
from harness.support.arrays import Floats
from harness.support.errors import Noted, Notice

LEADERS = 8


def stress(
    cohort: Cohort,
    splits: Splits,
    values: Values,
    scores: Scores,
    plan: Plan,
    settings: Settings,
    services: Services,
) -> Noted[Scores]:
    """Add the scores under each condition: of the answer's models, and of the leading features."""
    if not plan.conditions:
        return scores, []
    selected = scores.record["selected"].values()
    chosen = [
        *(one for s in selected for one in (s, s.get("without_duration", s))),
        scores.record["recommended"],
    ]
    sets = [one["features"] for one in chosen if one["features"]]
    leaders = scores.tables["features"].dropna(subset="auc")["feature"].head(LEADERS)
    models = {"+".join(names): names for names in (*sets, *([name] for name in leaders))}
    needed = list(models.values())
    for classifier in scores.leaders:
        needed += classifier.entry.choices.values()
    names = list(dict.fromkeys(name for features in needed for name in features))
    benchmark = benchmark_of(splits, values, "mcc", services.pool)
    whole = with_embeddings(benchmark, values)
    problem = whole.problem.among([whole.names.index(name) for name in names])
    tested = np.flatnonzero(
        cohort.table.rows.get("side", pd.Series("", cohort.table.rows.index)) != "train"
    )
    part = dataclasses.replace(cohort, table=cohort.table.take(tested))
    first, *others = plan.conditions
    chains = {MAIN: plan.conditions[first], **{f"{one} ": plan.conditions[one] for one in others}}
    spoiled, notices = compute_values(
        part, Plan(names, chains, is_spoiled=True), settings, services
    )
    columns = np.repeat(problem.columns[None], 1 + len(chains), axis=0)
    for place, frame in enumerate([spoiled.table.values, *spoiled.variants.values()], 1):
        columns[place][:, tested] = frame[names].to_numpy().T
    members = [[names.index(name) for name in model] for model in models.values()]
    shared = problem, benchmark.task, columns
    found = services.pool.map("Scoring spoiled audio", _under_conditions, shared, members)
    rows = [
        {"condition": condition, "features": title, "size": len(models[title]), **row}
        | {"selected": models[title] in sets, "missing": int(np.isnan(each[own]).any(axis=0).sum())}
        for title, own, scored in zip(models, members, found, strict=True)
        for condition, row, each in zip(
            (CLEAN, *plan.conditions), scored, columns[..., : len(values.table)], strict=True
        )
    ]
    notices = [notice for notice in notices if notice.kind in ("plugin", "cache")]
    by_condition = {
        condition: dict(zip(names, spoiled_values, strict=True))
        for condition, spoiled_values in zip((CLEAN, *plan.conditions), columns, strict=True)
    }
    for classifier in scores.leaders:
        more, failures = _classifier_rows(classifier, by_condition, settings, services)
        rows += more
        notices += failures
    table = pd.DataFrame(rows).fillna({"classifier": ""})
    return dataclasses.replace(scores, tables=scores.tables | {"stress": table}), notices


def _classifier_rows(
    classifier: Tried,
    by_condition: dict[str, dict[str, Floats]],
    settings: Settings,
    services: Services,
) -> Noted[list[dict[str, Any]]]:
    """Its estimators were not kept, so it is fitted again. Its `size` is 0, as in the table of sources."""
    entry = dataclasses.replace(classifier.entry, spoiled=list(by_condition.values()))
    title = model_name(entry.classifier, entry.features)
    (tried,) = try_entries([entry], services, settings.cache)
    if isinstance(tried, str):
        return [], [Notice("classifier_failed", f"'{title}' failed on spoiled audio: {tried}")]
    names = {name for features in entry.choices.values() for name in features}
    rows = []
    for number, (condition, values) in enumerate(by_condition.items()):
        counts = entry.ground.counts(
            {place: outcome.spoiled[number] for place, outcome in tried.outcomes.items()}
        )
        row: dict[str, Any] = {"condition": condition, "features": title, "size": 0}
        row |= {metric.name: metric.mean(counts) for metric in main_metrics(entry.metric)}
        gaps = np.isnan([values[name] for name in names]).any(axis=0)
        rows.append(
            row | {"selected": True, "missing": int(gaps.sum()), "classifier": entry.classifier}
        )
    return rows, []


def _under_conditions(
    shared: tuple[Problem, Task[Any], Floats], members: Sequence[int]
) -> list[dict[str, float]]:
    """One model's mean test scores under each condition."""
    problem, task, conditions = shared
    fitted = [(split, task.fit(problem, split, members)) for split in problem.splits]
    rows = []
    for spoiled in map(problem.with_columns, conditions):
        counts = Counts.joined([task.count(spoiled, *one) for one in fitted], problem.design)
        metrics = [*task.metrics, RANKED_BY[problem.tuned_for]]
        rows.append({metric.name: metric.mean(counts) for metric in metrics})
    return rows
