"""The best of several classifiers, with the nested score of choosing among them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from harness.evaluation.classifiers.entry import Tried
from harness.evaluation.metrics.counts import Counts
from harness.evaluation.metrics.formulas import known_mean
from harness.evaluation.metrics.metric import RANKED_BY
from harness.support.arrays import Floats


class Best(NamedTuple):
    """The one to use, and the `choices` that the splits made without their test sides."""

    named: Tried
    choices: dict[int, Tried]
    n_candidates: int

    @property
    def split_counts(self) -> dict[int, Counts]:
        """The counts of each split's own choice."""
        return {place: chosen.split_counts[place] for place, chosen in self.choices.items()}

    @property
    def counts(self) -> Counts:
        """The counts of this way of choosing."""
        return self.named.entry.ground.joined(self.split_counts)


def best_of(candidates: Sequence[Tried]) -> Best:
    """The candidates share their ground. A given test set has no say in which is named."""
    entry = candidates[0].entry
    design = entry.ground.problem.design
    scores = np.array([_training_scores(candidate) for candidate in candidates])
    choices = {}
    for place in range(len(design.splits)):
        if present := [k for k, candidate in enumerate(candidates) if place in candidate.outcomes]:
            choices[place] = candidates[present[_highest(scores[present, place])]]
    overall = known_mean(scores, axis=1)
    if design.may_choose_on_tests:
        overall = np.array([RANKED_BY[entry.metric].mean(one.counts) for one in candidates])
    return Best(candidates[_highest(overall)], choices, len(candidates))


def _highest(scores: Floats) -> int:
    return int(np.nan_to_num(scores, nan=-np.inf).argmax())


def _training_scores(candidate: Tried) -> Floats:
    """For each split, a score on its training patients alone.

    The scores of the other splits would not do: their models learnt from this one's test side.
    """
    scores = np.full(len(candidate.entry.ground.problem.splits), np.nan)
    for place, outcome in candidate.outcomes.items():
        scores[place] = outcome.training_score
    return scores
