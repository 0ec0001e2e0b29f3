"""What the labels of a recording say of each of its windows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from harness.support.arrays import Array, Floats

UNKNOWN, NEGATIVE, POSITIVE = -1, 0, 1


@dataclass(frozen=True)
class Meaning:
    """Which labels are positive and which say nothing. Without `negative` ones, the rest are."""

    positive: Sequence[str]
    negative: Sequence[str]
    unknown: Sequence[str]

    def of(self, label: str) -> int:
        """The class of a label. One of several parts, such as `a+b`, is positive if a part is."""
        parts = {label, *re.split(r" ?[+&] ?", label)}
        if parts & set(self.positive):
            return POSITIVE
        known = label in self.negative if self.negative else not parts & set(self.unknown)
        return NEGATIVE if known else UNKNOWN


class Mark(NamedTuple):
    """A labelled stretch. A `weak` one covers much more than its sound."""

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
    if whole in meaning.unknown or (labels and labels <= set(meaning.unknown)):
        return "poor"
    if any("crackle" in label or label == "das" for label in labels):
        return "crackle"
    return "normal" if labels <= {"normal", "healthy", "i", "e", *meaning.unknown} else "other"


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
