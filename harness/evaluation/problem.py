"""What the evaluation works on, and one split of it laid out for the kernels."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from harness.evaluation.kernels import exact, logistic, search
from harness.evaluation.kernels.simd import BLOCK
from harness.evaluation.splits import Split, dealt
from harness.support.arrays import Array, Floats

# Log-odds are scored in batches that fit the processor's cache.
_BATCH_VALUES = 2**16


@dataclass(frozen=True)
class Problem:
    """A row of `columns` per feature (NaN where missing), class numbers, groups and splits.

    With two classes, 1 is the positive one. `fixed` says that the one split was given, not drawn.
    `durations` has each event's seconds, NaN if unknown.
    """

    columns: Floats
    labels: Array
    groups: Array
    splits: list[Split]
    seed: int = 0
    fixed: bool = False
    durations: Floats = field(default_factory=lambda: np.empty(0))

    def against_rest(self) -> list["Problem"]:
        """This problem if it has two classes, else one for each class against the rest."""
        if self.labels.max() == 1:
            return [self]
        classes = range(self.labels.max() + 1)
        return [replace(self, labels=(self.labels == one).astype(np.int64)) for one in classes]

    def with_columns(self, columns: Floats) -> "Problem":
        """The same events and splits with other predictors."""
        return replace(self, columns=np.ascontiguousarray(columns, dtype=np.float64))

    @cached_property
    def gaps(self) -> Array:
        """The features that have a missing value."""
        return np.flatnonzero(np.isnan(self.columns).any(axis=1))

    @property
    def overall(self) -> Split:
        """The rows to learn from and to score for a figure that is not a mean over splits."""
        everything = np.arange(len(self.labels))
        return self.splits[0] if self.fixed else Split(everything, everything)

    def filled(self, train: Array) -> Floats:
        """The columns with each missing value replaced by the median of the `train` rows."""
        columns = self.columns.copy() if len(self.gaps) else self.columns
        for row in self.gaps:
            absent = np.isnan(columns[row])
            known = columns[row, train[~absent[train]]]
            columns[row, absent] = np.median(known) if len(known) else 0.0
        return columns


class Sides:
    """One split of a two-class problem, positives first. `number` None is `Problem.overall`."""

    def __init__(self, problem: Problem, number: int | None) -> None:
        split = problem.overall if number is None else problem.splits[number]
        self.problem, self.number = problem, number
        self.train, self.test = (
            rows[np.argsort(-problem.labels[rows], kind="stable")]
            for rows in (split.train, split.test)
        )
        self.positives = int(problem.labels[self.train].sum()), int(problem.labels[self.test].sum())
        self.columns = problem.filled(self.train)

    @cached_property
    def folds(self) -> Array:
        """Each training event's fold for tuning the cut-off, by patient."""
        rng = np.random.default_rng([self.problem.seed, 3, self.number or 0])
        order = dealt(self.problem.labels[self.train], self.problem.groups[self.train], rng)
        return np.asarray(order % exact.FOLDS, dtype=np.uint8)

    @cached_property
    def matrices(self) -> tuple[Array, Array]:
        """Both sides, standardised, as the logistic kernel takes them."""
        both = []
        for rows in (self.train, self.test):
            matrix = _aligned(len(self.columns) + 2, -(-len(rows) // BLOCK) * BLOCK)
            matrix[-1, : len(rows)] = 2 * self.problem.labels[rows] - 1
            both.append(matrix)
        logistic.standardise(self.columns, self.train, self.test, *both)
        return both[0], both[1]

    def standardised(self) -> tuple[Floats, Floats]:
        """The features of both sides, standardised."""
        left, right = (
            (matrix[:-2] * matrix[-1])[:, : len(rows)].astype(np.float64)
            for matrix, rows in zip(self.matrices, (self.train, self.test), strict=True)
        )
        return left, right

    def score(self, train: Floats, test: Floats) -> Floats:
        """Exact results of predictors, one per row, whose higher values mean positive."""
        out = np.empty((len(train), exact.RESULTS))
        keys = exact.sorted_keys(train, self._tags[0]), exact.sorted_keys(test, self._tags[1])
        marks = np.empty(self.positives[0], np.int64)
        counts = np.empty((self.positives[0] + 1, exact.TAG_BITS + 1), np.int32)
        exact.score_keys(keys[0], keys[1], self.positives, marks, counts, out)
        return out

    def fit(self, combinations: Array) -> tuple[Floats, Floats]:
        """Exact results and weights of logistic regressions, one per row of `combinations`."""
        out, weights = (
            np.empty((len(combinations), exact.RESULTS)),
            np.empty((len(combinations), 4)),
        )
        rows = np.ascontiguousarray(combinations, dtype=np.int64)
        size = 1 + _BATCH_VALUES // len(self.train)
        for part in (slice(start, start + size) for start in range(0, len(rows), size)):
            train, test = (
                np.empty((len(rows[part]), len(side))) for side in (self.train, self.test)
            )
            search.fit_exactly(
                rows[part], *self.matrices, self.positives[0], train, test, weights[part]
            )
            out[part] = self.score(train, test)
        return out, weights

    def screen(self, combinations: Array, metric: str) -> Floats:
        """Binned training and test scores, one pair per row of `combinations`."""
        out = np.empty((len(combinations), 2))
        code = {"mcc": search.MCC, "f1": search.F1}.get(metric, search.AUC)
        train, test = np.empty(len(self.train), np.uint32), np.empty(len(self.test), np.uint32)
        counts = np.empty((5, search.BINS), np.int32)
        rows = np.ascontiguousarray(combinations, dtype=np.int64)
        search.fit_roughly(rows, *self.matrices, self.positives, code, train, test, counts, out)
        return out

    def predict(self, combinations: Array, weights: Floats) -> Floats:
        """The log-odds of fitted combinations on the test side, one row each."""
        right = self.matrices[1][:, : len(self.test)]
        spread = np.zeros((len(combinations), len(right)))
        np.put_along_axis(spread, combinations, weights[:, 1:], axis=1)
        spread[:, -1] = weights[:, 0]
        return np.asarray(spread @ (right * right[-1]))

    @cached_property
    def _tags(self) -> tuple[Array, Array]:
        tags = self.problem.labels.astype(np.int64) * exact.POSITIVE
        return tags[self.train] | self.folds, tags[self.test]


def _aligned(rows: int, length: int) -> Array:
    """Zeros whose rows start on a cache line."""
    memory = np.zeros(rows * length + BLOCK, np.float32)
    skip = -memory.ctypes.data // 4 % BLOCK
    return memory[skip : skip + rows * length].reshape(rows, length)


def compile_kernels() -> None:
    """Compile or load the kernels on a tiny problem, so that it can overlap with extraction."""
    rows = np.arange(8)
    sides = Sides(Problem(np.sin([rows]), rows % 2, rows, [Split(rows, rows)]), 0)
    sides.fit(np.array([[1, 1, 0]]))
    sides.screen(np.array([[1, 1, 0]]), "mcc")
