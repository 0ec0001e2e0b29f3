"""The 95% interval of a held-out score. docs/protocol.md has the method."""

import numpy as np
import scipy

from harness.support.arrays import Floats

# A final model learns from twice the patients of a split, and scatters less. Percentiles of
# resampled patients fall a little short. benchmarks/intervals.py checks both figures.
_TRAINING_SHARE, _WIDER = 0.35, 1.05


def margins(splits: Floats, draws: Floats, patients: float, drawn: bool) -> Floats:
    """How far the interval reaches below and above the mean."""
    draws, splits = (one[~np.isnan(one)] for one in (draws, splits))
    if len(draws) < 2 or not len(splits):
        return np.full(2, np.nan)
    count = max(patients, 3)
    student = scipy.stats.t.ppf(0.975, count - 1) * np.sqrt(count / (count - 1)) / 1.96
    tested = student * np.abs(np.percentile(draws, (2.5, 97.5)) - draws.mean())
    # Half-samples scatter as the whole does. What the splits scatter more comes from training.
    trained = max(splits.var(ddof=1) - draws.var(), 0) if drawn and len(splits) > 1 else 0
    return np.asarray(_WIDER * np.sqrt(tested**2 + 1.96**2 * _TRAINING_SHARE * trained))
