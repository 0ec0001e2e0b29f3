"""What `harness select` prints and reports."""

import dataclasses
from collections.abc import Iterator

import pandas as pd

from harness.metrics import model_metric
from harness.report.document import Block, Command, Document, Grid, Picture, Section
from harness.report.formatting import cell, grid, with_intervals
from harness.report.prose import text, texts
from harness.report.run_kind import is_detection
from harness.report.sections.answer import COSTS
from harness.report.sections.cautions import lead, warnings_section
from harness.results.findings import SelectionRecord
from harness.results.record import Provenance
from harness.support.arrays import Row


def worst_background(row: Row) -> Row | None:
    """Return the row of the background under which a detector is most in alarm."""
    known = [one for one in row["backgrounds"] if one["alarm_share"] is not None]
    return max(known, key=lambda one: one["alarm_share"], default=None)


def selection(facts: SelectionRecord, picture: Picture | None = None) -> Document:
    """Return the findings of `harness select`. With a `picture`, it is a report with the answer first."""
    run = facts["run"]
    score = model_metric(run["metric"])
    bounds = ", ".join(f"{name} {bound:,g}" for name, bound in facts["budget"].items()) or "none"
    by = ", by the training set's scores" if facts["front_by_training"] else ""
    costs = [facts["axis"], "estimated_days"] if picture else [facts["axis"]]
    front = _grid(facts["front"], [*(_in_use(run) or [score]), "leans_on_duration", *costs])
    if run["settings"]["background"]:
        by += " with the backgrounds"
    sections = [
        Section(f"Pareto front{by}", [front]),
        Section(f"The best of each size (budget: {bounds})", list(_within_budget(facts, score))),
    ]
    if facts["warnings"]:
        sections.insert(0, warnings_section(facts["warnings"], with_names=not picture))
    answer, *rest = _answer(facts)
    if picture:
        sections.insert(0, Section("The answer", [answer, picture, *rest]))
    else:
        sections.append(Section("The answer", [*rest, answer]))
    return Document(f"Features within a budget: {run['data']}", lead(run, run["metric"]), sections)


def _in_use(run: Provenance) -> list[str]:
    """Return the columns that only a detector of uncut audio has."""
    return ["event_sensitivity", "false_alarms_per_hour", "alarm_share", "under"] * is_detection(
        run
    )


def _grid(rows: list[Row], columns: list[str], *, with_fit: bool = True) -> Grid:
    """Format some detectors' rows. The column `under` expands to the time in alarm under each
    background.
    """
    table = with_intervals(rows, ["event_sensitivity"])
    table = table.astype({name: float for name in (*COSTS, "auc_matched") if name in table})
    under = pd.DataFrame(
        {
            f"In alarm under {one['background']}": cell(one["alarm_share"], ".1%")
            for one in row["backgrounds"]
        }
        for row in rows
    )
    table = table.join(under).assign(
        fits=table["fits"].map({True: "yes", False: "NO"}),
        cost=table["estimate"].map({True: "estimate", False: "built" if "mips" in table else ""}),
    )
    shown = [name for column in columns for name in (under if column == "under" else [column])]
    shown += ["cost", "fits"] * with_fit
    cells = grid(table, ["features", *shown], {name: name for name in under})
    numeric = [
        is_number or title in under
        for title, is_number in zip(cells.headers, cells.numeric, strict=True)
    ]
    return dataclasses.replace(cells, numeric=numeric)


def _within_budget(facts: SelectionRecord, score: str) -> Iterator[Block]:
    best = facts["best"]
    usual = COSTS[1:] if facts["device"] else COSTS[:1]
    costs = [name for name in COSTS if name in (*facts["budget"], *usual)]
    if not any(row["fits"] for row in best):
        yield text("selection.nothing_fits", loud=True)
    yield text("selection.own_scores")
    yield _grid(best, [score, "auc_matched", "leans_on_duration", *costs])
    if in_use := _in_use(facts["run"]):
        yield _grid(best, in_use, with_fit=False)
        timing = ["worst_hop_instructions", "latency_seconds"]
        yield _grid(best, ["recording_auc", *timing], with_fit=False)
    if any(row["leans_on_duration"] for row in best):
        yield text("selection.leans_on_duration", loud=True)
    if facts["power"]:
        yield text("selection.power", facts["power"])
        yield _grid(best, ["estimated_mw", "estimated_days"], with_fit=False)
    if facts["device"]:
        yield text("common.device_costs", facts["device"], are_sums=False)
    yield from texts("selection.cost_notes", facts)


def _answer(facts: SelectionRecord) -> Iterator[Block]:
    entry = facts["recommended"]
    rows = {row["features"]: row for row in facts["detectors"]}
    yield text("selection.recommendation", facts, rows.get("+".join(entry["features"])), loud=True)
    if entry["size"]:
        yield text("selection.export_command")
        yield Command(f"harness export RUN_DIR {entry['export_flags']} --out detector")
