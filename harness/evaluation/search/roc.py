"""The ROC curves of single features, with bands that allow for patients."""

import numpy as np
import pandas as pd

from harness.evaluation.models.bulk import orient_features
from harness.evaluation.problem import Problem
from harness.evaluation.statistics.bootstrap import ENDS, resampled_patients
from harness.evaluation.statistics.counts import CONFIDENCE
from harness.evaluation.statistics.intervals import wilson
from harness.support.arrays import Array, Floats, ratio
from harness.support.limits import FEWEST_PATIENTS

# The false positive rates of a stored curve.
_GRID = np.linspace(0, 1, 51) ** 2
# A resampled curve has corners at these quantiles of each class's values.
_CORNERS = np.linspace(0, 1, 101) ** 2


def roc(values: Floats, positive: Array) -> tuple[Floats, Floats, Floats]:
    """Return the false and true positive rates from (0, 0) on, and the threshold of each point."""
    levels, indices = np.unique(-values, return_inverse=True)
    fp = np.bincount(indices, ~positive).cumsum()
    tp = np.bincount(indices, positive).cumsum()
    return np.r_[0, fp / fp[-1]], np.r_[0, tp / tp[-1]], np.r_[np.inf, -levels]


def roc_curves(problem: Problem) -> pd.DataFrame:
    """Tabulate each feature's ROC curve, as a mean over any sources, with pointwise intervals."""
    views = [orient_features(problem, split) for split in problem.design.descriptive_splits]
    n_positives = sum(int(view.positive.sum()) for view in views)
    positive = np.concatenate([view.positive for view in views])
    patients = problem.groups[np.concatenate([view.rows for view in views])]
    n_patients = min(len(np.unique(patients[members])) for members in (positive, ~positive))
    tables = []
    for feature, name in enumerate(problem.names):
        rng = np.random.default_rng([problem.seed, 12])
        curves = []
        resampled = []
        for view in views:
            values = view.values[feature]
            curves.append(np.interp(_GRID, *roc(values, view.positive)[:2]))
            resampled.append(
                _bootstrap_curves(values, view.positive, problem.groups[view.rows], rng)
            )
        tpr = np.mean(curves, axis=0)
        low = high = np.full(len(_GRID), np.nan)
        if n_patients >= FEWEST_PATIENTS:
            # Where a curve is at 1, so is every resample. No band is narrower than for independent rows.
            both = np.nanquantile(np.mean(resampled, axis=0), ENDS, axis=0)
            both = np.vstack([both, wilson(tpr, n_positives, CONFIDENCE)]).clip(0, 1)
            low, high = both.min(axis=0), both.max(axis=0)
        curve = {"feature": name, "fpr": _GRID, "tpr": tpr, "tpr_low": low, "tpr_high": high}
        tables.append(pd.DataFrame(curve))
    return pd.concat(tables, ignore_index=True)


def _bootstrap_curves(
    values: Floats, positive: Array, groups: Array, rng: np.random.Generator
) -> Floats:
    """Return a ROC curve for each bootstrap sample of the patients. It is NaN if a class is absent."""
    class_masks = ~positive, positive
    levels = np.unique(
        [np.quantile(-values[members], _CORNERS, method="lower") for members in class_masks]
    )
    owners = np.unique(groups, return_inverse=True)[1]
    times = resampled_patients(int(owners.max()) + 1, rng).astype(float)
    rates = []
    for members in class_masks:
        counts = np.zeros((owners.max() + 1, len(levels) + 1))
        np.add.at(counts, (owners[members], 1 + levels.searchsorted(-values[members])), 1)
        called = times @ counts.cumsum(axis=1)
        rates.append(ratio(called, called[:, -1:]))
    return np.array([np.interp(_GRID, fpr, tpr) for fpr, tpr in zip(*rates, strict=True)])
