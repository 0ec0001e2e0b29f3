"""Using a scikit-learn splitter, while keeping each patient out of either the training or the test set."""

import itertools
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from harness.evaluation.splits import Split
from harness.support import limits
from harness.support.arrays import Array
from harness.support.errors import InputError, Notices, counted

_FIX = "Try StratifiedGroupKFold, or fewer splits."


def custom_splits(
    splitter: Any,
    labels: Array,
    groups: Array,
    order: Array,
    whole: Callable[[Array], Array],
    collector: Notices,
) -> list[Split]:
    """Draw the splits of a user's splitter, which sees the rows in the `order` of the input.

    `whole` extends a test set to all rows that must be tested together.
    """
    name = f"cv={type(splitter).__name__}"
    drawn = [
        Split(np.unique(order[train]), whole(np.unique(order[test])))
        for train, test in _draw(splitter, labels[order], groups[order], name)
    ]
    joined = _with_every_class(drawn, labels)
    if not joined:
        raise InputError(f"{name}: its test sets lack a class. {_FIX}", kind="bad_splitter")
    splits = []
    shared = []
    for number, split in enumerate(joined):
        on_both = np.isin(groups[split.train], groups[split.test])
        shared.append(len(np.unique(groups[split.train[on_both]])))
        splits.append(Split(split.train[~on_both], split.test, number))
        if len(np.unique(labels[splits[-1].train])) < len(np.unique(labels)):
            raise InputError(
                f"{name}: without the patients of its test set, the training set of split "
                f"{number + 1} lacks a class. {_FIX}",
                kind="bad_splitter",
            )
    if len(joined) < len(drawn):
        message = (
            f"{name}: a test set needs every class, so neighbouring splits were joined, and "
            f"{len(drawn):,} became {len(joined):,}."
        )
        collector.add("splits", message)
    if any(shared):
        message = (
            f"{name} put up to {counted(max(shared), 'patient')} in both sets of a split. They were "
            "taken off its training set. A splitter of groups, such as GroupKFold, loses none."
        )
        collector.add("patient_overlap", message)
    return splits


def _draw(splitter: Any, labels: Array, groups: Array, name: str) -> Iterator[list[Array]]:
    """Yield the training and test positions of each split."""
    count = len(labels)
    if len(getattr(splitter, "test_fold", labels)) != count:
        raise InputError(
            f"{name} has {len(splitter.test_fold):,} rows, and the run {count:,}. Give it only "
            "the usable events of the compared classes.",
            kind="bad_splitter",
        )
    try:
        with warnings.catch_warnings(action="ignore"):  # that a splitter ignores the groups
            drawn = splitter.split(np.zeros((count, 1)), labels, groups)
            pairs = [
                [np.arange(count)[side] for side in pair]
                for pair in itertools.islice(drawn, limits.REPEATS + 1)
            ]
    except (ValueError, TypeError, IndexError) as error:
        raise InputError(
            f"{name} cannot split {count:,} rows: {error}", kind="bad_splitter"
        ) from error
    if len(pairs) > limits.REPEATS:
        raise InputError(f"{name} gives over {limits.REPEATS:,} splits. {_FIX}", kind="over_limit")
    return iter(pairs)


def _with_every_class(splits: list[Split], labels: Array) -> list[Split]:
    """Merge each split whose test set lacks a class with the following ones, or else with the last."""
    n_classes = len(np.unique(labels))
    joined: list[Split] = []
    waiting = None
    for split in splits:
        waiting = _merge(waiting, split) if waiting else split
        if len(np.unique(labels[waiting.test])) == n_classes:
            joined.append(waiting)
            waiting = None
    if waiting and joined:
        joined[-1] = _merge(joined[-1], waiting)
    return joined


def _merge(first: Split, second: Split) -> Split:
    return Split(np.intersect1d(first.train, second.train), np.union1d(first.test, second.test))
