"""The two models of Pramono 2019, and the second with a kernel."""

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


@classifier(reference="Williams and Seeger 2001", linear_time=True)
def kernel_regression(n_features: int) -> Any:
    """Logistic regression with C = 5 on a Gaussian kernel of gamma = 0.4 / P, at up to 600 training rows.

    Values are standardised, and kept within three deviations.
    """
    from sklearn.kernel_approximation import Nystroem
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import FunctionTransformer, StandardScaler

    from ._estimators import clip_outliers

    return make_pipeline(
        StandardScaler(),
        FunctionTransformer(clip_outliers),
        Nystroem(gamma=0.4 / n_features, n_components=min(15 * n_features, 600)),
        LogisticRegression(C=5, max_iter=1000),
    )
