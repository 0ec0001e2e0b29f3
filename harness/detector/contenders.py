"""The sets of features that a budget allows, and those that could be on its Pareto front."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from harness.evaluation.choice.answer import Answer
from harness.evaluation.choice.benchmark import Benchmark
from harness.evaluation.choice.costs import cost_classes, near_front
from harness.evaluation.choice.tables import NAME_COLUMNS, combination_table
from harness.evaluation.kernels.batch import Batch
from harness.evaluation.search.best import Search
from harness.evaluation.search.candidates import Budget, Scored, singles
from harness.evaluation.tasks import bulk
from harness.results.model import Results, model_metric, with_singles
from harness.support.arrays import Array, Floats, Frame

Row = dict[str, Any]
# Of each size, so many of the best that fit are scored exactly, and so many that nearly fit.
_FITTING, _NEARLY_FITTING = 150, 5
_SHOWN = ["size", "features", "auc", "f1", "mcc", "auc_matched", "leans_on_duration"]


def budget_used(costs: Mapping[str, Any], budget: dict[str, float]) -> Floats:
    """The largest share of its bound that any cost takes; NaN if one is unknown."""
    shares = [costs[name] / bound for name, bound in budget.items()]
    return np.asarray(np.max([np.zeros_like(costs["time_us"]), *shares], axis=0))


def _used_by(benchmark: Benchmark, candidates: Array, budget: dict[str, float]) -> Floats:
    costs = {name: benchmark.costs[name].of(candidates) for name in {"time_us", *budget}}
    return budget_used(costs, budget)


def search_within(
    benchmark: Benchmark, functions: list[str], budget: dict[str, float], max_size: int
) -> Search:
    """The run's search, among the sets whose summed costs fit."""
    search = benchmark.search(max_size)
    if not budget:
        return search
    alone = singles(search.features)
    classes = cost_classes(functions, benchmark.costs["time_us"].of(alone))
    examples = np.unique(classes, return_index=True)[1]
    triples = np.stack(np.meshgrid(examples, examples, examples, indexing="ij"), axis=-1)
    allowed = _used_by(benchmark, triples.reshape(-1, 3), budget) <= 1
    search = dataclasses.replace(search, budget=Budget(classes, allowed.reshape(triples.shape[:3])))
    return search.without(~(_used_by(benchmark, alone, budget) <= 1))


def contenders(
    results: Results, benchmark: Benchmark, budget: dict[str, float], axis: str, answer: Answer
) -> Frame:
    """Exact scores and costs of every feature, and of the combinations that could be shown.

    Their `rating` is their score, but with given test sets their training score.
    """
    by_size = [_combinations(results, benchmark, budget, axis, answer, size) for size in (2, 3)]
    features = with_singles(results.tables).query("size == 1").set_index("features", drop=False)
    tables = features.loc[benchmark.names], combination_table(benchmark, by_size)
    shown = list(dict.fromkeys([*_SHOWN, model_metric(benchmark.metric)]))
    table = pd.concat([part[shown] for part in tables if len(part)], ignore_index=True)
    by_size = [rows for rows in (singles(range(len(benchmark.names))), *by_size) if len(rows)]
    for name, cost in benchmark.costs.items():
        table[name] = np.concatenate([cost.of(candidates) for candidates in by_size])
    table["rating"] = table[model_metric(benchmark.metric)]
    if not benchmark.problem.design.may_choose_on_tests:
        table["rating"] = np.concatenate([_training_scores(benchmark, rows) for rows in by_size])
    table["budget_used"] = budget_used(table, budget)
    return table.assign(fits=table["budget_used"] <= 1).dropna(subset=[axis, "budget_used"])


def _combinations(
    results: Results,
    benchmark: Benchmark,
    budget: dict[str, float],
    axis: str,
    answer: Answer,
    size: int,
) -> Array:
    """Of one size, in order: the answer's sets, and those of the run's best by cost that matter here."""
    by_cost = _stored_by_cost(results, benchmark.names, size)
    used = _used_by(benchmark, by_cost.candidates, budget)
    parts = [
        near_front(by_cost, benchmark.costs[axis]),
        by_cost.take(used <= 1).best(_FITTING).candidates,
        Scored(by_cost.candidates, -used).take(used > 1).best(_NEARLY_FITTING).candidates,
        *(
            np.array([features])
            for features in answer.named_sets | set(answer.wins)
            if len(features) == size
        ),
    ]
    return np.unique(np.sort(np.concatenate(parts), axis=1), axis=0)


def _stored_by_cost(results: Results, names: list[str], size: int) -> Scored:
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
    return bulk.training_scores(batch, results_of, benchmark.metric).scores
