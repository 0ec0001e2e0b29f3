"""The tables of features and of combinations."""

import functools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from harness.evaluation.audit.duration import check_duration
from harness.evaluation.choice.costs import Cost
from harness.evaluation.design.splits import Split
from harness.evaluation.kernels.batch import Batch
from harness.evaluation.metrics.formulas import known_mean
from harness.evaluation.problem import Problem
from harness.evaluation.search import combinations as search
from harness.evaluation.search.description import describe
from harness.evaluation.search.screening import Ranked
from harness.evaluation.search.singles import Choice, score_singles
from harness.evaluation.tasks.bulk import oriented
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

    def features(self, first: Array) -> tuple[Frame, list[Choice]]:
        """One row per feature, and each training side's choice. `first` marks the rank tests' rows."""
        scores, choices = score_singles(self.problem, self.metric, self.pool)
        scores["auc_test"] = scores.pop("auc")
        table = pd.DataFrame(scores).join(describe(self.problem, first, self.pool))
        views = [
            oriented(part, one) for one in self._checked for part in self.problem.against_rest()
        ]
        checks = [self._duration(view.values, view.positive, view.rows) for view in views]
        members = search.singles(len(self.names))
        table = table.assign(
            rank=0,
            feature=self.names,
            **self._over_views(checks),
            **self._common(members, choices),
        )
        return _leading(table, _FEATURES), choices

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
        """For each row of `members`: its matched AUC, and whether it leans on duration."""
        if not (self.problem.durations > 0).any():
            nothing = np.full(len(members), np.nan)
            return {"auc_matched": nothing, "leans_on_duration": nothing > 0}
        rows, checks = search.for_kernel(members, len(self.names)), []
        for split in self._checked:
            batch = Batch(self.problem, split)
            positive = self.problem.labels[batch.units] == 1
            parts = np.array_split(rows, 1 + rows.size * len(batch.test) // 2**22)
            odds = (batch.odds(part)[2] for part in parts if len(part))
            checks.append(
                np.hstack(
                    [self._duration(batch.pooled(one), positive, batch.units) for one in odds]
                )
            )
        return self._over_views(checks)

    def binned(self, ranked: Ranked) -> Frame:
        """Combinations by name, with their binned scores."""
        return pd.DataFrame(
            {**self._named(ranked.combinations), "score": ranked.scores.astype(np.float32)}
        )

    def title(self, members: Any) -> str:
        """Names joined by +."""
        return "+".join(self.names[member] for member in members if member >= 0)

    @functools.cached_property
    def _checked(self) -> list[Split]:
        """The splits on which duration is checked. A model may lean on it in training alone."""
        design = self.problem.design
        return [*design.views, *design.training_views(self.problem.by_source)]

    def _duration(self, scores: Floats, positive: Array, rows: Array) -> Floats:
        return np.array(check_duration(scores, positive, self.problem.durations[rows]))

    def _over_views(self, checks: list[Floats]) -> dict[str, Array]:
        tested = len(checks) // len(self._checked) * len(self.problem.design.views)
        matched, leans = np.array(checks).transpose(1, 0, 2)
        return {
            "auc_matched": known_mean(matched[:tested]),
            "leans_on_duration": leans.any(axis=0),
        }

    def _named(self, members: Array) -> dict[str, Array]:
        return dict(zip(MEMBERS, np.array([*self.names, ""])[members].T, strict=True))

    def _common(self, members: Array, choices: Sequence[Choice]) -> dict[str, Any]:
        wins = Counter(map(tuple, search.as_members([one.members for one in choices])))
        costs = {name: cost.of(members) for name, cost in self.costs.items()}
        return {**costs, "wins": [wins[tuple(row)] for row in members]}


def _leading(table: Frame, first: tuple[str, ...]) -> Frame:
    return table.filter([*first, *(name for name in table if name not in first)])
