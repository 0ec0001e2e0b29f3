"""The one way from rows to a score: `task.fit`, `task.count`, and a metric."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar, Generic, TypeVar

from harness.evaluation.design.splits import Split
from harness.evaluation.metrics.counts import Counts
from harness.evaluation.metrics.metric import AUC, F1, MCC, Metric, record
from harness.evaluation.problem import Problem
from harness.support.arrays import Frame

M = TypeVar("M")


class Task(ABC, Generic[M]):
    """How a model is fitted and its outcomes are counted. `metrics` have intervals, `rates` do not."""

    metrics: ClassVar[tuple[Metric, ...]] = (AUC, F1, MCC)
    rates: ClassVar[tuple[Metric, ...]] = ()

    @abstractmethod
    def fit(self, problem: Problem, split: Split, members: Sequence[int]) -> M:
        """The model of the features `members`, from the training side alone."""

    @abstractmethod
    def count(self, problem: Problem, split: Split, model: M) -> Counts:
        """The model's outcomes on the test side."""

    def held_out(self, problem: Problem, split: Split, members: Sequence[int]) -> Counts:
        """Fit, then count."""
        return self.count(problem, split, self.fit(problem, split, members))

    def scores(self, counts: Counts) -> dict[str, float]:
        """Every metric with its interval, and the rates."""
        return record(self.metrics, counts) | {rate.name: rate.mean(counts) for rate in self.rates}

    def in_use(self, problem: Problem, members: Sequence[int]) -> dict[str, float]:
        """What one who builds these features into a device should know, beyond the scores of rows."""
        return {}

    def operating_points(self, problem: Problem, members: Sequence[int]) -> dict[str, Any]:
        """What an export keeps of how these features fare at other thresholds."""
        return {}

    def doubts(self, problem: Problem) -> Iterator[tuple[str, str]]:
        """The kind and message of each warning that only this task has."""
        yield from ()

    def under_backgrounds(self, counts: Counts, features: str) -> list[dict[str, Any]]:
        """For each kind of background, the scores of a model with these `features`."""
        return []

    def tables(self, by_size: Mapping[int, Counts]) -> dict[str, Frame]:
        """The tables that only this task has, from the counts of the selected models."""
        return {}
