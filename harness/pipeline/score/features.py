"""The scoring step, from feature values to ranked tables and the answer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from harness.evaluation.audit.redundancy import clusters
from harness.evaluation.models.evaluation import Evaluation
from harness.evaluation.problem import Problem
from harness.evaluation.search.forward import forward_selection
from harness.evaluation.search.roc import roc_curves
from harness.evaluation.search.screening import Screening
from harness.evaluation.selection.answer import Answer, find_answer
from harness.evaluation.selection.benchmark import Benchmark
from harness.evaluation.selection.classes import class_feature_table, confusion_table, forward_table
from harness.evaluation.selection.families import family_table
from harness.evaluation.selection.tables import feature_table, with_wins
from harness.evaluation.statistics.differences import differences
from harness.evaluation.statistics.rank_tests import class_summary
from harness.pipeline.context import RunContext
from harness.pipeline.measure import Values
from harness.pipeline.plan import Plan
from harness.pipeline.score.benchmark import build_benchmark, cached_selections, with_embeddings
from harness.pipeline.score.challenge import challenge_tables
from harness.pipeline.score.classifiers.planning import feature_groups
from harness.pipeline.score.classifiers.ranking import score_classifiers
from harness.pipeline.score.classifiers.results import Classifiers
from harness.pipeline.score.combinations import combination_tables, screen_all
from harness.pipeline.score.predictions import prediction_table, split_table
from harness.pipeline.score.sources import source_tables
from harness.pipeline.score.subsets import find_subsets
from harness.pipeline.split import Splits
from harness.results.model import ALL, FLAGS, RECOMMENDED, ROC_FEATURES, Tables
from harness.results.order import rank_table, rank_tables
from harness.results.record import ScoreRecord
from harness.support.arrays import Array


@dataclass(frozen=True)
class RunScores:
    """The ranked tables, the part of run.json that describes them, and any classifiers."""

    tables: Tables
    record: ScoreRecord
    classifiers: Classifiers | None = None


class ComparisonExtras(NamedTuple):
    """What `compare` adds to a run: `features` that its figures show, and `models` to store."""

    features: Sequence[str]
    models: Mapping[str, Evaluation]


def score(
    splits: Splits,
    values: Values,
    plan: Plan,
    context: RunContext,
    compared: ComparisonExtras | None = None,
) -> RunScores:
    """Score every feature, combination and classifier of the plan."""
    benchmark = build_benchmark(splits, values, context.pool)
    problem = benchmark.problem
    search = benchmark.search(plan.max_size)
    screenings = screen_all(benchmark, values.functions(benchmark.names), search.max_size)
    selections = cached_selections(benchmark, plan.max_size, context.options.cache)
    answer = find_answer(benchmark, search, selections)

    tables = _feature_tables(benchmark, answer, splits, values)
    if problem.is_binary:
        tables["roc"] = _roc_table(
            problem, tables["features"], compared.features if compared else ()
        )
    chosen_by_splits = set(answer.wins) if problem.is_binary else set()
    tables |= combination_tables(benchmark, screenings, answer.named_sets | chosen_by_splits)
    tables["combinations"] = with_wins(tables["combinations"], "features", benchmark, answer.wins)
    if screenings:
        tables["forward"] = forward_selection(problem, context.pool)
    tables |= _answer_tables(benchmark, answer)
    if not problem.is_binary:
        tables |= _class_tables(benchmark, answer, splits.classes)
    if values.mixed:
        tables["backgrounds"] = _background_table(benchmark, answer)
    record = ScoreRecord(
        fitted={"2": 0, "3": 0} | {str(size): fits.n_fitted for size, fits in screenings.items()},
        screened_splits=_splits_with_every_triple(screenings, len(problem.splits)),
        selected=answer.selected_record(),
        recommended=answer.recommended_record(),
    )
    models = _stored_models(answer, splits) | dict(compared.models if compared else {})

    plan = plan.restrict_groups(values.defined)
    rows = values.table.rows
    subsets = find_subsets(rows, splits, plan.subsets, context.warnings) if plan.groups else {}
    tables |= _statistics(splits, subsets, values, plan)
    classifiers = None
    if plan.classifiers and plan.groups:
        classifiers = score_classifiers(
            benchmark, answer.recommended, splits, subsets, values, plan, context
        )
        tables |= classifiers.tables()
        record["classifiers"] = classifiers.record(feature_groups(plan))
        models |= classifiers.evaluations

    if problem.design.tested:
        tables |= source_tables(benchmark, answer, classifiers)
    if context.study.challenge:
        seconds = values.timing.get("event_seconds")
        tables |= challenge_tables(benchmark, answer, classifiers, seconds, context)
    if models:
        tables["predictions"] = prediction_table(models, rows, splits)
    tables["splits"] = split_table(splits.problem.splits, rows)
    return RunScores(rank_tables(tables, problem.metric), record, classifiers)


def _stored_models(answer: Answer, splits: Splits) -> dict[str, Evaluation]:
    """Return the answer's models whose predictions are stored. For windows, only the recommendation's."""
    models = {RECOMMENDED: answer.recommended} if answer.recommended else {}
    if splits.cohort.unit.keeps_every_size:
        models |= {f"size_{size}": best for size, best in answer.by_size.items()}
    return models


def _splits_with_every_triple(screenings: dict[int, Screening], n_splits: int) -> int:
    if 3 not in screenings:
        return 0
    triples = screenings[3]
    return n_splits if len(triples.leaders.scores) == triples.n_fitted else 1


def _feature_tables(benchmark: Benchmark, answer: Answer, splits: Splits, values: Values) -> Tables:
    """Build the tables of single features and of features with several outputs."""
    problem = benchmark.problem
    scored = feature_table(benchmark, splits.in_rank_test).assign(cluster=clusters(problem))
    features = _every_feature(scored, values)
    unmixed = problem.columns[:, : len(values.table)]
    tables = Tables(
        features=with_wins(features, "feature", benchmark, answer.wins),
        summary=class_summary(unmixed, splits.problem.labels, benchmark.names, splits.classes),
    )
    if values.families:
        vectors = with_embeddings(benchmark, values)
        tables["families"] = family_table(vectors, values.families, values.embedded)
    return tables


def _roc_table(problem: Problem, features: pd.DataFrame, shown: Sequence[str]) -> pd.DataFrame:
    """Tabulate the ROC curves of the `shown` features, and of the leaders by each metric of a report."""
    names = list(shown)
    scored = features.dropna(subset="auc")
    for metric in (problem.metric, "mcc", "f1", "auc", "effect"):
        names += list(rank_table(scored, metric, [])["feature"].head(ROC_FEATURES))
    return roc_curves(problem.select_features(problem.feature_numbers(dict.fromkeys(names))))


def _every_feature(scored: pd.DataFrame, values: Values) -> pd.DataFrame:
    """Add a row without scores for each feature that has no value. Each is a cluster of its own."""
    every = values.table.values.drop(columns=list(values.embedded))
    table = scored.set_index("feature", drop=False).reindex(every.columns)
    return table.assign(
        feature=every.columns,
        **table.filter(FLAGS).eq(True),
        time_vs_rms=table["time_us"] / values.timing.get("rms_us", np.nan),
        missing=every.isna().sum(),
        cluster=table["cluster"].fillna(pd.Series(-np.arange(len(table)), table.index)),
    ).reset_index(drop=True)


def _answer_tables(benchmark: Benchmark, answer: Answer) -> Tables:
    """Tabulate what each split chose, and how that scored."""
    choices = pd.concat([best.table() for best in answer.by_size.values()], ignore_index=True)
    counts = {size: best.counts for size, best in answer.by_size.items()}
    tables = Tables(choices=choices) | cast(Tables, benchmark.task.tables(counts))
    if answer.recommended and not benchmark.problem.design.tested:
        tables["recommended"] = answer.recommended.table()
    return tables


def _class_tables(benchmark: Benchmark, answer: Answer, classes: list[str]) -> Tables:
    """Build the confusion table and the per-class rankings of a multiclass run."""
    tables = Tables(forward=forward_table(answer.by_size))
    if answer.recommended:
        tables["recommended_confusion"] = confusion_table(answer.recommended, classes)
    if len(best := class_feature_table(benchmark, classes)):
        tables["class_features"] = best
    return tables


def _background_table(benchmark: Benchmark, answer: Answer) -> pd.DataFrame:
    """Tabulate the scores of each size's best set under each kind of background."""
    rows = []
    for best in answer.by_size.values():
        is_recommended = best.features == answer.features_to_use
        for row in benchmark.background_rows(best.features):
            rows.append(row | {"recommended": is_recommended})
    order = ["background", "recommended"]
    return pd.DataFrame(rows).sort_values(order, ascending=[True, False], ignore_index=True)


def _statistics(splits: Splits, parts: dict[str, Array], values: Values, plan: Plan) -> Tables:
    """Test for differences between the classes, in the study's groups of features."""
    titles = (*plan.statistics, ALL) if plan.statistics else ()
    groups = {title: plan.groups[title] for title in titles if title in plan.groups}
    if not groups:
        return Tables()
    statistics, manova, means = differences(
        values.table.values, splits.problem, splits.classes, groups, parts
    )
    return Tables(statistics=statistics, manova=manova, means=means)
