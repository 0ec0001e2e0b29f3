"""Applying the options of a command to its study."""

import dataclasses
from typing import Any

from harness.data.model import clean_label
from harness.data.tables.cells import plain_name
from harness.studies.files import load_study, shipped_studies
from harness.studies.model import Study, Validation, check_value
from harness.studies.options import RunOptions, flag_name
from harness.support.arguments import Names, parse_names
from harness.support.errors import InputError


class RequestedFeatures(tuple[str, ...]):
    """Features that the user named. Unlike the study's own, a ready table must have them."""


class DefaultLabels(tuple[str, ...]):
    """Labels of a shipped study. It lists those of every database, so absent ones cause no warning."""


class ImpliedLabels(DefaultLabels):
    """The study's labels for a class that the user left open. If the data lacks them, all others
    are used.
    """


def apply_options(options: RunOptions, features: Names = None, classifiers: Names = None) -> Study:
    """Load the study, and replace its values with the options that were given.

    `features` and `classifiers` are those options as names, since they may also hold functions.
    """
    study = load_study(options.study)
    if study.name in shipped_studies() and _labels(study) == _labels(load_study(study.name)):
        study = _with_default_labels(study)
    if options.false_alarms is not None and study.unit != "window":
        raise InputError(
            "--false-alarms sets a threshold for uncut audio. Add --study detect.",
            kind="conflicting_options",
        )
    changes: dict[str, Any] = {
        key: check_value(Study, key, value, flag_name(key))
        for key in ("metric", "repeats", "max_size", "false_alarms")
        if (value := getattr(options, key)) is not None
    }
    if parse_names(features) == ():
        raise InputError(
            "--features is empty. Give names, sets or globs, or omit it.",
            kind="argument",
            name="--features",
        )
    if features is not None:
        changes["features"] = RequestedFeatures(parse_names(features) or ())
    if classifiers is not None:
        changes["classifiers"] = parse_names(classifiers)
    changes |= _label_changes(study, options)
    if changes.keys() & {"classes", "positive", "negative"}:
        changes["challenge"] = None  # other classes make it another task
    return dataclasses.replace(study, validation=_validation(study, options), **changes)


def _label_changes(study: Study, options: RunOptions) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    if options.label is not None:
        changes["label"] = (options.label,)
        if options.label != "label" and plain_name(options.label) not in study.label:
            # The study's own classes are values of another column.
            changes |= {"classes": (), "positive": (), "negative": ()}
    for key, other in (("positive", "negative"), ("negative", "positive")):
        if (given := parse_names(getattr(options, key))) is not None:
            changes[key] = labels = tuple(map(clean_label, given))
            rest = tuple(one for one in getattr(study, other) if clean_label(one) not in labels)
            changes.setdefault(other, ImpliedLabels(rest))
    return changes


def _validation(study: Study, options: RunOptions) -> Validation:
    """Return how classifiers are validated. A user's splitter replaces the study's folds."""
    scheme = options.validation
    if scheme is not None:
        check_value(Validation, "scheme", scheme, "--validation")
    if options.cv is not None:
        if scheme not in (None, "splits"):
            raise InputError(
                f"cv and validation='{scheme}' both say how to split. Give one of them.",
                kind="conflicting_options",
            )
        scheme = "splits" if study.validation.has_folds else scheme
    return dataclasses.replace(study.validation, scheme=scheme or study.validation.scheme)


def _labels(study: Study) -> object:
    return study.classes, study.positive, study.negative


def _with_default_labels(study: Study) -> Study:
    classes = study.classes
    if isinstance(classes, dict):
        classes = {title: DefaultLabels(labels) for title, labels in classes.items()}
    return dataclasses.replace(
        study,
        classes=classes,
        positive=DefaultLabels(study.positive),
        negative=DefaultLabels(study.negative),
    )
