"""Comparing one classifier with logistic regression and with the best known classifier."""

import dataclasses

from harness.evaluation.models.evaluation import Evaluation, select_best
from harness.evaluation.selection.answer import recommendation
from harness.pipeline.context import RunContext
from harness.pipeline.measure import Values, measure, with_costs
from harness.pipeline.plan import check_search_size, default_classifiers, plan_features
from harness.pipeline.score.benchmark import build_benchmark, cached_selections
from harness.pipeline.score.classifiers.ranking import REGRESSION, score_classifiers
from harness.pipeline.score.classifiers.results import Classifiers
from harness.pipeline.score.features import RunScores, score
from harness.pipeline.score.subsets import find_subsets
from harness.pipeline.split import Splits
from harness.results.model import ALL
from harness.results.order import rank_table
from harness.results.record import ClassifierComparison, Rival
from harness.support.errors import InputError


def compare_classifier(
    name: str, splits: Splits, context: RunContext
) -> tuple[ClassifierComparison, Values, RunScores | None]:
    """Score all classifiers on the run's splits. With `--out`, also return the whole run's scores."""
    cohort, writes_run = splits.cohort, context.options.out is not None
    every, requested = default_classifiers(context.registry)
    plan = dataclasses.replace(
        plan_features(cohort, context),
        classifiers=every,
        requested_classifiers=list(dict.fromkeys([*requested, name])),
        validation=dataclasses.replace(context.study.validation, scheme="splits"),
    )
    if writes_run:
        check_search_size(plan, cohort, context.registry)
    values = measure(cohort, plan, context)
    plan = dataclasses.replace(plan, groups={ALL: values.defined})
    if writes_run:
        values = with_costs(values, values.defined, cohort, context)
        scores = score(splits, values, plan, context)
        assert scores.classifiers
        return _findings(name, scores.classifiers), values, scores
    benchmark = build_benchmark(splits, values, context.pool)
    selections = cached_selections(benchmark, plan.max_size, context.options.cache)
    subsets = find_subsets(values.table.rows, splits, (), context.warnings)
    classifiers = score_classifiers(
        benchmark, recommendation(benchmark, selections), splits, subsets, values, plan, context
    )
    return _findings(name, classifiers), values, None


def _findings(name: str, classifiers: Classifiers) -> ClassifierComparison:
    plans, metric = classifiers.plans, classifiers.problem.ranking_metric
    own = [one for one in classifiers.evaluations.values() if plans[one.name].classifier == name]
    table = rank_table(classifiers.table([one.name for one in own]), classifiers.problem.metric, [])
    rows = table[table["classifier"] == name].drop(columns="time_us")
    if not own:
        raise InputError(
            f"'{name}' has no score: {rows['reason'].iloc[0]}. Try `harness check`.",
            kind="no_score",
        )
    candidates = classifiers.candidates
    # If all of its rows have a flag, it is still compared, and the verdict says so.
    new = select_best([one for one in own if one in candidates] or own)
    known = [one for one in candidates if one not in own]

    def versus(rivals: list[Evaluation]) -> Rival | None:
        if not rivals:
            return None
        best = select_best(rivals)
        return {
            "classifier": plans[best.name].classifier,
            "features": plans[best.name].group,
            "candidates": len(rivals),
            **new.compare(best, metric),
        }

    return ClassifierComparison(
        classifier=name,
        features=plans[new.name].group,
        rows=rows.to_dict("records"),
        ranked=len(classifiers.evaluations),
        versus_regression=versus(
            [one for one in known if plans[one.name].classifier == REGRESSION]
        ),
        versus=versus(known),
    )
