"""What `EventTask` does for one model, for many at once, from the results of a Batch.

Property tests hold the two equal.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from harness.evaluation.design.designs import Design
from harness.evaluation.design.splits import Split
from harness.evaluation.kernels import exact
from harness.evaluation.kernels.batch import Batch
from harness.evaluation.metrics.formulas import Scores, f1_and_mcc, from_counts, share
from harness.evaluation.problem import Problem
from harness.evaluation.tasks.model import directions
from harness.support.arrays import Array, Floats


class View(NamedTuple):
    """A split's scored `rows`: their values with higher meaning positive, and the signs used."""

    values: Floats
    positive: Array
    signs: Floats
    rows: Array


def oriented(problem: Problem, split: Split) -> View:
    """The test side in the training side's directions."""
    columns = problem.filled(split.train)
    signs = directions(problem, columns, split.train)
    values, rows = problem.pooled(columns.take(split.test, 1) * signs[:, None], split.test)
    return View(values, problem.labels[rows] == 1, signs, rows)


def threshold_results(batch: Batch) -> tuple[Floats, Floats]:
    """Exact results of a threshold on each feature, and the directions that training found."""
    train, test = (batch.columns.take(rows, axis=1) for rows in (batch.train, batch.test))
    signs = directions(batch.problem, batch.columns, batch.train)
    train *= signs[:, None]
    test *= signs[:, None]
    return batch.score(train, test), signs


def held_out_scores(batch: Batch, results: Floats) -> Scores:
    """The test side's scores. Plain rates are at the threshold for MCC, those with `f1_` at F1's."""
    positives = batch.positives[1]
    scores = {"auc": results[:, exact.TEST_AUC]}
    for (metric, at), prefix in zip(exact.AT.items(), ("", "f1_"), strict=True):
        tp, fp = results[:, at + exact.TEST_TP], results[:, at + exact.TEST_FP]
        found = from_counts(tp, fp, positives, len(batch.units) - positives)
        scores[metric] = found[metric]
        scores[f"{prefix}threshold"] = results[:, at + exact.CUT]
        scores |= {
            prefix + name: found[name] for name in ("sensitivity", "specificity", "ppv", "npv")
        }
    return scores


def training_merits(
    batch: Batch, results: Floats, metric: str, refit: Callable[[Batch], Floats]
) -> Floats:
    """How the training side alone rates each row of results: by `metric`, and by AUC.

    With several sources, `refit` gives the same rows' results with one of them left out, and the
    rating is (mean + worst) / 2 over those sources.
    """
    metric = metric if metric in exact.AT else "auc"
    if batch.inner:
        scores = [held_out_scores(inner, refit(inner)) for inner in batch.inner]
        both = np.array([[one[metric], one["auc"]] for one in scores])
        return np.asarray((both.mean(axis=0) + both.min(axis=0)) / 2)
    auc, at = results[:, exact.TRAIN_AUC], exact.AT.get(metric, exact.AT_MCC)
    tp, fp = results[:, at + exact.TRAIN_TP], results[:, at + exact.TRAIN_FP]
    return np.array([f1_and_mcc(tp, fp, *batch.totals).get(metric, auc), auc])


def single_merits(batch: Batch, results: Floats, metric: str) -> Floats:
    """How the training side rates each feature alone."""
    return training_merits(batch, results, metric, lambda one: threshold_results(one)[0])


def combination_merits(batch: Batch, combinations: Array, results: Floats, metric: str) -> Floats:
    """How the training side rates each of the fitted `combinations`."""
    return training_merits(batch, results, metric, lambda one: one.fit(combinations))


def best_row(merits: Floats) -> int:
    """The row with the best rating. AUC settles a tie, then the order."""
    return int(np.lexsort(-merits[::-1])[0])


class Means:
    """Running means and deviations of scores over splits, passing over NaN."""

    def __init__(self, design: Design | None = None) -> None:
        self._sums: Scores = {}
        self._worst: Scores = {}
        self._by_source = design is not None and len(design.tested) > 1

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
