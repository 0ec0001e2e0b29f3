"""Selecting features on a training set: the best set of each size, and the one to recommend."""

import functools
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from harness.evaluation.audit.duration import leaning_features, leaning_regressions
from harness.evaluation.audit.missingness import leaning_on_missingness
from harness.evaluation.kernels.batch import Batch
from harness.evaluation.models.evaluation import regression_task
from harness.evaluation.models.task import TOO_FEW_PATIENTS, Task
from harness.evaluation.problem import FeatureSet, Problem
from harness.evaluation.search.best import LONG, SHORT, Search
from harness.evaluation.splits import Split
from harness.evaluation.statistics.counts import Counts
from harness.metrics import metric_title
from harness.support.arrays import Array, Floats, nanmean

# A set that fails a check gives way to the next, among the best so many of its size.
_MOST_TRIES = 8
_ALL_BARRED = (
    "Every candidate leans on event duration or on missing values, or learnt from these data."
)


@dataclass(frozen=True)
class Selection:
    """The features that were selected on one training set.

    `best` has the best set of each size that may be recommended. `passed_over` has the best of all,
    for the sizes where that one may not. `recommended` is one of `best`, or empty. If it does not
    beat chance even on its training rows, `objection` says so. `models` has the fitted models of
    `best`.
    """

    best: dict[int, FeatureSet]
    passed_over: dict[int, FeatureSet]
    recommended: FeatureSet
    reason: str
    objection: str = ""
    models: dict[FeatureSet, Any] = field(default_factory=dict, compare=False)

    @property
    def best_of_all(self) -> dict[int, FeatureSet]:
        """The best set of each size, whether or not it may be recommended."""
        return self.best | self.passed_over


def select(
    problem: Problem,
    task: Task[Any],
    split: Split,
    search: Search,
    fits: Callable[[FeatureSet], bool] = lambda _: True,
) -> Selection:
    """Select features on the training set of a split. `fits` has the last word on a set's cost."""
    leaning = leaning_features(problem, split.train)
    barred = leaning_on_missingness(problem, split.train)
    if problem.leaked is not None:
        barred |= problem.leaked
    if barred[search.features].all():
        passed_over = {size: sets[0] for size, sets in search.run(problem, split, LONG).items()}
        return Selection({}, passed_over, (), _ALL_BARRED)
    search = search.without(barred)
    passed_over = _leaning_winners(problem, split, search, leaning)
    search = replace(search.without(leaning), avoids_duration=True)
    ranked = search.run(problem, split, LONG)
    if not ranked:
        return Selection({}, passed_over, (), _ALL_BARRED)

    model = functools.cache(functools.partial(task.fit, problem, split))

    @functools.cache
    def objection(features: FeatureSet) -> str:
        return task.objection(_training_counts(problem, task, split, model(features)))

    best: dict[int, FeatureSet] = {}
    failed: set[FeatureSet] = set()
    for size, sets in ranked.items():
        if winner := _first_that_passes(sets[:_MOST_TRIES], fits, objection):
            best[size] = winner
            failed.update(sets[: sets.index(winner)])
    if not best:
        return Selection({}, passed_over, (), "No choice fits the budget when it is built.")

    sizes = [size for size in best if not objection(best[size])] or list(best)
    # Windows are compared one by one, before any smoothing.
    fold_scores = _cross_validate(problem, regression_task(problem), split, search, sizes, failed)
    size, reason = choose_size(sizes, fold_scores, problem.ranking_metric.name)
    models = {features: model(features) for features in best.values()}
    return Selection(best, passed_over, best[size], reason, objection(best[size]), models)


def _leaning_winners(
    problem: Problem, split: Split, search: Search, leaning: Array
) -> dict[int, FeatureSet]:
    """Return the best set of each size, if it leans on duration. `leaning` marks the features that do."""
    if not leaning[search.features].any():
        return {}
    if not problem.is_binary:  # each larger set would only repeat its first feature
        search = replace(search, max_size=1)
    winners = {}
    for size, (winner, *_) in search.run(problem, split, LONG).items():
        leans = leaning[list(winner)].any()
        if size > 1 and not leans:
            batch = Batch(problem.select_features(winner), split.without_test())
            leans = leaning_regressions(batch, np.arange(size)[None])[0]
        if leans:
            winners[size] = winner
    return winners


def _first_that_passes(
    sets: list[FeatureSet],
    fits: Callable[[FeatureSet], bool],
    objection: Callable[[FeatureSet], str],
) -> FeatureSet:
    """Return the first set that fits and is not at chance, or else the first that fits, if any."""
    for features in filter(fits, sets):
        if objection(features) in ("", TOO_FEW_PATIENTS):
            return features
    return next(filter(fits, sets), ())


def _training_counts(problem: Problem, task: Task[Any], split: Split, model: Any) -> Counts:
    """Count a model's outcomes on the rows that it was fitted on."""
    by_source = []
    for rows in problem.rows_by_source(problem.without_background(split.full.train)):
        on_itself = Split(split.full.train, rows).restrict(split.train, problem.labelled_rows(rows))
        by_source.append([task.test(problem, on_itself, model).sums])
    return Counts(by_source)


def _cross_validate(
    problem: Problem,
    task: Task[Any],
    split: Split,
    search: Search,
    sizes: list[int],
    failed: Collection[FeatureSet],
) -> Floats:
    """Score each size's best set (columns) on each inner fold of the training set (rows).

    Each fold searches afresh, or the best of many triples would stay overfitted.
    """
    folds = problem.inner_design(split).splits if len(sizes) > 1 else []
    scores = np.full((len(folds), len(sizes)), np.nan)
    for row, fold in enumerate(folds):
        ranked = search.run(problem, fold, SHORT)
        for column, size in enumerate(sizes):
            if sets := [features for features in ranked.get(size, ()) if features not in failed]:
                sums = task.fit_and_test(problem, fold, sets[0]).sums
                scores[row, column] = Counts([[sums]]).mean(problem.ranking_metric)
    return scores


_ROUNDING = 1e-12


def choose_size(sizes: list[int], fold_scores: Floats, metric: str) -> tuple[int, str]:
    """Choose the smallest size whose mean is within one standard error of the best, and say why.

    `fold_scores` has a row for each fold and a column for each of the ascending `sizes`.
    """
    is_scored = (~np.isnan(fold_scores)).sum(axis=0) >= 2
    if is_scored.sum() < 2:
        return sizes[0], "No other number of features could be compared."
    sizes = np.array(sizes)[is_scored].tolist()
    fold_scores = fold_scores[:, is_scored]
    means = nanmean(fold_scores)
    of_best = fold_scores[:, means.argmax()]
    of_best = of_best[~np.isnan(of_best)]
    error = of_best.std(ddof=1) / np.sqrt(len(of_best))
    good = means >= means.max() - error - _ROUNDING
    index = int(good.argmax())
    return sizes[index], _reason(means, index, error, metric_title(metric))


def _reason(means: Floats, index: int, error: float, metric: str) -> str:
    """Explain in a sentence or two why neither more nor fewer features are recommended."""
    fewer = means[:index]
    more = means[index + 1 :]
    change = (more if len(more) else fewer).max() - means[index]
    reason = (
        f"In cross-validation on the training patients, {'more' if len(more) else 'fewer'} features "
        f"change the {metric} by {change:+z.2f}, with a standard error of {error:.2f}."
    )
    if len(more) and len(fewer):
        reason += (
            f" With fewer features, it is at least {means.max() - fewer.max():.2f} below the best."
        )
    return reason
