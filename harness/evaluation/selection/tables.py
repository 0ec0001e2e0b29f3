"""The tables of features and of combinations. Each row has the scores of the features that it names."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from harness.evaluation.audit.duration import (
    leaning_features,
    leaning_regressions,
    leaning_scores,
    matched_auc,
    matched_auc_of,
)
from harness.evaluation.audit.missingness import leaning_on_missingness
from harness.evaluation.kernels.batch import Batch
from harness.evaluation.models.model import Predictions
from harness.evaluation.models.multinomial import MULTICLASS
from harness.evaluation.problem import FeatureSet, Problem
from harness.evaluation.search.candidates import Scored, as_sets, singles
from harness.evaluation.search.description import describe
from harness.evaluation.search.scoring import score_combinations, score_singles
from harness.evaluation.selection.benchmark import Benchmark
from harness.evaluation.splits import Split
from harness.support.arrays import Array, Floats, nanmean

_FEATURES = (
    *("rank", "feature", "auc", "f1", "mcc", "effect_size", "p_value", "time_us", "auc_matched"),
    *("leans_on_duration", "auc_low", "auc_high", "f1_sd", "mcc_sd", "p_patients", "q_value"),
)
_COMBINATIONS = (
    *("size", "rank", "features", "auc", "f1", "mcc", "time_us", "auc_matched"),
    *("leans_on_duration", "f1_sd", "mcc_sd"),
)
NAME_COLUMNS = ["feature_1", "feature_2", "feature_3"]
_CHECKED_AT_ONCE = 300


def feature_table(benchmark: Benchmark, first: Array) -> pd.DataFrame:
    """Return a row for each feature, unsorted. `first` marks the rows of the rank tests."""
    problem = benchmark.problem
    scores = score_singles(problem, benchmark.pool)
    scores["auc_test"] = scores.pop("auc")
    table = pd.DataFrame(scores).join(describe(problem, first))
    table = table.assign(
        rank=0,
        feature=benchmark.names,
        leans_on_duration=leaning_features(problem, problem.design.final.train),
        **_costs_and_flags(benchmark, singles(range(len(table)))),
    )
    return _with_first_columns(table, _FEATURES)


def combination_table(benchmark: Benchmark, by_size: Sequence[Array]) -> pd.DataFrame:
    """Return a row for each distinct candidate, with its exact scores on every split."""
    tables = [_sized_table(benchmark, candidates) for candidates in by_size if len(candidates)]
    if tables:
        table = pd.concat(tables, ignore_index=True)
        return _with_first_columns(
            table.assign(**table.filter(regex=r"^feature_\d").fillna("")), _COMBINATIONS
        )
    kinds = {"size": int, "rank": int, "features": str, "leans_on_duration": bool}
    columns = [*_COMBINATIONS, benchmark.problem.ranking_metric.name, *benchmark.costs]
    return pd.DataFrame({name: pd.Series(dtype=kinds.get(name, float)) for name in columns})


def _sized_table(benchmark: Benchmark, candidates: Array) -> pd.DataFrame:
    candidates = np.unique(np.sort(candidates, axis=1), axis=0)
    table = pd.DataFrame(score_combinations(benchmark.problem, candidates, benchmark.pool))
    return table.assign(
        size=candidates.shape[1],
        rank=0,
        features=[benchmark.problem.title(features) for features in as_sets(candidates)],
        **duration_checks(benchmark, candidates),
        **_costs_and_flags(benchmark, candidates),
        **_name_columns(benchmark, candidates),
    )


def with_wins(
    table: pd.DataFrame, titles: str, benchmark: Benchmark, wins: Counter[FeatureSet]
) -> pd.DataFrame:
    """Add the column `wins` for the sets that are named in the column `titles`."""
    by_title = Counter(
        {benchmark.problem.title(features): count for features, count in wins.items()}
    )
    return table.assign(wins=np.array([by_title[title] for title in table[titles]], dtype=int))


def scored_table(benchmark: Benchmark, scored: Scored) -> pd.DataFrame:
    """Tabulate some pairs or triples by feature name, with their `score`."""
    names = _name_columns(benchmark, np.sort(scored.candidates, axis=1))
    return pd.DataFrame(names).assign(score=scored.scores.astype(np.float32))


def duration_checks(benchmark: Benchmark, candidates: Array) -> dict[str, Array]:
    """Return each candidate's duration-matched AUC, and whether it or any of its features leans on
    duration.
    """
    used, renumbered = np.unique(candidates, return_inverse=True)
    renumbered = renumbered.reshape(candidates.shape)
    problem = benchmark.problem.select_features(used)
    leans = leaning_features(problem, problem.design.final.train)[renumbered].any(axis=1)
    if not (problem.durations > 0).any():
        return {"auc_matched": np.full(len(candidates), np.nan), "leans_on_duration": leans}
    parts = np.array_split(renumbered, 1 + len(candidates) // _CHECKED_AT_ONCE)
    checks = benchmark.pool.map("", _check_duration, problem, parts)
    matched, regression_leans = map(np.concatenate, zip(*checks, strict=True))
    if candidates.shape[1] > 1:
        leans |= regression_leans
    return {"auc_matched": matched, "leans_on_duration": leans}


def _check_duration(problem: Problem, candidates: Array) -> tuple[Floats, Array]:
    if not problem.is_binary:
        checks = [_check_multinomial(problem, features) for features in candidates.tolist()]
        return np.array([auc for auc, _ in checks]), np.array([leans for _, leans in checks])
    matched = []
    for split in problem.design.descriptive_splits:
        batch = Batch(problem, split)
        odds = batch.pool_bags(batch.fit(candidates).test)
        positive = problem.labels[batch.units] == 1
        matched.append(matched_auc(odds, positive, problem.durations[batch.units]))
    final = Batch(problem, problem.design.final.without_test())
    return nanmean(matched), leaning_regressions(final, candidates)


def _check_multinomial(problem: Problem, features: list[int]) -> tuple[float, bool]:
    def predictions(split: Split) -> Predictions:
        return MULTICLASS.fit(problem, split, features).predict(problem, split.test)

    matched = [
        matched_auc_of(problem, predictions(split)) for split in problem.design.descriptive_splits
    ]
    train = problem.design.final.train
    leans = leaning_scores(problem, train, predictions(Split(train, train)).scores)
    return float(nanmean(matched)), leans


def _costs_and_flags(benchmark: Benchmark, candidates: Array) -> dict[str, Any]:
    """Return the columns of cost, and those of the flags that any feature of the run has."""
    problem = benchmark.problem
    columns: dict[str, Array] = {
        name: cost.of(candidates) for name, cost in benchmark.costs.items()
    }
    bars = {
        "learnt_from_data": problem.leaked,
        "leans_on_missingness": leaning_on_missingness(problem, problem.design.final.train),
    }
    for name, barred in bars.items():
        if barred is not None and barred.any():
            columns[name] = barred[candidates].any(axis=1)
    return columns


def _name_columns(benchmark: Benchmark, candidates: Array) -> dict[str, Any]:
    names = np.array(benchmark.names)[candidates].T
    columns = {f"feature_{index}": column for index, column in enumerate(names, 1)}
    return dict.fromkeys(NAME_COLUMNS, "") | columns


def _with_first_columns(table: pd.DataFrame, first: tuple[str, ...]) -> pd.DataFrame:
    return table.filter([*first, *(name for name in table if name not in first)])
