"""Nearest neighbours on standardised values."""

from typing import Any

from harness import classifier

naqvi = classifier(sets="naqvi2020", reference="Naqvi and Choudhry 2020")


def _knn(count: int, metric: str = "minkowski", power: int = 2, weights: Any = "uniform") -> Any:
    from sklearn.neighbors import KNeighborsClassifier

    from ._estimators import standardised

    return standardised(KNeighborsClassifier(count, metric=metric, p=power, weights=weights))


def _inverse_square(distances: Any) -> Any:
    return 1 / (distances**2 + 1e-24)


@naqvi
def knn_fine() -> Any:
    """The nearest neighbour."""
    return _knn(1)


@classifier(sets=("naqvi2020", "nabi2019", "nabi2021"), reference="Nabi et al. 2019")
def knn_medium() -> Any:
    """10 nearest neighbours."""
    return _knn(10)


@naqvi
def knn_coarse() -> Any:
    """100 nearest neighbours. It fails on fewer training rows."""
    return _knn(100)


@naqvi
def knn_cosine() -> Any:
    """10 nearest neighbours by cosine distance."""
    return _knn(10, metric="cosine")


@naqvi
def knn_cubic() -> Any:
    """10 nearest neighbours by Minkowski distance of order 3."""
    return _knn(10, power=3)


@naqvi
def knn_weighted() -> Any:
    """10 nearest neighbours, weighted by 1 / distance^2."""
    return _knn(10, weights=_inverse_square)
