"""The tables of features and of combinations."""

import functools
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from harness.evaluation.audit.duration import leaning, leaning_features, matched_auc
from harness.evaluation.choice.costs import Cost
from harness.evaluation.kernels.batch import Batch
from harness.evaluation.metrics.counts import Counts
from harness.evaluation.metrics.formulas import known_mean
from harness.evaluation.problem import Problem
from harness.evaluation.search import combinations as search
from harness.evaluation.search.description import describe
from harness.evaluation.search.screening import Ranked
from harness.evaluation.search.singles import Choice, Rating, score_singles
from harness.evaluation.tasks.bulk import best_row, oriented
from harness.evaluation.tasks.model import directions
from harness.evaluation.tasks.task import Task
from harness.parallel.pool import Pool
from harness.support.arrays import Array, Floats, Frame

_FEATURES = (
    *("rank", "feature", "auc", "f1", "mcc", "effect_size", "p_value", "time_us", "auc_matched"),
    *("leans_on_duration", "auc_low", "auc_high", "f1_sd", "mcc_sd", "q_value"),
)
_COMBINATIONS = (
    *("size", "rank", "features", "auc", "f1", "mcc", "time_us", "auc_matched"),
    *("leans_on_duration", "f1_sd", "mcc_sd"),
)
MEMBERS = ["feature_1", "feature_2", "feature_3"]


@dataclass(frozen=True)
class Ranking:
    """Scores the features `names` of `problem`. `costs` gives the columns of cost by name."""

    problem: Problem
    task: Task[Any]
    names: list[str]
    costs: Mapping[str, Cost]
    metric: str
    pool: Pool
    # The counts so far, by split and features.
    counted: dict[tuple[int, tuple[int, ...]], Counts] = field(default_factory=dict, init=False)

    def features(self, first: Array) -> tuple[Frame, list[Rating]]:
        """One row per feature, and each training side's rating. `first` marks the rank tests' rows."""
        problem, members = self.problem, search.singles(len(self.names))
        scores, ratings = score_singles(problem, self.metric, self.pool)
        scores["auc_test"] = scores.pop("auc")
        table = pd.DataFrame(scores).join(describe(problem, first))
        views = [
            oriented(part, one) for one in problem.design.views for part in problem.against_rest()
        ]
        matched = [matched_auc(v.values, v.positive, problem.durations[v.rows]) for v in views]
        table = table.assign(
            rank=0,
            feature=self.names,
            auc_matched=known_mean(matched),
            leans_on_duration=self.leaning(members),
            **self._common(members, []),
        )
        table["wins"] = np.bincount([best_row(one.merits) for one in ratings], minlength=len(table))
        return _leading(table, _FEATURES), ratings

    def combinations(self, members: Array, choices: Sequence[Choice] = ()) -> Frame:
        """One row per distinct row of `members`, scored exactly on every split."""
        members = np.unique(members, axis=0)
        if not len(members):
            kinds = {"size": int, "rank": int, "features": str, "leans_on_duration": bool}
            columns = [*_COMBINATIONS, *self.costs]
            return pd.DataFrame({name: pd.Series(dtype=kinds.get(name, float)) for name in columns})
        table = search.score_exactly(self.problem, members, self.pool).assign(
            size=(members >= 0).sum(axis=1),
            rank=0,
            features=[self.title(row) for row in members],
            **self.duration_checks(members),
            **self._common(members, choices),
            **self._named(members),
        )
        return _leading(table, _COMBINATIONS)

    def duration_checks(self, members: Array) -> dict[str, Array]:
        """For each row of `members`: its AUC among events of like duration, and whether it leans on
        duration.
        """
        problem, matched = self.problem, [np.full(len(members), np.nan)]
        for split in problem.design.views if (problem.durations > 0).any() else ():
            batch = Batch(problem, split)
            known = problem.labels[batch.units] == 1, problem.durations[batch.units]
            parts = [
                matched_auc(batch.pooled(test), *known) for _, test in self._odds(batch, members)
            ]
            matched.append(np.concatenate(parts))
        return {"auc_matched": known_mean(matched), "leans_on_duration": self.leaning(members)}

    def leaning(self, members: Array) -> Array:
        """Which rows of `members` lean on duration, or have a feature that does. No test row has a say."""
        problem, votes = self.problem, []
        several = members[:, 1] >= 0
        for split, features in zip(problem.design.audited, self._leaning_features, strict=True):
            votes.append(np.append(features, False)[members].any(axis=1))
            if (rest := several & ~votes[-1]).any() and (problem.durations > 0).any():
                batch = Batch(problem, split.narrowed(split.train, split.test[:0]))
                parts = self._odds(batch, members[rest])
                votes[-1][rest] = np.concatenate(
                    [leaning(problem, batch.train, x) for x, _ in parts]
                )
        return np.asarray(np.mean(votes, axis=0) >= 0.5)

    @functools.cached_property
    def _leaning_features(self) -> list[Array]:
        found = []
        for split in self.problem.design.audited:
            columns, train = self.problem.filled(split.train), split.train
            each = [
                leaning_features(part, train, columns, directions(part, columns, train))
                for part in self.problem.against_rest()
            ]
            found.append(np.any(each, axis=0))
        return found

    def _odds(self, batch: Batch, members: Array) -> Iterator[tuple[Floats, Floats]]:
        """Training and test log-odds, some rows of `members` at a time."""
        rows, events = search.for_kernel(members, len(self.names)), len(self.problem.labels)
        for part in np.array_split(rows, 1 + rows.size * events // 2**22):
            if len(part):
                yield batch.odds(part)[1:]

    def binned(self, ranked: Ranked) -> Frame:
        """Combinations by name, with their binned scores."""
        return pd.DataFrame(
            {**self._named(ranked.combinations), "score": ranked.scores.astype(np.float32)}
        )

    def title(self, members: Any) -> str:
        """Names joined by +."""
        return "+".join(self.names[member] for member in members if member >= 0)

    def _named(self, members: Array) -> dict[str, Array]:
        return dict(zip(MEMBERS, np.array([*self.names, ""])[members].T, strict=True))

    def _common(self, members: Array, choices: Sequence[Choice]) -> dict[str, Any]:
        wins = Counter(map(tuple, search.as_members([one.members for one in choices])))
        costs: dict[str, Array] = {name: cost.of(members) for name, cost in self.costs.items()}
        if (leaked := self.problem.leaked) is not None and leaked.any():
            costs["learnt_from_data"] = np.append(leaked, False)[members].any(axis=1)
        return {**costs, "wins": [wins[tuple(row)] for row in members]}


def _leading(table: Frame, first: tuple[str, ...]) -> Frame:
    return table.filter([*first, *(name for name in table if name not in first)])
