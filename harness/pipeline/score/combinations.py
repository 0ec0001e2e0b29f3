"""The tables of pairs and triples: every one is fitted, and the best are scored exactly."""

import warnings
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from harness.evaluation.problem import FeatureSet
from harness.evaluation.search.candidates import pairs, singles
from harness.evaluation.search.screening import Screening, estimate_seconds, screen
from harness.evaluation.selection.benchmark import Benchmark
from harness.evaluation.selection.costs import cost_classes, near_front
from harness.evaluation.selection.tables import combination_table, scored_table
from harness.parallel.progress import Progress
from harness.results.model import MAP_FEATURES, Tables
from harness.support.arrays import Array


def screen_all(
    benchmark: Benchmark, functions: Sequence[str], max_size: int
) -> dict[int, Screening]:
    """Fit every pair and triple, if there are two classes. `functions` has each feature's function."""
    problem = benchmark.problem
    pool = benchmark.pool
    if max_size < 2 or not problem.is_binary:
        return {}
    announce_long_search(estimate_seconds(problem, max_size, pool.slots), pool.progress)
    times = benchmark.costs["time_us"].of(singles(range(len(functions))))
    classes = cost_classes(functions, times)
    sizes = range(2, max_size + 1)
    return {size: screen(problem, size, classes, pool) for size in sizes}


def combination_tables(
    benchmark: Benchmark, screenings: dict[int, Screening], chosen: Collection[FeatureSet]
) -> Tables:
    """Score exactly the leaders, the `chosen` sets and those near a Pareto front, and tabulate them."""
    if not screenings:
        sizes = sorted({len(features) for features in chosen} - {1})
        sets = [np.array([one for one in chosen if len(one) == size]) for size in sizes]
        return Tables(combinations=combination_table(benchmark, sets))
    costs = [cost for name, cost in benchmark.costs.items() if name != "feature_mips"]
    mapped = _mapped_features(screenings[2])
    by_size = []
    for size, screening in screenings.items():
        parts = [screening.leaders.candidates]
        parts += [near_front(screening.by_cost, cost) for cost in costs]
        parts += [np.array([features]) for features in chosen if len(features) == size]
        if size == 2:
            parts.append(pairs(mapped))
        by_size.append(np.concatenate(parts))
    combinations = combination_table(benchmark, by_size)

    by_cost = [scored_table(benchmark, screening.by_cost) for screening in screenings.values()]
    return Tables(
        combinations=combinations,
        pairs=_map_table(benchmark, combinations, mapped),
        champions=pd.concat(by_cost, ignore_index=True),
    )


def _map_table(benchmark: Benchmark, combinations: pd.DataFrame, mapped: Array) -> pd.DataFrame:
    """Return the scores of every pair of the `mapped` features."""
    names = [benchmark.names[feature] for feature in mapped]
    rows = combinations[combinations["size"] == 2]
    rows = rows[rows["feature_1"].isin(names) & rows["feature_2"].isin(names)]
    table = rows[["feature_1", "feature_2"]].assign(
        score=rows[benchmark.problem.ranking_metric.name]
    )
    return table.reset_index(drop=True)


def _mapped_features(screening: Screening) -> Array:
    """Return the features of the best pairs. A figure shows every pair of them."""
    return np.asarray(pd.unique(screening.leaders.candidates.ravel())[:MAP_FEATURES])


def announce_long_search(seconds: float, progress: Progress) -> None:
    """Tell the user of a search that will take over ten minutes, and how to shorten it."""
    if seconds > 600:
        message = (
            f"The search will take about {seconds / 60:,.0f} minutes. To shorten it, use fewer --features "
            "(half as many are eight times quicker), fewer --repeats, --max-size 2, or more cores with "
            "--jobs or --scheduler. Feature values are cached, so stopping now loses little."
        )
        if progress.shown:
            progress.say(message)
        else:
            warnings.warn(message, stacklevel=2)
