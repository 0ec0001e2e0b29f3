"""Support vector machines on standardised values: C = 1, one against one. P counts the features."""

from typing import Any

from harness import classifier

naqvi = classifier(sets="naqvi2020", reference="Naqvi and Choudhry 2020")


def _svm(kernel: str, gamma: float, degree: int = 1) -> Any:
    from sklearn.svm import SVC

    from ._estimators import standardised

    return standardised(SVC(kernel=kernel, gamma=gamma, degree=degree, coef0=1))


@naqvi
def svm_linear(n_features: int) -> Any:
    """SVM with the kernel 1 + x.y / P."""
    return _svm("poly", 1 / n_features)


@naqvi
def svm_quadratic(n_features: int) -> Any:
    """SVM with the kernel (1 + x.y / P)^2."""
    return _svm("poly", 1 / n_features, 2)


@naqvi
def svm_cubic(n_features: int) -> Any:
    """SVM with the kernel (1 + x.y / P)^3."""
    return _svm("poly", 1 / n_features, 3)


@naqvi
def svm_fine_gaussian(n_features: int) -> Any:
    """Gaussian SVM with gamma = 16 / P."""
    return _svm("rbf", 16 / n_features)


@naqvi
def svm_medium_gaussian(n_features: int) -> Any:
    """Gaussian SVM with gamma = 1 / P."""
    return _svm("rbf", 1 / n_features)


@naqvi
def svm_coarse_gaussian(n_features: int) -> Any:
    """Gaussian SVM with gamma = 1 / (16 P)."""
    return _svm("rbf", 1 / (16 * n_features))


@classifier(sets=("nabi2019", "nabi2021"), reference="Nabi et al. 2019")
def svm_nabi() -> Any:
    """Gaussian SVM of scale 0.6: gamma = 1 / 0.36."""
    return _svm("rbf", 1 / 0.6**2)
