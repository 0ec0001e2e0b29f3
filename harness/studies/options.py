"""A study with the user's options in place of its own values."""

import dataclasses
from typing import Any

from harness.data.cells import plain_name
from harness.data.model import clean_label
from harness.plugin.arguments import Names, names
from harness.studies.files import GivenStudy, check_value, load_study, shipped
from harness.studies.model import Study
from harness.support.errors import InputError


class Asked(tuple[str, ...]):
    """Features that the user named. Unlike the study's own, a ready table must have them."""


class Usual(tuple[str, ...]):
    """Labels that the user did not name. A shipped study lists those of every database."""


class Implied(Usual):
    """The study's labels for a side that the user left open. If the data lacks them, the rest serve."""


def adjusted_study(
    study: GivenStudy,
    *,
    features: Names = None,
    positive: Names = None,
    negative: Names = None,
    label: str | None = None,
    classifiers: Names = None,
    validation: str | None = None,
    metric: str | None = None,
    repeats: int | None = None,
    max_size: int | None = None,
    false_alarms: float | None = None,
    has_splitter: bool = False,
) -> Study:
    """An option that is None keeps the study's value. A user's splitter replaces the study's folds."""
    loaded = load_study(study)
    if loaded.name in shipped() and _labels(loaded) == _labels(load_study(loaded.name)):
        loaded = _with_usual_labels(loaded)
    changes: dict[str, Any] = {
        "metric": metric,
        # A study file cannot hold NumPy's numbers.
        "repeats": None if repeats is None else int(repeats),
        "max_size": None if max_size is None else int(max_size),
        "false_alarms": None if false_alarms is None else float(false_alarms),
    }
    if false_alarms is not None and loaded.unit != "window":
        raise InputError("--false-alarms sets a threshold for uncut audio. Add --study detect.")
    for key, value in (changes | {"scheme": validation}).items():
        if value is not None:
            check_value(
                key, value, f"--{'validation' if key == 'scheme' else key.replace('_', '-')}"
            )
    if names(features) == ():
        raise InputError("--features is empty. Give names, sets or globs, or omit it.")
    changes |= {"features": Asked(names(features) or ()) or None, "classifiers": names(classifiers)}
    if label is not None and plain_name(label) not in loaded.label:
        # The study's own classes are values of another column.
        changes |= {"classes": (), "positive": (), "negative": ()} if label != "label" else {}
    changes["label"] = None if label is None else (label,)
    sides = {"positive": positive, "negative": negative}
    for (key, given), other in zip(sides.items(), reversed(sides), strict=True):
        if given is not None:
            changes[key] = labels = tuple(map(clean_label, names(given) or ()))
            rest = tuple(one for one in getattr(loaded, other) if clean_label(one) not in labels)
            changes.setdefault(other, Implied(rest))
    if has_splitter and loaded.validation.has_folds:
        validation = validation or "splits"
    if has_splitter and validation not in (None, "splits"):
        raise InputError(
            f"cv and validation='{validation}' both say how to split. Give one of them."
        )
    if validation is not None:
        changes["validation"] = dataclasses.replace(loaded.validation, scheme=validation)
    if changes.keys() & {"classes", "positive", "negative"}:
        loaded = dataclasses.replace(loaded, challenge=None)  # other classes are another task
    return dataclasses.replace(loaded, **{k: v for k, v in changes.items() if v is not None})


def _labels(study: Study) -> object:
    return study.classes, study.positive, study.negative


def _with_usual_labels(study: Study) -> Study:
    classes = study.classes
    if isinstance(classes, dict):
        classes = {title: Usual(labels) for title, labels in classes.items()}
    return dataclasses.replace(
        study, classes=classes, positive=Usual(study.positive), negative=Usual(study.negative)
    )
