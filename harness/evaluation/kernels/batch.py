"""One split of a problem, laid out so that the kernels can fit and score many candidates on it."""

from functools import cached_property

import numpy as np

from harness.evaluation.design.designs import DrawnSplits
from harness.evaluation.design.splits import Split, stratified_order
from harness.evaluation.kernels import exact, logistic, ranks, search
from harness.evaluation.kernels.binning import BINS
from harness.evaluation.kernels.blocks import BLOCK
from harness.evaluation.problem import Problem
from harness.support.arrays import Array, Floats

# Log-odds are scored in batches. Smaller ones keep threads waiting for the interpreter's lock.
_BATCH_VALUES = 2**18
# Screening takes so many bytes of last features at a time, and at least so many features.
_TILE_BYTES, _LEAST_TILE = 2**19, 32


class Batch:
    """One split of a two-class problem, with the positives first on each side.

    The test side is scored in `units`: each row by itself, but a bag once, as its first row.
    """

    def __init__(self, problem: Problem, split: Split) -> None:
        self.problem, self.split = problem, split
        labels, sources = problem.labels, problem.source_numbers
        self.train = split.train[np.lexsort((sources[split.train], -labels[split.train]))]
        self.test = split.test[np.argsort(-labels[split.test], kind="stable")]
        self._starts = problem.unit_starts(self.test)
        self.units = self.test if self._starts is None else self.test[self._starts]
        self.positives = int(labels[self.train].sum()), int(labels[self.units].sum())
        self.sample_weight = problem.weights(self.train)
        self.columns = problem.filled(self.train)

    def pooled(self, scores: Floats) -> Floats:
        """Scores of the test rows as scores of the units."""
        return scores if self._starts is None else np.maximum.reduceat(scores, self._starts, -1)

    @cached_property
    def folds(self) -> Array:
        """Each training event's fold for tuning the threshold, by patient."""
        problem, rng = (
            self.problem,
            np.random.default_rng([self.problem.seed, 3, self.split.number]),
        )
        order = stratified_order(problem.labels[self.train], problem.groups[self.train], rng)
        return np.asarray(order % exact.FOLDS, dtype=np.uint8)

    @cached_property
    def inner(self) -> list["Batch"]:
        """The training side with each of its sources left out in turn, as far as that can be done."""
        if len(self._shares) == 1:
            return []
        return [Batch(self.problem, fold) for fold in self.problem.source_folds(self.split)]

    @cached_property
    def matrices(self) -> tuple[Array, Array]:
        """Both sides, standardised, as the logistic kernel takes them."""
        both = []
        for rows in (self.train, self.test):
            matrix = _aligned(len(self.columns) + 2, -(-len(rows) // BLOCK) * BLOCK)
            matrix[-1, : len(rows)] = 2 * self.problem.labels[rows] - 1
            both.append(matrix)
        logistic.standardise(self.columns, self.train, self.sample_weight, self.test, *both)
        return both[0], both[1]

    def score(self, train: Floats, test: Floats) -> Floats:
        """Exact results of predictors, one per row, whose higher values mean positive."""
        return self._score(train, self.pooled(test), self.positives[1])

    def thresholds(self, train: Floats) -> dict[str, float]:
        """The thresholds on one predictor's training scores that serve MCC and F1."""
        (results,) = self._score(train[None], np.zeros((1, 2)), 1)
        return {metric: float(results[at + exact.CUT]) for metric, at in exact.AT.items()}

    def _score(self, train: Floats, units: Floats, tested: int) -> Floats:
        out, hits = np.empty((len(train), exact.RESULTS)), self.positives[0]
        train, units = (np.require(one, np.float64, ["C", "W"]) for one in (train, units))
        keys = ranks.sorted_keys(train[:, :hits], self._tags), ranks.sorted_keys(units[:, :tested])
        work = ranks.workspace(max(train.shape[1], units.shape[1]), max(hits, tested))
        sums = np.empty((2, exact.FOLDS + 1, hits + 2))
        exact.score_rows(
            train, units, *keys, self.folds, self._edges, self._shares, *work, sums, out
        )
        return out

    def odds(self, combinations: Array) -> tuple[Floats, Floats, Floats]:
        """For each row of `combinations`: the weights, and the log-odds of the training and test rows."""
        rows = np.ascontiguousarray(combinations, dtype=np.int64)
        weights, train, test = (
            np.empty((len(rows), n)) for n in (4, len(self.train), len(self.test))
        )
        search.fit_exactly(rows, *self._fitting, train, test, weights)
        return weights, train, test

    def weights_of_all(self, strength: float) -> Floats:
        """The intercept and weights of one regression on every feature, with scikit-learn's C = `strength`."""
        count, train = len(self.columns), self.matrices[0]
        if count <= 3 and strength == 1:
            weights = self.odds(np.array([[count, count, *range(count)][-3:]]))[0][0]
            return np.asarray(np.delete(weights, np.s_[1:-count]))
        train[:count] *= np.sqrt(strength)  # the kernels' penalty is fixed
        weights = self._fit_sets(
            np.arange(count)[None], np.append(self._fitting[2], np.zeros(count))
        )[0][0]
        train[:count] /= np.sqrt(strength)
        return np.asarray(weights * np.append(1, np.full(count, np.sqrt(strength))))

    def fit(self, combinations: Array) -> Floats:
        """Exact results of logistic regressions, one per row of `combinations`."""
        parts = np.array_split(
            combinations, 1 + len(combinations) * len(self.train) // _BATCH_VALUES
        )
        return np.concatenate([self.score(*self.odds(part)[1:]) for part in parts])

    def fit_sets(self, sets: Array, start: Floats) -> tuple[Floats, Floats, Floats]:
        """Exact results, weights and training log-odds of regressions on any number of features.

        The weights begin with the intercept, as `start` does.
        """
        weights, train, test = self._fit_sets(sets, start)
        return self.score(train, test), weights, train

    def _fit_sets(self, sets: Array, start: Floats) -> tuple[Floats, Floats, Floats]:
        data, test_matrix, _, _ = self._fitting
        rows = np.column_stack([np.full(len(sets), len(test_matrix) - 1), sets])
        train, test = (np.empty((len(sets), len(side))) for side in (self.train, self.test))
        work = _aligned(3, len(data[1])), np.empty((len(start) + 2, len(start)))
        weights = np.tile(start, (len(sets), 1))
        search.fit_sets(rows, data, test_matrix, *work, train, test, weights)
        return weights, train, test

    def screen(self, combinations: Array, metric: str) -> Floats:
        """Binned training and test scores, one pair per row of `combinations`.

        Bins cannot pool, so where the test side has bags, the training score stands for both.
        """
        out = np.empty((len(combinations), 2))
        code = {"mcc": search.MCC, "f1": search.F1}.get(metric, search.AUC)
        length = max(matrix.shape[1] for matrix in self.matrices)
        counts = np.empty((len(self._shares), 2, BINS), np.int32)
        work = np.empty(length, np.uint16), counts, np.empty((3, BINS))
        hits = int(self.problem.labels[self.test].sum())
        given = *self._fitting, self._edges, self._shares, (hits, len(self.test) - hits), code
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
        return self.sample_weight[: self.positives[0]].sum(), self.sample_weight[
            self.positives[0] :
        ].sum()

    @cached_property
    def _fitting(self) -> tuple[logistic.Data, Array, float, Floats]:
        train, test = self.matrices
        padded = _aligned(1, train.shape[1])[0]
        padded[:], padded[: len(self.train)] = 1, self.sample_weight
        even = float(np.log(self.totals[0] / self.totals[1]))
        return (train, padded, _aligned(2, len(padded))), test, even, np.empty((2, 7, 4))

    @cached_property
    def _sources(self) -> Array:
        sources = self.problem.source_numbers[self.train]
        return np.asarray((np.bincount(sources) > 0).cumsum()[sources] - 1)

    @cached_property
    def _shares(self) -> Floats:
        return np.asarray(
            np.bincount(self._sources, self.sample_weight) / np.bincount(self._sources)
        )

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
    split = Split(rows, rows)
    batch = Batch(Problem(np.sin([rows]), rows % 2, rows, DrawnSplits([split], split)), split)
    batch.fit(np.array([[1, 1, 0]]))
    batch.screen(np.array([[1, 1, 0]]), "mcc")
    batch.fit_sets(np.array([[0]]), np.zeros(2))
