"""Which labels are compared."""

from collections import Counter

import numpy as np

from harness.data.labels import near_labels
from harness.data.model import clean_label
from harness.studies.model import Study
from harness.studies.options import Implied
from harness.support import limits
from harness.support.arrays import Array, Frame
from harness.support.errors import InputError, Noted, Notice, listed

# Each compared class with its labels. Of two, the second is the positive one.
Classes = dict[str, list[str]]


def choose_classes(counts: Counter[str], where: str, study: Study) -> Noted[Classes]:
    """The study's classes among the labels that the data has."""
    found = listed((f"{label} ({count:,})" for label, count in counts.most_common()), 20) or "none"
    notices = list(near_labels(counts))
    positive, negative = (
        [clean_label(one) for one in side] for side in (study.positive, study.negative)
    )
    for side, given in ((positive, study.positive), (negative, study.negative)):
        if isinstance(given, Implied) and not set(side) & set(counts):
            side.clear()
    if both := set(positive) & set(negative):
        raise InputError(f"'{min(both)}' is both positive and negative. Put it on one side.")
    if len(counts) < 2:
        raise InputError(
            f"{where} has only one class, or none: {found}. Add events of another label."
        )
    if not positive and not negative:
        named = [label for label in map(clean_label, study.classes) if label in counts]
        if study.classes and len(named) < 2:
            message = f"{where} lacks the study's classes, so its own are compared: {found}."
            notices.append(Notice("labels", message))
        labels = named if len(named) >= 2 else sorted(counts)
        if len(labels) > limits.CLASSES:
            raise InputError(
                f"{where} has {len(labels):,} labels, over the limit of {limits.CLASSES}. Pick another "
                "--label, or name two sides with --positive and --negative."
            )
        return {label: [label] for label in labels}, notices
    sides = [
        side or sorted(set(counts) - set(other))
        for side, other in ((negative, positive), (positive, negative))
    ]
    for side, flag in zip(sides, ("--negative", "--positive"), strict=True):
        absent = [label for label in side if label not in counts]
        if len(absent) == len(side):
            raise InputError(
                f"{where} has no events labelled {listed(map(repr, side)) or 'otherwise'} for {flag}. "
                f"Its labels: {found}. Name the two sides with --positive and --negative."
            )
        if absent:
            message = f"{flag} names {listed(absent)}, which no event has. Labels: {found}."
            notices.append(Notice("labels", message))
    present = ([label for label in side if label in counts] for side in sides)
    return {" or ".join(kept): kept for kept in present}, notices


def class_numbers(rows: Frame, classes: Classes) -> Array:
    """Each row's class number; -1 for a window of unknown class."""
    numbers = {label: number for number, labels in enumerate(classes.values()) for label in labels}
    return np.asarray(rows["label"].map(numbers).fillna(-1), dtype=np.int64)
