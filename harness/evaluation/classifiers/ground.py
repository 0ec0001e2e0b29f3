"""The rows, features and splits that some classifiers share."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from harness.evaluation.classifiers.training import adasyn
from harness.evaluation.design.designs import Design, DrawnSplits
from harness.evaluation.design.splits import Split, patient_folds, patient_holdouts
from harness.evaluation.metrics.counts import Counts
from harness.evaluation.metrics.formulas import excess_exponents
from harness.evaluation.problem import Problem
from harness.evaluation.tasks.task import Predictions
from harness.support.arrays import Array
from harness.support.code import described
from harness.support.errors import InputError


@dataclass(frozen=True, eq=False)
class Ground:
    """A problem whose features have the `names`.

    If its splits `are_folds`, they test no patient twice, and their answers are pooled: a fold has
    too few patients for a score of its own.
    """

    problem: Problem
    names: list[str]
    are_folds: bool = False

    @cached_property
    def _rows(self) -> Array:
        return np.unique(np.concatenate([np.append(s.train, s.test) for s in self.problem.splits]))

    @property
    def n_rows(self) -> int:
        """How many rows its splits have."""
        return len(self._rows)

    @cached_property
    def classes(self) -> tuple[int, ...]:
        """Those that its splits have. A subset may lack some."""
        return tuple(np.unique(self.problem.labels[self._rows]).tolist())

    def description(self, place: int, names: list[str]) -> object:
        """What tells one split of some features from any other, for a cache."""
        rows, splits, columns = self._descriptions
        return rows, splits[place], [columns[name] for name in names]

    @cached_property
    def _descriptions(self) -> tuple[object, list[object], dict[str, object]]:
        problem = self.problem
        rows = replace(problem.among(np.empty(0, int)), design=Design([], problem.design.final))
        columns = dict(zip(self.names, map(described, problem.columns), strict=True))
        return described(rows), list(map(described, problem.splits)), columns

    def counts(self, by_place: Mapping[int, Predictions]) -> Counts:
        """The outcomes of predictions on some or all of its splits."""
        return self.joined(self.split_counts(by_place))

    def split_counts(self, by_place: Mapping[int, Predictions]) -> dict[int, Counts]:
        """The same with each split by itself."""
        return {place: predictions.counts(self.problem) for place, predictions in by_place.items()}

    def joined(self, by_place: Mapping[int, Counts]) -> Counts:
        """The counts of some or all of its splits together."""
        by_split = list(by_place.values())
        if self.are_folds:
            return Counts.pooled(by_split)
        return Counts.joined(by_split, self.problem.design)

    def within(self, rows: Array) -> "Ground":
        """The same splits of only these rows."""
        design = self.problem.design.narrowed(
            lambda split: Split(
                np.intersect1d(split.train, rows), np.intersect1d(split.test, rows), split.number
            )
        )
        labels = self.problem.labels
        if any(len(np.unique(labels[s.train])) < 2 or not len(s.test) for s in design.splits):
            raise InputError("a side of a split is too small")
        return replace(self, problem=replace(self.problem, design=design))

    def in_folds(self, rows: Array, folds: int, test_share: float | None) -> "Ground":
        """These rows in folds of patients, or with a `test_share`, in one hold-out."""
        problem = self.problem
        labels = problem.labels[rows]
        groups = problem.groups[rows]
        if test_share is None:
            drawn = patient_folds(labels, groups, folds, problem.seed)
        else:
            drawn = patient_holdouts(labels, groups, 1, problem.seed, test_share)
        splits = [Split(rows[fold.train], rows[fold.test], k) for k, fold in enumerate(drawn)]
        design = DrawnSplits(splits, Split(rows, rows))
        return Ground(replace(problem, design=design), self.names, are_folds=True)

    def as_published(
        self, rows: Array, names: list[str], oversamples: bool, folds: int, test_share: float | None
    ) -> "Ground":
        """The papers' validation, which leaks: oversample first, then split rows whatever the patient."""
        problem = self.problem.among([self.names.index(name) for name in names])
        columns = problem.filled(rows)[:, rows]
        # Rescaled before oversampling, whose rounding errors would pass for tiny values.
        values = np.ldexp(columns.T, -excess_exponents(columns))
        labels = problem.labels[rows]
        if oversamples:
            values, labels, _ = adasyn(values, labels, problem.seed)
        every = np.arange(len(labels))
        leaky = Problem(values.T, labels, every, DrawnSplits.of([], len(every)), problem.seed)
        return Ground(leaky, names).in_folds(every, folds, test_share)
