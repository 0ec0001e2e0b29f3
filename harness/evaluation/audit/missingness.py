"""Finding features whose missing values say more about the class than their values do."""

import numpy as np

from harness.evaluation.problem import Problem
from harness.evaluation.statistics.descriptive import auc_by_row
from harness.support.arrays import Array, Floats

# Being missing separates the classes from this AUC on: if it is 20 points commoner in one class.
SEPARATING_AUC = 0.6


def leaning_on_missingness(problem: Problem, train: Array) -> Array:
    """Return a mask of the features whose missingness separates the classes better than their
    values.

    It is enough that this holds in one source of the `train` rows, or for one class against the
    rest.
    """
    leans = np.zeros(len(problem.columns), dtype=bool)
    for part in problem.one_vs_rest() if len(problem.incomplete_features) else ():
        for rows in part.rows_by_source(train):
            positive = part.labels[rows] == 1
            for feature in problem.incomplete_features:
                values = problem.columns[feature, rows]
                known = ~np.isnan(values)
                by_missingness = _folded_auc(known.astype(float), positive)
                if by_missingness >= SEPARATING_AUC:
                    leans[feature] |= by_missingness > _folded_auc(values[known], positive[known])
    return leans


def _folded_auc(values: Floats, positive: Array) -> float:
    """Return the AUC in its better direction, or 0.5 if a class has no value."""
    auc = np.nan_to_num(auc_by_row(values[None], positive)[0], nan=0.5)
    return float(max(auc, 1 - auc))
