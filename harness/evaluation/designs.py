"""Validation designs: drawn splits, given test sets, and leaving each source out in turn."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self, TypeVar

import numpy as np

from harness.evaluation.splits import Split

T = TypeVar("T")


@dataclass(frozen=True)
class Design:
    """The `splits` on which models are scored, and the `final` one on which an export is trained.

    In this base class, each split tests one source, whose name is in `tested`.
    """

    splits: list[Split]
    final: Split
    tested: Sequence[str] = ()
    # What run.json calls `fixed_split`.
    is_fixed: ClassVar[bool] = True
    # A final model learns from the rows that the splits test, so their scores may steer its choice.
    may_choose_on_tests: ClassVar[bool] = True
    # Whether the predictions of all splits are scored together, rather than split by split.
    pools_splits: ClassVar[bool] = False

    def map_splits(self, function: Callable[[Split], Split]) -> Self:
        """Return the design with a function applied to each split."""
        return replace(self, splits=list(map(function, self.splits)), final=function(self.final))

    @property
    def descriptive_splits(self) -> list[Split]:
        """The splits over which a statistic that needs no model, such as a feature's AUC, is averaged."""
        return self.splits

    @property
    def training_splits(self) -> list[Split]:
        """One split for each distinct training set, with the final one first."""
        return [self.final, *self.splits]

    def final_and_splits(self, by_training_set: Sequence[T]) -> tuple[T, list[T]]:
        """Sort an item for each of the `training_splits` into the final one's and each split's."""
        return by_training_set[0], list(by_training_set[1:])

    def populations(self, by_split: Sequence[T]) -> list[list[T]]:
        """Group an item for each split, so that the splits of a group test the same patients."""
        return [[item] for item in by_split]

    @property
    def screening_split(self) -> Split:
        """The split on whose training set every pair and triple is fitted."""
        return self.final

    @property
    def binned_splits(self) -> list[Split]:
        """The splits on which the likeliest pairs and triples get approximate, binned scores."""
        return self.splits


class SourcesLeftOut(Design):
    """Each source is tested by a model of the others. The final model learns from all."""


class GivenTestSets(Design):
    """Every split has the same training set. No test set may influence the final model or its choice."""

    may_choose_on_tests = False

    @property
    def training_splits(self) -> list[Split]:
        return [self.final]

    def final_and_splits(self, by_training_set: Sequence[T]) -> tuple[T, list[T]]:
        return by_training_set[0], [by_training_set[0]] * len(self.splits)


class DrawnSplits(Design):
    """Random splits of one set of patients. The final model learns from all."""

    is_fixed = False

    @classmethod
    def of(cls, splits: list[Split], rows: int) -> "DrawnSplits":
        """Return the design of some splits, whose final model is trained on all `rows`."""
        return cls(splits, Split(np.arange(rows), np.arange(rows)))

    @property
    def descriptive_splits(self) -> list[Split]:
        return [self.final]

    def populations(self, by_split: Sequence[T]) -> list[list[T]]:
        return [list(by_split)]

    @property
    def screening_split(self) -> Split:
        return self.splits[0]

    @property
    def binned_splits(self) -> list[Split]:
        return self.splits[:2]


class PooledFolds(DrawnSplits):
    """Folds that test no patient twice. Each is too small for a score, so they are scored together."""

    pools_splits = True
