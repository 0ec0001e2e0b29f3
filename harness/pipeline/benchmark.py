"""Splits and Values together, as the evaluation takes them."""

import dataclasses

import numpy as np

from harness.evaluation.choice.benchmark import Benchmark
from harness.evaluation.problem import Problem
from harness.evaluation.tasks.events import EVENTS
from harness.evaluation.tasks.weak_labels import with_best_instances
from harness.parallel.pool import Pool
from harness.pipeline.measure import Values
from harness.pipeline.split import Splits


def benchmark_of(splits: Splits, values: Values, metric: str, pool: Pool) -> Benchmark:
    """That of the usable features, with their costs."""
    problem, task = splits.unit.with_copies(splits.problem, splits.task, values.mixed)
    problem = with_best_instances(_with_values(problem, values, values.usable))
    return Benchmark(problem, task, values.usable, values.costs(values.usable), metric, pool)


def with_embeddings(benchmark: Benchmark, values: Values) -> Benchmark:
    """That for vectors: the outputs of embeddings follow the others, and each row counts alone."""
    names = [*benchmark.names, *(name for name in values.defined if name in values.embedded)]
    problem = benchmark.problem
    if values.embedded:
        problem = _with_values(problem, values, names)
    task = EVENTS if problem.is_binary else benchmark.task
    return Benchmark(problem, task, names, values.costs(names), benchmark.metric, benchmark.pool)


def _with_values(problem: Problem, values: Values, names: list[str]) -> Problem:
    return dataclasses.replace(
        problem.with_columns(values.columns(names)),
        measures_length=np.isin(names, values.measure_length),
        leaked=np.isin(names, values.leaked),
    )
