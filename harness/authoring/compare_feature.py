"""Comparing one feature with the known ones."""

import dataclasses
from collections import Counter
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from harness.evaluation.audit.duration import leaning_features
from harness.evaluation.audit.redundancy import (
    DUPLICATE,
    correlations,
    normalised_ranks,
    r_squared_from_others,
)
from harness.evaluation.models.evaluation import Evaluation
from harness.evaluation.problem import FeatureSet, Problem
from harness.evaluation.search.best import LONG, Search
from harness.evaluation.search.scoring import score_singles
from harness.evaluation.selection.answer import best_by_size, recommendation
from harness.evaluation.selection.benchmark import Benchmark
from harness.evaluation.selection.nested import (
    Selections,
    best_in_each_group,
    select_on_every_split,
)
from harness.evaluation.selection.tables import feature_table, with_wins
from harness.evaluation.statistics.rank_tests import q_values
from harness.pipeline.context import RunContext
from harness.pipeline.measure import Values, measure, with_costs
from harness.pipeline.plan import check_names, check_search_size, embedded_outputs, plan_features
from harness.pipeline.read.cohort import Cohort
from harness.pipeline.score.benchmark import (
    build_benchmark,
    cached_feature_table,
    cached_selections,
    with_embeddings,
)
from harness.pipeline.score.features import ComparisonExtras, RunScores, score
from harness.pipeline.split import Splits
from harness.plugin.decorators import Plugin
from harness.plugin.registry import Registry
from harness.results.model import FLAGS
from harness.results.order import rank_table
from harness.results.record import Addition, FeatureComparison, Leader, NearestFeature, NewChoice
from harness.support.arrays import Array
from harness.support.errors import InputError, listed

_NEAREST_SHOWN = 5


class Subject(NamedTuple):
    """A new feature: its `outputs` at the default settings, and those at the `points` of its grid."""

    name: str
    plugin: Plugin | None
    outputs: list[str]
    points: list[str]


def compare_feature(
    name: str, splits: Splits, context: RunContext
) -> tuple[FeatureComparison, Values, RunScores | None]:
    """Compare a feature with the study's. With `--out`, also return the scores of a run on all."""
    cohort, writes_run = splits.cohort, context.options.out is not None
    subject = _find_subject(name, cohort, context.registry)
    plan = plan_features(cohort, context)
    ignored = {
        *subject.outputs,
        *subject.points,
        *embedded_outputs(plan.features, context.registry),
    }
    known = [feature for feature in plan.features if feature not in ignored]
    if not known:
        raise InputError(
            f"Nothing to compare '{name}' with. Add others to --features.", kind="no_features"
        )
    # The known features come first, so that their numbers are the same alone as among all.
    plan = dataclasses.replace(
        plan, features=known + subject.outputs, extra_features=subject.points
    )
    if writes_run:
        check_search_size(plan, cohort, context.registry)
    values = measure(cohort, plan, context)
    _check_defined(f"'{name}' has no", subject.outputs, values)
    _check_defined("No known feature has a", known, values)

    n_known = len(set(known).intersection(values.defined))
    found, models = _findings(subject, n_known, splits, values, plan.max_size, context)
    timed = [subject.outputs[0], found["best"]["feature"]]
    timed += [feature for added in _additions(found) for feature in added["features"]]
    values = with_costs(values, timed + plan.features if writes_run else timed, cohort, context)
    _add_times(found, subject, values)
    if not writes_run:
        return found, values, None

    values = values.select_features(plan.features)
    if not cohort.unit.keeps_every_size:
        models = {title: models[title] for title in ("new", "best_known")}
    shown = [row["feature"] for row in (found["new"], found["best"]) if row["rank"]]
    return found, values, score(splits, values, plan, context, ComparisonExtras(shown, models))


def _find_subject(name: str, cohort: Cohort, registry: Registry) -> Subject:
    plugin = registry.plugins["feature"].get(name.lower())
    outputs = registry.select("feature", [name], cohort.ready_features)
    check_names(outputs, cohort)
    points = [output for point in plugin.points for output in point.outputs] if plugin else []
    if not cohort.is_audio:
        points = [output for output in points if output in cohort.table.values]
    return Subject(name, plugin, outputs, points)


def _check_defined(who_has_no: str, names: list[str], values: Values) -> None:
    if not set(names) & set(values.defined):
        missing = values.table.missing
        reasons = listed(dict.fromkeys(missing["reason"][missing["feature"].isin(names)]), 3)
        raise InputError(
            f"{who_has_no} value for any event: {reasons}. Try `harness check`.", kind="no_values"
        )


def _findings(
    subject: Subject,
    n_known: int,
    splits: Splits,
    values: Values,
    max_size: int,
    context: RunContext,
) -> tuple[FeatureComparison, dict[str, Evaluation]]:
    """Return the comparison, and its models by their names in the table of predictions."""
    of_run = build_benchmark(splits, values, context.pool)
    benchmark = with_embeddings(of_run, values)
    problem, metric = benchmark.problem, benchmark.problem.ranking_metric
    outputs, points = (
        np.flatnonzero(np.isin(problem.names, names)).tolist()
        for names in (subject.outputs, subject.points)
    )
    is_embedding = set(subject.outputs) <= set(values.embedded)

    # The known features' results are cached, and so outlast edits of the new one.
    known, cache = of_run.select_features(range(n_known)), context.options.cache
    selections = cached_selections(known, max_size, cache)
    known_table = cached_feature_table(known, splits.in_rank_test, cache)
    ranking = _rank_together(
        benchmark, known_table, selections, [] if is_embedding else outputs, splits.in_rank_test
    )
    by_size = best_by_size(benchmark, selections)
    best, recommended = by_size[1], recommendation(benchmark, selections)
    baselines = {"best_known": best}
    if problem.is_binary and 2 in by_size:
        baselines["known_pair"] = by_size[2]
    elif not problem.is_binary and recommended and len(recommended.features) > 1:
        baselines["known_set"] = recommended

    if is_embedding:
        new = tuned = benchmark.evaluate(outputs)
        new_row = {
            "feature": subject.name,
            "rank": None,
            "leans_on_duration": False,
            **new.scores(),
        }
    else:
        new, tuned = best_in_each_group(benchmark, [outputs, points or outputs])
        new_row = ranking.loc[new.title].to_dict()
    found = FeatureComparison(
        outputs=len(subject.outputs),
        features=len(ranking),
        new=new_row,
        best=ranking.loc[best.title].to_dict(),
        versus=new.compare(best, metric),
        nearest=[],
        added=[],
        leaders=[],
        learnt_from_data=subject.outputs[0] in values.leaked,
    )
    models = {"new": new, **baselines}
    if not is_embedding:
        (feature,) = tuned.features
        found["nearest"], found["predicted"] = _redundancy(problem, feature, n_known)
        for title, baseline in baselines.items():
            models[f"{title}+new"], addition = _add_to(baseline, tuned, benchmark)
            found["added"].append(addition)
        if problem.is_binary:
            found["leaders"] = _best_combinations(benchmark, feature, known_table)
        if points or len(subject.outputs) > 1:
            found["tuned"] = _choice(tuned, tuned.title, best)
        if subject.plugin and points:
            _describe_grid(found["tuned"], subject.plugin, benchmark.select_features(points))
            models["tuned"] = tuned
    if is_embedding or len(outputs) > 1:
        whole = models["together"] = benchmark.evaluate(outputs)
        found["together"] = _choice(whole, subject.name, best)
        if recommended:
            _, found["together"]["added"] = _add_to(recommended, whole, benchmark)
    if values.mixed:
        detectors = dataclasses.replace(benchmark, task=of_run.task)
        title = found["new"]["feature"]
        rows = detectors.background_rows(best.features)
        rows += detectors.background_rows(new.features, title)
        rows += detectors.background_rows(best.features + new.features, f"{best.title}+{title}")
        found["backgrounds"] = sorted(rows, key=lambda row: row["background"])
    return found, models


def _choice(new: Evaluation, name: str, best_known: Evaluation) -> NewChoice:
    versus = new.compare(best_known, new.problem.ranking_metric)
    return cast(NewChoice, {**new.record(), "choice": name, "versus": versus})


def _rank_together(
    benchmark: Benchmark,
    known: pd.DataFrame,
    selections: Selections,
    new: list[int],
    in_rank_test: Array,
) -> pd.DataFrame:
    """Rank the known and the new features as a run would, and index the table by name."""
    table = known
    if new:
        own = feature_table(benchmark.select_features(new), in_rank_test)
        table = pd.concat([known, own], ignore_index=True)
    table = table.assign(**table.filter(FLAGS).eq(True))
    table["q_value"] = q_values(table["p_patients"].to_numpy())

    def best_singles(chosen: Selections) -> list[FeatureSet]:
        return [(one.passed_over | one.best)[1] for one in chosen.by_split]

    # No other known feature can win a split.
    winners = sorted({feature for (feature,) in best_singles(selections)})
    finalists = benchmark.select_features([*winners, *new])
    wins = Counter(best_singles(select_on_every_split(finalists, finalists.search(max_size=1))))
    table = with_wins(table, "feature", finalists, wins)
    return rank_table(table, benchmark.problem.metric, []).set_index("feature", drop=False)


def _add_to(
    baseline: Evaluation, new: Evaluation, benchmark: Benchmark
) -> tuple[Evaluation, Addition]:
    """Evaluate each split's known features together with its new ones, and the gain from adding them."""
    choices = {index: known + new.choices[index] for index, known in baseline.choices.items()}
    both = benchmark.evaluate_choices(choices, baseline.features + new.features)
    return both, {
        "extra_us": np.nan,  # known once the features have been timed
        "to": baseline.title,
        "features": [benchmark.names[feature] for feature in both.features],
        **both.compare(baseline, benchmark.problem.ranking_metric),
    }


def _redundancy(
    problem: Problem, new: int, n_known: int
) -> tuple[list[NearestFeature], dict[str, float]]:
    """Find the known features that correlate most with the new one, and how well all predict it."""
    problem = problem.select_features([*range(n_known), new])
    ranks = normalised_ranks(problem)
    rhos = correlations(ranks)[-1, :-1]
    nearest = [
        NearestFeature(feature=problem.names[k], rho=rhos[k], duplicate=abs(rhos[k]) >= DUPLICATE)
        for k in np.argsort(-np.abs(rhos), kind="stable")[:_NEAREST_SHOWN]
    ]
    return nearest, {"features": n_known, **r_squared_from_others(problem, ranks).columns("r2")}


def _best_combinations(benchmark: Benchmark, new: int, known: pd.DataFrame) -> list[Leader]:
    """Find the best pair and triple of the new feature with known ones that have no flag."""
    problem = benchmark.problem
    features = np.append(np.flatnonzero(~known.filter(FLAGS).any(axis=1).to_numpy()), new)
    search = Search(features, min(len(features), 3), required=new)
    ranked = search.run(problem, problem.design.final, LONG)
    best = [benchmark.evaluate(sets[0]) for size, sets in ranked.items() if size > 1]
    return [
        Leader(features=one.title, score=one.counts.mean(problem.ranking_metric)) for one in best
    ]


def _describe_grid(tuned: NewChoice, plugin: Plugin, grid: Benchmark) -> None:
    """Add the chosen settings, and the test score at each value of one setting with the rest fixed."""
    scores = score_singles(grid.problem, grid.pool)[grid.problem.ranking_metric.name]
    by_name = dict(zip(grid.names, scores, strict=True))
    best = next(point for point in plugin.points if tuned["choice"] in point.outputs)
    output = best.outputs.index(tuned["choice"])
    chosen = grid.problem.select_features(grid.problem.feature_numbers([tuned["choice"]]))
    tuned["points"] = len(plugin.points)
    tuned["settings"] = dict(best.settings)
    tuned["by_setting"] = [
        {"setting": key, "value": point.settings[key], "score": by_name.get(point.outputs[output])}
        for key in plugin.grid
        for point in plugin.points
        if point.settings == {**best.settings, key: point.settings[key]}
    ]
    tuned["leans_on_duration"] = leaning_features(chosen, chosen.design.final.train)[0]


def _additions(found: FeatureComparison) -> list[Addition]:
    together = found.get("together")
    return (
        [*found["added"], together["added"]] if together and "added" in together else found["added"]
    )


def _add_times(found: FeatureComparison, subject: Subject, values: Values) -> None:
    def time_of(names: list[str]) -> float:
        return values.costs(names)["time_us"].of_set(range(len(names)))

    found["new"]["time_us"] = time_of(subject.outputs[:1])
    found["best"]["time_us"] = time_of([found["best"]["feature"]])
    for added in _additions(found):
        added["extra_us"] = time_of(added["features"]) - time_of(added["to"].split("+"))
    found["rms_us"] = values.timing.get("rms_us")
    found["event_seconds"] = values.timing.get("event_seconds")
