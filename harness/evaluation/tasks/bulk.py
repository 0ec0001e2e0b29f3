"""What `EventTask` does for one model, for many at once, from the results of a Batch.

Property tests hold the two equal.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from harness.evaluation.design.designs import Design
from harness.evaluation.design.splits import Split
from harness.evaluation.kernels import exact
from harness.evaluation.kernels.batch import Batch
from harness.evaluation.metrics.formulas import Scores, from_counts, from_rates, share
from harness.evaluation.problem import Problem
from harness.evaluation.tasks.model import directions
from harness.support.arrays import Array, Floats

_ALL = slice(None)
_WITH_SD = ("f1", "mcc")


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


def threshold_results(batch: Batch, features: Array | slice = _ALL) -> tuple[Floats, Floats]:
    """Exact results of a threshold on each of the `features`, and the directions that training found."""
    columns = batch.columns[features]
    signs = directions(batch.problem, columns, batch.train)
    train = columns.take(batch.train, axis=1)
    test = columns.take(batch.test, axis=1)
    train *= signs[:, None]
    test *= signs[:, None]
    return batch.score(train, test), signs


def exact_results(batch: Batch, candidates: Array) -> Floats:
    """A row of results for each candidate. One feature is a threshold, and more are a regression."""
    if candidates.shape[1] == 1:
        return threshold_results(batch, candidates[:, 0])[0]
    return np.concatenate([batch.score(f.train, f.test) for f in batch.fit_in_parts(candidates)])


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
    if (metric := batch.problem.tuned_for) in exact.AIMS:
        scores[metric] = from_rates(scores["sensitivity"], scores["specificity"])[metric]
    return scores


class TrainingScores(NamedTuple):
    """How a training side alone scores some candidates: by the run's metric, and by AUC."""

    scores: Floats
    aucs: Floats

    def best_first(self) -> Array:
        """The candidates' order. AUC settles a tie, then their own order."""
        return np.lexsort((-self.aucs, -self.scores))


def training_scores(
    batch: Batch, results_of: Callable[[Batch], Floats], metric: str, results: Floats | None = None
) -> TrainingScores:
    """`results_of` fits the candidates on a batch, and may have given the `results` on this one.

    With several sources, each is left out in turn, and a score is (mean + worst) / 2 over them.
    """
    metric = "auc" if metric == "effect" else metric
    if batch.inner:
        by_source = [held_out_scores(inner, results_of(inner)) for inner in batch.inner]
        scores = mean_and_worst([source[metric] for source in by_source])
        return TrainingScores(scores, mean_and_worst([source["auc"] for source in by_source]))
    results = results_of(batch) if results is None else results
    at = exact.AT.get(metric, exact.AT_MCC)
    hits = results[:, at + exact.TRAIN_TP]
    false_alarms = results[:, at + exact.TRAIN_FP]
    aucs = results[:, exact.TRAIN_AUC]
    by_metric = from_counts(hits, false_alarms, *batch.totals)
    by_metric |= from_rates(by_metric["sensitivity"], by_metric["specificity"])
    return TrainingScores(by_metric.get(metric, aucs), aucs)


def mean_and_worst(by_source: Sequence[Floats]) -> Floats:
    """Halfway between each candidate's mean score over the sources and its worst."""
    return np.asarray((np.mean(by_source, axis=0) + np.min(by_source, axis=0)) / 2)


def mean_scores(by_split: Iterable[Scores], design: Design | None = None) -> Scores:
    """Each score's mean over the splits, passing over NaN, with `f1_sd` and `mcc_sd`.

    If the `design` tests several sources, there are also `auc_worst` and `mcc_worst`.
    """
    sums: Scores = {}
    worst: Scores = {}
    for scores in by_split:
        for name, values in scores.items():
            known = np.nan_to_num(values)
            squares = known**2 if name in _WITH_SD else np.zeros_like(known)
            sums[name] = sums.get(name, 0) + np.stack([~np.isnan(values), known, squares])
            if design and len(design.tested) > 1 and name in ("auc", "mcc"):
                worst[name] = np.fmin(worst.get(name, values), values)
    means = {}
    for name, (count, total, squares) in sums.items():
        means[name] = share(total, count)
        if name in _WITH_SD:
            scatter = np.maximum(squares - total * means[name], 0)
            means[f"{name}_sd"] = np.sqrt(share(scatter, count - 1))
    return means | {f"{name}_worst": lowest for name, lowest in worst.items()}
