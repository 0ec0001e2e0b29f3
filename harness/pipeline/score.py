"""The step from Values to Scores: of each feature, pair and triple, and of each classifier."""

import dataclasses
from dataclasses import dataclass
from typing import cast

import numpy as np
import pandas as pd

from harness.evaluation.choice.answer import Answer, find_answer
from harness.evaluation.choice.benchmark import Benchmark
from harness.evaluation.choice.families import family_table
from harness.evaluation.choice.tables import feature_table, with_wins
from harness.evaluation.metrics.differences import differences
from harness.evaluation.metrics.rank_tests import class_summary
from harness.evaluation.search.description import roc_curves
from harness.evaluation.search.forward import forward_selection
from harness.evaluation.search.screening import Screening
from harness.pipeline.benchmark import benchmark_of, with_embeddings
from harness.pipeline.classifiers import score_classifiers
from harness.pipeline.combinations import combination_tables, screen_all
from harness.pipeline.measure import Values
from harness.pipeline.plan import Plan
from harness.pipeline.settings import Services
from harness.pipeline.sources import source_tables
from harness.pipeline.split import Splits
from harness.pipeline.subsets import subsets
from harness.results.model import FLAGS, Tables
from harness.results.order import ranked
from harness.results.record import ScoreRecord
from harness.studies.model import Study
from harness.support.arrays import Frame
from harness.support.errors import Noted


@dataclass(frozen=True)
class Scores:
    """The ranked tables, and what run.json keeps of them."""

    tables: Tables
    record: ScoreRecord


def score(
    splits: Splits, values: Values, plan: Plan, study: Study, leaky: bool, services: Services
) -> Noted[Scores]:
    """Score all that the plan names. `leaky` adds the papers' protocol for classifiers."""
    benchmark = benchmark_of(splits, values, study.metric, services.pool)
    problem = benchmark.problem
    search = benchmark.search(plan.max_size)
    screenings = screen_all(benchmark, values.functions(benchmark.names), search.max_size)
    answer = find_answer(benchmark, search)

    tables = _feature_tables(benchmark, answer, splits, values)
    tables |= combination_tables(benchmark, screenings, answer.sets)
    tables["combinations"] = with_wins(tables["combinations"], "features", benchmark, answer.wins)
    if screenings:
        tables["forward"] = forward_selection(problem, benchmark.names, study.metric, services.pool)
    tables |= _answer_tables(benchmark, answer)
    if values.mixed:
        tables["backgrounds"] = _background_table(benchmark, answer)

    record = ScoreRecord(
        fitted={"2": 0, "3": 0} | {str(size): fits.n_fitted for size, fits in screenings.items()},
        screened_splits=_splits_with_every_triple(screenings, len(problem.splits)),
        selected=answer.selected_record(),
        recommended=answer.recommended_record(),
    )
    scores, notices = _with_groups(
        Scores(tables, record), splits, values, plan, study, leaky, services
    )
    return Scores(ranked(scores.tables, study.metric), scores.record), notices


def _splits_with_every_triple(screenings: dict[int, Screening], n_splits: int) -> int:
    if 3 not in screenings:
        return 0
    triples = screenings[3]
    return n_splits if len(triples.leaders.scores) == triples.n_fitted else 1


def _feature_tables(benchmark: Benchmark, answer: Answer, splits: Splits, values: Values) -> Tables:
    """Those of single features and of vectors."""
    problem = benchmark.problem
    features = _every_feature(feature_table(benchmark, splits.first), values)
    unmixed = problem.columns[:, : len(values.table)]
    tables = Tables(
        features=with_wins(features, "feature", benchmark, answer.wins),
        summary=class_summary(unmixed, splits.problem.labels, benchmark.names, splits.classes),
    )
    if values.families:
        vectors = with_embeddings(benchmark, values)
        tables["families"] = family_table(vectors, values.families, values.embedded)
    if problem.is_binary:
        tables["roc"] = roc_curves(problem, benchmark.names)
    return tables


def _every_feature(scored: Frame, values: Values) -> Frame:
    """A feature without any value keeps its row, with no scores."""
    every = values.table.values.drop(columns=list(values.embedded))
    table = scored.set_index("feature", drop=False).reindex(every.columns)
    return table.assign(
        feature=every.columns,
        **table.filter(FLAGS).eq(True),
        time_vs_rms=table["time_us"] / values.timing.get("rms_us", np.nan),
        missing=every.isna().sum(),
    ).reset_index(drop=True)


def _answer_tables(benchmark: Benchmark, answer: Answer) -> Tables:
    """What each split chose, and how that scored."""
    nested = {size: best.nested for size, best in answer.by_size.items()}
    choices = pd.concat([held_out.table() for held_out in nested.values()], ignore_index=True)
    counts = {size: held_out.counts for size, held_out in nested.items()}
    tables = Tables(choices=choices) | cast(Tables, benchmark.task.tables(counts))
    if benchmark.problem.design.tested:
        tables |= source_tables(benchmark, answer)
    elif answer.recommended:
        tables["recommended"] = answer.recommended.nested.table()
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


def _with_groups(
    scores: Scores,
    splits: Splits,
    values: Values,
    plan: Plan,
    study: Study,
    leaky: bool,
    services: Services,
) -> Noted[Scores]:
    """Add the statistical tests and the classifiers of the study's groups of features."""
    groups = {}
    for title, names in plan.groups.items():
        if defined := [name for name in names if name in values.defined]:
            groups[title] = defined
    if not groups:
        return scores, []
    tables = scores.tables.copy()
    record = scores.record.copy()
    parts, notices = subsets(values.table.rows, splits, study.subsets)
    tested = {title: groups[title] for title in (*study.statistics, "all") if title in groups}
    if study.statistics and tested:
        tables["statistics"], tables["manova"], tables["means"] = differences(
            values.table.values, splits.problem, splits.classes, tested, parts
        )
    if plan.classifiers:
        plan = dataclasses.replace(plan, groups=groups)
        scored, failures = score_classifiers(splits, parts, values, plan, study, leaky, services)
        classifier_tables, record["classifiers"] = scored
        tables |= classifier_tables
        notices += failures
    return Scores(tables, record), notices
