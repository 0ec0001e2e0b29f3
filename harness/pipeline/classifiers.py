"""Every classifier on every feature group, subset and preprocessing."""

import itertools
import warnings
from collections.abc import Iterator
from typing import Any, cast

from harness.evaluation.classifiers import validation
from harness.evaluation.classifiers.tables import Cell, Outcome, classifier_tables
from harness.evaluation.classifiers.validation import Answers, Trial
from harness.evaluation.design.designs import DrawnSplits
from harness.evaluation.design.splits import Split, patient_folds, patient_holdouts
from harness.evaluation.metrics.formulas import at_ordinary_scale
from harness.evaluation.problem import Problem
from harness.parallel.sandbox import Fault, isolated
from harness.parallel.worker import watch
from harness.pipeline.measure import Values
from harness.pipeline.plan import MAIN, Plan
from harness.pipeline.settings import Services
from harness.pipeline.split import Splits
from harness.plugin.estimators import build_estimator
from harness.plugin.kit import Kit, unpack
from harness.results.model import Tables
from harness.results.record import ClassifierRecord
from harness.studies.model import Study, Validation
from harness.support.arrays import Array
from harness.support.errors import InputError, Noted, Notice, blame, listed


def _folds(problem: Problem, rows: Array, scheme: Validation) -> list[Split]:
    labels, groups = problem.labels[rows], problem.groups[rows]

    def draw() -> list[Split]:
        if scheme.scheme == "holdout":
            return patient_holdouts(labels, groups, 1, problem.seed, scheme.test_share)
        return patient_folds(labels, groups, scheme.folds, problem.seed)

    return problem.design.folds(problem.labels, rows, draw)


def _all_folds(
    subsets: dict[str, Array], problem: Problem, scheme: Validation
) -> Noted[dict[str, list[Split]]]:
    found, notices = {}, []
    for title, rows in subsets.items():
        try:
            found[title] = _folds(problem, rows, scheme)
        except InputError as error:
            if title == "all":
                raise
            notices.append(Notice("subsets", f"No classifiers on the subset {title}: {error}"))
    fewer = [f"{len(one)} for {title}" for title, one in found.items() if len(one) < scheme.folds]
    if fewer and scheme.scheme == "kfold" and not problem.design.tested:
        message = (
            f"A class has fewer patients than {scheme.folds} folds. Folds used: {listed(fewer, 4)}."
        )
        notices.append(Notice("fewer_folds", message))
    return found, notices


def _attempt(kit: Kit, name: str, trial: Trial, paper: tuple[int, float | None] | None) -> Outcome:
    """In a worker."""
    plugin = unpack(kit).get("classifier", name)

    def make(n_features: int) -> Any:
        watch(f"classifier {name}", kit.time_limit * max(1, len(trial.problem.labels) / 500))
        return build_estimator(plugin, n_features, trial.problem.seed)

    try:
        with warnings.catch_warnings(action="ignore"):
            return validation.validate(
                validation.as_published(trial, *paper) if paper else trial, make
            )
    except (Exception, SystemExit) as error:
        return blame(error, *plugin.source)


def _supervise(
    shared: tuple[Kit, Any], item: tuple[str, Trial, tuple[str, int], dict[str, str]]
) -> tuple[list[Outcome], bool]:
    """The patient-wise outcome, then the papers' if asked; and whether the worker was lost."""
    (kit, paper), (name, trial, source, stopped) = shared, item
    if name in stopped:
        return [stopped[name]], True
    try:
        return [
            isolated(kit.token, _attempt, kit, name, trial, p) for p in dict.fromkeys([None, paper])
        ], False
    except Fault as fault:
        return [stopped.setdefault(name, fault.describe(*source))], True


def score_classifiers(
    splits: Splits,
    subsets: dict[str, Array],
    values: Values,
    plan: Plan,
    study: Study,
    leaky: bool,
    services: Services,
) -> Noted[tuple[Tables, ClassifierRecord]]:
    """The tables of the classifiers, and their record. `leaky` adds the papers' protocol."""
    whole, scheme, registry, names = (
        splits.problem,
        study.validation,
        services.registry,
        plan.classifiers,
    )
    folds, notices = _all_folds(subsets, whole, scheme)
    tables = {MAIN: values.table.values, **values.variants}
    members, pairs, keep = dict(plan.groups), list(itertools.product(names, plan.groups)), {}
    if (elimination := study.elimination) and elimination.group in members:
        title = f"backward elimination to {elimination.keep}"
        members[title], keep[title] = members[elimination.group], elimination.keep
        wanted = registry.select("classifier", elimination.classifiers)
        pairs += [(name, title) for name in [n for n in names if n in wanted] or names]
    cells = [
        Cell(*pair, subset, variant) for variant in tables for subset in folds for pair in pairs
    ]
    stopped: dict[str, str] = {}
    classes, oversample = len(splits.classes), scheme.oversample == "adasyn"

    def items() -> Iterator[tuple[str, Trial, tuple[str, int], dict[str, str]]]:
        for cell in cells:
            rows = subsets[cell.subset]
            columns = tables[cell.preprocessing][members[cell.features]].to_numpy()[rows].T
            problem = Problem(
                at_ordinary_scale(columns),
                whole.labels[rows],
                whole.groups[rows],
                DrawnSplits.of(folds[cell.subset], len(rows)),
                whole.seed,
                sources=whole.source_numbers[rows],
            )
            trial = Trial(problem, classes, oversample, keep.get(cell.features))
            yield (
                cell.classifier,
                trial,
                registry.get("classifier", cell.classifier).source,
                stopped,
            )

    paper = scheme.folds, scheme.test_share if scheme.scheme == "holdout" else None
    outcomes = {}
    shared = services.kit, paper if leaky else None
    done = services.pool.map("Validating classifiers", _supervise, shared, items(), len(cells))
    for (found, lost), cell in zip(done, cells, strict=True):
        outcomes[cell] = found
        if lost:
            stopped.setdefault(cell.classifier, str(found[0]))
    # Whatever the order of the tasks was, a classifier that stopped a worker has no scores.
    outcomes |= {cell: [stopped[cell.classifier]] for cell in cells if cell.classifier in stopped}
    answers = [
        found[0]
        for cell, found in outcomes.items()
        if (cell.subset, cell.preprocessing) == ("all", MAIN) and isinstance(found[0], Answers)
    ]
    metric = study.metric if study.metric in ("mcc", "f1") else "balanced_accuracy"
    best = validation.corrected_best(answers, classes, metric, whole.seed) if answers else {}
    record = ClassifierRecord(
        folds=len(folds["all"]), groups=members, candidates=len(answers), selected=best
    )
    found_tables = cast(Tables, classifier_tables(outcomes, members, keep, splits.classes))
    return (found_tables, record), [*notices, *_failures(outcomes)]


def _failures(outcomes: dict[Cell, list[Outcome]]) -> Iterator[Notice]:
    failures: dict[str, list[str]] = {}
    for cell, (found, *_) in outcomes.items():
        if isinstance(found, str):
            failures.setdefault(cell.classifier, []).append(found)
        elif found.declined:
            yield Notice(
                "oversampling",
                "In some folds ADASYN declined a class with one row, or no neighbour of another class.",
            )
    for name, reasons in failures.items():
        yield Notice(
            "classifier_failed", f"'{name}' failed on {len(reasons)} of its groups: {reasons[0]}"
        )
