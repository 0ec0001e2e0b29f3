"""The splits of a user's scikit-learn splitter, made safe: no patient on both sides."""

import itertools
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from harness.evaluation.splits import Split
from harness.support import limits
from harness.support.arrays import Array
from harness.support.errors import InputError, Notices, counted

_MEND = "Try StratifiedGroupKFold, or fewer splits."


def custom_splits(
    splitter: Any,
    labels: Array,
    groups: Array,
    order: Array,
    whole: Callable[[Array], Array],
    collector: Notices,
) -> list[Split]:
    """The splitter sees the rows in `order`, that of the input. `whole` widens a test side to what
    must be tested together.
    """
    name = f"cv={type(splitter).__name__}"
    drawn = [
        Split(np.unique(order[train]), whole(np.unique(order[test])))
        for train, test in _places(splitter, labels[order], groups[order], name)
    ]
    joined = _with_every_class(drawn, labels)
    if not joined:
        raise InputError(f"{name}: its test sides lack a class. {_MEND}")
    splits = []
    shared = []
    for number, split in enumerate(joined):
        on_both = np.isin(groups[split.train], groups[split.test])
        shared.append(len(np.unique(groups[split.train[on_both]])))
        splits.append(Split(split.train[~on_both], split.test, number))
        if len(np.unique(labels[splits[-1].train])) < len(np.unique(labels)):
            raise InputError(
                f"{name}: without the patients of its test side, the training side of split "
                f"{number + 1} lacks a class. {_MEND}"
            )
    if len(joined) < len(drawn):
        message = (
            f"{name}: a test side needs every class, so neighbouring splits were joined, and "
            f"{len(drawn):,} became {len(joined):,}."
        )
        collector.add("splits", message)
    if any(shared):
        message = (
            f"{name} put up to {counted(max(shared), 'patient')} on both sides of a split. They were "
            "taken off its training side. A splitter of groups, such as GroupKFold, loses none."
        )
        collector.add("patient_overlap", message)
    return splits


def _places(splitter: Any, labels: Array, groups: Array, name: str) -> Iterator[list[Array]]:
    """Each split's two sides, as places among the rows."""
    count = len(labels)
    if len(getattr(splitter, "test_fold", labels)) != count:
        raise InputError(
            f"{name} has {len(splitter.test_fold):,} rows, and the run {count:,}. Give it only "
            "the usable events of the compared classes."
        )
    try:
        with warnings.catch_warnings(action="ignore"):  # that a splitter ignores the groups
            drawn = splitter.split(np.zeros((count, 1)), labels, groups)
            pairs = [
                [np.arange(count)[side] for side in pair]
                for pair in itertools.islice(drawn, limits.REPEATS + 1)
            ]
    except (ValueError, TypeError, IndexError) as error:
        raise InputError(f"{name} cannot split {count:,} rows: {error}") from error
    if len(pairs) > limits.REPEATS:
        raise InputError(f"{name} gives over {limits.REPEATS:,} splits. {_MEND}")
    return iter(pairs)


def _with_every_class(splits: list[Split], labels: Array) -> list[Split]:
    """A split whose test side lacks a class is joined with the next ones, or else with the last."""
    n_classes = len(np.unique(labels))
    joined: list[Split] = []
    waiting = None
    for split in splits:
        waiting = _joined(waiting, split) if waiting else split
        if len(np.unique(labels[waiting.test])) == n_classes:
            joined.append(waiting)
            waiting = None
    if waiting and joined:
        joined[-1] = _joined(joined[-1], waiting)
    return joined


def _joined(first: Split, second: Split) -> Split:
    return Split(np.intersect1d(first.train, second.train), np.union1d(first.test, second.test))
