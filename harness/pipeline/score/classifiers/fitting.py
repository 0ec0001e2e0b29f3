"""Fitting classifiers in worker processes, and caching their predictions."""

import pickle
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from harness.evaluation.classifiers.task import Trial
from harness.evaluation.designs import Design
from harness.evaluation.models.evaluation import Evaluation, regression_task
from harness.evaluation.models.task import SplitResult
from harness.evaluation.problem import Problem
from harness.parallel.sandbox import Fault, isolated
from harness.pipeline.context import RunContext
from harness.pipeline.score.benchmark import SCORING_CODE
from harness.pipeline.score.classifiers.planning import ClassifierPlan
from harness.pipeline.score.classifiers.worker import Failure, run_trial
from harness.plugin import estimators
from harness.plugin.bundle import PluginBundle, fingerprint
from harness.results.model import RECOMMENDED
from harness.support import store
from harness.support.code import describe_value, source_digest


class _Job(NamedTuple):
    """One trial for a worker. `stopped` has the fatal failures so far, whose `kind` is not tried again."""

    classifier: str
    source: tuple[str, int]
    trial: Trial
    kind: tuple[str, bool]
    stopped: dict[tuple[str, bool], Failure]


def evaluate_classifiers(
    plans: Sequence[ClassifierPlan], context: RunContext
) -> tuple[dict[str, Evaluation], dict[str, str]]:
    """Fit each plan on every split. Return the evaluations and the reasons for failures, by name."""
    registry = context.registry
    cache = _Cache(context)
    results: dict[tuple[ClassifierPlan, int], SplitResult | Failure] = {}
    waiting: dict[tuple[ClassifierPlan, int], store.Entry | None] = {}
    for plan in plans:
        for index in plan.choices:
            entry = cache.entry(plan, index)
            if entry and (data := entry.read()):
                results[plan, index] = pickle.loads(data)
            else:
                waiting[plan, index] = entry

    stopped: dict[tuple[str, bool], Failure] = {}
    jobs = (
        _Job(
            plan.classifier,
            registry.get("classifier", plan.classifier).source,
            plan.trial(index),
            _kind(plan),
            stopped,
        )
        for plan, index in waiting
    )
    title = "Fitting classifiers" if waiting else ""
    done = context.pool.map(title, _supervise, context.bundle, jobs, len(waiting))
    for result, ((plan, index), entry) in zip(done, waiting.items(), strict=True):
        results[plan, index] = result
        if isinstance(result, Failure) and result.is_fatal:
            stopped.setdefault(_kind(plan), result)
        elif isinstance(result, SplitResult) and entry:
            entry.write(pickle.dumps(result))

    evaluations, failures = {}, {}
    for plan in plans:
        # A kind that stopped a worker gets no scores, whatever the order of the jobs was.
        own = {index: stopped.get(_kind(plan)) or results[plan, index] for index in plan.choices}
        if isinstance(outcome := _evaluate(plan, own), Failure):
            failures[plan.name] = outcome.reason
        else:
            evaluations[plan.name] = outcome
    return evaluations, failures


def _kind(plan: ClassifierPlan) -> tuple[str, bool]:
    """Return the key under which a plan is stopped: too slow on many features, it may still suit a few."""
    return plan.classifier, plan.group == RECOMMENDED


def _evaluate(
    plan: ClassifierPlan, by_split: Mapping[int, SplitResult | Failure]
) -> Evaluation | Failure:
    """Count the workers' predictions, and number their features as the plan's problem does."""
    results = {}
    for index, result in by_split.items():
        if isinstance(result, Failure):
            return result
        results[index] = result._replace(
            sums=result.predictions.outcomes(plan.problem),
            features=tuple(plan.choices[index][number] for number in result.features),
            name=plan.name,
        )
    return Evaluation(
        plan.problem, regression_task(plan.problem), results, plan.features, plan.name
    )


class _Cache:
    """Names a trial's cache entry by all that it reads: the code, the values and the split."""

    def __init__(self, context: RunContext) -> None:
        self._context = context
        self._codes: dict[str, str | None] = {}
        self._problems: dict[Problem, tuple[object, list[object], list[object]]] = {}

    def entry(self, plan: ClassifierPlan, index: int) -> store.Entry | None:
        """Return the entry for one split, or None if the classifier is not cached."""
        if not self._context.options.cache or not (code := self._code(plan.classifier)):
            return None
        rows, splits, columns = self._describe(plan.problem)
        features = plan.choices[index]
        names = [plan.problem.names[feature] for feature in features]
        degraded = [[values[name] for name in names] for values in plan.degraded]
        key = (
            code,
            source_digest(*SCORING_CODE, Path(estimators.__file__)),
            (rows, splits[index], [columns[feature] for feature in features]),
            describe_value((plan.options, plan.sample_size, degraded)),
        )
        return store.Entry(store.part_folder("predictions"), key)

    def _code(self, name: str) -> str | None:
        if name not in self._codes:
            registry = self._context.registry
            plugin = registry.get("classifier", name)
            self._codes[name] = fingerprint(plugin, registry, self._context.bundle)
        return self._codes[name]

    def _describe(self, problem: Problem) -> tuple[object, list[object], list[object]]:
        if problem not in self._problems:
            rows = replace(problem.select_features([]), design=Design([], problem.design.final))
            splits, columns = (
                list(map(describe_value, x)) for x in (problem.splits, problem.columns)
            )
            self._problems[problem] = describe_value(rows), splits, columns
        return self._problems[problem]


def _supervise(bundle: PluginBundle, job: _Job) -> SplitResult | Failure:
    if job.kind in job.stopped:
        return job.stopped[job.kind]
    try:
        return isolated(bundle.token, run_trial, bundle, job.classifier, job.trial)
    except Fault as fault:
        failure = Failure(fault.describe(*job.source), is_fatal=True)
        return job.stopped.setdefault(job.kind, failure)
