"""The findings of `harness compare`, in the terminal and at the top of a report."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from harness.metrics import model_metric
from harness.report.document import Block, Document, Grid, Picture, Section
from harness.report.formatting import cell, metric_header, with_interval
from harness.report.prose import sentence, text, texts
from harness.report.sections.cautions import lead, warnings_section
from harness.report.sections.classifiers import ranking
from harness.report.sections.detection import background_sections
from harness.results.model import FLAGS, StoredRun
from harness.results.record import NewChoice

# A FeatureComparison or a ClassifierComparison, with the provenance of its `run`.
Facts = Mapping[str, Any]


def comparison(facts: Facts) -> Document:
    """Return what `harness compare` prints, with the verdict last."""
    run = facts["run"]
    sections = [warnings_section(facts["warnings"], with_names=True)] if facts["warnings"] else []
    return Document(comparison_title(facts), lead(run, run["metric"]), sections + _sections(facts))


def comparison_sections(run: StoredRun, pictures: Sequence[Picture]) -> list[Section]:
    """Return the verdict and then the findings, if the run was written by `harness compare`."""
    if not (facts := stored_facts(run)):
        return []
    *findings, verdict = _sections(facts)
    blocks = [*verdict.blocks, *pictures, text("comparison.gains", run.info), _gain_grid(facts)]
    return [Section(verdict.title, blocks), *findings]


def stored_facts(run: StoredRun) -> Facts:
    """Return the facts of the comparison that wrote a run, or nothing for any other run."""
    return {**run.info["comparison"], "run": run.info} if "comparison" in run.info else {}


def new_feature(run: StoredRun) -> str:
    """Return the compared feature's name in the run's ranking, or "" if it has none."""
    new = stored_facts(run).get("new")
    return str(new["feature"]) if new and new["rank"] else ""


def comparison_title(facts: Facts) -> str:
    """Name what was compared, and the data."""
    subject = facts.get("classifier") or facts.get("together", {}).get("choice")
    return f"{subject or facts['new']['feature']} on {facts['run']['data']}"


def _sections(facts: Facts) -> list[Section]:
    metric = model_metric(facts["run"]["metric"])
    return (_classifier_sections if "classifier" in facts else _feature_sections)(facts, metric)


def _classifier_sections(facts: Facts, metric: str) -> list[Section]:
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
    findings: list[Block] = [
        text("comparison.classifier_rank", facts),
        ranking(pd.DataFrame(facts["rows"]), metric, columns),
        *texts("comparison.classifier_findings", facts),
    ]
    verdict = text("comparison.classifier_verdict", facts, loud=True)
    return [Section("Findings", findings), Section("Verdict", [verdict])]


def _feature_sections(facts: Facts, metric: str) -> list[Section]:
    sections = [Section("Findings", texts("comparison.feature_findings", facts, _baselines(facts)))]
    backgrounds_title = "Backgrounds"
    if "settings" in (tuned := facts.get("tuned", {})):
        notes = texts("comparison.settings", tuned, metric)
        sections.append(Section("Settings", [*notes, _settings_grid(tuned, metric)]))
        backgrounds_title += ", at the default settings"
    if "together" in facts:
        sections.append(Section("The vector", texts("comparison.vector", facts, metric)))
    sections += background_sections(facts.get("backgrounds", ()), facts["run"], backgrounds_title)
    verdict = text("comparison.feature_verdict", facts, _baselines(facts), loud=True)
    return [*sections, Section("Verdict", [verdict])]


def _settings_grid(tuned: NewChoice, metric: str) -> Grid:
    rows = [
        (
            one["setting"],
            str(one["value"]),
            cell(one["score"]),
            "chosen" if one["value"] == tuned["settings"][one["setting"]] else "",
        )
        for one in tuned["by_setting"]
    ]
    return Grid(["Setting", "Value", metric_header(metric), ""], rows, [False, True, True, False])


def _baselines(facts: Facts) -> tuple[str, str]:
    """Name what a compared feature was added to."""
    return "best single", "best pair" if len(facts["run"]["classes"]) == 2 else "recommended set"


def titled_gains(facts: Facts) -> dict[str, Mapping[str, Any]]:
    """Return every gain of a comparison, under a title."""
    if "classifier" in facts:
        gains = {
            "Against logistic regression": facts["versus_regression"],
            "Against the best known classifier": facts["versus"],
        }
        return {title: gain for title, gain in gains.items() if gain}
    gains = {}
    start = "Added"
    if "settings" in facts.get("tuned", ()):
        gains["Default settings, against the best known feature"] = facts["versus"]
        gains["Tuned, against the best known feature"] = facts["tuned"]["versus"]
        start = "Tuned, added"
    elif "tuned" in facts:
        gains["Best output, against the best known feature"] = facts["versus"]
        start = "Best output, added"
    elif facts["new"]["rank"]:
        gains["Alone, against the best known feature"] = facts["versus"]
    for baseline, added in zip(_baselines(facts), facts["added"], strict=False):
        gains[f"{start} to the {baseline}"] = added
    if together := facts.get("together"):
        gains["All outputs, against the best known feature"] = together["versus"]
        if "added" in together:
            gains["All outputs, added to the recommended features"] = together["added"]
    return gains


def gain_span(gain: Mapping[str, Any]) -> str:
    """Format a gain with its interval, for a table."""
    return with_interval(
        {"gain": gain["gain"], "gain_low": gain["low"], "gain_high": gain["high"]}, "gain"
    )


def _gain_grid(facts: Facts) -> Grid:
    score = metric_header(model_metric(facts["run"]["metric"]))
    rows = [
        [
            title,
            with_interval(gain, "score"),
            with_interval(gain, "baseline"),
            gain_span(gain),
            sentence("comparison.patients_needed", gain),
        ]
        for title, gain in titled_gains(facts).items()
    ]
    headers = ["Comparison", f"{score}, new", f"{score}, known", "Gain", "Patients to show it"]
    if not any(row[-1] for row in rows):
        headers, rows = headers[:-1], [row[:-1] for row in rows]
    return Grid(headers, rows, [False] * len(headers))
