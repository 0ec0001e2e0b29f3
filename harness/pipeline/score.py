"""The step from Values to Scores: of each feature, pair and triple, and of each classifier."""

import dataclasses
import warnings
from dataclasses import dataclass
from typing import cast

import numpy as np
import pandas as pd

from harness.evaluation.choice.answer import Answer
from harness.evaluation.choice.costs import cost_classes, near_front
from harness.evaluation.choice.families import family_table
from harness.evaluation.choice.ranking import Ranking
from harness.evaluation.metrics.differences import differences
from harness.evaluation.metrics.rank_tests import class_summary
from harness.evaluation.problem import Problem
from harness.evaluation.search import combinations as search
from harness.evaluation.search.description import roc_curves
from harness.evaluation.search.forward import forward_selection
from harness.evaluation.tasks.events import EVENTS
from harness.evaluation.tasks.weak_labels import with_best_instances
from harness.parallel.pool import Pool
from harness.parallel.progress import Progress
from harness.pipeline.classifiers import score_classifiers
from harness.pipeline.measure import Values
from harness.pipeline.plan import Plan
from harness.pipeline.settings import Services
from harness.pipeline.sources import source_tables
from harness.pipeline.split import Splits
from harness.pipeline.subsets import subsets
from harness.results.model import Tables
from harness.results.order import ranked
from harness.results.record import ScoreRecord
from harness.studies.model import Study
from harness.support.arrays import Frame
from harness.support.errors import Noted, Notice


@dataclass(frozen=True)
class Scores:
    """The ranked tables, and what run.json keeps of them."""

    tables: Tables
    record: ScoreRecord


def ranking_of(splits: Splits, values: Values, metric: str, pool: Pool) -> Ranking:
    """The ranking of the usable features, with their costs."""
    problem, task = splits.unit.with_copies(splits.problem, splits.task, values.mixed)
    problem = with_best_instances(_with_values(problem, values, values.usable))
    return Ranking(problem, task, values.usable, values.costs(values.usable), metric, pool)


def with_embeddings(ranking: Ranking, values: Values) -> Ranking:
    """The ranking for scoring vectors: the outputs of embeddings follow the others, and each row
    counts alone.
    """
    names = [*ranking.names, *(name for name in values.defined if name in values.embedded)]
    problem = _with_values(ranking.problem, values, names) if values.embedded else ranking.problem
    task = EVENTS if problem.is_binary else ranking.task
    return dataclasses.replace(
        ranking, problem=problem, task=task, names=names, costs=values.costs(names)
    )


def _with_values(problem: Problem, values: Values, names: list[str]) -> Problem:
    lengthy, leaked = (np.isin(names, some) for some in (values.measure_length, values.leaked))
    problem = problem.with_columns(values.columns(names))
    return dataclasses.replace(problem, measures_length=lengthy, leaked=leaked)


def score(
    splits: Splits, values: Values, plan: Plan, study: Study, leaky: bool, services: Services
) -> Noted[Scores]:
    """Score all that the plan names. `leaky` adds the papers' protocol for classifiers."""
    ranking = ranking_of(splits, values, study.metric, services.pool)
    tables, record = _rank(ranking, splits, values, min(plan.max_size, len(ranking.names)))
    usable, notices = set(values.defined), list[Notice]()
    groups = {title: [n for n in names if n in usable] for title, names in plan.groups.items()}
    if groups := {title: names for title, names in groups.items() if names}:
        parts, notices = subsets(values.table.rows, splits, study.subsets)
        tested = {title: groups[title] for title in (*study.statistics, "all") if title in groups}
        if study.statistics and tested:
            tables["statistics"], tables["manova"], tables["means"] = differences(
                values.table.values, splits.problem, splits.classes, tested, parts
            )
        if plan.classifiers:
            plan = dataclasses.replace(plan, groups=groups)
            (more, record["classifiers"]), failures = score_classifiers(
                splits, parts, values, plan, study, leaky, services
            )
            tables, notices = tables | more, notices + failures
    return Scores(ranked(tables, study.metric), record), notices


def _rank(
    ranking: Ranking, splits: Splits, values: Values, max_size: int
) -> tuple[Tables, ScoreRecord]:
    problem, names, metric, pool = ranking.problem, ranking.names, ranking.metric, ranking.pool
    features, ratings = ranking.features(splits.first)
    summary = class_summary(
        problem.columns[:, : len(values.table)], splits.problem.labels, names, splits.classes
    )
    tables = Tables(features=_every_feature(features, values), summary=summary)
    if values.families:
        tables["families"] = family_table(
            with_embeddings(ranking, values), values.families, ratings
        )
    if problem.is_binary:
        tables["roc"] = roc_curves(problem, names)
    if max_size >= 2:
        announce_long_search(search.estimate_seconds(problem, max_size, pool.slots), pool.progress)
    classes = cost_classes(
        values.functions(names), ranking.costs["time_us"].of(search.singles(len(names)))
    )
    found = search.search(problem, ratings, metric, max_size, classes, pool)
    if max_size >= 2:
        tables["pairs"] = ranking.binned(found.pairs).drop(columns="feature_3")
        tables["champions"] = ranking.binned(found.by_cost)
        tables["forward"] = forward_selection(problem, names, metric, pool)
    answer, costs = Answer(ranking, found.decisions), dict(ranking.costs)
    costs.pop("feature_mips", None)
    chosen = search.as_members([one.members for one in answer.choices if one.members[1:]])
    members = np.concatenate(
        [found.leaders, near_front(found.by_cost, list(costs.values())), chosen]
    )
    tables["combinations"] = ranking.combinations(
        members, [c for one in found.decisions for c in one.best]
    )
    tables["choices"] = pd.concat(
        [one.table() for one in answer.selected.values()], ignore_index=True
    )
    tables |= cast(
        Tables, ranking.task.tables({n: one.counts for n, one in answer.selected.items()})
    )
    if problem.design.tested:
        tables |= source_tables(ranking, answer)
    elif answer.recommended:
        tables["recommended"] = answer.recommended.table()
    recommended = answer.recommended_record()
    if values.mixed:
        tables["backgrounds"] = _backgrounds(answer, "+".join(recommended["features"]))
    return tables, {
        "fitted": {str(size): count for size, count in found.fitted.items()},
        "screened_splits": found.screened_splits,
        "selected": answer.selected_record(),
        "recommended": recommended,
    }


def _backgrounds(answer: Answer, recommended: str) -> Frame:
    """For each kind of background: the recommended model, and the other selected ones."""
    rows = (
        answer.recommended.under_backgrounds(recommended)
        if answer.recommended and recommended
        else []
    )
    rows += [row for one in answer.selected.values() for row in one.under_backgrounds()]
    table = pd.DataFrame(rows).drop_duplicates(["background", "features"])
    table["recommended"] = table["features"] == recommended
    return table.sort_values("background", kind="stable", ignore_index=True)


def _every_feature(scored: Frame, values: Values) -> Frame:
    """A feature without any value keeps its row, with no scores."""
    every = values.table.values.drop(columns=list(values.embedded))
    table = scored.set_index("feature", drop=False).reindex(every.columns)
    return table.assign(
        feature=every.columns,
        **table.filter(["leans_on_duration", "learnt_from_data"]).eq(True),
        wins=table["wins"].fillna(0).astype(int),
        time_vs_rms=table["time_us"] / values.timing.get("rms_us", np.nan),
        missing=every.isna().sum(),
    ).reset_index(drop=True)


def announce_long_search(seconds: float, progress: Progress) -> None:
    """Tell the user of a search that will take over ten minutes, and how to shorten it."""
    if seconds > 600:
        message = (
            f"The search will take about {seconds / 60:,.0f} minutes. To shorten it, use fewer --features "
            "(half as many are eight times quicker), fewer --repeats, --max-size 2, or more cores with "
            "--jobs or --scheduler. Feature values are cached, so stopping now loses little."
        )
        if progress.shown:
            progress.say(message)
        else:
            warnings.warn(message, stacklevel=2)
