"""Building a Benchmark from the splits and values, and caching its slower results."""

import dataclasses
import hashlib
import pickle
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

import harness
from harness.evaluation.detection.weak_labels import with_best_instances
from harness.evaluation.models.evaluation import regression_task
from harness.evaluation.problem import Problem
from harness.evaluation.selection.benchmark import Benchmark
from harness.evaluation.selection.nested import Selections, select_on_every_split
from harness.evaluation.selection.select import Selection
from harness.evaluation.selection.tables import feature_table
from harness.parallel.pool import Pool
from harness.pipeline.measure import Values
from harness.pipeline.split import Splits
from harness.support.arrays import Array
from harness.support.code import source_digest
from harness.support.store import cached_json

# Cached scores and predictions are valid for one version of this code.
SCORING_CODE = tuple(
    Path(harness.__file__).parent / name
    for name in ("evaluation", "metrics.py", "support/arrays.py", "support/limits.py")
)


def build_benchmark(splits: Splits, values: Values, pool: Pool) -> Benchmark:
    """Return the benchmark of the features that can be ranked, with their costs."""
    problem, task = splits.cohort.unit.with_copies(splits.problem, splits.task, values.mixed)
    problem = with_best_instances(_with_values(problem, values, values.usable))
    return Benchmark(problem, task, values.costs(values.usable), pool)


def with_embeddings(benchmark: Benchmark, values: Values) -> Benchmark:
    """Append the outputs of embeddings to a benchmark's features, and score each row by itself."""
    names = [*benchmark.names, *(name for name in values.defined if name in values.embedded)]
    problem = (
        _with_values(benchmark.problem, values, names) if values.embedded else benchmark.problem
    )
    return Benchmark(problem, regression_task(problem), values.costs(names), benchmark.pool)


def _with_values(problem: Problem, values: Values, names: list[str]) -> Problem:
    return dataclasses.replace(
        problem.with_columns(values.columns(names)),
        measures_length=np.isin(names, values.measure_length),
        leaked=np.isin(names, values.leaked),
        names=names,
    )


def cached_selections(benchmark: Benchmark, max_size: int, cached: bool) -> Selections:
    """Select features on every training set, or take the result from the cache."""

    def select() -> list[dict[str, Any]]:
        selections = select_on_every_split(benchmark, benchmark.search(max_size))
        return [vars(selection) | {"models": None} for selection in selections.all_selections]

    stored = _cached_record(benchmark, ("selections", max_size), select) if cached else select()
    final, *by_split = map(_restore_selection, stored)
    return Selections(final, by_split)


def _restore_selection(stored: dict[str, Any]) -> Selection:
    """Rebuild a Selection from JSON, which has neither tuples nor integer keys. It has no models."""
    return Selection(
        best={int(size): tuple(features) for size, features in stored["best"].items()},
        passed_over={
            int(size): tuple(features) for size, features in stored["passed_over"].items()
        },
        recommended=tuple(stored["recommended"]),
        reason=stored["reason"],
        objection=stored["objection"],
    )


def cached_feature_table(benchmark: Benchmark, in_rank_test: Array, cached: bool) -> pd.DataFrame:
    """Return the table of single features, from the cache if possible."""

    def score() -> Any:
        return feature_table(benchmark, in_rank_test).to_dict("list")

    return pd.DataFrame(
        _cached_record(benchmark, ("features", in_rank_test), score) if cached else score()
    )


def _cached_record(benchmark: Benchmark, question: object, answer: Callable[[], Any]) -> Any:
    """Return a JSON record that depends only on the `question` and the benchmark's problem and task."""
    problem = benchmark.problem
    fields = [getattr(problem, field.name) for field in dataclasses.fields(problem)]
    inputs = fields, benchmark.task, question
    digest = hashlib.sha256()
    pickle.dump(inputs, SimpleNamespace(write=digest.update), protocol=5)  # which copies no array
    code = source_digest(Path(__file__), *SCORING_CODE)
    return cached_json("scores", (digest.digest(), code), answer)
