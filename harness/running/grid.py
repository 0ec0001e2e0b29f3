"""Every classifier on every feature group, subset and preprocessing."""

import itertools
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from harness.arrays import Array
from harness.errors import InputError, blame, listed
from harness.evaluation import validation
from harness.evaluation.problem import Problem
from harness.evaluation.splits import Split, patient_folds, patient_holdouts
from harness.evaluation.validation import Answers, Trial
from harness.parallel.sandbox import Fault, isolated
from harness.parallel.worker import watch
from harness.plugin.estimators import build_estimator
from harness.plugin.kit import Kit, unpack
from harness.running.grid_tables import Cell, Outcome, grid_tables
from harness.running.layout import Layout
from harness.running.measure import Measured
from harness.running.settings import Context

MAIN = "study"


def chosen_classifiers(context: Context) -> list[str]:
    """The study's classifiers. The papers' protocol needs some, and takes logistic regression by default."""
    patterns = context.study.classifiers or (
        ["logistic_regression"] if context.settings.protocol else []
    )
    if elimination := context.study.elimination:
        context.registry.select("classifier", elimination.classifiers)
    return context.registry.select("classifier", patterns)


def _splits(layout: Layout, rows: Array, context: Context) -> list[Split]:
    plan, labels, groups = context.study.validation, layout.labels[rows], layout.groups[rows]
    if layout.fixed:
        tested = np.isin(rows, layout.splits[0].test)
        if len(np.unique(labels[~tested])) < 2 or not tested.any():
            raise InputError("a side of the given split is too small")
        return [Split(np.flatnonzero(~tested), np.flatnonzero(tested))]
    if plan.scheme == "holdout":
        return patient_holdouts(labels, groups, 1, layout.seed, plan.test_share)
    return patient_folds(labels, groups, plan.folds, layout.seed)


def _all_splits(
    subsets: dict[str, Array], layout: Layout, context: Context
) -> dict[str, list[Split]]:
    found, plan = {}, context.study.validation
    for title, rows in subsets.items():
        try:
            found[title] = _splits(layout, rows, context)
        except InputError as error:
            if title == "all":
                raise
            context.warn("subsets", f"No classifiers on the subset {title}: {error}")
    fewer = [
        f"{len(splits)} for {title}" for title, splits in found.items() if len(splits) < plan.folds
    ]
    if fewer and plan.scheme == "kfold" and not layout.fixed:
        context.warn(
            "fewer_folds",
            f"A class has fewer patients than {plan.folds} folds. Folds used: {listed(fewer, 4)}.",
        )
    return found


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


def run_grid(
    measured: Measured,
    groups: dict[str, list[str]],
    subsets: dict[str, Array],
    layout: Layout,
    context: Context,
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The tables of the classifiers, and what run.json keeps of them."""
    study, plan = context.study, context.study.validation
    names, splits = chosen_classifiers(context), _all_splits(subsets, layout, context)
    tables = {MAIN: measured.table.values, **measured.variants}
    members, pairs, keep = dict(groups), list(itertools.product(names, groups)), {}
    if (elimination := study.elimination) and elimination.group in groups:
        title = f"backward elimination to {elimination.keep}"
        members[title], keep[title] = groups[elimination.group], elimination.keep
        wanted = context.registry.select("classifier", elimination.classifiers)
        pairs += [(name, title) for name in [n for n in names if n in wanted] or names]
    cells = [
        Cell(*pair, subset, variant) for variant in tables for subset in splits for pair in pairs
    ]
    stopped: dict[str, str] = {}

    def items() -> Iterator[tuple[str, Trial, tuple[str, int], dict[str, str]]]:
        for cell in cells:
            rows = subsets[cell.subset]
            columns = tables[cell.preprocessing][members[cell.features]].to_numpy()[rows].T
            problem = Problem(
                columns, layout.labels[rows], layout.groups[rows], splits[cell.subset], layout.seed
            )
            trial = Trial(
                problem, len(layout.classes), plan.oversample == "adasyn", keep.get(cell.features)
            )
            yield (
                cell.classifier,
                trial,
                context.registry.get("classifier", cell.classifier).source,
                stopped,
            )

    paper = (
        (plan.folds, plan.test_share if plan.scheme == "holdout" else None)
        if context.settings.protocol
        else None
    )
    outcomes = {}
    done = context.pool.map(
        "Validating classifiers", _supervise, (context.kit, paper), items(), len(cells)
    )
    for (found, lost), cell in zip(done, cells, strict=True):
        outcomes[cell] = found
        if lost:
            stopped.setdefault(cell.classifier, str(found[0]))
    # Whatever the order of the tasks was, a classifier that stopped a worker has no scores.
    outcomes |= {cell: [stopped[cell.classifier]] for cell in cells if cell.classifier in stopped}
    _warn(outcomes, context)
    whole = [
        found[0]
        for cell, found in outcomes.items()
        if (cell.subset, cell.preprocessing) == ("all", MAIN) and isinstance(found[0], Answers)
    ]
    metric = study.metric if study.metric in ("mcc", "f1") else "balanced_accuracy"
    record = {
        "folds": len(splits["all"]),
        "groups": members,
        "candidates": len(whole),
        "selected": validation.corrected_best(whole, len(layout.classes), metric, layout.seed)
        if whole
        else {},
    }
    return grid_tables(outcomes, members, keep, layout.classes), record


def _warn(outcomes: dict[Cell, list[Outcome]], context: Context) -> None:
    failures: dict[str, list[str]] = {}
    for cell, (found, *_) in outcomes.items():
        if isinstance(found, str):
            failures.setdefault(cell.classifier, []).append(found)
        elif found.declined:
            context.warn(
                "oversampling",
                "In some folds ADASYN declined a class with one row, or no neighbour of another class.",
            )
    for name, reasons in failures.items():
        context.warn(
            "classifier_failed", f"'{name}' failed on {len(reasons)} of its groups: {reasons[0]}"
        )
