"""The sets of features that a budget allows, and those that could be on its Pareto front."""

import dataclasses
import functools
import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from harness.detector.pricing import Pricing
from harness.evaluation.kernels.batch import Batch
from harness.evaluation.models import bulk
from harness.evaluation.search.best import Search
from harness.evaluation.search.candidates import Budget, Scored, as_sets, singles
from harness.evaluation.selection.answer import Answer
from harness.evaluation.selection.benchmark import Benchmark
from harness.evaluation.selection.costs import cost_classes, near_front
from harness.evaluation.selection.select import select
from harness.evaluation.selection.tables import NAME_COLUMNS, combination_table
from harness.results.model import StoredRun, with_singles
from harness.support.arrays import Array, Floats

# Of each size, so many of the best that fit are scored exactly, and so many that nearly fit.
_FITTING, _NEARLY_FITTING = 150, 5
_SHOWN = ["size", "features", "auc", "f1", "mcc", "auc_matched", "leans_on_duration"]


def search_within(pricing: Pricing, search: Search, functions: list[str]) -> Search:
    """Restrict a search to the sets that fit the budget.

    A set's cost is the sum of its parts, unless a set of the same functions has been built. A first
    selection, among all sets that might fit, builds the best of those near the limit.
    """
    if not pricing.budget:
        return search
    benchmark = pricing.benchmark
    alone = singles(range(len(functions)))
    classes = cost_classes(functions, benchmark.costs["time_us"].of(alone))
    examples = np.unique(classes, return_index=True)[1]
    triples = np.stack(np.meshgrid(examples, examples, examples, indexing="ij"), axis=-1)
    allowed, possible = (
        pricing.estimated_use(triples.reshape(-1, 3), at_best=at_best).reshape(triples.shape[:3])
        <= 1
        for at_best in (False, True)
    )
    hopeful = _restrict_to_budget(search, Budget(classes, possible))
    if (possible != allowed).any() and len(hopeful.features):
        problem = benchmark.problem
        select(problem, benchmark.task, problem.design.final, hopeful, pricing.fits)
    for features in pricing.built:
        own = set(classes[list(features)])
        fits = pricing.fits(features)
        for triple in itertools.product(own, repeat=3):
            if fits or set(triple) == own:  # any part of a set that fits does too
                allowed[triple] = fits
    return _restrict_to_budget(search, Budget(classes, allowed))


def _restrict_to_budget(search: Search, budget: Budget) -> Search:
    affordable = budget.affords(singles(range(len(budget.classes))))
    return dataclasses.replace(search, budget=budget).without(~affordable)


def candidate_table(pricing: Pricing, axis: str, answer: Answer, by_training: bool) -> pd.DataFrame:
    """Tabulate the exact scores and known costs of every feature, and of the combinations worth
    showing.

    Their `rating` is their test score, or their training score with `by_training`.
    """
    results, benchmark = pricing.run.results, pricing.benchmark
    by_size = [_combinations(pricing, axis, answer, size) for size in (2, 3)]
    features = with_singles(results.tables).query("size == 1").set_index("features", drop=False)
    tables = features.loc[benchmark.names], combination_table(benchmark, by_size)
    shown = list(dict.fromkeys([*_SHOWN, benchmark.problem.ranking_metric.name]))
    table = pd.concat([part[shown] for part in tables if len(part)], ignore_index=True)
    by_size = [rows for rows in (singles(range(len(benchmark.names))), *by_size) if len(rows)]
    table["set"] = [features for rows in by_size for features in as_sets(rows)]
    table["rating"] = table[benchmark.problem.ranking_metric.name]
    if by_training:
        table["rating"] = np.concatenate([_training_scores(benchmark, rows) for rows in by_size])
    return with_known_costs(table, pricing).dropna(subset=[axis, "budget_used"])


def with_known_costs(table: pd.DataFrame, pricing: Pricing) -> pd.DataFrame:
    """Update the table with what is known by now of each `set`'s costs."""
    costs = pd.DataFrame(map(pricing.current_costs, table["set"]), index=table.index)
    return table.assign(**costs[[*pricing.benchmark.costs, "budget_used", "fits", "estimate"]])


def _combinations(pricing: Pricing, axis: str, answer: Answer, size: int) -> Array:
    """Return the sets of one size to score: the answer's, and the run's best by cost that matter here."""
    benchmark, results = pricing.benchmark, pricing.run.results
    by_cost = _stored_by_cost(results, benchmark.names, size)
    used = pricing.estimated_use(by_cost.candidates)
    parts = [
        near_front(by_cost, benchmark.costs[axis]),
        by_cost.take(used <= 1).best(_FITTING).candidates,
        Scored(by_cost.candidates, -used).take(used > 1).best(_NEARLY_FITTING).candidates,
        *(
            np.array([features])
            for features in {*answer.named_sets, *answer.wins, pricing.run.recommended}
            if len(features) == size
        ),
    ]
    return np.unique(np.sort(np.concatenate(parts), axis=1), axis=0)


def _stored_by_cost(results: StoredRun, names: Sequence[str], size: int) -> Scored:
    if "champions" not in results.tables:
        return Scored.empty(size)
    table = results.tables["champions"]
    table = table[(table[NAME_COLUMNS] != "").sum(axis=1) == size]
    numbers = {name: number for number, name in enumerate(names)}
    candidates = table[NAME_COLUMNS[:size]].map(numbers.__getitem__).to_numpy(np.int64)
    return Scored(candidates, table["score"].to_numpy(float))


def _training_scores(benchmark: Benchmark, candidates: Array) -> Floats:
    batch = Batch(benchmark.problem, benchmark.problem.design.final.without_test())
    results_of = functools.partial(bulk.exact_results, candidates=candidates)
    return bulk.training_scores(batch, results_of).scores
