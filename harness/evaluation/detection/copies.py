"""Copies of recordings with a background mixed in, as further rows of a problem."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from harness.evaluation.problem import Problem
from harness.evaluation.splits import Split
from harness.support.arrays import Array

# Speakers are in half 0 or 1. One who is alone of a kind is in neither, and is only tested.
ONLY_TESTED = 2
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Copies:
    """Each mixed copy's first original row, number of rows, kind of background and speaker half.

    `kinds` are indices into `names`. In training, the copies together weigh `weight` times as much
    as the originals.
    """

    firsts: Array
    sizes: Array
    kinds: Array
    halves: Array
    names: Sequence[str]
    weight: float

    @cached_property
    def originals(self) -> Array:
        """The row from which each row of the copies was made."""
        shifts = self.firsts - (self.sizes.cumsum() - self.sizes)
        return np.asarray(np.arange(self.sizes.sum()) + shifts.repeat(self.sizes))


def with_copies(problem: Problem, copies: Copies) -> Problem:
    """Append the copies' rows to a problem that has no features yet.

    A copy goes to the same set as its patient. The splits take turns in which half of the speakers
    they train on, and test on the others. Copies do not count in the scores of single windows.
    """
    count, originals = len(problem.labels), copies.originals
    every, halves = np.append(np.arange(count), originals), copies.halves.repeat(copies.sizes)
    bags = np.full(count, -1) if problem.bags is None else problem.bags
    shifts = (bags.max() + 1) * np.arange(1, len(copies.sizes) + 1).repeat(copies.sizes)
    own_bags = np.where(bags[originals] < 0, -1, bags[originals] + shifts)
    share = 2 * copies.weight * count / max(int((halves != ONLY_TESTED).sum()), 1)
    labels = np.where(_thin_out(own_bags, share), problem.labels[originals], -1)

    def add_copies(split: Split) -> Split:
        whole, is_trained = split.full, halves == split.number % 2
        trained, tested = (
            np.flatnonzero(np.isin(originals, rows, kind="table") & speakers)
            for rows, speakers in ((whole.train, is_trained), (whole.test, ~is_trained))
        )
        both_sets = np.append(whole.train, count + trained), np.append(whole.test, count + tested)
        train = np.append(split.train, count + trained[labels[trained] >= 0])
        return Split(*both_sets, split.number).restrict(train, split.test)

    return dataclasses.replace(
        problem,
        labels=np.append(problem.labels, labels),
        groups=problem.groups[every],
        design=problem.design.map_splits(add_copies),
        durations=problem.durations[every],
        sources=problem.source_numbers[every],
        bags=np.append(bags, own_bags),
        backgrounds=np.append(np.full(count, -1), copies.kinds.repeat(copies.sizes)),
    )


def _thin_out(bags: Array, share: float) -> Array:
    """Return a mask of an evenly spread `share` of the rows, keeping bags whole.

    Windows overlap, so leaving some out lowers the copies' weight at little loss.
    """
    starts = (bags < 0) | (np.diff(bags, prepend=-1) != 0)
    leaders = np.maximum.accumulate(np.where(starts, np.arange(len(bags)), 0))
    return np.asarray(leaders * _GOLDEN % 1 < share)
