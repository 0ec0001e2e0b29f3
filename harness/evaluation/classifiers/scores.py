"""The scores in a row of classifiers.csv, computed from held-out predictions."""

import numpy as np

from harness.evaluation.audit.duration import leaning_scores
from harness.evaluation.models.evaluation import Evaluation
from harness.evaluation.models.model import Predictions
from harness.evaluation.problem import Problem
from harness.evaluation.statistics.counts import Counts, confusion_matrix
from harness.metrics import (
    ACCURACY,
    AUC,
    BALANCED_ACCURACY,
    CONFUSION,
    F1,
    MCC,
    RATES,
    main_metrics,
    two_class_confusion,
)
from harness.support.arrays import Array, Floats


def ranking_scores(evaluation: Evaluation, in_rank_test: Array) -> dict[str, float]:
    """Return the scores by which classifiers can be ranked, without intervals."""
    metrics = main_metrics(evaluation.problem.metric)
    scores = {metric.name: evaluation.counts.mean(metric) for metric in metrics}
    tested = evaluation.restrict_to_rows(in_rank_test)
    return scores | {"effect_size": tested.counts.mean(AUC) if tested.results else np.nan}


def detailed_scores(evaluation: Evaluation) -> dict[str, float]:
    """Return the intervals and the remaining scores of a row of classifiers.csv."""
    problem, counts = evaluation.problem, evaluation.counts
    scores = counts.score_columns([AUC, F1, MCC, *counts.secondary_metrics])
    scores["accuracy"] = counts.mean(ACCURACY)
    if len(problem.design.tested) > 1:
        scores["mcc_worst"] = counts.by_split(MCC).min()
    votes = np.array([_patient_confusion(problem, one) for one in evaluation.predictions.values()])
    if problem.design.pools_splits:
        votes = votes.sum(axis=0)
    for metric in (ACCURACY, BALANCED_ACCURACY, MCC):
        scores[f"patient_{metric.name}"] = metric.formula(votes).mean()
    return scores | {"baseline_accuracy": _majority_accuracy(evaluation)}


def leans_on_duration(evaluation: Evaluation) -> bool:
    """Return whether a classifier's scores depend on event duration in most training sets.

    Without out-of-fold predictions, all test sets are judged together.
    """
    diagnostics = [result.diagnostics for result in evaluation.results.values()]
    if verdicts := [one.leans_on_duration for one in diagnostics if one.out_of_fold]:
        return bool(np.mean(verdicts) > 0.5)
    rows, scores, *_ = Predictions.concatenate(list(evaluation.predictions.values()))
    return leaning_scores(evaluation.problem, rows, scores, are_tied=True)


def _patient_confusion(problem: Problem, predictions: Predictions) -> Floats:
    """Count one majority vote for each patient and true class. The mean score breaks a tie."""
    n_classes = problem.n_classes
    rows = predictions.rows
    predicted = predictions.predicted.astype(int)
    voters, voter = np.unique(
        problem.groups[rows] * n_classes + problem.labels[rows], return_inverse=True
    )
    scores = predictions.scores
    if problem.is_binary:
        lowest_called = scores[1][predicted == 1].min(initial=scores[1].max())
        scores = {1: scores[1] - lowest_called}
    votes = np.zeros((len(voters), n_classes))
    np.add.at(votes, (voter, predicted), 1)
    sums = np.zeros_like(votes)
    for number, values in scores.items():
        sums[:, number] = np.bincount(voter, values)
    winners = np.where(votes == votes.max(axis=1, keepdims=True), sums, -np.inf).argmax(axis=1)
    return confusion_matrix(voters % n_classes, winners, n_classes)


def _majority_accuracy(evaluation: Evaluation) -> float:
    """Return the accuracy of always predicting the commonest class of the training set."""
    problem = evaluation.problem
    hits = []
    for index, predictions in evaluation.predictions.items():
        train = problem.splits[index].train
        majority = np.bincount(problem.labels[train], problem.weights(train)).argmax()
        hits.append(problem.labels[predictions.rows] == majority)
    if problem.design.pools_splits:
        return float(np.concatenate(hits).mean())
    return float(np.mean([is_right.mean() for is_right in hits]))


def total_confusion(counts: Counts) -> Array:
    """Add up the confusion matrices of all splits."""
    return np.asarray(counts.totals[CONFUSION].sum(axis=0), dtype=int)


def class_rates(confusion: Array) -> dict[str, Floats]:
    """Score each class against the rest. `accuracy` is what Nabi et al. (2019) call PPR."""
    tp = confusion.diagonal()
    sizes = confusion.sum(axis=1)
    one_vs_rest = two_class_confusion(tp, confusion.sum(axis=0) - tp, sizes, sizes.sum() - sizes)
    rates = {rate.name: rate.formula(one_vs_rest) for rate in RATES[:3]}
    return rates | {
        "fnr": 1 - rates["sensitivity"],
        "fdr": 1 - rates["ppv"],
        "accuracy": ACCURACY.formula(one_vs_rest),
    }
