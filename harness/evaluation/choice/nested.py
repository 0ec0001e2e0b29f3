"""Nested cross-validation: each training side chooses its features, and its test side scores them."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from harness.evaluation.choice.ranking import Ranking
from harness.evaluation.metrics.counts import Counts
from harness.evaluation.metrics.metric import AUC, F1, MCC
from harness.evaluation.problem import Problem
from harness.evaluation.search.combinations import as_members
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
    def of(cls, ranking: Ranking, choices: list[Choice]) -> "Selection":
        """Fit and count each choice."""
        shared, light = (ranking.problem, ranking.task), ranking.problem.is_light
        title = "Scoring the choices"
        counts = ranking.pool.map(title, _held_out, shared, choices, here=True, light=light)
        return cls(ranking, choices, list(counts))

    @classmethod
    def fixed(cls, ranking: Ranking, members: Sequence[int]) -> "Selection":
        """The same features on every split."""
        numbers = range(len(ranking.problem.splits))
        return cls.of(ranking, [Choice(number, tuple(members), 0) for number in numbers])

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

    def record(self) -> dict[str, Any]:
        """The commonest choice with the scores of all, as run.json has them."""
        members, wins = self.commonest[0]
        names = [self.ranking.names[member] for member in members]
        return {"features": names, **self.scores(), "wins": wins, "splits": len(self.choices)}

    def table(self) -> Frame:
        """One row per split: its choice and its test scores."""
        rows = [(len(c.members), c.split + 1, self.ranking.title(c.members)) for c in self.choices]
        scores = {metric.name: metric.by_split(self.counts) for metric in (AUC, F1, MCC)}
        return pd.DataFrame(rows, columns=["size", "split", "features"]).assign(**scores)


def by_size(ranking: Ranking, choices: Sequence[Choice]) -> dict[int, Selection]:
    """A selection for each size among the choices."""
    return {
        size: Selection.of(ranking, [one for one in choices if len(one.members) == size])
        for size in sorted({len(one.members) for one in choices})
    }


@dataclass(frozen=True)
class Answer:
    """By size: the training sides' choices, and where they lean on duration, those that do not."""

    selected: dict[int, Selection]
    without_duration: dict[int, Selection]

    @property
    def choices(self) -> list[Choice]:
        """Every choice of either kind."""
        both = *self.selected.values(), *self.without_duration.values()
        return [choice for one in both for choice in one.choices]

    def record(self) -> dict[str, dict[str, Any]]:
        """The selected scores, as run.json has them."""
        found = {size: one.record() for size, one in self.selected.items()}
        for size, one in self.without_duration.items():
            found[size]["without_duration"] = one.record()
        return {str(size): one for size, one in found.items()}


def answer(
    ranking: Ranking, choices: Sequence[Choice], again: Callable[[], list[Choice]]
) -> Answer:
    """Score the choices. `again` chooses without duration, if an influential choice leans on it."""
    selected, leaning = by_size(ranking, choices), set()
    for size, one in selected.items() if ranking.problem.is_binary else ():
        sets = [members for members, _ in ranking.problem.design.influential(one.commonest)]
        parts = as_members([*sets, *([member] for members in sets for member in members)])
        if ranking.duration_checks(parts)["leans_on_duration"].any():
            leaning.add(size)
    others = [one for one in again() if len(one.members) in leaning] if leaning else []
    return Answer(selected, by_size(ranking, others))
