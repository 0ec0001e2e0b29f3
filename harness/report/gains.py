"""The words and the table for paired gains."""

from typing import Any

from harness.report.blocks import Grid, metric_header, span
from harness.results.model import model_metric

# Past this, the number says only that the gain is too small to show.
_MOST_PATIENTS = 100_000


def difference(gain: dict[str, Any]) -> str:
    """A gain with its interval."""
    return f"{gain['gain']:+z.3f} (95% interval {gain['low']:+z.3f} to {gain['high']:+z.3f})"


def against(subject: str, versus: dict[str, Any], rival: str) -> str:
    """A sentence on what the interval of a gain says."""
    if versus["low"] > 0:
        return f"{subject} is better than {rival}."
    if versus["high"] < 0:
        return f"{subject} is worse than {rival}."
    return f"{subject} cannot be told from {rival}, on these patients."


def more_patients(gain: dict[str, Any]) -> str:
    """A further sentence, if more patients would settle the gain."""
    if not (needed := _patients_needed(gain)):
        return ""
    kind = "gain" if gain["gain"] > 0 else "loss"
    return f" To show a {kind} of this size would take {needed} patients in all."


def _patients_needed(gain: dict[str, Any]) -> str:
    if not (needed := gain["patients_needed"]):
        return ""
    return f"about {needed:,}" if needed <= _MOST_PATIENTS else f"over {_MOST_PATIENTS:,}"


def baselines(facts: dict[str, Any]) -> tuple[str, str]:
    """What a compared feature was added to."""
    return "best single", "best pair" if len(facts["run"]["classes"]) == 2 else "recommended set"


def titled_gains(facts: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Every gain of a comparison, by what it is of."""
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
    for baseline, added in zip(baselines(facts), facts["added"], strict=False):
        gains[f"{start} to the {baseline}"] = added
    if together := facts.get("together"):
        gains["All outputs, against the best known feature"] = together["versus"]
        if "added" in together:
            gains["All outputs, added to the recommended features"] = together["added"]
    return gains


def gain_span(gain: dict[str, Any]) -> str:
    """A gain with its interval, for a table."""
    return span({"gain": gain["gain"], "gain_low": gain["low"], "gain_high": gain["high"]}, "gain")


def gain_grid(facts: dict[str, Any]) -> Grid:
    """A row for each gain of a comparison."""
    score = metric_header(model_metric(facts["run"]["metric"]))
    rows = [
        [
            title,
            span(gain, "score"),
            span(gain, "baseline"),
            gain_span(gain),
            _patients_needed(gain),
        ]
        for title, gain in titled_gains(facts).items()
    ]
    headers = ["Comparison", f"{score}, new", f"{score}, known", "Gain", "Patients to show it"]
    if not any(row[-1] for row in rows):
        headers, rows = headers[:-1], [row[:-1] for row in rows]
    return Grid(headers, rows, [False] * len(headers))
