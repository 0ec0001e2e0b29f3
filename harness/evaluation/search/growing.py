"""Forward selection for more than two classes: a set that grows by one feature at a time."""

import numpy as np

from harness.evaluation.audit.duration import leaning_scores
from harness.evaluation.design.splits import Split
from harness.evaluation.metrics.counts import confusions
from harness.evaluation.metrics.formulas import decision_scores, deviation
from harness.evaluation.problem import FeatureSet, Problem
from harness.evaluation.tasks.bulk import mean_and_worst
from harness.evaluation.tasks.multiclass import MULTICLASS, MulticlassModel
from harness.evaluation.tasks.multinomial import Multinomial, fit_multinomial
from harness.support.arrays import Array, Floats

# If so many in a row lean on duration, the set stops growing.
_MOST_LEANING = 12


def grow(
    problem: Problem,
    split: Split,
    features: Array,
    max_size: int,
    n_tried: int,
    avoids_duration: bool,
) -> dict[int, list[FeatureSet]]:
    """For each size, the set so far; for one feature, every one, best first.

    At each step, the `n_tried` most promising features are fitted, and the best by the metric stays.
    """
    rows = split.train
    problem = problem.among(features)
    values = _standardised(problem, rows)
    folds = problem.source_folds(split) if n_tried > 1 else []
    sets: dict[int, list[list[int]]] = {}
    regression: Multinomial | None = None
    for size in range(1, min(max_size, len(features)) + 1):
        chosen = regression.features if regression else []
        promise = _promise(problem, rows, values, regression)
        order = [k for k in np.argsort(-promise, kind="stable").tolist() if k not in chosen]
        fits: list[Multinomial] = []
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
        size: [tuple(sorted(features[places].tolist())) for places in ranked]
        for size, ranked in sets.items()
    }


def _standardised(problem: Problem, rows: Array) -> Array:
    values = problem.filled(rows)[:, rows]
    spread = deviation(values)
    centred = values - values.mean(axis=1, keepdims=True)
    return np.asarray(centred / np.where(spread > 0, spread, np.inf)[:, None], np.float32)


def _promise(
    problem: Problem, rows: Array, values: Array, regression: Multinomial | None
) -> Floats:
    """Rao's score statistic of what each feature has beyond the chosen ones, summed over the classes."""
    weights = problem.weights(rows)
    truth = problem.labels[rows] == np.arange(problem.n_classes)[:, None]
    if regression:
        probabilities = np.exp(regression.log_probabilities(problem, rows))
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


def _leans(problem: Problem, rows: Array, fit: Multinomial) -> bool:
    return leaning_scores(problem, rows, dict(enumerate(fit.log_probabilities(problem, rows))))


def _training_score(problem: Problem, split: Split, folds: list[Split], fit: Multinomial) -> float:
    """With several sources, each is left out in turn, and the score is (mean + worst) / 2 over them."""

    def score(side: Split, model: MulticlassModel) -> Floats:
        answers = MULTICLASS.predict(problem, side, model).answers["mcc"]
        truth = problem.labels[side.test]
        (cells,) = confusions(truth, answers, np.zeros(1, int), 1, problem.n_classes)
        return decision_scores(problem, cells)[problem.tuned_for]

    if not folds:
        on_itself = Split(split.train, split.train)
        return float(score(on_itself, MULTICLASS.tuned(problem, split, fit)))
    by_source = [score(fold, MULTICLASS.fit(problem, fold, fit.features)) for fold in folds]
    return float(mean_and_worst(by_source))
