"""A comparison of a classifier in plain words."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from harness.report.blocks import Section, Text
from harness.report.classifiers import flaws, ranking, title_of
from harness.report.gains import against, difference, more_patients
from harness.results.model import FLAGS, model_metric
from harness.support.errors import metric_title


def _findings(facts: dict[str, Any], score: str) -> Iterator[str]:
    rivals = {"versus_regression": "logistic regression", "versus": "the best known classifier"}
    for key, rival in rivals.items():
        if versus := facts[key]:
            yield (
                f"Against {rival}: test {score} {versus['score']:.3f} against "
                f"{versus['baseline']:.3f}, a difference of {difference(versus)}.{more_patients(versus)}"
            )
    yield (
        "These are scores of choosing: each training side took its own best row of each kind, among "
        "those without a flag."
    )


def _verdict(facts: dict[str, Any]) -> Iterator[str]:
    subject = facts["classifier"]
    if regression := facts["versus_regression"]:
        yield against(subject, regression, "logistic regression")
        subject = "It"
    if versus := facts["versus"]:
        yield against(subject, versus, f"the best known classifier, {title_of(versus)}")
    else:
        yield f"{subject} has no rival here: every other row failed or has a flag."
    for row in facts["rows"]:
        if flaws(row):
            yield f"{title_of(row)} {flaws(row)}, and so would not be called the best."


def classifier_sections(facts: dict[str, Any]) -> list[Section]:
    """The facts that `harness compare` found, with the verdict last."""
    run = facts["run"]
    metric = model_metric(run["metric"])
    columns = [
        "rank",
        "features",
        "auc",
        "f1",
        "mcc",
        metric,
        "gain",
        *FLAGS,
        "predict_us",
        "reason",
    ]
    note = Text(
        f"Its rank is among {facts['ranked']} rows. The gain is over the recommendation. Time is for an "
        "event, without its features."
    )
    table = ranking(pd.DataFrame(facts["rows"]), metric, columns)
    return [
        Section("Findings", [note, table, *map(Text, _findings(facts, metric_title(metric)))]),
        Section("Verdict", [Text(" ".join(_verdict(facts)), loud=True)]),
    ]
