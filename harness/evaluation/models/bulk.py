"""The scores of many two-class models at once, from the results of the compiled kernels.

Property tests check that they equal those of `BinaryTask`.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from harness.evaluation.designs import Design
from harness.evaluation.kernels import exact
from harness.evaluation.kernels.batch import Batch
from harness.evaluation.models.logistic import directions
from harness.evaluation.problem import Problem
from harness.evaluation.splits import Split
from harness.metrics import AUC, F1, F1_RATES, MCC, RATES, two_class_confusion
from harness.support.arrays import Array, Floats, ratio

# An array of scores for each name, with an entry for each candidate.
Scores = dict[str, Floats]

_ALL = slice(None)
_WITH_SD = ("f1", "mcc")


class OrientedValues(NamedTuple):
    """The features of a split's test `rows`, multiplied by `signs` so that higher means positive."""

    values: Floats
    positive: Array
    signs: Floats
    rows: Array


def orient_features(problem: Problem, split: Split) -> OrientedValues:
    """Return the test set's values, in the directions that were found on the training set."""
    columns = problem.imputed(split.train)
    signs = directions(problem, columns, split.train)
    values, rows = problem.pool_bags(columns.take(split.test, 1) * signs[:, None], split.test)
    return OrientedValues(values, problem.labels[rows] == 1, signs, rows)


def threshold_results(batch: Batch, features: Array | slice = _ALL) -> tuple[Floats, Floats]:
    """Fit a threshold on each of the `features`. Return the kernel's results and the directions."""
    columns = batch.columns[features]
    signs = directions(batch.problem, columns, batch.train)
    train = columns.take(batch.train, axis=1)
    test = columns.take(batch.test, axis=1)
    train *= signs[:, None]
    test *= signs[:, None]
    return batch.score(train, test), signs


def exact_results(batch: Batch, candidates: Array) -> Floats:
    """Return the kernel's results for each candidate: a threshold for one feature, else a regression."""
    if candidates.shape[1] == 1:
        return threshold_results(batch, candidates[:, 0])[0]
    return np.concatenate([batch.score(f.train, f.test) for f in batch.fit_in_parts(candidates)])


def held_out_scores(batch: Batch, results: Floats) -> Scores:
    """Compute the test scores. Rates are at the main threshold, and those with `f1_` at F1's."""
    positives = batch.positives[1]
    sizes = positives, len(batch.units) - positives
    main, for_f1 = (
        two_class_confusion(results[:, at + exact.TEST_TP], results[:, at + exact.TEST_FP], *sizes)
        for at in (exact.AT_MAIN, exact.AT_F1)
    )
    metric = batch.problem.decision_metric
    return {
        "auc": results[:, exact.TEST_AUC],
        "mcc": MCC.formula(main),
        "threshold": results[:, exact.AT_MAIN + exact.CUT],
        **{rate.name: rate.formula(main) for rate in RATES},
        "f1": F1.formula(for_f1),
        "f1_threshold": results[:, exact.AT_F1 + exact.CUT],
        **{rate.name: rate.formula(for_f1) for rate in F1_RATES},
        **({} if metric in (MCC, F1) else {metric.name: metric.formula(main)}),
    }


class TrainingScores(NamedTuple):
    """Some candidates' scores on the training set alone: by the run's metric, and by AUC."""

    scores: Floats
    aucs: Floats

    def best_first(self) -> Array:
        """Sort the candidates by score. Ties are broken by AUC, and then by position."""
        return np.lexsort((-self.aucs, -self.scores))


def training_scores(
    batch: Batch, results_of: Callable[[Batch], Floats], results: Floats | None = None
) -> TrainingScores:
    """Score candidates on the training set alone.

    `results_of` fits the candidates on a batch; pass its `results` on this batch if they are known.
    With several sources, each is left out in turn, and a score is (mean + worst) / 2 over them.
    """
    metric = batch.problem.ranking_metric
    if batch.inner:
        by_source = [held_out_scores(inner, results_of(inner)) for inner in batch.inner]
        scores = mean_and_worst([source[metric.name] for source in by_source])
        return TrainingScores(scores, mean_and_worst([source["auc"] for source in by_source]))
    results = results_of(batch) if results is None else results
    aucs = results[:, exact.TRAIN_AUC]
    if metric is AUC:
        return TrainingScores(aucs, aucs)
    at = exact.AT_F1 if metric is F1 else exact.AT_MAIN
    tp, fp = results[:, at + exact.TRAIN_TP], results[:, at + exact.TRAIN_FP]
    return TrainingScores(metric.formula(two_class_confusion(tp, fp, *batch.totals)), aucs)


def mean_and_worst(by_source: Sequence[Floats]) -> Floats:
    """Return the midpoint of each candidate's mean and worst score over the sources."""
    return np.asarray((np.mean(by_source, axis=0) + np.min(by_source, axis=0)) / 2)


def mean_scores(by_split: Iterable[Scores], design: Design | None = None) -> Scores:
    """Average each score over the splits, ignoring NaN, and add `f1_sd` and `mcc_sd`.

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
        means[name] = ratio(total, count)
        if name in _WITH_SD:
            scatter = np.maximum(squares - total * means[name], 0)
            means[f"{name}_sd"] = np.sqrt(ratio(scatter, count - 1))
    return means | {f"{name}_worst": lowest for name, lowest in worst.items()}
