"""How many features to recommend: the one-standard-error rule."""

import numpy as np

from harness.evaluation.metrics.formulas import known_mean
from harness.support.arrays import Floats
from harness.support.errors import metric_title

_ROUNDING = 1e-12


def choose_size(sizes: list[int], fold_scores: Floats, metric: str) -> tuple[int, str]:
    """The smallest size whose mean is within one standard error of the best, and the reason in words.

    `fold_scores` has a row for each fold and a column for each of the ascending `sizes`.
    """
    is_scored = (~np.isnan(fold_scores)).sum(axis=0) >= 2
    if is_scored.sum() < 2:
        return sizes[0], "No other number of features could be compared."
    sizes = np.array(sizes)[is_scored].tolist()
    fold_scores = fold_scores[:, is_scored]
    means = known_mean(fold_scores)
    of_best = fold_scores[:, means.argmax()]
    of_best = of_best[~np.isnan(of_best)]
    error = of_best.std(ddof=1) / np.sqrt(len(of_best))
    good = means >= means.max() - error - _ROUNDING
    place = int(good.argmax())
    return sizes[place], _reason(means, place, error, metric_title(metric))


def _reason(means: Floats, place: int, error: float, metric: str) -> str:
    """Why not more features, and why not fewer."""
    fewer = means[:place]
    more = means[place + 1 :]
    change = (more if len(more) else fewer).max() - means[place]
    reason = (
        f"In cross-validation on the training patients, {'more' if len(more) else 'fewer'} features "
        f"change the {metric} by {change:+z.2f}, with a standard error of {error:.2f}."
    )
    if len(more) and len(fewer):
        reason += f" Fewer fall {means.max() - fewer.max():.2f} short of the best."
    return reason
