"""Rank tests and summaries of one feature's values by class."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy

from harness.evaluation.statistics.descriptive import standard_deviation
from harness.support.arrays import Array, Floats, ratio


def by_class(values: Floats, labels: Array) -> list[Floats]:
    """Return the values of each class, without the missing ones."""
    known = ~np.isnan(values)
    return [values[known & (labels == one)] for one in range(max(labels.max(), 1) + 1)]


def midranks(values: Floats) -> tuple[Floats, Array]:
    """Return ranks from 1, with ties at their mean rank, and the size of each tie."""
    _, index, ties = np.unique(values, return_inverse=True, return_counts=True)
    return (ties.cumsum() - (ties - 1) / 2)[index], ties


def _mann_whitney(positives: Floats, negatives: Floats) -> tuple[float, float]:
    """Return U and its p-value by the normal approximation.

    Importing scipy.stats would add 0.5 s to each run and each `compare`. The tests check it against
    SciPy.
    """
    ranks, ties = midranks(np.concatenate([positives, negatives]))
    pairs, count = len(positives) * len(negatives), len(ranks)
    u = ranks[: len(positives)].sum() - len(positives) * (len(positives) + 1) / 2
    variance = pairs / 12 * (count + 1 - np.sum(ties**3.0 - ties) / (count * (count - 1)))
    return u, min(2 * scipy.special.ndtr((0.5 - abs(u - pairs / 2)) / np.sqrt(variance)), 1)


def rank_sum(samples: list[Floats]) -> tuple[float, float, float]:
    """Return the positives' rank sum, the two-sided p-value, and the common-language effect size."""
    negatives, positives = samples
    if not len(negatives) or not len(positives):
        return np.nan, np.nan, np.nan
    if np.ptp(np.concatenate(samples)) == 0:
        u, p = len(positives) * len(negatives) / 2, 1.0
    elif min(len(positives), len(negatives)) <= 8:  # SciPy's test may be exact here
        u, p = scipy.stats.mannwhitneyu(positives, negatives)
    else:
        u, p = _mann_whitney(positives, negatives)
    return u + len(positives) * (len(positives) + 1) / 2, p, u / (len(positives) * len(negatives))


def kruskal(samples: list[Floats]) -> tuple[float, float, float]:
    """Return the Kruskal-Wallis H, its p-value, and eta squared = H / (N - 1)."""
    samples = [sample for sample in samples if len(sample)]
    if len(samples) < 2:
        return np.nan, np.nan, np.nan
    pooled = np.concatenate(samples)
    h, p = (0.0, 1.0) if np.ptp(pooled) == 0 else scipy.stats.kruskal(*samples)
    return h, p, h / (len(pooled) - 1)


def p_by_patient(values: Floats, labels: Array, patients: Array) -> float:
    """Return the p-value of a rank test in which patients, and not their rows, are independent.

    It is the score test of Mann-Whitney or Kruskal-Wallis with a cluster-robust variance. Each
    patient adds up (rank - mean rank) x (class indicator - its mean) over their rows. With the
    total T of those sums, and their sum of squares V, T' V^-1 T is chi-squared.
    """
    known = ~np.isnan(values)
    classes = np.unique(labels[known])
    if len(classes) < 2:
        return np.nan
    ranks = midranks(values[known])[0]
    ranks -= ranks.mean()
    indicators = labels[known] == classes[1:, None]
    terms = ranks * (indicators - indicators.mean(axis=1, keepdims=True))
    sums = np.array([np.bincount(patients[known], row) for row in terms])
    total = sums.sum(axis=1)
    statistic = total @ np.linalg.pinv(sums @ sums.T, hermitian=True) @ total
    return float(scipy.special.chdtrc(len(total), statistic))


def q_values(p_values: Floats) -> Floats:
    """Apply the Benjamini-Hochberg correction to the p-values that are not NaN."""
    q = np.array(p_values, dtype=float)
    order = np.argsort(q)[: np.count_nonzero(~np.isnan(q))]
    scaled = q[order] * len(order) / np.arange(1, len(order) + 1)
    q[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return q


def dbm_ovs(samples: list[Floats]) -> float:
    """Return the distance between the medians, divided by the span from the lowest Q1 to the highest Q3."""
    if not all(len(sample) for sample in samples):
        return np.nan
    low, median, high = np.transpose([np.percentile(sample, (25, 50, 75)) for sample in samples])
    return float(ratio(np.ptp(median), high.max() - low.min()))


def class_summary(
    columns: Floats, labels: Array, names: Sequence[str], classes: list[str]
) -> pd.DataFrame:
    """Tabulate the count, mean, standard deviation and percentiles of each feature in each class."""
    rows = []
    for name, column in zip(names, columns, strict=True):
        for title, sample in zip(classes, by_class(column, labels), strict=False):
            if count := len(sample):
                sd = (
                    standard_deviation(sample) * np.sqrt(count / (count - 1))
                    if count > 1
                    else np.nan
                )
                percentiles = np.percentile(sample, (5, 25, 50, 75, 95))
                rows.append((name, title, count, sample.mean(), float(sd), *percentiles))
    headers = ["feature", "class", "events", "mean", "sd", "p5", "q1", "median", "q3", "p95"]
    return pd.DataFrame(rows, columns=headers)
