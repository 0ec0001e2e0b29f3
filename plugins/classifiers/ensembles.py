"""Trees, and ensembles."""

from typing import Any

from harness import classifier

naqvi = classifier(sets="naqvi2020", reference="Naqvi and Choudhry 2020")
LEARNERS = 30


def _tree(splits: int | None = None) -> Any:
    from sklearn.tree import DecisionTreeClassifier

    return DecisionTreeClassifier(max_leaf_nodes=None if splits is None else splits + 1)


def _subspaces(learner: Any, n_features: int) -> Any:
    from sklearn.ensemble import BaggingClassifier

    from ._estimators import standardised

    half = (n_features + 1) // 2
    count = LEARNERS if n_features > 1 else 1  # all would be the same
    return standardised(BaggingClassifier(learner, count, max_features=half, bootstrap=False))


@classifier(sets="naqvi2020", reference="Naqvi and Choudhry 2020", linear_time=True)
def decision_tree() -> Any:
    """A Gini tree of at most 100 splits."""
    return _tree(100)


@classifier(reference="Friedman 2001", linear_time=True)
def gradient_boosting(n_features: int) -> Any:
    """Histogram gradient boosting: 100 trees of 8 leaves, on 32 bins, with up to 50 features a split."""
    from sklearn.ensemble import HistGradientBoostingClassifier

    return HistGradientBoostingClassifier(
        max_iter=100,
        max_leaf_nodes=8,
        min_samples_leaf=10,
        l2_regularization=1.0,
        max_features=min(50 / n_features, 1.0),
        max_bins=32,
        early_stopping=False,
    )


@naqvi
def boosted_trees() -> Any:
    """AdaBoost of 30 trees of 20 splits, at rate 0.1."""
    from sklearn.ensemble import AdaBoostClassifier

    return AdaBoostClassifier(_tree(20), n_estimators=LEARNERS, learning_rate=0.1)


@naqvi
def rusboosted_trees() -> Any:
    """AdaBoost of 30 trees of 20 splits at rate 0.1, with the larger classes undersampled for each tree."""
    from imblearn.ensemble import RUSBoostClassifier

    return RUSBoostClassifier(_tree(20), n_estimators=LEARNERS, learning_rate=0.1)


@classifier(sets=("naqvi2020", "nabi2019", "nabi2021"), reference="Nabi et al. 2019")
def bagged_trees() -> Any:
    """30 full trees on bootstrap samples."""
    from sklearn.ensemble import BaggingClassifier

    return BaggingClassifier(_tree(), LEARNERS)


@naqvi
def subspace_discriminant(n_features: int) -> Any:
    """30 linear discriminants, each on half of the features."""
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    return _subspaces(LinearDiscriminantAnalysis(), n_features)


@naqvi
def subspace_knn(n_features: int) -> Any:
    """30 nearest-neighbour rules, each on half of the features."""
    from sklearn.neighbors import KNeighborsClassifier

    return _subspaces(KNeighborsClassifier(1), n_features)
