"""The mean test scores of many candidates, each fitted exactly on every split."""

import numpy as np

from harness.evaluation.design.splits import Split
from harness.evaluation.kernels.batch import Batch
from harness.evaluation.metrics.counts import confusions
from harness.evaluation.metrics.formulas import (
    Scores,
    auc_rows,
    decision_scores,
    from_confusion,
    known_mean,
)
from harness.evaluation.problem import Problem
from harness.evaluation.search.candidates import singles
from harness.evaluation.tasks import bulk
from harness.evaluation.tasks.multiclass import MULTICLASS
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
        shared = problem, singles(range(len(problem.columns)))
        by_split = pool.map(title, _multinomials, shared, problem.splits, light=problem.is_light)
    return bulk.mean_scores(by_split, problem.design)


def score_combinations(problem: Problem, candidates: Array, pool: Pool) -> Scores:
    """Of some sets of one size."""
    if not problem.is_binary:
        by_split = pool.map("", _multinomials, (problem, candidates), problem.splits, light=True)
        return bulk.mean_scores(by_split, problem.design)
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


def _multinomials(shared: tuple[Problem, Array], split: Split) -> Scores:
    problem, candidates = shared
    truth = problem.labels[split.test]
    tested = [
        MULTICLASS.predict(problem, split, MULTICLASS.fit(problem, split, features))
        for features in candidates.tolist()
    ]
    answers = np.array([predictions.answers["mcc"] for predictions in tested])
    numbers = np.arange(len(tested))[:, None]
    cells = confusions(truth, answers, numbers, len(tested), problem.n_classes)
    scores = from_confusion(cells) | decision_scores(problem, cells)
    aucs = [
        auc_rows(np.array([predictions.scores[number] for predictions in tested]), truth == number)
        for number in range(problem.n_classes)
    ]
    kept = {name: scores[name] for name in ("f1", "mcc", problem.tuned_for)}
    return {"auc": known_mean(aucs)} | kept


def _regressions(shared: tuple[Problem, Array], split: Split) -> Scores:
    problem, candidates = shared
    batch = Batch(problem, split)
    scores = bulk.held_out_scores(batch, bulk.exact_results(batch, candidates))
    return {name: values for name, values in scores.items() if name not in _THRESHOLDS}
