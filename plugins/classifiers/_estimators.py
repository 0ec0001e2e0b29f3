"""Estimators that scikit-learn lacks."""

from typing import Any, Self

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler


def standardised(estimator: Any) -> Any:
    """Build a pipeline of a standard scaler and the estimator."""
    return make_pipeline(StandardScaler(), estimator)


def clip_outliers(values: Any) -> Any:
    """Clip standardised values to within three standard deviations."""
    return np.clip(values, -3, 3)


class Threshold(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """The feature, direction and cut with the highest MCC on the training rows."""

    def fit(self, values: Any, labels: Any) -> Self:
        """Try every cut between two distinct values of every feature."""
        self.classes_, codes = np.unique(labels, return_inverse=True)
        if len(self.classes_) != 2:
            raise ValueError(f"a threshold separates two classes, got {len(self.classes_)}")
        values = np.asarray(values, dtype=float)
        order = np.argsort(values, axis=0, kind="stable")
        ordered = np.take_along_axis(values, order, axis=0)
        count, below = len(codes), np.arange(1, len(codes))[:, None]
        missed = codes[order].cumsum(axis=0)[:-1]
        # MCC of calling everything above each cut positive, less a constant factor.
        merit = (codes.sum() * below - missed * count) / np.sqrt(below * (count - below))
        merit[ordered[1:] == ordered[:-1]] = 0
        row, self.feature_ = np.unravel_index(np.abs(merit).argmax(), merit.shape)
        self.sign_ = 1 if merit[row, self.feature_] >= 0 else -1
        self.threshold_ = ordered[row : row + 2, self.feature_].mean()
        return self

    def decision_function(self, values: Any) -> Any:
        """Return each row's signed distance from the threshold."""
        return self.sign_ * (np.asarray(values, dtype=float)[:, self.feature_] - self.threshold_)

    def predict(self, values: Any) -> Any:
        """Predict the class of each row."""
        return self.classes_[(self.decision_function(values) > 0).astype(int)]


def _log_kernel_sums(known: Any, new: Any) -> Any:
    """Compute log(sum(exp(-(known - x)^2 / 2))) for each x of `new`, in blocks that fit the CPU cache."""
    sums = []
    for block in np.array_split(new, 1 + len(new) * len(known) // 2**15):
        exponents = np.subtract.outer(block, known)
        exponents *= exponents
        nearest = exponents.min(axis=1)
        exponents -= nearest[:, None]
        exponents *= -0.5
        # Terms so small change no sum, and are slow to compute.
        np.maximum(exponents, -60, out=exponents)
        sums.append(np.log(np.exp(exponents, out=exponents).sum(axis=1)) - nearest / 2)
    return np.concatenate(sums)


class KernelNaiveBayes(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Naive Bayes with a Gaussian kernel density per class and feature."""

    def fit(self, values: Any, labels: Any) -> Self:
        """Keep each class's rows, with the widths h = (MAD / 0.6745) (4 / 3n)^0.2."""
        values = np.asarray(values, dtype=float)
        self.classes_ = np.unique(labels)
        self.rows_ = [values[labels == one] for one in self.classes_]
        # Where most values agree the MAD is 0; the deviation of all classes then stands in.
        fallback = np.where(values.std(axis=0) > 0, values.std(axis=0), 1)
        self.widths_ = []
        for rows in self.rows_:
            spread = np.median(np.abs(rows - np.median(rows, axis=0)), axis=0) / 0.6745
            self.widths_.append(
                np.where(spread > 0, spread, fallback) * (4 / (3 * len(rows))) ** 0.2
            )
        return self

    def predict_proba(self, values: Any) -> Any:
        """Return the posterior probability of each class."""
        values = np.asarray(values, dtype=float)
        logs = np.empty((len(values), len(self.classes_)))
        for number, (rows, widths) in enumerate(zip(self.rows_, self.widths_, strict=True)):
            logs[:, number] = np.log(len(rows)) - np.log(widths * len(rows)).sum()
            for known, new in zip((rows / widths).T, (values / widths).T, strict=True):
                logs[:, number] += _log_kernel_sums(known, new)
        return softmax(logs, axis=1)

    def predict(self, values: Any) -> Any:
        """Predict the class of each row."""
        return self.classes_[self.predict_proba(values).argmax(axis=1)]


class RidgeCovariance(BaseEstimator):  # type: ignore[misc]
    """A covariance with `ridge` added to its diagonal, which even a constant feature survives."""

    def __init__(self, ridge: float = 0.01) -> None:
        self.ridge = ridge

    def fit(self, values: Any, labels: Any = None) -> Self:
        """Set `covariance_`."""
        sample = np.atleast_2d(np.cov(values, rowvar=False, bias=True))
        self.covariance_ = sample + self.ridge * np.eye(len(sample))
        return self
