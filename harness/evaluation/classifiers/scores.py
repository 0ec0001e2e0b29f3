"""The scores in a classifier's row, all from its held-out predictions."""

from collections.abc import Mapping

import numpy as np

from harness.evaluation.classifiers.entry import Tried
from harness.evaluation.classifiers.ground import Ground
from harness.evaluation.metrics import formulas
from harness.evaluation.metrics.counts import Counts, confusions
from harness.evaluation.metrics.metric import (
    ACCURACY,
    AUC,
    F1,
    MCC,
    RANKED_BY,
    Score,
    further_metrics,
    main_metrics,
    record,
)
from harness.evaluation.problem import Problem
from harness.evaluation.tasks.task import Predictions
from harness.support.arrays import Array, Floats


def gain(
    ground: Ground, metric: str, new: Mapping[int, Counts], baseline: Mapping[int, Counts]
) -> Score:
    """The paired difference of two models, on the splits that both have."""
    places = [place for place in new if place in baseline]
    if not places:
        return Score(np.nan, np.nan, np.nan)
    both = [ground.joined({place: model[place] for place in places}) for model in (new, baseline)]
    return RANKED_BY[metric].gain(*both)


def ranked_scores(tried: Tried, first: Array) -> dict[str, float]:
    """Those that a row may be ranked by. `first` marks the rows of the rank tests."""
    metrics = main_metrics(tried.entry.metric)
    scores = {metric.name: metric.mean(tried.counts) for metric in metrics}
    in_test = {place: one.take(first[one.rows]) for place, one in tried.predictions.items()}
    scores["effect_size"] = AUC.mean(tried.entry.ground.counts(in_test))
    return scores


def detailed_scores(tried: Tried) -> dict[str, float]:
    """The intervals, and the other scores."""
    counts = tried.counts
    scores = record([AUC, F1, MCC, *further_metrics(counts)], counts)
    scores["accuracy"] = ACCURACY.mean(counts)
    if len(tried.entry.ground.problem.design.tested) > 1:
        scores["mcc_worst"] = MCC.by_split(counts).min()
    return scores | _by_patient(tried) | {"baseline_accuracy": _majority_accuracy(tried)}


def _by_patient(tried: Tried) -> dict[str, float]:
    ground = tried.entry.ground
    votes = np.array([_votes(ground.problem, one) for one in tried.predictions.values()])
    scores = formulas.from_confusion(
        votes.sum(axis=0, keepdims=True) if ground.are_folds else votes
    )
    return {
        f"patient_{name}": scores[name].mean() for name in ("accuracy", "balanced_accuracy", "mcc")
    }


def _votes(problem: Problem, predictions: Predictions) -> Floats:
    """The confusion with one vote per patient and true class. The mean score settles a tie."""
    n_classes = problem.n_classes
    rows = predictions.rows
    answers = predictions.answers["mcc"].astype(int)
    voters, voter = np.unique(
        problem.groups[rows] * n_classes + problem.labels[rows], return_inverse=True
    )
    scores = predictions.scores
    if problem.is_binary:
        lowest_called = scores[1][answers == 1].min(initial=scores[1].max())
        scores = {1: scores[1] - lowest_called}
    votes = np.zeros((len(voters), n_classes))
    np.add.at(votes, (voter, answers), 1)
    sums = np.zeros_like(votes)
    for number, values in scores.items():
        sums[:, number] = np.bincount(voter, values)
    winners = np.where(votes == votes.max(axis=1, keepdims=True), sums, -np.inf).argmax(axis=1)
    return np.asarray(confusions(voters % n_classes, winners, np.zeros(1, int), 1, n_classes)[0])


def _majority_accuracy(tried: Tried) -> float:
    """That of always naming the training side's commonest class."""
    ground = tried.entry.ground
    problem = ground.problem
    hits = []
    for place, predictions in tried.predictions.items():
        train = problem.splits[place].train
        majority = np.bincount(problem.labels[train], problem.weights(train)).argmax()
        hits.append(problem.labels[predictions.rows] == majority)
    if ground.are_folds:
        return float(np.concatenate(hits).mean())
    return float(np.mean([right.mean() for right in hits]))


def confusion(counts: Counts) -> Array:
    """The answers of all splits, by truth (rows) and answer (columns)."""
    return np.asarray(counts.totals["mcc"].sum(axis=0), dtype=int)


def class_rates(counts: Array) -> formulas.Scores:
    """Each class against the rest. `accuracy` is what Nabi 2019 calls PPR."""
    tp = counts.diagonal()
    truth = counts.sum(axis=1)
    fp = counts.sum(axis=0) - tp
    rates = formulas.from_counts(tp, fp, truth, counts.sum() - truth)
    return {name: rates[name] for name in ("sensitivity", "specificity", "ppv")} | {
        "fnr": 1 - rates["sensitivity"],
        "fdr": 1 - rates["ppv"],
        "accuracy": 1 - (fp + truth - tp) / counts.sum(),
    }
