"""What the labels of a recording say of each of its windows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from harness.data.labels.matching import NORMAL, Matcher, is_one_of
from harness.support.arrays import Array, Floats

UNKNOWN, NEGATIVE, POSITIVE = -1, 0, 1


@dataclass(frozen=True)
class Meaning:
    """Which labels are positive and which say nothing. Without `negative` ones, the rest are."""

    positive: Sequence[str]
    negative: Sequence[str]
    unknown: Sequence[str]

    @cached_property
    def matcher(self) -> Matcher:
        """A window holds a sound if one part of its label does."""
        names = {"--positive": self.positive, "--negative": self.negative, "unknown": self.unknown}
        return Matcher(names, "--positive", None if self.negative else "--negative")

    @cached_property
    def of(self) -> Callable[[str], int]:
        """The class of a label."""
        signs: dict[str | None, int] = {"--positive": POSITIVE, "--negative": NEGATIVE}
        return cache(lambda label: signs.get(self.matcher.class_of(label), UNKNOWN))


class Mark(NamedTuple):
    """A labelled stretch. A `weak` one covers much more than its sound, and so is never negative."""

    start: float
    end: float
    label: str
    sign: int
    weak: bool


def kind_of(labels: set[str], whole: str | None, meaning: Meaning) -> str:
    """`positive`, `poor`, `crackle`, `normal` or `other`. `whole` is the recording's own label."""
    labels = labels | ({whole} if whole else set())
    if any(meaning.of(label) == POSITIVE for label in labels):
        return "positive"
    unknown = {label for label in labels if is_one_of(label, meaning.unknown)}
    if whole in unknown or (labels and labels == unknown):
        return "poor"
    if any("crackle" in label or label == "das" for label in labels):
        return "crackle"
    is_normal = all(is_one_of(label, (*NORMAL, "i", "e")) for label in labels - unknown)
    return "normal" if is_normal else "other"


def label_windows(
    starts: Floats, window: float, marks: Sequence[Mark], has_none: bool
) -> tuple[Array, Array]:
    """Each window's class, and the number of the weak mark that it stands in, or -1.

    A window is positive if it holds half of a positive mark or is half filled by it, and negative
    if it lies within a negative one, or in a recording that `has_none`. A weak mark takes the
    windows whose middle it holds.
    """
    signs = np.full(len(starts), NEGATIVE if has_none else UNKNOWN)
    bags, middles = np.full(len(starts), -1), starts + window / 2
    marks = _negatives_joined(marks)
    order = sorted(range(len(marks)), key=lambda number: marks[number].sign != NEGATIVE)
    sure = np.zeros(len(starts), dtype=bool)
    for number in order:
        mark = marks[number]
        near = slice(*starts.searchsorted((mark.start - window, mark.end)))
        shared = np.minimum(starts[near] + window, mark.end) - np.maximum(starts[near], mark.start)
        if mark.weak:
            inside = (middles[near] >= mark.start) & (middles[near] < mark.end)
        else:
            enough = window if mark.sign == NEGATIVE else min(window, mark.end - mark.start) / 2
            inside = shared >= enough - 1e-9
        if mark.sign != NEGATIVE:  # what it only touches is in doubt
            doubtful = (shared > 1e-9) & ~sure[near]
            signs[near][doubtful], bags[near][doubtful] = UNKNOWN, -1
        if mark.sign != UNKNOWN:
            signs[near][inside], bags[near][inside] = mark.sign, number if mark.weak else -1
            sure[near] |= inside & (mark.sign == POSITIVE)
    return signs, bags


def _negatives_joined(marks: Sequence[Mark]) -> list[Mark]:
    """Each negative mark reaches back over those that it touches, so that a window may span them."""
    joined, start, end = list(marks), 0.0, -1.0
    for number, mark in sorted(enumerate(marks), key=lambda pair: pair[1].start):
        if mark.sign == NEGATIVE:
            start, end = start if mark.start <= end + 1e-9 else mark.start, max(end, mark.end)
            joined[number] = mark._replace(start=start)
    return joined


def comparable_bags(signs: Array, bags: Array, recordings: Array) -> tuple[Array, Array]:
    """The classes and bags by which one source's windows are scored, so that like meets like.

    A bag scores its highest window, which on noise beats a single one. So where most positive
    recordings have weak labels, negative windows go into bags of the same size. The windows of the
    rarer kind of positive label get no class, though the label still counts as a sound to find.
    """
    weak, exact = (signs == POSITIVE) & (bags >= 0), (signs == POSITIVE) & (bags < 0)
    if len(np.unique(recordings[weak])) <= len(np.unique(recordings[exact])):
        return np.where(weak, UNKNOWN, signs), np.full(len(bags), -1)
    size = np.median(np.unique(bags[weak], return_counts=True)[1])
    rows, bags = np.flatnonzero(signs == NEGATIVE), bags.copy()
    breaks = np.flatnonzero((np.diff(rows) > 1) | (np.diff(recordings[rows]) != 0)) + 1
    number = bags.max() + 1
    for stretch in np.split(rows, breaks):
        for part in np.array_split(stretch, max(round(len(stretch) / size), 1)):
            bags[part], number = number, number + 1
    return np.where(exact, UNKNOWN, signs), bags
