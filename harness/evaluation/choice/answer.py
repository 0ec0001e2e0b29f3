"""The answer of a run: the best of each size, and the one recommendation."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from harness.evaluation.choice.nested import Selection
from harness.evaluation.choice.ranking import Ranking
from harness.evaluation.metrics.formulas import known_mean
from harness.evaluation.metrics.metric import AUC, RANKED_BY
from harness.evaluation.search.combinations import as_members
from harness.evaluation.search.singles import Choice
from harness.evaluation.search.training_side import Decision
from harness.evaluation.tasks.events import EVENTS
from harness.support.arrays import Floats

Members = tuple[int, ...]
# To be recommended, the AUC's interval at this level must lie above 0.5.
_SURE = 0.99


def standard_error(validated: Floats) -> float:
    """That of the highest mean, where each column has a candidate's score in each fold."""
    scores = validated[:, np.nan_to_num(known_mean(validated), nan=-1).argmax()]
    return float(np.std(scores, ddof=1) / np.sqrt(len(scores))) if len(scores) > 1 else np.nan


def smallest_good(validated: Floats) -> int:
    """The one-standard-error rule: the first column whose mean is that near to the highest."""
    means = np.nan_to_num(known_mean(validated), nan=-1)
    return int(np.argmin(means < means.max() - standard_error(validated) - 1e-12))


def smallest_good_choices(decisions: Sequence[Decision]) -> list[Choice]:
    """What each training side recommends, if anything there does not lean on duration."""
    return [
        one.without_duration[smallest_good(one.validated)]
        for one in decisions
        if one.without_duration
    ]


@dataclass(frozen=True)
class Answer:
    """What the training sides' `decisions` come to. `accepts` has the last word on a recommendation."""

    ranking: Ranking
    decisions: Sequence[Decision]
    accepts: Callable[[Members], bool] = lambda _: True

    @cached_property
    def selected(self) -> dict[int, Selection]:
        """By size, the best of all candidates."""
        return self._by_size([choice for one in self.decisions for choice in one.best])

    @cached_property
    def without_duration(self) -> dict[int, Selection]:
        """The same among those that do not lean on duration, for the sizes whose best does."""
        design, leaning = self.ranking.problem.design, set()
        for size, one in self.selected.items():
            sets = [members for members, _ in design.influential(one.commonest)]
            if self.ranking.leaning(as_members(sets)).any():
                leaning.add(size)
        choices = [choice for one in self.decisions for choice in one.without_duration]
        return self._by_size([one for one in choices if len(one.members) in leaning])

    @cached_property
    def recommended(self) -> Selection | None:
        """Each training side's smallest good choice; None if everything leans on duration."""
        choices = smallest_good_choices(self.decisions)
        return Selection.of(self.ranking, choices) if choices else None

    @property
    def choices(self) -> list[Choice]:
        """Every choice that has a score."""
        every = *self.selected.values(), *self.without_duration.values(), self.recommended
        return [choice for one in every if one for choice in one.choices]

    def selected_record(self) -> dict[str, dict[str, Any]]:
        """`selected`, as run.json has it."""
        found = {size: one.record() for size, one in self.selected.items()}
        for size, one in self.without_duration.items():
            if fair := self._fair(one):
                found[size]["without_duration"] = one.record(fair[0])
        return {str(size): one for size, one in found.items()}

    def recommended_record(self) -> dict[str, Any]:
        """`recommended`, as run.json has it: the commonest size, and its commonest choice."""
        nested = self.recommended
        if nested is None or not (fair := self._fair(nested)):
            if not self.selected:
                return _nothing("No feature fits the budget.")
            return dict.fromkeys(self.selected[1].record()) | _nothing(
                "Every candidate leans on event duration, or learnt from these data."
            )
        if doubt := self._doubt(nested):
            return nested.record() | _nothing(doubt)
        sizes = Counter(len(one.members) for one in nested.choices)
        fair.sort(key=lambda members: (-sizes[len(members)], len(members)))
        if (members := next(filter(self.accepts, fair), None)) is None:
            return nested.record() | _nothing("No choice fits the budget when it is built.")
        return nested.record(members) | {"size": len(members), "reason": self._reason(len(members))}

    def _by_size(self, choices: Sequence[Choice]) -> dict[int, Selection]:
        return {
            size: Selection.of(self.ranking, [one for one in choices if len(one.members) == size])
            for size in sorted({len(one.members) for one in choices})
        }

    def _fair(self, selection: Selection) -> list[Members]:
        """Its choices, commonest first, without those that the tables flag as leaning on duration."""
        sets = [members for members, _ in selection.commonest]
        flags = self.ranking.leaning(as_members(sets))
        return [members for members, leans in zip(sets, flags, strict=True) if not leans]

    def _doubt(self, nested: Selection) -> str:
        """Why the choices cannot be said to beat chance; empty text if they do."""
        problem = self.ranking.problem
        if not problem.design.may_choose_on_tests:
            decision, inner = self.decisions[0], problem.inner_design(problem.splits[0])
            if not decision.folds:
                return "The training patients are too few to tell any feature from chance."
            task = EVENTS if problem.is_binary else self.ranking.task
            ranking = dataclasses.replace(
                self.ranking, problem=dataclasses.replace(problem, design=inner), task=task
            )
            place = smallest_good(decision.validated)
            choices = [fold[min(place, len(fold) - 1)] for fold in decision.folds]
            nested = Selection.of(ranking, choices)
        score = AUC.of(nested.counts, _SURE)
        if (score.low, score.high) == (AUC.least, AUC.most):
            return "The patients are too few to tell any feature from chance."
        return "" if score.low > 0.5 else "Nothing clearly beats chance on unseen patients."

    def _reason(self, size: int) -> str:
        """Why not more features, or why not fewer."""
        gaps, errors = [], []
        largest = max(
            len(choice.members) for one in self.decisions for choice in one.without_duration
        )
        for one in self.decisions:
            sizes = np.array([len(choice.members) for choice in one.without_duration])
            others = sizes > size if size < largest else sizes < size
            if size in sizes and others.any() and len(one.validated) > 1:
                means = known_mean(one.validated)
                gaps.append(means[others].max() - means[sizes == size][0])
                errors.append(standard_error(one.validated))
        if np.isnan(gap := known_mean(np.array(gaps, float))):
            return "It is the best that does not lean on event duration, and no other size was compared."
        name, error = RANKED_BY[self.ranking.metric].name.upper(), np.nanmean(errors)
        return (
            f"In cross-validation on the training patients, {'more' if size < largest else 'fewer'} "
            f"features change the {name} by {round(float(gap), 2) + 0:+.2f}, with a standard error "
            f"of {error:.2f}."
        )


def _nothing(reason: str) -> dict[str, Any]:
    return {"features": [], "wins": 0, "size": 0, "reason": reason}
