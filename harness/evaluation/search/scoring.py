"""The mean test scores of many candidates, each fitted exactly on every split."""

import numpy as np

from harness.evaluation.kernels.batch import Batch
from harness.evaluation.models import bulk
from harness.evaluation.models.bulk import Scores
from harness.evaluation.models.multinomial import MULTICLASS
from harness.evaluation.problem import Problem
from harness.evaluation.search.candidates import singles
from harness.evaluation.splits import Split
from harness.evaluation.statistics.counts import confusion_matrices
from harness.evaluation.statistics.descriptive import auc_by_row
from harness.metrics import F1, MCC
from harness.parallel.pool import Pool
from harness.support.arrays import Array, Floats, nanmean

_THRESHOLDS = ("threshold", "f1_threshold")


def score_singles(problem: Problem, pool: Pool) -> Scores:
    """Compute the mean test scores of a model on each single feature."""
    title = "Scoring features"
    if problem.is_binary:
        signs = bulk.orient_features(problem, problem.design.final).signs
        by_split = pool.map(title, _thresholds, (problem, signs), problem.splits, here=True)
    else:
        shared = problem, singles(range(len(problem.columns)))
        by_split = pool.map(title, _multinomials, shared, problem.splits, light=problem.is_small)
    return bulk.mean_scores(by_split, problem.design)


def score_combinations(problem: Problem, candidates: Array, pool: Pool) -> Scores:
    """Compute the mean test scores of some candidates of one size."""
    if not problem.is_binary:
        by_split = pool.map("", _multinomials, (problem, candidates), problem.splits, light=True)
        return bulk.mean_scores(by_split, problem.design)
    title = "Scoring the best pairs" if candidates.shape[1] == 2 else "Scoring the best triples"
    by_split = pool.map(title, _regressions, (problem, candidates), problem.splits)
    return bulk.mean_scores(by_split, problem.design)


def _thresholds(shared: tuple[Problem, Floats], split: Split) -> Scores:
    """Score each feature on one split. Its thresholds are NaN if its direction differs from the
    final one.
    """
    problem, final_signs = shared
    batch = Batch(problem, split)
    results, signs = bulk.threshold_results(batch)
    scores = bulk.held_out_scores(batch, results)
    for name in _THRESHOLDS:
        scores[name] = np.where(signs == final_signs, scores[name] * signs, np.nan)
    return scores


def _multinomials(shared: tuple[Problem, Array], split: Split) -> Scores:
    problem, candidates = shared
    truth = problem.labels[split.test]
    tested = [
        MULTICLASS.fit(problem, split, features).predict(problem, split.test)
        for features in candidates.tolist()
    ]
    predicted = np.array([predictions.predicted for predictions in tested])
    numbers = np.arange(len(tested))[:, None]
    cells = confusion_matrices(truth, predicted, numbers, len(tested), problem.n_classes)
    scores = {metric.name: metric.formula(cells) for metric in (F1, MCC)}
    scores[problem.decision_metric.name] = problem.score_confusions(cells)
    aucs = [
        auc_by_row(
            np.array([predictions.scores[number] for predictions in tested]), truth == number
        )
        for number in range(problem.n_classes)
    ]
    return {"auc": nanmean(aucs)} | scores


def _regressions(shared: tuple[Problem, Array], split: Split) -> Scores:
    problem, candidates = shared
    batch = Batch(problem, split)
    scores = bulk.held_out_scores(batch, bulk.exact_results(batch, candidates))
    return {name: values for name, values in scores.items() if name not in _THRESHOLDS}
