"""The mean test scores of many candidates, each fitted exactly on every split."""

import numpy as np

from harness.evaluation.design.splits import Split
from harness.evaluation.kernels.batch import Batch
from harness.evaluation.metrics.formulas import Scores
from harness.evaluation.problem import Problem
from harness.evaluation.tasks import bulk, multiclass
from harness.parallel.pool import Pool
from harness.support.arrays import Array, Floats

_THRESHOLDS = ("threshold", "f1_threshold")


def score_singles(problem: Problem, pool: Pool) -> Scores:
    """Of each feature alone."""
    title = "Scoring features"
    if problem.is_binary:
        signs = bulk.oriented(problem, problem.design.final).signs
        by_split = pool.map(title, _thresholds, (problem, signs), problem.splits, here=True)
    else:
        by_split = pool.map(title, _nearest_medians, problem, problem.splits, here=True)
    return bulk.mean_scores(by_split, problem.design)


def score_combinations(problem: Problem, candidates: Array, pool: Pool) -> Scores:
    """Of some pairs, or of some triples."""
    title = "Scoring the best pairs" if candidates.shape[1] == 2 else "Scoring the best triples"
    by_split = pool.map(title, _regressions, (problem, candidates), problem.splits)
    return bulk.mean_scores(by_split, problem.design)


def _thresholds(shared: tuple[Problem, Floats], split: Split) -> Scores:
    """A threshold is in the feature's own unit, where the split agrees with the final direction."""
    problem, final_signs = shared
    batch = Batch(problem, split)
    results, signs = bulk.threshold_results(batch)
    scores = bulk.held_out_scores(batch, results)
    for name in _THRESHOLDS:
        scores[name] = np.where(signs == final_signs, scores[name] * signs, np.nan)
    return scores


def _nearest_medians(problem: Problem, split: Split) -> Scores:
    return multiclass.single_scores(problem, split, [split.test])[0]


def _regressions(shared: tuple[Problem, Array], split: Split) -> Scores:
    problem, candidates = shared
    batch = Batch(problem, split)
    scores = bulk.held_out_scores(batch, bulk.exact_results(batch, candidates))
    return {name: values for name, values in scores.items() if name not in _THRESHOLDS}
