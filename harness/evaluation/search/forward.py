"""Forward selection by logistic regression, on each split's training set."""

import functools
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from harness.evaluation.kernels.batch import Batch
from harness.evaluation.models import bulk
from harness.evaluation.models.bulk import Scores
from harness.evaluation.problem import Problem
from harness.evaluation.splits import Split
from harness.metrics import main_metrics
from harness.parallel.pool import Pool
from harness.support.arrays import Array, Floats

MOST_FEATURES = 20
# So many features are fitted at each step.
TRIED, TRIED_ACROSS_SOURCES = 3, 12


class _Path(NamedTuple):
    """The features in the order in which they were added, and the test scores after each."""

    features: list[int]
    scores: Scores


def forward_selection(problem: Problem, pool: Pool) -> pd.DataFrame:
    """Tabulate the mean test scores by number of features, and the feature most often added.

    At each step, the features with the highest score statistic are fitted, and the best one stays.
    """
    title = "Forward selection"
    paths = list(pool.map(title, _select_forward, problem, problem.splits, light=problem.is_small))
    rows: list[tuple[int, str, float]] = []
    for added in zip(*(path.features for path in paths), strict=True):
        feature, times = Counter(added).most_common(1)[0]
        rows.append((len(rows) + 1, problem.names[feature], times / len(paths)))
    table = pd.DataFrame(rows, columns=["size", "most_added", "share_of_splits"])
    return table.assign(**bulk.mean_scores((path.scores for path in paths), problem.design))


def _select_forward(problem: Problem, split: Split) -> _Path:
    batch = Batch(problem, split)
    n_features = len(problem.columns)
    n_tried = TRIED_ACROSS_SOURCES if batch.inner else TRIED
    squares = batch.matrices[0] ** 2
    chosen: list[int] = []
    weights = np.log([batch.totals[0] / batch.totals[1]])
    odds = weights.repeat(len(batch.train))
    steps = []
    for size in range(min(n_features, MOST_FEATURES)):
        promise = _score_statistics(batch, squares, chosen, odds)
        promise[chosen] = -np.inf
        tried = np.argsort(-promise, kind="stable")[: min(n_tried, n_features - size)]
        candidates = np.array([[*chosen, feature] for feature in tried])
        fits = batch.fit_sets(candidates, np.append(weights, 0))
        results = batch.score(fits.train, fits.test)
        refit = functools.partial(_results, candidates)
        best = bulk.training_scores(batch, refit, results).best_first()[0]
        chosen = candidates[best].tolist()
        weights = fits.weights[best]
        odds = fits.train[best]
        steps.append(results[best])
    scores = bulk.held_out_scores(batch, np.array(steps))
    return _Path(chosen, {kept.name: scores[kept.name] for kept in main_metrics(problem.metric)})


def _results(candidates: Array, batch: Batch) -> Floats:
    fits = batch.fit_sets(candidates, np.zeros(1 + candidates.shape[1]))
    return batch.score(fits.train, fits.test)


def _score_statistics(batch: Batch, squares: Array, chosen: list[int], odds: Floats) -> Floats:
    """Compute Rao's score statistic: what each feature would add to the likelihood, to second order."""
    signed = batch.matrices[0]
    n_rows = len(odds)
    in_model = [-1, *chosen]
    misses = scipy.special.expit(-odds * signed[-1, :n_rows])
    residuals = np.zeros(signed.shape[1], np.float32)
    curvatures = np.zeros_like(residuals)
    residuals[:n_rows] = batch.sample_weight * misses
    curvatures[:n_rows] = batch.sample_weight * misses * (1 - misses)
    sums = (signed @ np.vstack([residuals, signed[in_model] * curvatures]).T).astype(np.float64)
    gradient = sums[:, 0]
    cross = sums[:, 1:]
    inverse = np.linalg.inv(cross[in_model] + np.diag([1e-9] + [1.0] * len(chosen)))
    variance = np.maximum(squares @ curvatures - np.vecdot(cross @ inverse, cross), 0) + 1
    return np.asarray(gradient**2 / variance)[:-2]
