"""One split of a problem, laid out so that the kernels can fit and score many candidates on it."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from harness.evaluation.designs import DrawnSplits
from harness.evaluation.kernels import exact, logistic, ranks, search
from harness.evaluation.kernels.binning import BINS
from harness.evaluation.kernels.blocks import BLOCK
from harness.evaluation.kernels.thirds import best_thirds
from harness.evaluation.problem import Problem
from harness.evaluation.splits import Split, stratified_order
from harness.support.arrays import Array, Floats

# Log-odds are scored in batches. Smaller ones keep threads waiting for the interpreter's lock.
_BATCH_VALUES = 2**18


class Fits(NamedTuple):
    """A row for each regression: its intercept and weights, and its training and test log-odds."""

    weights: Floats
    train: Floats
    test: Floats


class Screened(NamedTuple):
    """Each candidate's binned training and test score."""

    train: Floats
    test: Floats


class _Fitting(NamedTuple):
    """The arguments that each kernel of search.py takes after its candidates."""

    data: logistic.Data
    test_matrix: Array
    base_odds: float
    work: Floats


class Batch:
    """One split of a two-class problem, with the positives first in both sets.

    `candidates` are rows of up to three feature numbers, in any order. Neighbouring rows that
    differ only in their last feature share most of their work.

    The test set is scored in `units`: each row by itself, but a bag once, as its first row.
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
        self.columns = problem.imputed(self.train)

    def pool_bags(self, scores: Floats) -> Floats:
        """Reduce the scores of the test rows to one for each unit."""
        return scores if self._starts is None else np.maximum.reduceat(scores, self._starts, -1)

    @cached_property
    def folds(self) -> Array:
        """The fold of each training row for tuning the threshold. Folds keep patients together."""
        problem, rng = (
            self.problem,
            np.random.default_rng([self.problem.seed, 3, self.split.number]),
        )
        order = stratified_order(problem.labels[self.train], problem.groups[self.train], rng)
        return np.asarray(order % exact.FOLDS, dtype=np.uint8)

    @cached_property
    def inner(self) -> list["Batch"]:
        """A batch for each source of the training set left out in turn, as far as that is possible."""
        if len(self._shares) == 1:
            return []
        return [Batch(self.problem, fold) for fold in self.problem.source_folds(self.split)]

    @cached_property
    def matrices(self) -> tuple[Array, Array]:
        """The standardised training and test sets, in the layout of the logistic kernel."""
        both = []
        for rows in (self.train, self.test):
            matrix = _aligned_zeros(len(self.columns) + 2, -(-len(rows) // BLOCK) * BLOCK)
            matrix[-1, : len(rows)] = 2 * self.problem.labels[rows] - 1
            both.append(matrix)
        logistic.standardise(self.columns, self.train, self.sample_weight, self.test, *both)
        return both[0], both[1]

    def score(self, train: Floats, test: Floats) -> Floats:
        """Return a row of exact results for each row of scores, in which higher means positive."""
        n_positives, n_tested_positives = self.positives
        if len(self.test):
            units = self.pool_bags(test)
        else:  # the kernel needs a test event of each class
            units = np.zeros((len(train), 2))
            n_tested_positives = 1
        train = np.require(train, np.float64, ["C", "W"])
        units = np.require(units, np.float64, ["C", "W"])
        train_keys = ranks.sorted_keys(train[:, :n_positives], self._tags)
        test_keys = ranks.sorted_keys(units[:, :n_tested_positives])
        work = ranks.workspace(max(train.shape[1], units.shape[1]), max(*self.positives, 1))
        sums = np.empty((2, exact.FOLDS + 1, n_positives + 2))
        out = np.empty((len(train), exact.RESULTS))
        layout = self.folds, self._edges, self._shares
        aim = exact.CRITERIA[self.problem.decision_metric.threshold_criterion]
        exact.score_rows(train, units, train_keys, test_keys, *layout, aim, *work, sums, out)
        return out

    def thresholds(self, train: Floats) -> tuple[float, float]:
        """Tune the main threshold and the one for F1 on one predictor's training scores."""
        (results,) = self.score(train[None], np.zeros((1, len(self.test))))
        return float(results[exact.AT_MAIN + exact.CUT]), float(results[exact.AT_F1 + exact.CUT])

    def fit(self, candidates: Array) -> Fits:
        """Fit a logistic regression on each of the `candidates`."""
        count, size = candidates.shape
        weights = np.empty((count, 4))
        train = np.empty((count, len(self.train)))
        test = np.empty((count, len(self.test)))
        search.fit_exactly(self._pad_candidates(candidates), *self._fitting, train, test, weights)
        return Fits(weights[:, [0, *range(4 - size, 4)]], train, test)

    def fit_in_parts(self, candidates: Array) -> Iterator[Fits]:
        """Fit the candidates a few at a time, so that their log-odds take little memory."""
        step = max(_BATCH_VALUES // len(self.train), 1)
        for first in range(0, len(candidates), step):
            yield self.fit(candidates[first : first + step])

    def fit_sets(self, sets: Array, start: Floats) -> Fits:
        """Fit regressions on sets of any one size, each starting from the intercept and weights `start`."""
        data, test_matrix, _, _ = self._fitting
        signs = np.full(len(sets), len(test_matrix) - 1)
        weights = np.tile(start, (len(sets), 1))
        train = np.empty((len(sets), len(self.train)))
        test = np.empty((len(sets), len(self.test)))
        margins = _aligned_zeros(3, data[0].shape[1])
        system = np.empty((len(start) + 2, len(start)))
        rows = np.column_stack([signs, sets])
        search.fit_sets(rows, data, test_matrix, margins, system, train, test, weights)
        return Fits(weights, train, test)

    def weights_of_all(self, strength: float) -> Floats:
        """Fit one regression on every feature with C = `strength`. Return its intercept and weights."""
        count = len(self.columns)
        every = np.arange(count)[None]
        if count <= 3 and strength == 1:
            return np.asarray(self.fit(every).weights[0])
        train = self.matrices[0]
        train[:count] *= np.sqrt(strength)  # the kernels' penalty is fixed
        start = np.append(self._fitting.base_odds, np.zeros(count))
        weights = self.fit_sets(every, start).weights[0]
        train[:count] /= np.sqrt(strength)
        return np.asarray(weights * np.append(1, np.full(count, np.sqrt(strength))))

    def likelihoods(self, candidates: Array) -> Floats:
        """Fit each of the `candidates` roughly. Returns the log-likelihoods, up to a constant."""
        return self._fit_roughly(candidates, search.LIKELIHOOD)[:, 0]

    def screen(self, candidates: Array) -> Screened:
        """Fit each of the `candidates` roughly, and score it in bins.

        Bins cannot pool, so where the test set has bags, the training score stands for both.
        """
        code = {"mcc": search.MCC, "f1": search.F1}.get(self.problem.metric, search.AUC)
        train, test = self._fit_roughly(candidates, code).T
        return Screened(train, test if self._starts is None else train)

    def _fit_roughly(self, candidates: Array, metric: int) -> Floats:
        n_positives = int(self.problem.labels[self.test].sum())
        tested = n_positives, len(self.test) - n_positives
        length = max(matrix.shape[1] for matrix in self.matrices)
        counts = np.empty((len(self._shares), 2, BINS), np.int32)
        work = np.empty(length, np.uint16), counts, np.empty((3, BINS))
        out = np.empty((len(candidates), 2))
        layout = self._edges, self._shares, tested
        search.fit_roughly(
            self._pad_candidates(candidates), *self._fitting, *layout, metric, *work, out
        )
        return out

    def _pad_candidates(self, candidates: Array) -> Array:
        """Pad the candidates to the three features that the kernels take, with the row of zeros."""
        padded = np.full((len(candidates), 3), len(self.columns), np.int64)
        padded[:, 3 - candidates.shape[1] :] = candidates
        return padded

    @cached_property
    def totals(self) -> tuple[float, float]:
        """The total weight of the positive and of the negative training rows."""
        n_positives = self.positives[0]
        return self.sample_weight[:n_positives].sum(), self.sample_weight[n_positives:].sum()

    @cached_property
    def _fitting(self) -> _Fitting:
        train, test = self.matrices
        sample_weight = _aligned_zeros(1, train.shape[1])[0]
        sample_weight[:] = 1
        sample_weight[: len(self.train)] = self.sample_weight
        residuals = _aligned_zeros(2, train.shape[1])
        base_odds = float(np.log(self.totals[0] / self.totals[1]))
        return _Fitting((train, sample_weight, residuals), test, base_odds, np.empty((2, 7, 4)))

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


def _aligned_zeros(rows: int, length: int) -> Array:
    """Return zeros whose rows start on a cache line."""
    memory = np.zeros(rows * length + BLOCK, np.float32)
    skip = -memory.ctypes.data // 4 % BLOCK
    return memory[skip : skip + rows * length].reshape(rows, length)


def compile_kernels() -> None:
    """Compile or load the kernels on a tiny problem, so that it can overlap with extraction."""
    rows = np.arange(8)
    split = Split(rows, rows)
    batch = Batch(Problem(np.sin([rows]), rows % 2, rows, DrawnSplits([split], split)), split)
    candidates = np.array([[0]])
    fits = batch.fit(candidates)
    batch.score(fits.train, fits.test)
    batch.screen(candidates)
    batch.fit_sets(candidates, np.zeros(2))
    ranks.aucs(batch.columns, 4)
    best_thirds(np.eye(3), np.ones(3), np.array([[0, 1]]))
