"""One split of a problem, laid out for the kernels."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from harness.evaluation.kernels import exact, logistic, ranks, search, wide
from harness.evaluation.kernels.binning import BINS
from harness.evaluation.kernels.vectors import BLOCK
from harness.evaluation.problem import Problem
from harness.evaluation.splits import Split, dealt, sources_left_out
from harness.support.arrays import Array, Floats

# Log-odds are scored in batches. Smaller ones keep threads waiting for the interpreter's lock.
_BATCH_VALUES = 2**18
# Screening takes so many bytes of last features at a time, and at least so many features.
_TILE_BYTES, _LEAST_TILE = 2**19, 32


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

    def standardised(self) -> tuple[Floats, Floats]:
        """The features of the training and the heard rows, standardised."""
        left, right = (
            (matrix[:-2] * matrix[-1])[:, : len(side)].astype(np.float64)
            for matrix, side in zip(self.matrices, (self.train, self.heard), strict=True)
        )
        return left, right

    def score(self, train: Floats, heard: Floats) -> Floats:
        """Exact results of predictors, one per row, whose higher values mean positive."""
        out = np.empty((len(train), exact.RESULTS))
        train, test = (
            np.require(one, np.float64, ["C", "W"]) for one in (train, self.pooled(heard))
        )
        hits, tested = self.positives
        keys = ranks.sorted_keys(train[:, :hits], self._tags), ranks.sorted_keys(test[:, :tested])
        work = ranks.workspace(max(len(self.train), len(self.test)), max(hits, tested))
        sums = np.empty((2, exact.FOLDS + 1, hits + 2))
        exact.score_rows(
            train, test, *keys, self.folds, self._edges, self._shares, *work, sums, out
        )
        return out

    def odds(self, combinations: Array) -> tuple[Floats, Floats, Floats]:
        """For each row of `combinations`: the weights, and the log-odds of the training and heard rows."""
        rows = np.ascontiguousarray(combinations, dtype=np.int64)
        weights, train, heard = (
            np.empty((len(rows), n)) for n in (4, len(self.train), len(self.heard))
        )
        search.fit_exactly(rows, *self._fitting, train, heard, weights)
        return weights, train, heard

    def fit(self, combinations: Array) -> tuple[Floats, Floats]:
        """Exact results and weights of logistic regressions, one per row of `combinations`."""
        parts = np.array_split(
            combinations, 1 + len(combinations) * len(self.train) // _BATCH_VALUES
        )
        found = [
            (self.score(train, heard), weights) for weights, train, heard in map(self.odds, parts)
        ]
        results, weights = map(np.concatenate, zip(*found, strict=True))
        return results, weights

    def fit_sets(self, sets: Array, start: Floats) -> tuple[Floats, Floats, Floats]:
        """Exact results, weights and training log-odds of regressions on any number of features.

        The weights begin with the intercept, as `start` does.
        """
        left, right, mass, _, kept = self._fitting
        rows = np.column_stack([np.full(len(sets), len(left) - 1), sets])
        train, heard = (np.empty((len(sets), len(side))) for side in (self.train, self.heard))
        work = _aligned(3, len(mass)), np.empty((len(start) + 1, len(start)))
        fits = np.tile(start, (len(sets), 1))
        wide.fit_sets(rows, left, right, mass, kept, *work, train, heard, fits)
        return self.score(train, heard), fits, train

    def screen(self, combinations: Array, metric: str) -> Floats:
        """Binned training and test scores, one pair per row of `combinations`.

        Bins cannot pool, so where the test side has bags, the training score stands for both.
        """
        out = np.empty((len(combinations), 2))
        code = {"mcc": search.MCC, "f1": search.F1}.get(metric, search.AUC)
        length = max(matrix.shape[1] for matrix in self.matrices)
        counts = np.empty((len(self._shares), 2, BINS), np.int32)
        work = np.empty(length, np.uint16), counts, np.empty((3, BINS))
        hits = int(self.problem.labels[self.heard].sum())
        given = *self._fitting, self._edges, self._shares, (hits, len(self.heard) - hits), code
        tiles = combinations[:, 2] // max(_TILE_BYTES // (8 * length), _LEAST_TILE)
        order = np.argsort(tiles.astype(np.uint16), kind="stable")
        search.fit_roughly(
            combinations.take(order, axis=0).astype(np.int64, copy=False), *given, *work, out
        )
        out[order] = out.copy()
        return out if self._starts is None else out[:, [0, 0]]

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
    def _edges(self) -> Array:
        parts = np.split(self._sources, [self.positives[0]])
        edges = np.array([part.searchsorted(np.arange(len(self._shares) + 1)) for part in parts])
        edges[1] += self.positives[0]
        return edges

    @cached_property
    def _tags(self) -> Array:
        return np.asarray(self._sources * exact.SOURCE | self.folds)[: self.positives[0]]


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
    sides.fit_sets(np.array([[0]]), np.zeros(2))
