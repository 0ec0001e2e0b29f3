"""The report of `harness select`, with its figure of score against power."""

from typing import Any

import numpy as np

from harness.report.document import Picture
from harness.report.figures.canvas import COLOURS, canvas, finish, log_costs, report_style
from harness.report.figures.labels import legend_below, number_points
from harness.report.formats.markup import html, markdown
from harness.report.formatting import COLUMNS, cell, metric_header, with_interval
from harness.report.pages.selection import selection, worst_background
from harness.report.run_kind import shown_scores
from harness.results.findings import SelectionRecord
from harness.support.arrays import Row


def trade_off_files(facts: SelectionRecord) -> dict[str, str]:
    """Return the text of report.md, report.html and the figure."""
    with report_style():
        picture = _figure(facts)
    report = selection(facts, picture)
    return {
        "report.md": markdown(report),
        "report.html": html(report),
        f"figures/{picture.name}.svg": picture.content.decode(),
    }


def _figure(facts: SelectionRecord) -> Picture:
    """Plot score against cost. Points are numbered and named in the legend, so that no names overlap."""
    score, power = shown_scores(facts["run"])[0], facts["power"]
    cost = "estimated_mw" if power else facts["axis"]
    bound = facts["budget_mw"] if power else facts["budget"].get(cost)
    figure, (axes,) = canvas(height=0.9)
    rows = [row for row in facts["detectors"] if row[score] is not None and row[cost]]
    rows.sort(key=lambda row: row[cost])
    for number, row in enumerate(rows, 1):
        is_recommended = row["features"].split("+") == facts["recommended"]["features"]
        colour = COLOURS[1] if is_recommended else COLOURS[0] if row["fits"] else "#777777"
        ends = np.array([row.get(f"{score}_low"), row.get(f"{score}_high")], float)
        axes.vlines(row[cost], *ends, color=colour, linewidth=1)
        axes.plot(
            row[cost],
            row[score],
            "D" if is_recommended else "o",
            color=colour,
            markerfacecolor=colour if row["fits"] else "white",
            label=f"{number}  {_label(row, score, is_recommended)}",
        )
    if bound:
        axes.axvline(bound, color="black", linestyle="--", linewidth=1, label="The budget")
    low, high = axes.get_xlim()
    if rows and rows[-1][cost] > 10 * rows[0][cost]:
        log_costs(axes, COLUMNS[cost][0])
    else:
        axes.set(xlabel=COLUMNS[cost][0], xlim=(max(low - (high - low) / 20, 0), high * 1.02))
    if "battery_mwh" in power:
        _days_above(axes, power["battery_mwh"] / 24)
    if score == "event_sensitivity":
        axes.set(ylim=(0, 1), yticks=np.linspace(0, 1, 6))
        axes.yaxis.set_major_formatter(lambda share, _: f"{share:.0%}")
    axes.set_ylabel(metric_header(score))
    axes.grid(axis="y", color="#eeeeee")
    if rows:
        number_points(axes, [(row[cost], row[score]) for row in rows])
        legend_below(figure)
    lacks_line = facts["budget"] and not bound
    return finish(figure, "trade_off", facts["run"], lacks_budget_line=lacks_line)


def _label(row: Row, score: str, is_recommended: bool) -> str:
    parts = [
        f"{row['features']}{', recommended' if is_recommended else ''}: {with_interval(row, score)}"
    ]
    if worst := worst_background(row):
        parts.append(f"in alarm {worst['alarm_share']:.0%} under {worst['background']}")
    if "estimated_days" in row:
        parts.append(f"{cell(row['estimated_days'], COLUMNS['estimated_days'][1])} days")
    return "; ".join(parts)


def _days_above(axes: Any, milliwatt_days: float) -> None:
    """Add an upper axis with the battery life in days at each tick of power."""
    low, high = axes.get_xlim()
    ticks = [tick for tick in axes.get_xticks() if low <= tick <= high and tick > 0]
    above = axes.secondary_xaxis("top")
    above.set_xticks(ticks, [f"{float(f'{milliwatt_days / tick:.3g}'):,g}" for tick in ticks])
    above.set_xticks([], minor=True)
    above.set_xlabel(COLUMNS["estimated_days"][0])
