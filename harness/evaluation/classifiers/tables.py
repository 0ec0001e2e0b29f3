"""The classifiers' answers as tables."""

import dataclasses
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from harness.evaluation.classifiers import validation
from harness.evaluation.classifiers.validation import Answers
from harness.support.arrays import Frame

_NORMAL = ("normal", "healthy", "control group")
_SCORES = ("accuracy", "balanced_accuracy", "mcc", "f1", "auc")


@dataclass(frozen=True)
class Cell:
    """One row of the classifiers' table."""

    classifier: str
    features: str
    subset: str
    preprocessing: str


# The answers, or the reason for a failure.
Outcome = Answers | str


def classifier_tables(
    outcomes: dict[Cell, list[Outcome]],
    members: dict[str, list[str]],
    keep: dict[str, int],
    classes: list[str],
) -> dict[str, Frame]:
    """The scores, each class's rates, the confusion matrices, and what elimination kept."""
    normal = next((number for number, name in enumerate(classes) if name in _NORMAL), None)
    rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for cell, (found, *leaky) in outcomes.items():
        keys = dataclasses.asdict(cell)
        count = len(members[cell.features])
        row = {"rank": 0, "classifier": cell.classifier, "features": cell.features}
        row |= (
            dict.fromkeys(_SCORES, np.nan)
            | keys
            | {"n_features": min(count, keep.get(cell.features, count))}
        )
        failed = isinstance(found, str)
        row |= {"status": "failed" if failed else "ok", "reason": found if failed else ""}
        if isinstance(found, Answers):
            row |= validation.summary(found, len(classes), normal)
            counts = validation.confusion(found.truth, found.answers, len(classes))
            rates = pd.DataFrame({"class": classes, **validation.class_rates(counts)})
            rows["classes"] += [keys | one for one in rates.to_dict("records")]
            rows["confusion"] += [
                keys | {"truth": classes[truth], "answer": classes[answer], "events": events}
                for (truth, answer), events in np.ndenumerate(counts)
            ]
            if found.kept:
                shares = np.bincount(np.concatenate(found.kept), minlength=count) / len(found.kept)
                kept = sorted(
                    zip(members[cell.features], shares, strict=True), key=lambda item: -item[1]
                )
                rows["elimination"] += [keys | {"feature": n, "share_of_folds": s} for n, s in kept]
        for other in leaky:
            if isinstance(other, Answers):
                scores = validation.summary(other, len(classes), None)
                row |= {f"paper_{name}": scores[name] for name in _SCORES}
            elif not failed:
                row["reason"] = f"under the paper's protocol: {other}"
        rows["classifiers"].append(row)
    return {name: pd.DataFrame(entries) for name, entries in rows.items()}
