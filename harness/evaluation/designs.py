"""The three designs: drawn splits, given test sets, and each source left out in turn."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self, TypeVar

import numpy as np

from harness.evaluation.splits import Split

T = TypeVar("T")


@dataclass(frozen=True)
class Design:
    """The `splits` on which models are scored, and the `final` one, on which an export is trained.

    As it stands here, each split tests one source, whose name is in `tested`.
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
        """The same design with each split narrowed."""
        return replace(self, splits=list(map(function, self.splits)), final=function(self.final))

    @property
    def descriptive_splits(self) -> list[Split]:
        """The splits over which a figure of all rows, such as a feature's AUC, is averaged."""
        return self.splits

    @property
    def training_splits(self) -> list[Split]:
        """The splits whose training sides differ, with the final one first."""
        return [self.final, *self.splits]

    def final_and_splits(self, by_side: Sequence[T]) -> tuple[T, list[T]]:
        """From an item for each of the `training_sides`: the final one's, and each split's."""
        return by_side[0], list(by_side[1:])

    def populations(self, by_split: Sequence[T]) -> list[list[T]]:
        """One item per split, grouped so that a group's splits test the same patients."""
        return [[item] for item in by_split]

    @property
    def screening_split(self) -> Split:
        """The split on whose training side every pair and triple is fitted."""
        return self.final

    @property
    def binned_splits(self) -> list[Split]:
        """The splits on which the likeliest of those are scored in bins. No source may be passed over."""
        return self.splits


class SourcesLeftOut(Design):
    """Each source is tested by a model of the others. The final model learns from all."""


class GivenTestSets(Design):
    """One training side for every split. Not even the final model or its choice may use a test set."""

    may_choose_on_tests = False

    @property
    def training_splits(self) -> list[Split]:
        return [self.final]

    def final_and_splits(self, by_side: Sequence[T]) -> tuple[T, list[T]]:
        return by_side[0], [by_side[0]] * len(self.splits)


class DrawnSplits(Design):
    """Random splits of one set of patients. The final model learns from all."""

    is_fixed = False

    @classmethod
    def of(cls, splits: list[Split], rows: int) -> "DrawnSplits":
        """The design of these splits of so many rows."""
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
