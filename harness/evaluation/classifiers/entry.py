"""A classifier on a set of features, and its outcomes on every split."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from harness.evaluation.classifiers.ground import Ground
from harness.evaluation.classifiers.task import Training
from harness.evaluation.classifiers.trial import Outcome, Trial, leans_on_duration
from harness.evaluation.design.designs import Design
from harness.evaluation.design.splits import sampled
from harness.evaluation.metrics.counts import Counts
from harness.evaluation.tasks.task import Predictions
from harness.support.arrays import Floats
from harness.support.code import described


@dataclass(frozen=True, eq=False)
class Entry:
    """A classifier on the features that have the title `features`. `choices` names them for each split.

    With a `sample`, it learns from only about so many rows of a training side. Each of `spoiled` has
    other values of the features, on which it is also tested.
    """

    classifier: str
    features: str
    ground: Ground
    choices: Mapping[int, list[str]]
    training: Training
    metric: str
    sample: int | None = None
    spoiled: Sequence[Mapping[str, Floats]] = ()

    def trial(self, place: int) -> Trial:
        """Its work on the split at `place`. The other splits and features need not go to a worker."""
        names = self.choices[place]
        problem = self.ground.problem.among([self.ground.names.index(name) for name in names])
        split = problem.splits[place]
        if self.sample:
            split = sampled(split, problem.labels, self.sample, problem.seed)
        spoiled = [np.array([values[name] for name in names]) for values in self.spoiled]
        problem = replace(problem, design=Design([split], split))
        return Trial(problem, self.training, self.metric, spoiled)

    def description(self, place: int) -> object:
        """All that this trial depends on, for a cache."""
        names = self.choices[place]
        spoiled = [[values[name] for name in names] for values in self.spoiled]
        own = described((self.training, self.metric, self.sample, spoiled))
        return self.ground.description(place, names), own


@dataclass(frozen=True, eq=False)
class Tried:
    """An entry with its outcome on each split, by the split's place."""

    entry: Entry
    outcomes: Mapping[int, Outcome]
    is_recommendation: bool = False

    def as_recommendation(self, predictions: Mapping[int, Predictions]) -> "Tried":
        """The same with the recommendation's predictions, so that one model has one score."""
        outcomes = {}
        for place, outcome in self.outcomes.items():
            rows, scores, answers = predictions[place]
            tested = Predictions(
                rows, scores, dict.fromkeys(answers, answers[self.entry.training.metric])
            )
            outcomes[place] = outcome._replace(tested=tested, leans_on_duration=False, remark="")
        return Tried(self.entry, outcomes, is_recommendation=True)

    @property
    def predictions(self) -> dict[int, Predictions]:
        """Those on each test side."""
        return {place: outcome.tested for place, outcome in self.outcomes.items()}

    @cached_property
    def split_counts(self) -> dict[int, Counts]:
        """The counts of each split."""
        return self.entry.ground.split_counts(self.predictions)

    @cached_property
    def counts(self) -> Counts:
        """The counts of all splits."""
        return self.entry.ground.joined(self.split_counts)

    @cached_property
    def leans_on_duration(self) -> bool:
        """Whether it does on most training sides; without cross-fits, on all test sides together."""
        outcomes = self.outcomes.values()
        if verdicts := [outcome.leans_on_duration for outcome in outcomes if outcome.left_out]:
            return bool(np.mean(verdicts) > 0.5)
        together = Predictions.joined([outcome.tested for outcome in outcomes])
        return leans_on_duration(self.entry.ground.problem, together)
