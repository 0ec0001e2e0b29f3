"""The step from Values to Scores: of each feature, pair and triple, and of each classifier."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from harness.evaluation.audit.redundancy import clusters
from harness.evaluation.choice.answer import Answer, find_answer
from harness.evaluation.choice.benchmark import Benchmark
from harness.evaluation.choice.classes import class_feature_table, confusion_table, forward_table
from harness.evaluation.choice.families import family_table
from harness.evaluation.choice.tables import feature_table, with_wins
from harness.evaluation.classifiers.entry import Tried
from harness.evaluation.metrics.differences import differences
from harness.evaluation.metrics.rank_tests import class_summary
from harness.evaluation.search.forward import forward_selection
from harness.evaluation.search.roc import roc_curves
from harness.evaluation.search.screening import Screening
from harness.evaluation.tasks.task import Predictions
from harness.pipeline.benchmark import benchmark_of, with_embeddings
from harness.pipeline.challenge import challenge_tables
from harness.pipeline.classifiers.entries import feature_groups
from harness.pipeline.classifiers.score import Classifiers, score_classifiers
from harness.pipeline.combinations import combination_tables, screen_all
from harness.pipeline.measure import Values
from harness.pipeline.plan import Plan
from harness.pipeline.predictions import prediction_table, split_table
from harness.pipeline.selections import selections_of
from harness.pipeline.settings import Services, Settings
from harness.pipeline.sources import source_tables
from harness.pipeline.split import Splits
from harness.pipeline.subsets import subsets
from harness.results.model import ALL, FLAGS, RECOMMENDED, ROC_FEATURES, Tables
from harness.results.order import in_order, ranked
from harness.results.record import ScoreRecord
from harness.studies.model import Study
from harness.support.arrays import Array, Frame
from harness.support.errors import Noted


@dataclass(frozen=True)
class Scores:
    """The ranked tables, what run.json keeps of them, and any classifiers."""

    tables: Tables
    record: ScoreRecord
    classifiers: Classifiers | None = None

    @property
    def leaders(self) -> Sequence[Tried]:
        """The classifiers that the answer may name."""
        return self.classifiers.leaders if self.classifiers else ()


class Compared(NamedTuple):
    """What `compare` adds to a run: `features` that its figures show, and `models` to store."""

    features: Sequence[str]
    models: Mapping[str, dict[int, Predictions]]


def score(
    splits: Splits,
    values: Values,
    plan: Plan,
    study: Study,
    settings: Settings,
    services: Services,
    compared: Compared | None = None,
) -> Noted[Scores]:
    """Score all that the plan names."""
    benchmark = benchmark_of(splits, values, study.metric, services.pool)
    problem = benchmark.problem
    search = benchmark.search(plan.max_size)
    screenings = screen_all(benchmark, values.functions(benchmark.names), search.max_size)
    answer = find_answer(benchmark, search, selections_of(benchmark, plan.max_size, settings.cache))

    tables = _feature_tables(benchmark, answer, splits, values)
    if problem.is_binary:
        shown = compared.features if compared else ()
        tables["roc"] = _roc_table(benchmark, tables["features"], shown)
    taken = set(answer.wins) if problem.is_binary else set()
    tables |= combination_tables(benchmark, screenings, answer.named_sets | taken)
    tables["combinations"] = with_wins(tables["combinations"], "features", benchmark, answer.wins)
    if screenings:
        tables["forward"] = forward_selection(problem, benchmark.names, study.metric, services.pool)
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
    models = _models(answer, splits) | dict(compared.models if compared else {})

    plan = plan.among(values.defined)
    parts, notices = subsets(values.table.rows, splits, study.subsets) if plan.groups else ({}, [])
    tables |= _statistics(splits, parts, values, plan, study)
    leaders = []
    classifiers = None
    if plan.classifiers and plan.groups:
        classifiers, on_classifiers = score_classifiers(
            benchmark, answer.recommended, splits, parts, values, plan, study, settings, services
        )
        notices += on_classifiers
        leaders = classifiers.leaders
        tables |= classifiers.tables(splits.classes)
        record["classifiers"] = classifiers.record(feature_groups(plan, study))
        models |= {key.model: tried.predictions for key, tried in classifiers.tried.items()}
    if problem.design.tested:
        tables |= source_tables(benchmark, answer, leaders)
    if study.challenge:
        seconds = values.timing.get("event_seconds")
        entries, on_split = challenge_tables(
            study.challenge, benchmark, answer, classifiers, seconds
        )
        tables |= entries
        notices += on_split

    rows = values.table.rows
    if models:
        tables["predictions"] = prediction_table(models, rows, splits, study.metric)
    tables["splits"] = split_table(splits.problem.splits, rows)
    return Scores(ranked(tables, study.metric), record, classifiers), notices


def _models(answer: Answer, splits: Splits) -> dict[str, dict[int, Predictions]]:
    """The answer's predictions. Windows are so many that they keep only the recommendation's."""
    models = {RECOMMENDED: answer.recommended} if answer.recommended else {}
    if splits.unit.keeps_every_size:
        models |= {f"size_{size}": best for size, best in answer.by_size.items()}
    return {name: chosen.nested.predictions for name, chosen in models.items()}


def _splits_with_every_triple(screenings: dict[int, Screening], n_splits: int) -> int:
    if 3 not in screenings:
        return 0
    triples = screenings[3]
    return n_splits if len(triples.leaders.scores) == triples.n_fitted else 1


def _feature_tables(benchmark: Benchmark, answer: Answer, splits: Splits, values: Values) -> Tables:
    """Those of single features and of vectors."""
    problem = benchmark.problem
    scored = feature_table(benchmark, splits.first).assign(cluster=clusters(problem))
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


def _roc_table(benchmark: Benchmark, features: Frame, shown: Sequence[str]) -> Frame:
    """The curves of the `shown` features, and of the leaders by any metric that a report may take."""
    names = list(shown)
    scored = features.dropna(subset="auc")
    for metric in (benchmark.metric, "mcc", "f1", "auc", "effect"):
        names += list(in_order(scored, metric, [])["feature"].head(ROC_FEATURES))
    names = list(dict.fromkeys(names))
    return roc_curves(benchmark.problem.among(list(map(benchmark.names.index, names))), names)


def _every_feature(scored: Frame, values: Values) -> Frame:
    """A feature without any value keeps its row, with no scores, and is a cluster of its own."""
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
    """What each split chose, and how that scored."""
    nested = {size: best.nested for size, best in answer.by_size.items()}
    choices = pd.concat([held_out.table() for held_out in nested.values()], ignore_index=True)
    counts = {size: held_out.counts for size, held_out in nested.items()}
    tables = Tables(choices=choices) | cast(Tables, benchmark.task.tables(counts))
    if answer.recommended and not benchmark.problem.design.tested:
        tables["recommended"] = answer.recommended.nested.table()
    return tables


def _class_tables(benchmark: Benchmark, answer: Answer, classes: list[str]) -> Tables:
    """Those of more than two classes."""
    tables = Tables(forward=forward_table(answer.by_size))
    if answer.recommended:
        tables["recommended_confusion"] = confusion_table(answer.recommended.nested, classes)
    if len(best := class_feature_table(benchmark, classes)):
        tables["class_features"] = best
    return tables


def _background_table(benchmark: Benchmark, answer: Answer) -> Frame:
    """The scores of the best set of each size, under each kind of background."""
    rows = []
    for best in answer.by_size.values():
        is_recommended = best.features == answer.features_to_use
        for row in benchmark.under_backgrounds(best.features):
            rows.append(row | {"recommended": is_recommended})
    order = ["background", "recommended"]
    return pd.DataFrame(rows).sort_values(order, ascending=[True, False], ignore_index=True)


def _statistics(
    splits: Splits, parts: dict[str, Array], values: Values, plan: Plan, study: Study
) -> Tables:
    """The tests of differences between the classes, on the study's groups of features."""
    titles = (*study.statistics, ALL) if study.statistics else ()
    groups = {title: plan.groups[title] for title in titles if title in plan.groups}
    if not groups:
        return Tables()
    statistics, manova, means = differences(
        values.table.values, splits.problem, splits.classes, groups, parts
    )
    return Tables(statistics=statistics, manova=manova, means=means)
