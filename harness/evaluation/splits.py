"""Drawing splits in which no group is in both the training and the test set.

A group is a patient, or several patients who share audio.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from harness.support.arrays import Array
from harness.support.errors import InputError

_TRIES = 200
# A sample has so many rows of a rare class, as far as there are any.
_FEWEST_SAMPLED = 50


@dataclass(frozen=True)
class Split:
    """The row numbers of a training and a test set. `number` seeds any random draws within the split."""

    train: Array
    test: Array
    number: int = 0
    original: "Split | None" = None

    @property
    def full(self) -> "Split":
        """The split before any `restrict`, including rows that are neither trained on nor scored."""
        return self.original or self

    def restrict(self, train: Array, test: Array) -> "Split":
        """Return the split with only these rows in use."""
        return Split(train, test, self.number, self.full)

    def without_test(self) -> "Split":
        """Return the split with an empty test set."""
        return self.restrict(self.train, self.test[:0])


def link_groups(patients: Array, links: Sequence[Array] = ()) -> Array:
    """Number the patients in sorted order, merging those whose rows share a value in `links`."""
    names, codes = np.unique(patients, return_inverse=True)
    first, second = [codes], [codes]
    for link in links:
        _, where, inverse = np.unique(link, return_index=True, return_inverse=True)
        first.append(codes)
        second.append(codes[where][inverse])
    edges = (np.concatenate(first), np.concatenate(second))
    if (edges[0] == edges[1]).all():
        return codes
    graph = scipy.sparse.coo_array((np.ones(len(edges[0])), edges), shape=(len(names), len(names)))
    return np.asarray(
        scipy.sparse.csgraph.connected_components(graph, directed=False)[1][codes], dtype=np.int64
    )


def stratified_order(labels: Array, groups: Array, rng: np.random.Generator) -> Array:
    """Return each row's group's position in a random order that keeps groups with the same classes
    together.

    Dealing out the groups in this order stratifies by class. Groups with the rarest class come
    first.
    """
    groups = (np.bincount(groups) > 0).cumsum()[groups] - 1
    has = np.zeros((labels.max() + 1, groups.max() + 1), dtype=bool)
    has[labels, groups] = True
    commonest_first = np.argsort(-has.sum(axis=1), kind="stable")
    order = np.lexsort((rng.random(has.shape[1]), *~has[commonest_first]))
    return np.asarray(np.argsort(order)[groups])


def patient_holdouts(
    labels: Array, groups: Array, repeats: int, seed: int, test_share: float = 0.5
) -> list[Split]:
    """Draw splits with `test_share` of the groups in the test set, and every class in both sets."""
    rng = np.random.default_rng([seed, 1])
    classes = len(np.unique(labels))
    splits = []
    for number in range(repeats):
        for _ in range(_TRIES):
            index = stratified_order(labels, groups, rng) * test_share + rng.random()
            tested = np.floor(index + test_share) > np.floor(index)
            if len(np.unique(labels[tested])) == len(np.unique(labels[~tested])) == classes:
                splits.append(Split(np.flatnonzero(~tested), np.flatnonzero(tested), number))
                break
        else:
            raise InputError(
                f"Too few patients to put every class in both sets of a split with a test share "
                f"of {test_share:g}. Add patients, or leave out the rarest class.",
                kind="too_few_patients",
            )
    return splits


def repeated_two_fold(labels: Array, groups: Array, repeats: int, seed: int) -> list[Split]:
    """Draw `repeats` splits by repeated two-fold cross-validation over the groups.

    Ten splits are Dietterich's 5 x 2 cross-validation. For an odd number, the last repeat gives one
    split.
    """
    splits: list[Split] = []
    for halves in patient_holdouts(labels, groups, (repeats + 1) // 2, seed):
        splits.append(Split(halves.train, halves.test, len(splits)))
        splits.append(Split(halves.test, halves.train, len(splits)))
    return splits[:repeats]


def patients_per_class(labels: Array, groups: Array) -> Array:
    """Count the groups that have each class."""
    return np.bincount(np.unique(np.column_stack([labels, groups]), axis=0)[:, 0])


def patient_folds(
    labels: Array, groups: Array, folds: int, seed: int, n_needed: int | None = None
) -> list[Split]:
    """Draw stratified folds of groups, but no more folds than the rarest class has groups.

    With `n_needed`, only so many of the commonest classes limit the folds.
    """
    counts = patients_per_class(labels, groups)
    folds = min(folds, int(np.sort(counts[counts > 0])[::-1][:n_needed].min()))
    fold = stratified_order(labels, groups, np.random.default_rng([seed, 2])) % folds
    return [Split(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(folds)]


def subsample_training_set(split: Split, labels: Array, size: int, seed: int) -> Split:
    """Reduce a split's training set to about `size` random rows, keeping each class's share."""
    if len(split.train) <= size:
        return split
    rng = np.random.default_rng([seed, 9, split.number])
    kept = []
    for number in np.unique(labels[split.train]):
        rows = split.train[labels[split.train] == number]
        count = max(round(size * len(rows) / len(split.train)), _FEWEST_SAMPLED)
        kept.append(rng.permutation(rows)[:count])
    return Split(np.sort(np.concatenate(kept)), split.test, split.number)


def sources_left_out(labels: Array, groups: Array, sources: Array, rows: Array) -> list[Split]:
    """Make each source among `rows` the test set, as far as both sets then have every class.

    Patients who are also in the tested source are removed from the training set.
    """
    splits, classes = [], len(np.unique(labels[rows]))
    for source in np.unique(sources[rows]):
        test = rows[sources[rows] == source]
        train = rows[~np.isin(groups[rows], groups[test])]
        if len(np.unique(labels[train])) == len(np.unique(labels[test])) == classes:
            splits.append(Split(train, test))
    return splits
