"""The answer to a budget."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from harness.report.answer import COSTS, recommendation
from harness.report.blocks import Block, Document, Section, Text, grid
from harness.report.cautions import lead, warnings_section
from harness.report.designs import design_of
from harness.report.run import device_note
from harness.results.model import model_metric


def _table(rows: list[dict[str, Any]]) -> Any:
    table = pd.DataFrame(rows)
    costs = {name: float for name in (*COSTS, "auc_matched") if name in table}
    return table.astype(costs).assign(fits=table["fits"].map({True: "yes", False: "NO"}))


def _within_budget(facts: dict[str, Any], score: str, costs: list[str]) -> Iterator[Block]:
    best = _table(facts["best"])
    if not any(row["fits"] for row in facts["best"]):
        yield Text("Nothing fits the budget. These come nearest.", loud=True)
    yield Text(
        "Each row has the scores of its own features, which these patients helped to choose."
    )
    yield grid(best, ["features", score, "auc_matched", "leans_on_duration", *costs, "fits"])
    if "recording_auc" in best:
        found = ["recording_auc", "event_sensitivity", "false_alarms_per_hour", "alarm_share"]
        yield grid(best, ["features", *found, "worst_hop_instructions", "latency_seconds"])
    if any(row["leans_on_duration"] for row in facts["best"]):
        yield Text(
            "A choice that leans on duration will do worse on events cut in another way.", loud=True
        )
    if "estimated_mw" in best:
        yield Text(
            "ESTIMATES from your own figures, for a device that processes every second of audio:"
        )
        titles = {"estimated_mw": "Estimated mW", "estimated_days": "Estimated battery days"}
        yield grid(best, ["features", *titles], titles)
    if facts["device"]:
        yield device_note(facts["device"])
    if facts["built"]:
        yield Text(
            "Each choice that fits was built and run as a whole; other costs are sums of parts."
        )
    if facts["unknown_cost"]:
        yield Text(f"Features of unknown cost, left out: {facts['unknown_cost']}.")


def selection(facts: dict[str, Any]) -> Document:
    """What `harness select` found."""
    run, axis = facts["run"], facts["axis"]
    score = model_metric(run["metric"])
    usual = COSTS[1:] if facts["device"] else COSTS[:1]
    costs = [name for name in COSTS if name in (*facts["budget"], *usual)]
    bounds = ", ".join(f"{name} {bound:,g}" for name, bound in facts["budget"].items()) or "none"
    chip = facts["device"] and facts["device"]["target"]
    sections = [
        *([warnings_section(facts["warnings"])] if facts["warnings"] else []),
        Section(
            design_of(run).front_title,
            [grid(_table(facts["front"]), ["features", score, "leans_on_duration", axis, "fits"])],
        ),
        Section(
            f"The best of each size (budget: {bounds})", list(_within_budget(facts, score, costs))
        ),
        Section("The answer", [Text(recommendation(run, facts["recommended"], chip), loud=True)]),
    ]
    return Document(f"Features within a budget: {run['data']}", lead(run, run["metric"]), sections)
