"""The tables of features and of combinations."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from harness.evaluation import combinations as search
from harness.evaluation.costs import Cost
from harness.evaluation.duration import check_duration
from harness.evaluation.problem import Problem, Sides
from harness.evaluation.screening import Ranked
from harness.evaluation.singles import Choice, oriented, score_singles
from harness.parallel.pool import Pool
from harness.support.arrays import Array, Frame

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
    names: list[str]
    costs: Mapping[str, Cost]
    metric: str
    pool: Pool

    def features(self, first: Array) -> tuple[Frame, list[Choice]]:
        """One row per feature, and each training side's choice. `first` marks the rank tests' rows."""
        table, choices = score_singles(self.problem, first, self.metric, self.pool)
        durations = self.problem.durations[self.problem.overall.test]
        views = (oriented(part) for part in self.problem.against_rest())
        checks = [check_duration(values, positive, durations) for values, positive, _ in views]
        members = search.singles(len(self.names))
        table = table.assign(
            rank=0,
            feature=self.names,
            auc_matched=np.mean([matched for matched, _ in checks], axis=0),
            leans_on_duration=np.any([leans for _, leans in checks], axis=0),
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
        sides = Sides(self.problem, None)
        positive, durations = (
            self.problem.labels[sides.test] == 1,
            self.problem.durations[sides.test],
        )
        checks = [
            check_duration(search.overall_log_odds(sides, part), positive, durations)
            for part in np.array_split(members, 1 + members.size * len(positive) // 2**22)
            if len(part)
        ]
        table = search.score_exactly(self.problem, members, self.pool).assign(
            size=(members >= 0).sum(axis=1),
            rank=0,
            features=[self.title(row) for row in members],
            auc_matched=np.concatenate([matched for matched, _ in checks]),
            leans_on_duration=np.concatenate([leans for _, leans in checks]),
            **self._common(members, choices),
            **self._named(members),
        )
        return _leading(table, _COMBINATIONS)

    def binned(self, ranked: Ranked) -> Frame:
        """Combinations by name, with their binned scores."""
        return pd.DataFrame(
            {**self._named(ranked.combinations), "score": ranked.scores.astype(np.float32)}
        )

    def title(self, members: Any) -> str:
        """Names joined by +."""
        return "+".join(self.names[member] for member in members if member >= 0)

    def choices_table(self, choices: Sequence[Choice]) -> Frame:
        """One row per size and split: the training side's choice and its test scores."""
        rows = [
            {"size": len(one.members), "split": one.split + 1, "features": self.title(one.members)}
            | {name: one.scores[name] for name in ("auc", "f1", "mcc")}
            for one in choices
        ]
        return pd.DataFrame(rows).sort_values(["size", "split"], ignore_index=True)

    def selected(self, choices: Sequence[Choice]) -> dict[str, dict[str, Any]]:
        """By size: mean test scores of the training sides' choices, and the commonest choice."""
        found = {}
        for size in sorted({len(one.members) for one in choices}):
            sized = [one for one in choices if len(one.members) == size]
            members, wins = Counter(one.members for one in sized).most_common(1)[0]
            scores = pd.DataFrame([one.scores for one in sized])
            scores = scores.filter(["mcc", "f1", "auc", "sensitivity", "specificity", "ppv", "npv"])
            found[str(size)] = {
                "features": [self.names[member] for member in members],
                **scores.mean(),
                **scores[["mcc", "f1", "auc"]].std().add_suffix("_sd"),
                "wins": wins,
                "splits": len(sized),
            }
        return found

    def _named(self, members: Array) -> dict[str, Array]:
        return dict(zip(MEMBERS, np.array([*self.names, ""])[members].T, strict=True))

    def _common(self, members: Array, choices: Sequence[Choice]) -> dict[str, Any]:
        wins = Counter(map(tuple, search.as_members([one.members for one in choices])))
        costs = {name: cost.of(members) for name, cost in self.costs.items()}
        return {**costs, "wins": [wins[tuple(row)] for row in members]}


def _leading(table: Frame, first: tuple[str, ...]) -> Frame:
    return table[[*first, *(name for name in table if name not in first)]]
