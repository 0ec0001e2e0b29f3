"""Estimators that scikit-learn lacks."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler


def standardised(estimator: Any) -> Any:
    """An estimator behind a scaler."""
    return make_pipeline(StandardScaler(), estimator)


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
        """How far each row lies on the positive side."""
        return self.sign_ * (np.asarray(values, dtype=float)[:, self.feature_] - self.threshold_)

    def predict(self, values: Any) -> Any:
        """The class of each row."""
        return self.classes_[(self.decision_function(values) > 0).astype(int)]
