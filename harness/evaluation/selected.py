"""The scores of choosing on the training side: the ones to quote."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from harness.evaluation.combinations import as_members
from harness.evaluation.intervals import Estimate, estimates, with_bounds
from harness.evaluation.problem import Problem
from harness.evaluation.ranking import Ranking
from harness.evaluation.singles import Choice
from harness.evaluation.tallies import Judge, Tally

_RATES = ["mcc", "f1", "auc", "sensitivity", "specificity", "ppv", "npv"]


@dataclass(frozen=True)
class Selection:
    """One choice for each split, all of one size, with their outcomes."""

    choices: list[Choice]
    tallies: list[Tally]

    def favourites(self, by_merit: bool) -> list[tuple[tuple[int, ...], int]]:
        """Each choice with its wins, the commonest first. The rating, or else the order, settles a tie."""
        choices = sorted(self.choices, key=lambda one: -one.merit) if by_merit else self.choices
        return Counter(one.members for one in choices).most_common()


def _tally(shared: tuple[Problem, Judge], one: Choice) -> Tally:
    return shared[1].tally(shared[0], one.split, one.members)


def selections(ranking: Ranking, choices: Sequence[Choice], judge: Judge) -> dict[int, Selection]:
    """The choices by size, each fitted again for its outcomes by patient."""
    shared, light = (ranking.problem, judge), ranking.problem.is_light
    tallies = list(
        ranking.pool.map("Tallying the choices", _tally, shared, choices, here=True, light=light)
    )
    return {
        size: Selection(
            [one for one in choices if len(one.members) == size],
            [own for one, own in zip(choices, tallies, strict=True) if len(one.members) == size],
        )
        for size in sorted({len(one.members) for one in choices})
    }


def summary(ranking: Ranking, chosen: Selection, judge: Judge) -> dict[str, Any]:
    """The commonest choice, and the mean test scores of all choices with their intervals."""
    problem = ranking.problem
    members, wins = chosen.favourites(problem.fixed)[0]
    scores = pd.DataFrame([one.scores for one in chosen.choices]).filter(_RATES)
    found = estimates(problem, chosen.tallies, judge.score)
    worst = scores[["mcc", "auc"]].min().add_suffix("_worst")
    return {
        "features": [ranking.names[member] for member in members],
        **with_bounds(scores.mean().to_dict(), found),
        **scores[["mcc", "f1", "auc"]].std().add_suffix("_sd"),
        **(worst if problem.fixed and len(problem.splits) > 1 else {}),
        "wins": wins,
        "splits": len(chosen.choices),
    }


def by_source(ranking: Ranking, chosen: Selection, judge: Judge) -> list[dict[str, Any]]:
    """For each split's choice: its scores with their intervals."""
    return [
        {"split": one.split, "size": len(one.members), "features": ranking.title(one.members)}
        | with_bounds(
            {name: one.scores[name] for name in _RATES if name in one.scores},
            estimates(ranking.problem, [own], judge.score),
        )
        for one, own in zip(chosen.choices, chosen.tallies, strict=True)
    ]


def fixed_estimates(ranking: Ranking, members: Sequence[int], judge: Judge) -> dict[str, Estimate]:
    """The test scores of features that were picked beforehand."""
    numbers = range(len(ranking.problem.splits))
    choices = [Choice(number, tuple(members), {}, 0) for number in numbers]
    (chosen,) = selections(ranking, choices, judge).values()
    return estimates(ranking.problem, chosen.tallies, judge.score)


@dataclass(frozen=True)
class Answer:
    """By size: the training sides' choices, and where they lean on duration, those that do not."""

    chosen: dict[int, Selection]
    steady: dict[int, Selection]

    @property
    def choices(self) -> list[Choice]:
        """Every choice of either kind."""
        return [c for one in (*self.chosen.values(), *self.steady.values()) for c in one.choices]

    def record(self, ranking: Ranking, judge: Judge) -> dict[str, dict[str, Any]]:
        """The selected scores, as run.json has them."""
        found = {size: summary(ranking, one, judge) for size, one in self.chosen.items()}
        for size, one in self.steady.items():
            found[size]["without_duration"] = summary(ranking, one, judge)
        return {str(size): one for size, one in found.items()}


def answer(
    ranking: Ranking, choices: Sequence[Choice], again: Callable[[], list[Choice]], judge: Judge
) -> Answer:
    """Tally the choices. `again` chooses without duration, if the commonest of a size leans on it."""
    chosen, leaning = selections(ranking, choices, judge), set()
    for size, one in chosen.items() if ranking.problem.labels.max() == 1 else ():
        # Over a few sources, every choice has a large say in the score.
        sets = [m for m, _ in one.favourites(False)][: None if ranking.problem.fixed else 1]
        parts = as_members([*sets, *([member] for members in sets for member in members)])
        leaning |= {size} if ranking.duration_checks(parts)["leans_on_duration"].any() else set()
    others = [one for one in again() if len(one.members) in leaning] if leaning else []
    return Answer(chosen, selections(ranking, others, judge) if others else {})
