"""The methods of what a run does only when it is asked to."""

from collections.abc import Iterator
from typing import Any

from harness.report.blocks import steps_text
from harness.results.model import Results
from harness.support.errors import listed


def further_methods(results: Results) -> Iterator[str]:
    """Those that the results have tables or facts for."""
    tables = results.tables
    if facts := results.info.get("comparison"):
        yield _comparison(facts)
    if "subgroups" in tables:
        yield (
            f"Subgroups by {listed(tables['subgroups']['column'].unique(), 100)}: the recommendation's "
            "held-out predictions were scored within each group, with no model or threshold fitted anew. A "
            "column of more than five numbers was cut at its rounded quartiles."
        )
    if "manova" in tables:
        yield (
            "Differences between classes: Kruskal-Wallis and Mann-Whitney tests of each feature, and MANOVA "
            "with Wilks' lambda of each group of features, both by event and with one mean per patient."
        )
    if "stress" in tables:
        chains = results.info["study"].get("stress", {})
        conditions = [
            f"{name}, by {steps_text(chains[name])}" if name in chains else name
            for name in tables["stress"]["condition"].unique()
        ]
        yield f"Spoiled audio: models of clean audio were tested as follows: {'; '.join(conditions)}."


def _comparison(facts: dict[str, Any]) -> str:
    if "classifier" in facts:
        text = (
            f"Comparison: each training side took its best row of {facts['classifier']}, of logistic "
            "regression, and of all known classifiers."
        )
    else:
        added = ", and added to them" if facts["added"] else ""
        text = (
            "Comparison: each training side chose among the known features without the new one, which was "
            f"then scored against its choices{added}."
        )
        if "settings" in facts.get("tuned", ()):
            text += (
                f" It also chose the new one's settings, from {facts['tuned']['points']:,} points."
            )
        if "together" in facts:
            text += " All outputs together entered one regularised logistic regression."
        if "predicted" in facts:
            text += (
                " R squared is that of a ridge regression from the known features to the new one, on the "
                "normal scores of their ranks."
            )
    return (
        f"{text} A gain is the mean difference on the same test sides, with Student's interval from a paired "
        "jackknife over patients. Any number of patients needed is for a power of 80%, if the true gain is "
        "the measured one."
    )
