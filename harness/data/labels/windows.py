"""Labelling the windows of a recording from its annotations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from harness.data.labels.matching import NORMAL, Matcher, is_one_of
from harness.support.arrays import Array, Floats

UNKNOWN, NEGATIVE, POSITIVE = -1, 0, 1


@dataclass(frozen=True)
class WindowLabels:
    """The labels that count as positive, negative and unknown. If `negative` is empty, all others are."""

    positive: Sequence[str]
    negative: Sequence[str]
    unknown: Sequence[str]

    @cached_property
    def matcher(self) -> Matcher:
        """The matcher, for which one positive part makes a compound label positive."""
        names = {"--positive": self.positive, "--negative": self.negative, "unknown": self.unknown}
        return Matcher(names, "--positive", None if self.negative else "--negative")

    @cached_property
    def of(self) -> Callable[[str], int]:
        """A function from a label to POSITIVE, NEGATIVE or UNKNOWN."""
        signs: dict[str | None, int] = {"--positive": POSITIVE, "--negative": NEGATIVE}
        return cache(lambda label: signs.get(self.matcher.class_of(label), UNKNOWN))


class Annotation(NamedTuple):
    """A labelled interval. A `weak` one covers much more than its sound, and is never negative."""

    start: float
    end: float
    label: str
    sign: int
    weak: bool


def recording_kind(labels: set[str], whole: str | None, label_rule: WindowLabels) -> str:
    """Return `positive`, `poor`, `crackle`, `normal` or `other` for a recording.

    `labels` are those of its events, and `whole` is its own label.
    """
    labels = labels | ({whole} if whole else set())
    if any(label_rule.of(label) == POSITIVE for label in labels):
        return "positive"
    unknown = {label for label in labels if is_one_of(label, label_rule.unknown)}
    if whole in unknown or (labels and labels == unknown):
        return "poor"
    if any("crackle" in label or label == "das" for label in labels):
        return "crackle"
    is_normal = all(is_one_of(label, (*NORMAL, "i", "e")) for label in labels - unknown)
    return "normal" if is_normal else "other"


def label_windows(
    starts: Floats, window: float, annotations: Sequence[Annotation], has_none: bool
) -> tuple[Array, Array]:
    """Return each window's class, and the index of the weak annotation that contains it, or -1.

    A window is positive if it contains half of a positive annotation or is half filled by one. It
    is negative if it lies within a negative annotation, or in a recording that `has_none`. A weak
    annotation contains the windows whose centres it covers.
    """
    signs = np.full(len(starts), NEGATIVE if has_none else UNKNOWN)
    bags, middles = np.full(len(starts), -1), starts + window / 2
    annotations = _join_negatives(annotations)
    order = sorted(range(len(annotations)), key=lambda number: annotations[number].sign != NEGATIVE)
    sure = np.zeros(len(starts), dtype=bool)
    for number in order:
        annotation = annotations[number]
        near = slice(*starts.searchsorted((annotation.start - window, annotation.end)))
        shared = np.minimum(starts[near] + window, annotation.end) - np.maximum(
            starts[near], annotation.start
        )
        if annotation.weak:
            inside = (middles[near] >= annotation.start) & (middles[near] < annotation.end)
        else:
            enough = (
                window
                if annotation.sign == NEGATIVE
                else min(window, annotation.end - annotation.start) / 2
            )
            inside = shared >= enough - 1e-9
        if annotation.sign != NEGATIVE:  # what it only touches is in doubt
            doubtful = (shared > 1e-9) & ~sure[near]
            signs[near][doubtful], bags[near][doubtful] = UNKNOWN, -1
        if annotation.sign != UNKNOWN:
            signs[near][inside], bags[near][inside] = (
                annotation.sign,
                number if annotation.weak else -1,
            )
            sure[near] |= inside & (annotation.sign == POSITIVE)
    return signs, bags


def _join_negatives(annotations: Sequence[Annotation]) -> list[Annotation]:
    """Extend each negative annotation back over those that it touches, so that a window may span them."""
    joined, start, end = list(annotations), 0.0, -1.0
    for number, annotation in sorted(enumerate(annotations), key=lambda pair: pair[1].start):
        if annotation.sign == NEGATIVE:
            start, end = (
                start if annotation.start <= end + 1e-9 else annotation.start,
                max(end, annotation.end),
            )
            joined[number] = annotation._replace(start=start)
    return joined


def comparable_bags(signs: Array, bags: Array, recordings: Array) -> tuple[Array, Array]:
    """Return the classes and bags with which one source's windows are scored.

    A bag of windows gets its highest score, which on noise is higher than a single window's. Where
    most positive recordings have weak labels, negative windows are therefore put into bags of the
    same size. Windows with the rarer kind of positive label get no class, though the label still
    counts as a sound to detect.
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
