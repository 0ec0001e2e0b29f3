"""Choosing the classes to compare from the labels in the data."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from harness.data.labels.columns import similar_label_warnings
from harness.data.labels.matching import NORMAL, Matcher, canonical_spelling, is_one_of
from harness.data.model import clean_label
from harness.studies.model import Study
from harness.studies.overrides import DefaultLabels, ImpliedLabels
from harness.support import limits
from harness.support.arrays import Array
from harness.support.errors import InputError, Notice, Notices, listed

# Each compared class with its labels. Of two, the second is the positive one.
Classes = dict[str, list[str]]


def choose_classes(
    trained: Counter[str], counts: Counter[str], where: str, study: Study, warnings: Notices
) -> Classes:
    """Find the study's classes among the labels that are `trained` on. `counts` includes test sets."""
    if len(set(map(canonical_spelling, trained))) < 2:
        raise InputError(
            f"{where} has only one class, or none: {_describe_counts(trained)}. Add events of another label.",
            kind="missing_class",
        )
    sides = sides_in_use(study, trained)
    if any(sides.values()):
        classes = _positive_and_negative(sides, trained, counts, where, warnings)
    else:
        classes = _named_classes(study, trained, counts, where, warnings)
    warnings += similar_label_warnings(trained, list(classes.values()))
    return classes


def sides_in_use(study: Study, trained: Counter[str]) -> dict[str, tuple[str, ...]]:
    """Return the negative and the positive labels. Implied labels that no event has are dropped."""
    sides = {"--negative": study.negative, "--positive": study.positive}
    for flag, names in sides.items():
        if isinstance(names, ImpliedLabels) and not _members(
            _matcher({flag: names}), flag, trained
        ):
            sides[flag] = ()
    return sides


def _describe_counts(counts: Counter[str]) -> str:
    return listed((f"{label} ({count:,})" for label, count in counts.most_common()), 20) or "none"


def _matcher(named: Mapping[str, Sequence[str]]) -> Matcher:
    names = {title: list(map(clean_label, labels)) for title, labels in named.items()}
    homes: dict[str, str] = {}
    for title, labels in names.items():
        for label in labels:
            if homes.setdefault(label, title) != title:
                both = f"{title.removeprefix('--')} and {homes[label].removeprefix('--')}"
                raise InputError(
                    f"'{label}' is both {both}. Keep it in one class.", kind="label_in_two_classes"
                )
    return Matcher(names)


def _members(matcher: Matcher, title: str, counts: Counter[str]) -> list[str]:
    """Return the labels of a class: first those that it names, in their order, and then the others."""
    labels = [label for label in sorted(counts) if matcher.class_of(label) == title]
    return list(
        dict.fromkeys([*(name for name in matcher.names[title] if name in labels), *labels])
    )


def _positive_and_negative(
    sides: dict[str, tuple[str, ...]],
    trained: Counter[str],
    counts: Counter[str],
    where: str,
    warnings: Notices,
) -> Classes:
    """Build two classes, each named after its labels. A class without labels gets all the rest."""
    rest = next((flag for flag, names in sides.items() if not names), None)
    present = "--positive" if rest == "--negative" else None
    matcher = Matcher(_matcher(sides).names, present, rest)
    classes = {}
    for flag, names in matcher.names.items():
        if not (labels := _members(matcher, flag, trained)):
            raise InputError(
                f"{where} has no events labelled {listed(map(repr, names)) or 'otherwise'} for {flag}. "
                f"Its labels: {_describe_counts(trained)}. Name the two sides with --positive and --negative.",
                kind="missing_class",
            )
        used = [name for name in names if name not in matcher.unmatched_names(flag, trained)]
        classes[" or ".join(used or labels)] = _members(matcher, flag, counts)
    warnings += [*matcher.notices(counts), *unused_names(matcher, sides, counts)]
    return classes


def _named_classes(
    study: Study, trained: Counter[str], counts: Counter[str], where: str, warnings: Notices
) -> Classes:
    """Build the study's classes that the data has. If it lists none of them, use the data's own labels."""
    named = {clean_label(title): labels for title, labels in study.named_classes.items()}
    matcher = _matcher(named)
    titles = [title for title in named if _members(matcher, title, trained)]
    if absent := listed(repr(title) for title in named if title not in titles):
        lack = f"{where} has no events of the study's {absent}"
        if len(titles) < 2 and isinstance(study.classes, dict):
            raise InputError(
                f"{lack}. Its labels: {_describe_counts(trained)}. Name them in the study's classes, or with "
                "--positive and --negative.",
                kind="missing_class",
            )
        effect = "so its own are compared" if len(titles) < 2 else "which is left out. Its labels"
        warnings.add("unmatched_label", f"{lack}, {effect}: {_describe_counts(trained)}.")
    if len(titles) < 2:
        commonest = {
            canonical_spelling(label): label for label, _ in reversed(trained.most_common())
        }
        titles = sorted(commonest.values())
        matcher = Matcher({title: [title] for title in titles})
    else:
        warnings += unused_names(matcher, {title: named[title] for title in titles}, counts)
    if len(titles) > limits.CLASSES:
        raise InputError(
            f"{where} has {len(titles):,} labels, over the limit of {limits.CLASSES}. Pick another "
            "--label, or name two sides with --positive and --negative.",
            kind="over_limit",
        )
    classes = {title: _members(matcher, title, counts) for title in titles}
    if len(classes) == 2 and class_number(classes, NORMAL) == 1:
        classes = dict(reversed(classes.items()))
    warnings += matcher.notices(counts)
    return classes


def unused_names(
    matcher: Matcher, named: Mapping[str, tuple[str, ...]], counts: Counter[str]
) -> Iterator[Notice]:
    """Warn of each label that the user named, and no event has."""
    for title, names in named.items():
        if not isinstance(names, DefaultLabels) and (
            absent := matcher.unmatched_names(title, counts)
        ):
            message = f"{title} names {listed(absent)}, which no event has. Labels: {_describe_counts(counts)}."
            yield Notice("unmatched_label", message)


def class_number(classes: Classes, names: Sequence[str]) -> int | None:
    """Return the number of the first class whose name, or every label, is one of `names`."""
    for number, (title, labels) in enumerate(classes.items()):
        if is_one_of(title, names) or all(is_one_of(label, names) for label in labels):
            return number
    return None


def class_numbers(rows: pd.DataFrame, classes: Classes) -> Array:
    """Return each row's class number, or -1 for a window of unknown class."""
    numbers = {label: number for number, labels in enumerate(classes.values()) for label in labels}
    return np.asarray(rows["label"].map(numbers).fillna(-1), dtype=np.int64)
