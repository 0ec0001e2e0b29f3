"""The answer to a budget."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import pandas as pd

from harness.report.answer import COSTS, recommendation
from harness.report.blocks import (
    Block,
    Command,
    Document,
    Grid,
    Picture,
    Section,
    Text,
    cell,
    grid,
    with_intervals,
)
from harness.report.cautions import lead, warnings_section
from harness.report.run import device_note
from harness.report.tasks import task_of
from harness.results.model import model_metric
from harness.results.record import Provenance

Row = dict[str, Any]


def main_score(run: Provenance) -> str:
    """The score that stands against the cost."""
    return task_of(run).scores(model_metric(run["metric"]))[0]


def worst_background(row: Row) -> Row | None:
    """Of a detector's backgrounds, the one under which it is most in alarm."""
    known = [one for one in row["backgrounds"] if one["alarm_share"] is not None]
    return max(known, key=lambda one: one["alarm_share"], default=None)


def selection(facts: dict[str, Any], picture: Picture | None = None) -> Document:
    """What `harness select` found. A report has a `picture`, and the answer first and not last."""
    run = facts["run"]
    score = model_metric(run["metric"])
    bounds = ", ".join(f"{name} {bound:,g}" for name, bound in facts["budget"].items()) or "none"
    by = ", by the training side's scores" if facts["front_by_training"] else ""
    costs = [facts["axis"], "estimated_days"] if picture else [facts["axis"]]
    front = _grid(facts["front"], [*(_in_use(run) or [score]), "leans_on_duration", *costs])
    if run["settings"].get("background"):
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
    """The columns that only a detector of uncut audio has."""
    is_stream = main_score(run) == "event_sensitivity"
    return ["event_sensitivity", "false_alarms_per_hour", "alarm_share", "under"] * is_stream


def _grid(rows: list[Row], columns: list[str], *, with_fit: bool = True) -> Grid:
    """`under` stands for the time in alarm under each background. A cost that is a sum is marked."""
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


def _within_budget(facts: dict[str, Any], score: str) -> Iterator[Block]:
    best = facts["best"]
    usual = COSTS[1:] if facts["device"] else COSTS[:1]
    costs = [name for name in COSTS if name in (*facts["budget"], *usual)]
    if not any(row["fits"] for row in best):
        yield Text("Nothing fits the budget. These come nearest.", loud=True)
    yield Text(
        "Each row has the scores of its own features, which these patients helped to choose."
    )
    yield _grid(best, [score, "auc_matched", "leans_on_duration", *costs])
    if in_use := _in_use(facts["run"]):
        yield _grid(best, in_use, with_fit=False)
        timing = ["worst_hop_instructions", "latency_seconds"]
        yield _grid(best, ["recording_auc", *timing], with_fit=False)
    if any(row["leans_on_duration"] for row in best):
        yield Text(
            "A choice that leans on duration will do worse on events cut in another way.", loud=True
        )
    if facts["power"]:
        yield Text(_power_note(facts["power"]))
        yield _grid(best, ["estimated_mw", "estimated_days"], with_fit=False)
    if facts["device"]:
        yield device_note(facts["device"], with_preprocessing=False)
        yield Text(
            "A cost that is built is that of the very program that harness export writes. An estimate "
            "is a sum of parts."
        )
    if facts["input_rate"] and facts["input_rate"] < facts["run"]["study"]["preprocess"][0]["rate"]:
        yield Text(f"Costs are at {facts['input_rate']} Hz, and scores at the rate of the run.")
    if facts["unknown_cost"]:
        yield Text(f"Features of unknown cost, left out: {facts['unknown_cost']}.")


def _power_note(power: dict[str, float]) -> str:
    microphone = "without a microphone"
    if "microphone_uw" in power:
        microphone = f"with a microphone of {power['microphone_uw']:g} \N{MICRO SIGN}W"
    duty = power.get("duty", 1)
    listens = "all the time" if duty == 1 else f"{100 * duty:g}% of the time"
    return f"ESTIMATES from your own figures, {microphone}, for a device that listens {listens}:"


def _answer(facts: dict[str, Any]) -> Iterator[Block]:
    entry = facts["recommended"]
    text = recommendation(facts["run"], entry, facts["device"] and facts["device"]["target"])
    if not entry["size"]:
        yield Text(text, loud=True)
        return
    (row,) = (one for one in facts["detectors"] if one["features"].split("+") == entry["features"])
    shares = [
        f"{cell(one['alarm_share'], '.1%')} under {one['background']}" for one in row["backgrounds"]
    ]
    if shares:
        text += f" Its time in alarm is {', '.join(shares)}."
    if facts["power"]:
        days = (
            f", for {row['estimated_days']:,.1f} days of battery" if "estimated_days" in row else ""
        )
        text += f" It draws an estimated {row['estimated_mw']:,.3f} mW{days}."
    if (duty := facts["power"].get("duty", 1)) < 1:
        text += f" The scores are of the {100 * duty:g}% of the time in which it listens."
    yield Text(text, loud=True)
    yield Text("This command exports the recommendation:")
    yield Command(f"harness export RUN_DIR {entry['export_flags']} --out detector")
