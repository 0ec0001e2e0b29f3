"""One split of a problem, laid out for the kernels."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from harness.evaluation.kernels import exact, logistic, search
from harness.evaluation.kernels.simd import BLOCK
from harness.evaluation.kernels.sorting import sorted_keys
from harness.evaluation.problem import Problem
from harness.evaluation.splits import Split, dealt, sources_left_out
from harness.support.arrays import Array, Floats

# Log-odds are scored in batches that fit the processor's cache.
_BATCH_VALUES = 2**16


class Sides:
    """One split of a two-class problem, positives first. `number` None is `Problem.overall`.

    The test side's rows are `heard`. Each bag among them is scored once, by its highest score, and
    stands in `test` as its first row.
    """

    def __init__(self, problem: Problem, number: int | None) -> None:
        split = problem.overall if number is None else problem.splits[number]
        self.problem, self.number = problem, number
        labels, sources = problem.labels, problem.source_numbers
        self.train = split.train[np.lexsort((sources[split.train], -labels[split.train]))]
        self.heard = split.test[np.argsort(-labels[split.test], kind="stable")]
        self._starts = problem.unit_starts(self.heard)
        self.test = self.heard if self._starts is None else self.heard[self._starts]
        self.positives = int(labels[self.train].sum()), int(labels[self.test].sum())
        self.mass = problem.weights(self.train)
        self.columns = problem.filled(self.train)

    def pooled(self, scores: Floats) -> Floats:
        """Scores of the `heard` rows as scores of the `test` rows."""
        return scores if self._starts is None else np.maximum.reduceat(scores, self._starts, -1)

    @cached_property
    def folds(self) -> Array:
        """Each training event's fold for tuning the cut-off, by patient."""
        number = 0 if self.problem.fixed else self.number or 0
        rng = np.random.default_rng([self.problem.seed, 3, number])
        order = dealt(self.problem.labels[self.train], self.problem.groups[self.train], rng)
        return np.asarray(order % exact.FOLDS, dtype=np.uint8)

    @cached_property
    def inner(self) -> list["Sides"]:
        """The training side with each of its sources left out in turn, as far as that can be done."""
        if len(self._shares) == 1:
            return []
        whole, rows = self.problem, np.sort(self.train)
        splits = sources_left_out(whole.labels, whole.groups, whole.source_numbers, rows)
        problem = replace(whole, splits=splits, fixed=True)
        return [Sides(problem, number) for number in range(len(splits))]

    @cached_property
    def matrices(self) -> tuple[Array, Array]:
        """Both sides, standardised, as the logistic kernel takes them."""
        both = []
        for rows in (self.train, self.heard):
            matrix = _aligned(len(self.columns) + 2, -(-len(rows) // BLOCK) * BLOCK)
            matrix[-1, : len(rows)] = 2 * self.problem.labels[rows] - 1
            both.append(matrix)
        logistic.standardise(self.columns, self.train, self.mass, self.heard, *both)
        return both[0], both[1]

    def standardised(self, rows: Array | list[int] | slice = slice(-2)) -> tuple[Floats, Floats]:
        """Some features, or all, of the training and the heard rows, standardised."""
        left, right = (
            (matrix[rows] * matrix[-1])[:, : len(side)].astype(np.float64)
            for matrix, side in zip(self.matrices, (self.train, self.heard), strict=True)
        )
        return left, right

    def score(self, train: Floats, heard: Floats) -> Floats:
        """Exact results of predictors, one per row, whose higher values mean positive."""
        out = np.empty((len(train), exact.RESULTS))
        left = sorted_keys(train, self._tags[0])
        right = sorted_keys(self.pooled(heard), self._tags[1])
        marks = np.empty(self.positives[0], np.int64)
        counts = np.empty((self.positives[0] + 1, exact.COUNTS))
        weights = np.array([self._shares, np.ones(len(self._shares))])
        exact.score_keys(left, right, self.positives, weights, marks, counts, out)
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
            train, heard = (
                np.empty((len(rows[part]), len(side))) for side in (self.train, self.heard)
            )
            search.fit_exactly(rows[part], *self._fitting, train, heard, weights[part])
            out[part] = self.score(train, heard)
        return out, weights

    def screen(self, combinations: Array, metric: str) -> Floats:
        """Binned training and test scores, one pair per row of `combinations`.

        Bins cannot pool, so where the test side has bags, the training score stands for both.
        """
        out = np.empty((len(combinations), 2))
        code = {"mcc": search.MCC, "f1": search.F1}.get(metric, search.AUC)
        train, test = np.empty(len(self.train), np.uint32), np.empty(len(self.heard), np.uint32)
        counts = np.empty((len(self._shares), 5, search.BINS), np.int32)
        rows = np.ascontiguousarray(combinations, dtype=np.int64)
        sources, count = self._sources, len(self._shares)
        parts = np.split(sources, [self.positives[0]])
        edges = np.array([part.searchsorted(np.arange(count + 1)) for part in parts])
        edges[1] += self.positives[0]
        hits = int(self.problem.labels[self.heard].sum())
        work = train, test, counts, np.empty((3, search.BINS))
        search.fit_roughly(rows, *self._fitting, edges, self._shares, hits, code, *work, out)
        return out if self._starts is None else out[:, [0, 0]]

    def predict(self, combinations: Array, weights: Floats, side: int = 1) -> Floats:
        """The log-odds of fitted combinations, one row each, on the test side or else side 0."""
        matrix = self.matrices[side][:, : len(self.heard if side else self.train)]
        odds = np.repeat(weights[:, :1], matrix.shape[1], axis=1)
        for place in range(3):
            odds += weights[:, 1 + place, None] * (matrix[combinations[:, place]] * matrix[-1])
        return self.pooled(odds) if side else odds

    @cached_property
    def totals(self) -> tuple[float, float]:
        """The weight of the training side's positives and negatives."""
        return self.mass[: self.positives[0]].sum(), self.mass[self.positives[0] :].sum()

    @cached_property
    def _fitting(self) -> tuple[Array, Array, Array, float, Array]:
        mass = _aligned(1, self.matrices[0].shape[1])[0]
        mass[:], mass[: len(self.train)] = 1, self.mass
        even = float(np.log(self.totals[0] / self.totals[1]))
        return *self.matrices, mass, even, _aligned(2, len(mass))

    @cached_property
    def _sources(self) -> Array:
        return np.unique(self.problem.source_numbers[self.train], return_inverse=True)[1]

    @cached_property
    def _shares(self) -> Floats:
        return np.asarray(np.bincount(self._sources, self.mass) / np.bincount(self._sources))

    @cached_property
    def _tags(self) -> tuple[Array, Array]:
        tags = self.problem.labels.astype(np.int64) * exact.POSITIVE
        return tags[self.train] | self._sources * exact.SOURCE | self.folds, tags[self.test]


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
