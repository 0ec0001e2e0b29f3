"""The held-out scores of each feature alone, and how each training side rates them."""

from typing import NamedTuple

import numpy as np

from harness.evaluation.audit.duration import leaning_features
from harness.evaluation.design.splits import Split
from harness.evaluation.kernels.batch import Batch
from harness.evaluation.metrics.counts import confusions
from harness.evaluation.metrics.formulas import Scores, auc_rows, from_confusion
from harness.evaluation.problem import Problem
from harness.evaluation.tasks import bulk
from harness.evaluation.tasks.multiclass import nearest_median
from harness.parallel.pool import Pool
from harness.support.arrays import Array, Floats


class Choice(NamedTuple):
    """The features that the training side of split number `split` chose, and how it rated them."""

    split: int
    members: tuple[int, ...]
    merit: float


class Rating(NamedTuple):
    """How one training side rates each feature alone, and which it may not recommend.

    Those lean on duration there, or learnt from the data.
    """

    merits: Floats
    barred: Array

    @classmethod
    def of(cls, problem: Problem, merits: Floats, leaning: Array) -> "Rating":
        """From the features' merits, and which of them lean on duration."""
        return cls(merits, leaning if problem.leaked is None else leaning | problem.leaked)

    def among(self, features: Array) -> "Rating":
        """That of some features."""
        return Rating(self.merits[:, features], self.barred[features])


def best_single(split: int, merits: Floats) -> Choice:
    """The feature that a training side rates highest."""
    row = bulk.best_row(merits)
    return Choice(split, (row,), float(merits[0, row]))


def score_singles(
    problem: Problem, metric: str, pool: Pool, title: str = "Scoring features"
) -> tuple[Scores, list[Rating]]:
    """Each feature's mean scores over the test sides, and each training side's rating."""
    if problem.is_binary:
        work, signs = _two_classes, bulk.oriented(problem, problem.design.final).signs
    else:
        work, signs = rate_many_classes, np.empty(0)
    means, ratings = bulk.Means(problem.design), []
    for scores, rating in pool.map(
        title, work, (problem, metric, signs), problem.splits, here=True
    ):
        means.add(scores)
        ratings.append(rating)
    return means.table(), ratings


def _two_classes(shared: tuple[Problem, str, Floats], split: Split) -> tuple[Scores, Rating]:
    """A threshold is in the feature's own unit, where the split agrees with the final direction."""
    problem, metric, final_signs = shared
    batch = Batch(problem, split)
    results, signs = bulk.threshold_results(batch)
    scores = bulk.held_out_scores(batch, results)
    for name in ("threshold", "f1_threshold"):
        scores[name] = np.where(signs == final_signs, scores[name] * signs, np.nan)
    leaning = leaning_features(problem, batch.train, batch.columns, signs)
    return scores, Rating.of(problem, bulk.single_merits(batch, results, metric), leaning)


def rate_many_classes(shared: tuple[Problem, str, Floats], split: Split) -> tuple[Scores, Rating]:
    """Each feature's test scores on one split of more than two classes, and its rating."""
    problem, metric, _ = shared
    columns, count = problem.filled(split.train), len(problem.columns)
    model = nearest_median(problem, split, range(count))
    answers, features = model.answers(columns), np.arange(count)[:, None]

    def scores(rows: Array) -> Scores:
        truth = problem.labels[rows]
        found = from_confusion(
            confusions(truth, answers[:, rows], features, count, len(model.signs))
        )
        turned = (columns[:, rows] * signs[:, None] for signs in model.signs)
        aucs = [auc_rows(values, truth == one) for one, values in enumerate(turned)]
        return {"auc": np.nanmean(aucs, axis=0), "f1": found["f1"], "mcc": found["mcc"]}

    trained = [scores(rows) for rows in problem.by_source(split.train)]
    merits = np.array([one.get(metric, one["auc"]) for one in trained])
    parts = zip(problem.against_rest(), model.signs, strict=True)
    leaning = np.any(
        [leaning_features(part, split.train, columns, signs) for part, signs in parts], axis=0
    )
    return scores(split.test), Rating.of(
        problem, (merits.mean(axis=0) + merits.min(axis=0))[None] / 2, leaning
    )
