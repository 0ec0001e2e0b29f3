"""Nested cross-validation: each training side chooses its features, and its test side scores them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from harness.evaluation.choice.ranking import Ranking
from harness.evaluation.metrics.counts import Counts
from harness.evaluation.metrics.metric import AUC, F1, MCC
from harness.evaluation.problem import Problem
from harness.evaluation.search.singles import Choice
from harness.evaluation.tasks.task import Task
from harness.support.arrays import Frame


def _held_out(shared: tuple[Problem, Task[Any]], choice: Choice) -> Counts:
    problem, task = shared
    return task.held_out(problem, problem.splits[choice.split], choice.members)


@dataclass(frozen=True)
class Selection:
    """One choice for each split, with its counts on that split's test side."""

    ranking: Ranking
    choices: list[Choice]
    by_split: list[Counts]

    @classmethod
    def of(
        cls, ranking: Ranking, choices: list[Choice], title: str = "Scoring the choices"
    ) -> "Selection":
        """Fit and count each choice, unless the ranking has done so before."""
        new = [one for one in choices if one[:2] not in ranking.counted]
        shared, light = (ranking.problem, ranking.task), ranking.problem.is_light
        if new:
            counts = list(ranking.pool.map(title, _held_out, shared, new, here=True, light=light))
            ranking.counted.update(zip((one[:2] for one in new), counts, strict=True))
        return cls(ranking, choices, [ranking.counted[one[:2]] for one in choices])

    @classmethod
    def fixed(cls, ranking: Ranking, members: Sequence[int]) -> "Selection":
        """The same features on every split."""
        return cls.of(ranking, cls.same(ranking, members))

    @staticmethod
    def same(ranking: Ranking, members: Sequence[int]) -> list[Choice]:
        """The choices of `fixed`."""
        return [Choice(number, tuple(members), 0) for number in range(len(ranking.problem.splits))]

    @cached_property
    def counts(self) -> Counts:
        """The counts of all splits."""
        return Counts.joined(self.by_split, self.ranking.problem.design)

    @property
    def commonest(self) -> list[tuple[tuple[int, ...], int]]:
        """Each choice with its wins, the commonest first."""
        choices = self.ranking.problem.design.by_precedence(self.choices, lambda one: one.merit)
        return Counter(one.members for one in choices).most_common()

    def scores(self) -> dict[str, float]:
        """The task's scores, their deviation over the splits, and the worst of several sources."""
        each, scores = self.table()[["mcc", "f1", "auc"]], self.ranking.task.scores(self.counts)
        scores |= each.std().add_suffix("_sd").to_dict()
        if len(self.ranking.problem.design.tested) > 1:
            scores |= each[["mcc", "auc"]].min().add_suffix("_worst").to_dict()
        return scores

    def record(self, members: tuple[int, ...] | None = None) -> dict[str, Any]:
        """`members`, or else the commonest choice, with the scores of all choices, as run.json has them."""
        members = self.commonest[0][0] if members is None else members
        wins = sum(one.members == members for one in self.choices)
        names = [self.ranking.names[member] for member in members]
        return {"features": names, **self.scores(), "wins": wins, "splits": len(self.choices)}

    def under_backgrounds(self, features: str | None = None) -> list[dict[str, Any]]:
        """The scores under each kind of background, in the name of `features` or of the commonest choice."""
        title = features or self.ranking.title(self.commonest[0][0])
        return self.ranking.task.under_backgrounds(self.counts, title)

    def table(self) -> Frame:
        """One row per split: its choice and its test scores."""
        rows = [(len(c.members), c.split + 1, self.ranking.title(c.members)) for c in self.choices]
        scores = {metric.name: metric.by_split(self.counts) for metric in (AUC, F1, MCC)}
        return pd.DataFrame(rows, columns=["size", "split", "features"]).assign(**scores)
