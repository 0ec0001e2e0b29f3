"""Scores from counts and from ranks."""

from typing import Any

import numpy as np

from harness.evaluation.kernels import exact
from harness.evaluation.problem import Sides
from harness.support.arrays import Array, Floats

Scores = dict[str, Floats]


def share(part: Any, whole: Any) -> Floats:
    """A quotient that is NaN where `whole` is 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.where(whole > 0, np.divide(part, whole), np.nan))


def from_counts(tp: Any, fp: Any, positives: Any, negatives: Any) -> Scores:
    """Two-class scores. MCC is 0 where every event gets one answer, as in scikit-learn."""
    called, tn = tp + fp, negatives - fp
    rest = positives + negatives - called
    root = np.sqrt(np.maximum(1.0 * called * rest * positives * negatives, 0))
    return {
        "f1": share(2 * tp, called + positives),
        "mcc": np.nan_to_num(share(tp * negatives - fp * positives, root)),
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
        "balanced_accuracy": np.nanmean(share(hits, truth), axis=-1),
        "f1": f1[..., 1] if hits.shape[-1] == 2 else np.nanmean(f1, axis=-1),
        "mcc": np.nan_to_num(share(agreement, np.sqrt(spread))),
    }


def held_out_scores(sides: Sides, results: Floats) -> Scores:
    """The test side's scores. Plain rates are at the MCC cut-off, those with `f1_` at F1's."""
    positives = sides.positives[1]
    scores = {"auc": results[:, exact.TEST_AUC]}
    for at, metric, prefix in ((exact.AT_MCC, "mcc", ""), (exact.AT_F1, "f1", "f1_")):
        tp, fp = results[:, at + exact.TEST_TP], results[:, at + exact.TEST_FP]
        found = from_counts(tp, fp, positives, len(sides.test) - positives)
        scores[metric] = found[metric]
        scores[f"{prefix}threshold"] = results[:, at + exact.CUT]
        scores |= {
            prefix + name: found[name] for name in ("sensitivity", "specificity", "ppv", "npv")
        }
    return scores


def tuned_for(results: Floats, metric: str) -> Floats:
    """The part of the results from the cut-off that serves `metric` on."""
    return results[:, exact.AT_F1 if metric == "f1" else exact.AT_MCC :]


def training_choice(sides: Sides, results: Floats, metric: str) -> int:
    """The row that scores best on the training side. AUC settles a tie, then the order."""
    merit = auc = results[:, exact.TRAIN_AUC]
    if metric in ("f1", "mcc"):
        tuned, positives = tuned_for(results, metric), sides.positives[0]
        tp, fp = tuned[:, exact.TRAIN_TP], tuned[:, exact.TRAIN_FP]
        merit = from_counts(tp, fp, positives, len(sides.train) - positives)[metric]
    return int(np.lexsort((-auc, -merit))[0])


def auc_rows(scores: Floats, positive: Array) -> Floats:
    """The AUC of each row of scores; NaN if a class is absent."""
    out = np.full(len(scores), np.nan)
    if 0 < (positives := int(positive.sum())) < len(positive):
        keys = exact.sorted_keys(scores, positive.astype(np.int64) * exact.POSITIVE)
        exact.auc_keys(keys, positives, out)
    return out


class Means:
    """Running means and deviations of scores over splits, passing over NaN."""

    def __init__(self) -> None:
        self._sums: Scores = {}

    def add(self, scores: Scores) -> None:
        """Count one split."""
        for name, values in scores.items():
            known = np.nan_to_num(values)
            terms = np.stack([~np.isnan(values), known, known**2])
            self._sums[name] = self._sums.get(name, 0) + terms

    def table(self) -> Scores:
        """Each score's mean, and the standard deviation of F1 and MCC as `f1_sd` and `mcc_sd`."""
        found = {}
        for name, (count, total, square) in self._sums.items():
            found[name] = share(total, count)
            if name in ("f1", "mcc"):
                scatter = np.maximum(square - total * found[name], 0)
                found[f"{name}_sd"] = np.sqrt(share(scatter, count - 1))
        return found
