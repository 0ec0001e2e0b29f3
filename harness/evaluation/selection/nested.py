"""Nested cross-validation: features are selected on each training set, and scored on its test set."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from harness.evaluation.models.evaluation import Evaluation
from harness.evaluation.models.task import Task
from harness.evaluation.problem import FeatureSet, Problem
from harness.evaluation.search.best import LONG, Search
from harness.evaluation.selection.benchmark import Benchmark
from harness.evaluation.selection.select import Selection, select
from harness.evaluation.splits import Split


class Selections(NamedTuple):
    """The results of `select` on all training patients, and on the training set of each split."""

    final: Selection
    by_split: list[Selection]

    @property
    def all_selections(self) -> list[Selection]:
        """The final selection, followed by each split's."""
        return [self.final, *self.by_split]


def select_on_every_split(
    benchmark: Benchmark, search: Search, fits: Callable[[FeatureSet], bool] | None = None
) -> Selections:
    """Select features on every training set. `fits` checks the cost of the final choice."""
    problem = benchmark.problem
    shared = problem, benchmark.task, search
    splits = problem.design.training_splits
    # The final training set is the largest, and so goes first.
    items = [(splits[0], fits), *((split, None) for split in splits[1:])]
    light = problem.is_small and not problem.is_binary
    title = "Choosing features"
    by_training_set = benchmark.pool.map(
        title, _select, shared, items, here=bool(fits), light=light
    )
    final, by_split = problem.design.final_and_splits(list(by_training_set))
    for index, selection in enumerate(by_split):
        for features, model in selection.models.items():
            benchmark.fitted[index, features] = model
    return Selections(final, by_split)


def _select(
    shared: tuple[Problem, Task[Any], Search],
    item: tuple[Split, Callable[[FeatureSet], bool] | None],
) -> Selection:
    problem, task, search = shared
    split, fits = item
    return select(problem, task, split, search, fits or (lambda _: True))


def inner_benchmark(benchmark: Benchmark) -> Benchmark:
    """Return the benchmark whose splits are folds of the final training set."""
    problem = benchmark.problem
    folds = problem.inner_design(problem.design.final)
    return replace(benchmark, problem=replace(problem, design=folds))


def best_in_each_group(benchmark: Benchmark, groups: Sequence[Sequence[int]]) -> list[Evaluation]:
    """Evaluate choosing the single feature with the best training score from each group."""
    design = benchmark.problem.design
    search = Search(np.unique(np.concatenate(groups)), max_size=1)
    shared = benchmark.problem, search
    orders = benchmark.pool.map("", _ranked_singles, shared, design.training_splits, here=True)
    final, by_split = design.final_and_splits(list(orders))

    def first(order: list[FeatureSet], group: Sequence[int]) -> FeatureSet:
        return next(single for single in order if single[0] in group)

    choices = [dict(enumerate(first(order, group) for order in by_split)) for group in groups]
    benchmark.fit_in_parallel(choices)
    return [
        benchmark.evaluate_choices(own, first(final, group))
        for own, group in zip(choices, groups, strict=True)
    ]


def _ranked_singles(shared: tuple[Problem, Search], split: Split) -> list[FeatureSet]:
    problem, search = shared
    return search.run(problem, split, LONG)[1]
