"""Discriminants and naive Bayes."""

from typing import Any

from harness import classifier

naqvi = classifier(sets="naqvi2020", reference="Naqvi and Choudhry 2020")
quick_naqvi = classifier(sets="naqvi2020", reference="Naqvi and Choudhry 2020", linear_time=True)


@quick_naqvi
def lda() -> Any:
    """Linear discriminant on standardised values."""
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    from ._estimators import standardised

    return standardised(LinearDiscriminantAnalysis())


@quick_naqvi
def qda() -> Any:
    """Quadratic discriminant on standardised values, with 0.01 added to each class's variances."""
    from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis

    from ._estimators import RidgeCovariance, standardised

    return standardised(
        QuadraticDiscriminantAnalysis(solver="eigen", covariance_estimator=RidgeCovariance())
    )


@quick_naqvi
def naive_bayes_gaussian() -> Any:
    """Gaussian naive Bayes on standardised values."""
    from sklearn.naive_bayes import GaussianNB

    from ._estimators import standardised

    return standardised(GaussianNB())


@naqvi
def naive_bayes_kernel() -> Any:
    """Naive Bayes with a Gaussian kernel density per class and feature."""
    from ._estimators import KernelNaiveBayes

    return KernelNaiveBayes()
