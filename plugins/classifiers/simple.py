"""The two models of Pramono 2019."""

from typing import Any

from harness import classifier


@classifier(sets="pramono2019", reference="Pramono et al. 2019", linear_time=True)
def threshold() -> Any:
    """One threshold on the one feature that gives the best training MCC. Two classes only."""
    from ._estimators import Threshold

    return Threshold()


@classifier(sets=("pramono2019", "naqvi2020"), reference="Pramono et al. 2019", linear_time=True)
def logistic_regression() -> Any:
    """Logistic regression with C = 1 on standardised values."""
    from sklearn.linear_model import LogisticRegression

    from ._estimators import standardised

    return standardised(LogisticRegression(max_iter=1000))
