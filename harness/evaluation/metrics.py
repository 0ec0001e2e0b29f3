"""Scores from counts and from ranks."""

from collections.abc import Callable
from typing import Any

import numpy as np

from harness.evaluation.kernels import exact, ranks
from harness.evaluation.problem import Problem
from harness.evaluation.sides import Sides
from harness.support.arrays import Array, Floats

Scores = dict[str, Floats]


def share(part: Any, whole: Any) -> Floats:
    """A quotient that is NaN where `whole` is 0."""
    return np.asarray(np.divide(part, np.where(whole > 0, whole, np.nan)))


def known_mean(values: Any, axis: int = 0) -> Floats:
    """The mean of what is not NaN; NaN if nothing is."""
    return share(np.nansum(values, axis=axis), (~np.isnan(values)).sum(axis=axis))


def _merits(tp: Any, fp: Any, positives: Any, negatives: Any) -> Scores:
    called = tp + fp
    root = np.sqrt(
        np.maximum(1.0 * called * (positives + negatives - called) * positives * negatives, 0)
    )
    mcc = (tp * negatives - fp * positives) / np.where(root > 0, root, np.inf)
    return {"f1": share(2 * tp, called + positives), "mcc": np.asarray(mcc + 0.0)}


def from_counts(tp: Any, fp: Any, positives: Any, negatives: Any) -> Scores:
    """Two-class scores. MCC is 0 where every event gets one answer, as in scikit-learn."""
    called, tn = tp + fp, negatives - fp
    rest = positives + negatives - called
    return _merits(tp, fp, positives, negatives) | {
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


def training_merits(
    sides: Sides, results: Floats, metric: str, refit: Callable[[Sides], Floats]
) -> Floats:
    """How the training side alone rates each row of results: by `metric`, and by AUC.

    With several sources, `refit` gives the same rows' results with one of them left out, and the
    rating is halfway between the mean over those sources and the worst.
    """
    metric = metric if metric in ("f1", "mcc") else "auc"
    if sides.inner:
        scores = [held_out_scores(inner, refit(inner)) for inner in sides.inner]
        both = np.array([[one[metric], one["auc"]] for one in scores])
        return np.asarray((both.mean(axis=0) + both.min(axis=0)) / 2)
    auc, tuned = results[:, exact.TRAIN_AUC], tuned_for(results, metric)
    tp, fp = tuned[:, exact.TRAIN_TP], tuned[:, exact.TRAIN_FP]
    return np.array([_merits(tp, fp, *sides.totals).get(metric, auc), auc])


def best_row(merits: Floats) -> int:
    """The row with the best rating. AUC settles a tie, then the order."""
    return int(np.lexsort(-merits[::-1])[0])


def auc_rows(scores: Floats, positive: Array) -> Floats:
    """The AUC of each row of scores; NaN if a class is absent."""
    if not 0 < (count := int(positive.sum())) < len(positive):
        return np.full(len(scores), np.nan)
    ordered = scores.take(np.argsort(positive == 0, kind="stable"), axis=1)
    return ranks.aucs(ordered, count)


class Means:
    """Running means and deviations of scores over splits, passing over NaN."""

    def __init__(self, problem: Problem | None = None) -> None:
        self._sums: Scores = {}
        self._worst: Scores = {}
        self._by_source = problem is not None and problem.fixed and len(problem.splits) > 1

    def add(self, scores: Scores) -> None:
        """Count one split."""
        for name, values in scores.items():
            known = np.nan_to_num(values)
            terms = np.stack([~np.isnan(values), known, known**2])
            self._sums[name] = self._sums.get(name, 0) + terms
            if self._by_source and name in ("auc", "mcc"):
                self._worst[name] = np.fmin(self._worst.get(name, values), values)

    def table(self) -> Scores:
        """Each score's mean, `f1_sd` and `mcc_sd`; over several sources, `auc_worst` and `mcc_worst`."""
        found = {}
        for name, (count, total, square) in self._sums.items():
            found[name] = share(total, count)
            if name in ("f1", "mcc"):
                scatter = np.maximum(square - total * found[name], 0)
                found[f"{name}_sd"] = np.sqrt(share(scatter, count - 1))
        return found | {f"{name}_worst": lowest for name, lowest in self._worst.items()}
