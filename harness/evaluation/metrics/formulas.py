"""Scores from counts and from ranks."""

from typing import Any

import numpy as np

from harness.evaluation.kernels import ranks
from harness.evaluation.problem import Problem
from harness.support.arrays import Array, Floats

Scores = dict[str, Floats]
CHALLENGE_SCORES = ("icbhi_score", "sprsound_score")


def share(part: Any, whole: Any) -> Floats:
    """A quotient that is NaN where `whole` is 0."""
    return np.asarray(np.divide(part, np.where(whole > 0, whole, np.nan)))


def known_mean(values: Any, axis: int = 0) -> Floats:
    """The mean of what is not NaN; NaN if nothing is."""
    return share(np.nansum(values, axis=axis), (~np.isnan(values)).sum(axis=axis))


def deviation(values: Floats, weights: Floats | None = None) -> Floats:
    """The standard deviation along the last axis, even of values whose squares no float can hold."""
    weights = np.ones(values.shape[-1]) if weights is None else weights
    shares = weights / weights.sum()
    centred = values - values[..., :1]  # so that equal values give exactly 0
    centred -= (centred @ shares)[..., None]
    reach = np.abs(centred).max(axis=-1)
    squares = (centred / np.where(reach > 0, reach, 1)[..., None]) ** 2
    return np.asarray(reach * np.sqrt(squares @ shares))


def excess_exponents(columns: Floats) -> Array:
    """For each row of huge or tiny values, the power of two near their usual size; else 0.

    Huge ones are mostly over 1e18. Tiny ones are all under 1e-18: beside ordinary values, such a
    number is the rounding error of a zero, and must not be magnified.
    """
    sizes = np.ma.masked_equal(np.abs(np.nan_to_num(columns)), 0)
    usual = np.frexp(np.ma.median(sizes, axis=1).filled(1))[1]
    largest = np.frexp(sizes.max(axis=1).filled(1))[1]
    return np.where((usual > 60) | (largest < -60), usual, 0)


def f1_and_mcc(tp: Any, fp: Any, positives: Any, negatives: Any) -> Scores:
    """F1 and MCC from the true and false positives."""
    called = tp + fp
    root = np.sqrt(
        np.maximum(1.0 * called * (positives + negatives - called) * positives * negatives, 0)
    )
    mcc = (tp * negatives - fp * positives) / np.where(root > 0, root, np.inf)
    return {"f1": share(2 * tp, called + positives), "mcc": np.asarray(mcc + 0.0)}


def from_rates(sensitivity: Floats, specificity: Floats) -> Scores:
    """The scores that rest on these two alone."""
    mean = (sensitivity + specificity) / 2
    harmonic = np.nan_to_num(share(sensitivity * specificity, mean))
    return {"balanced_accuracy": mean, "icbhi_score": mean, "sprsound_score": (mean + harmonic) / 2}


def from_counts(tp: Any, fp: Any, positives: Any, negatives: Any) -> Scores:
    """Two-class scores. MCC is 0 where every event gets one answer, as in scikit-learn."""
    called, tn = tp + fp, negatives - fp
    rest = positives + negatives - called
    return f1_and_mcc(tp, fp, positives, negatives) | {
        "sensitivity": share(tp, positives),
        "specificity": share(tn, negatives),
        "ppv": share(tp, called),
        "npv": share(tn, rest),
    }


def from_confusion(confusion: Array) -> Scores:
    """Scores of confusion matrices, whose last two axes are truth and answer.

    F1 is that of class 1 with two classes, and the mean over classes with more.
    """
    hits = np.diagonal(confusion, axis1=-2, axis2=-1).astype(float)
    truth, answers = confusion.sum(axis=-1).astype(float), confusion.sum(axis=-2).astype(float)
    total = truth.sum(axis=-1)
    f1 = share(2 * hits, truth + answers)
    spread = (total**2 - (truth**2).sum(axis=-1)) * (total**2 - (answers**2).sum(axis=-1))
    agreement = hits.sum(axis=-1) * total - (truth * answers).sum(axis=-1)
    return {
        "accuracy": hits.sum(axis=-1) / total,
        "balanced_accuracy": known_mean(share(hits, truth), -1),
        "f1": f1[..., 1] if hits.shape[-1] == 2 else known_mean(f1, -1),
        "mcc": np.nan_to_num(share(agreement, np.sqrt(spread))),
    }


def against_normal(confusion: Floats, normal: int, poor_quality: int | None) -> Floats:
    """Confusion matrices as a challenge counts them: of normal against adventitious.

    An adventitious row is a hit only if its own class is named. Rows of poor quality do not count.
    """
    hits = np.diagonal(confusion, axis1=-2, axis2=-1)
    misses = confusion.sum(axis=-1) - hits
    others = [number for number in range(hits.shape[-1]) if number not in (normal, poor_quality)]
    of_normal = hits[..., normal], misses[..., normal]
    of_others = misses[..., others].sum(axis=-1), hits[..., others].sum(axis=-1)
    return np.stack([np.stack(of_normal, axis=-1), np.stack(of_others, axis=-1)], axis=-2)


def from_challenge(cells: Floats) -> Scores:
    """The scores of matrices from `against_normal`."""
    sensitivity = share(cells[..., 1, 1], cells[..., 1, :].sum(axis=-1))
    specificity = share(cells[..., 0, 0], cells[..., 0, :].sum(axis=-1))
    scores = from_rates(sensitivity, specificity)
    rates = {"sensitivity": sensitivity, "specificity": specificity}
    return rates | {name: scores[name] for name in CHALLENGE_SCORES}


def decision_scores(problem: Problem, confusion: Floats) -> Scores:
    """Scores of confusion matrices, among them the one that the problem is tuned for."""
    if problem.tuned_for in CHALLENGE_SCORES and problem.normal is not None:
        return from_challenge(against_normal(confusion, problem.normal, problem.poor_quality))
    return from_confusion(confusion)


def auc_rows(scores: Floats, positive: Array) -> Floats:
    """The AUC of each row of scores; NaN if a class is absent."""
    if not 0 < (count := int(positive.sum())) < len(positive):
        return np.full(len(scores), np.nan)
    ordered = scores.take(np.argsort(positive == 0, kind="stable"), axis=1)
    return ranks.aucs(ordered, count)
