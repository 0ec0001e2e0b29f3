"""Forward selection for more than two classes: a set that grows by one feature at a time."""

import numpy as np

from harness.evaluation.audit.duration import leaning_scores
from harness.evaluation.models.bulk import mean_and_worst
from harness.evaluation.models.multinomial import (
    MULTICLASS,
    MultinomialModel,
    fit_multinomial,
    log_probabilities,
    with_tuned_offsets,
)
from harness.evaluation.problem import FeatureSet, Problem
from harness.evaluation.splits import Split
from harness.evaluation.statistics.counts import confusion_matrix
from harness.evaluation.statistics.descriptive import standard_deviation
from harness.support.arrays import Array, Floats

# If so many in a row lean on duration, the set stops growing.
_MOST_LEANING = 12


def grow_set(
    problem: Problem,
    split: Split,
    features: Array,
    max_size: int,
    n_tried: int,
    avoids_duration: bool,
) -> dict[int, list[FeatureSet]]:
    """Add one feature at a time. Return the set at each size, and for size 1 every feature, best
    first.

    At each step, the `n_tried` features with the highest score statistic are fitted, and the best
    one stays.
    """
    rows = split.train
    problem = problem.select_features(features)
    values = _standardise(problem, rows)
    folds = problem.source_folds(split) if n_tried > 1 else []
    sets: dict[int, list[list[int]]] = {}
    regression: MultinomialModel | None = None
    for size in range(1, min(max_size, len(features)) + 1):
        chosen = regression.features if regression else []
        promise = _score_statistics(problem, rows, values, regression)
        order = [k for k in np.argsort(-promise, kind="stable").tolist() if k not in chosen]
        fits: list[MultinomialModel] = []
        for feature in order[: n_tried + _MOST_LEANING]:
            fit = fit_multinomial(problem, rows, [*chosen, feature], regression)
            if not (avoids_duration and chosen and _leans(problem, rows, fit)):
                fits.append(fit)
            if len(fits) == n_tried:
                break
        if not fits:
            break
        if len(fits) > 1:
            fits.sort(key=lambda fit: -_training_score(problem, split, folds, fit))
        regression = fits[0]
        sets[size] = [regression.features]
        if size == 1:
            sets[1] = [fit.features for fit in fits] + [[other] for other in order[len(fits) :]]
    return {
        size: [tuple(sorted(features[indices].tolist())) for indices in ranked]
        for size, ranked in sets.items()
    }


def _standardise(problem: Problem, rows: Array) -> Array:
    values = problem.imputed(rows)[:, rows]
    spread = standard_deviation(values)
    centred = values - values.mean(axis=1, keepdims=True)
    return np.asarray(centred / np.where(spread > 0, spread, np.inf)[:, None], np.float32)


def _score_statistics(
    problem: Problem, rows: Array, values: Array, regression: MultinomialModel | None
) -> Floats:
    """Compute Rao's score statistic for each feature's residual on the chosen ones, summed over classes."""
    weights = problem.weights(rows)
    truth = problem.labels[rows] == np.arange(problem.n_classes)[:, None]
    if regression:
        probabilities = np.exp(log_probabilities(problem, rows, regression))
    else:
        probabilities = (truth @ weights / weights.sum())[:, None]
    residuals = ((truth - probabilities) * weights).astype(np.float32)
    curvatures = (probabilities * (1 - probabilities) * weights).astype(np.float32)
    chosen = regression.features if regression else []
    known = np.vstack([np.ones(len(rows), np.float32), values[chosen]])
    weighted = known * curvatures.sum(axis=0)
    gram = (weighted @ known.T + np.eye(len(known))).astype(np.float32)
    beyond = values - np.linalg.solve(gram, weighted @ values.T).T @ known
    return np.asarray(((beyond @ residuals.T) ** 2 / (beyond**2 @ curvatures.T + 1)).sum(axis=1))


def _leans(problem: Problem, rows: Array, fit: MultinomialModel) -> bool:
    return leaning_scores(problem, rows, dict(enumerate(log_probabilities(problem, rows, fit))))


def _training_score(
    problem: Problem, split: Split, folds: list[Split], fit: MultinomialModel
) -> float:
    """Score a fit on the training set; with several sources, by (mean + worst) / 2 with each left out."""

    def score(rows: Array, model: MultinomialModel) -> Floats:
        predicted = model.predict(problem, rows).predicted
        return problem.score_confusions(
            confusion_matrix(problem.labels[rows], predicted, problem.n_classes)
        )

    if not folds:
        return float(score(split.train, with_tuned_offsets(problem, split.train, fit)))
    by_source = [score(fold.test, MULTICLASS.fit(problem, fold, fit.features)) for fold in folds]
    return float(mean_and_worst(by_source))
