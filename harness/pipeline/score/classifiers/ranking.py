"""Scoring every classifier of a plan."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from harness.evaluation.audit.missingness import leaning_on_missingness
from harness.evaluation.classifiers.scores import leans_on_duration, ranking_scores
from harness.evaluation.classifiers.validation import used_rows
from harness.evaluation.models.evaluation import Evaluation
from harness.evaluation.problem import Problem
from harness.evaluation.selection.benchmark import Benchmark
from harness.metrics import ACCURACY, AUC, BALANCED_ACCURACY, F1, MCC
from harness.pipeline.context import RunContext
from harness.pipeline.measure import Values
from harness.pipeline.plan import MAIN, Plan
from harness.pipeline.score.benchmark import with_embeddings
from harness.pipeline.score.classifiers.fitting import evaluate_classifiers
from harness.pipeline.score.classifiers.planning import (
    ClassifierPlan,
    as_published,
    feature_groups,
    plan_classifiers,
    plan_problems,
)
from harness.pipeline.score.classifiers.results import Classifiers
from harness.pipeline.split import Splits
from harness.results.model import ALL, RECOMMENDED
from harness.support import limits
from harness.support.arrays import Array, Row
from harness.support.errors import Notice, listed

# On the recommended features, this classifier is the recommendation itself.
REGRESSION = "logistic_regression"
_PAPER_METRICS = ACCURACY, BALANCED_ACCURACY, MCC, F1, AUC
# The columns that every run has, even if no classifier has a score.
_SCORE_COLUMNS = (
    *(name + end for name in ("auc", "f1", "mcc", "gain") for end in ("", "_low", "_high")),
    *("effect_size", "auc_matched", "time_us", "predict_us", "accuracy", "balanced_accuracy"),
)


def score_classifiers(
    benchmark: Benchmark,
    recommended: Evaluation | None,
    splits: Splits,
    subsets: Mapping[str, Array],
    values: Values,
    plan: Plan,
    context: RunContext,
) -> Classifiers:
    """Fit and score the classifiers. `recommended` is the benchmark's recommendation."""
    whole = with_embeddings(benchmark, values)
    problems = plan_problems(
        whole.problem, splits, values, subsets, plan.validation, context.warnings
    )
    problem = problems[ALL, MAIN]
    # Folds of the study's own are not the splits on which features were recommended.
    recommended = None if problem.design.pools_splits else recommended
    plans = {
        one.name: one
        for one in plan_classifiers(problems, recommended, splits.classes, plan, context)
    }
    n_rows = len(used_rows(problem))
    skipped = [
        one
        for one in plans.values()
        if n_rows > limits.CLASSIFIER_ROWS
        and one.classifier not in plan.requested_classifiers
        and not context.registry.get("classifier", one.classifier).linear_time
    ]
    to_fit = [one for one in plans.values() if one not in skipped]
    evaluations, failures = evaluate_classifiers(to_fit, context)

    same = f"{REGRESSION}/{RECOMMENDED}"
    if recommended and same in evaluations and not plans[same].options.oversamples:
        evaluations[same] = _with_predictions_of(recommended, evaluations[same])
    else:
        same = ""

    flagged = _flagged_features(problem)
    rows = {name: _empty_row(one, flagged) for name, one in plans.items()}
    for name, evaluation in evaluations.items():
        rows[name] |= ranking_scores(evaluation, splits.in_rank_test)
        rows[name]["leans_on_duration"] = leans_on_duration(evaluation)
        rows[name]["reason"] = "; ".join(_remarks(plans[name], evaluation))
    for name, reason in failures.items():
        rows[name] |= {"status": "failed", "reason": reason}
    for one in skipped:
        reason = f"its time may grow with the square of the {n_rows:,} rows"
        rows[one.name] |= {"status": "skipped", "reason": reason}

    fitted = [plans[name] for name in evaluations]
    if context.options.protocol:
        on_groups = [one for one in fitted if one.group in feature_groups(plan)]
        published = [as_published(one, subsets[one.subset], plan.validation) for one in on_groups]
        leaky, leaky_failures = evaluate_classifiers(published, context)
        for name, evaluation in leaky.items():
            rows[name] |= {f"paper_{x.name}": evaluation.counts.mean(x) for x in _PAPER_METRICS}
        for name, reason in leaky_failures.items():
            rows[name]["reason"] = f"under the paper's protocol: {reason}"

    context.warnings += _oversampling_warning(evaluations.values())
    context.warnings += _failure_warnings(plans, failures, plan.requested_classifiers)
    context.warnings += _size_warning(fitted, skipped, n_rows)
    cost = whole.costs["time_us"] if values.timing else None
    return Classifiers(plans, evaluations, rows, problem, recommended, same, cost)


def _with_predictions_of(recommended: Evaluation, regression: Evaluation) -> Evaluation:
    """Give the regression classifier the recommendation's predictions, so one model has one score."""
    results = {}
    for index, result in regression.results.items():
        predictions = recommended.predictions[index]
        predicted = predictions.for_metric(regression.problem.metric)
        predictions = predictions._replace(predicted=predicted, predicted_f1=predicted)
        results[index] = result._replace(
            predictions=predictions,
            sums=predictions.outcomes(regression.problem),
            diagnostics=result.diagnostics._replace(leans_on_duration=False, remark=""),
        )
    return replace(regression, results=results)


def _flagged_features(problem: Problem) -> dict[str, Array]:
    """Return a mask over the features for each flag that a classifier can inherit in this run."""
    flagged = {}
    if len(problem.incomplete_features):
        flagged["leans_on_missingness"] = leaning_on_missingness(
            problem, problem.design.final.train
        )
    if problem.leaked is not None and problem.leaked.any():
        flagged["learnt_from_data"] = problem.leaked
    return flagged


def _empty_row(plan: ClassifierPlan, flagged: Mapping[str, Array]) -> Row:
    n_features = len(plan.features)
    return {
        "rank": 0,
        "classifier": plan.classifier,
        "features": plan.group,
        **dict.fromkeys([*_SCORE_COLUMNS, plan.problem.ranking_metric.name], np.nan),
        "leans_on_duration": False,
        **{flag: bool(mask[list(plan.features)].any()) for flag, mask in flagged.items()},
        **plan.key_columns,
        "model": plan.name,
        "n_features": min(n_features, plan.options.keep or n_features),
        "status": "ok",
        "reason": "",
    }


def _remarks(plan: ClassifierPlan, evaluation: Evaluation) -> Iterator[str]:
    if plan.sample_size:
        yield f"trained on a sample of {plan.sample_size:,} rows"
    results = evaluation.results.values()
    remarks = [one.diagnostics.remark for one in results if one.diagnostics.remark]
    if remarks and plan.problem.is_binary:
        yield f"its own threshold on {len(remarks)} of {len(results)} splits: {remarks[0]}"


def _oversampling_warning(evaluations: Iterable[Evaluation]) -> Iterator[Notice]:
    if any(x.diagnostics.oversampling_failed for one in evaluations for x in one.results.values()):
        yield Notice(
            "oversampling",
            "In some folds ADASYN declined a class with one row, or no neighbour of another class.",
        )


def _failure_warnings(
    plans: Mapping[str, ClassifierPlan], failures: Mapping[str, str], requested: Collection[str]
) -> Iterator[Notice]:
    """Warn only of requested classifiers. A preset may just not suit the data, as its row says."""
    reasons = defaultdict(list)
    for name, reason in failures.items():
        reasons[plans[name].classifier].append(reason)
    for classifier, own in reasons.items():
        if classifier in requested:
            message = f"'{classifier}' failed on {len(own)} of its groups: {own[0]}"
            yield Notice("classifier_failed", message)


def _size_warning(
    fitted: Iterable[ClassifierPlan], skipped: Sequence[ClassifierPlan], n_rows: int
) -> Iterator[Notice]:
    sentences = []
    if skipped:
        names = listed(plan.classifier for plan in skipped)
        sentences.append(f"Left out, unless you name them with --classifiers: {names}.")
    if samples := {plan.classifier: plan.sample_size for plan in fitted if plan.sample_size}:
        sentences.append(
            f"Trained on a sample of {min(samples.values()):,} rows: {listed(samples)}. Mark a "
            "classifier with linear_time=True to train it on all."
        )
    if sentences:
        yield Notice(
            "many_rows",
            f"{n_rows:,} rows are over the {limits.CLASSIFIER_ROWS:,} that suit a classifier whose "
            f"time grows with their square. {' '.join(sentences)}",
        )
