"""The figures that stand beside the answer, and beside the verdict of a comparison."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from harness.metrics import metric_title, model_metric
from harness.report.document import Picture
from harness.report.figures.canvas import (
    COLOURS,
    MARKERS,
    NEWCOMER,
    canvas,
    cost_labels,
    finish,
    log_costs,
)
from harness.report.figures.labels import legend_below, name_rows
from harness.report.formatting import cell, metric_header, with_interval
from harness.report.run_kind import shown_scores
from harness.report.sections.answer import leaders
from harness.report.sections.comparison import Facts, gain_span, stored_facts, titled_gains
from harness.results.model import StoredRun, with_singles

# A leader has the same colour and shape in every report.
_LOOKS = {"Recommended": 0, "Best single": 2, "Best pair": 3, "Best classifier": 4}
_OTHER_LOOK = 5


def answer_figures(results: StoredRun) -> Iterator[Picture]:
    """Draw the figures of the answer and of a comparison's gains, as far as there are scores."""
    if (facts := stored_facts(results)) and titled_gains(facts):
        yield _gains(results, facts)
    score = shown_scores(results.info)[0]
    points = pd.DataFrame([*leaders(results), *_newcomer(results, score)])
    if score in points and points[score].notna().any():
        ends = [score, f"{score}_low", f"{score}_high"]
        points[ends] = points.reindex(columns=ends).astype(float)
        yield _answer(results, points.dropna(subset=score), score)


def _newcomer(results: StoredRun, score: str) -> Iterator[dict[str, Any]]:
    """Yield the point of a compared feature or classifier by itself."""
    facts = stored_facts(results)
    if not facts or not facts["versus"] or score != model_metric(results.info["metric"]):
        return
    row = {score + end: facts["versus"]["score" + end] for end in ("", "_low", "_high")}
    if "classifier" in facts:
        name = facts["classifier"]
        rows = results.classifiers.set_index(["classifier", "features"])
        own = rows.loc[name, facts["features"]]
        row |= {"time_us": own["time_us"], "size": own["n_features"]}
    else:
        name = facts["new"]["feature"]
        if facts["new"]["rank"] and "together" in facts:
            name = f"the best output of {facts['together']['choice']}"
        row |= {
            "time_us": facts["new"]["time_us"],
            "size": 1 if facts["new"]["rank"] else facts["outputs"],
        }
    yield row | {"role": "New", "features": name}


def _answer(results: StoredRun, points: pd.DataFrame, score: str) -> Picture:
    """Plot the leaders' scores against their cost on a chip, or else their time, or else their size."""
    labels = {"size": "Number of features"} | cost_labels(results.info)
    of_features = points[points["role"] != "Best classifier"]
    cost = [name for name in labels if (of_features[name] > 0).all()][-1]
    figure, (axes,) = canvas(height=0.75)
    singles = with_singles(results.tables).query("size == 1")
    if score in singles:
        style = {"color": "#b5b5b5", "markersize": 3, "markeredgewidth": 0}
        axes.plot(singles[cost], singles[score], "o", **style)
    for point in points[points[cost] > 0].to_dict("records"):
        number = _LOOKS.get(point["role"], _OTHER_LOOK)
        look = {
            "marker": MARKERS[number],
            "color": COLOURS[number],
            "markersize": 6,
            "linestyle": "",
        }
        if point["role"] == "Recommended":
            look |= {"markeredgecolor": "black", "zorder": 3}
        elif point["role"] == "New":
            look = NEWCOMER
        ends = point[f"{score}_low"], point[f"{score}_high"]
        axes.vlines(point[cost], *ends, color=look["color"])
        label = f"{with_interval(point, score)}  {point['role']}: {point['features']}"
        if "false_alarms_per_hour" in point:
            label += f", at {cell(point['false_alarms_per_hour'], ',.0f')} false alarms an hour"
        axes.plot(point[cost], point[score], label=label, **look)
    log_costs(axes, labels[cost])
    if cost == "size" and points["size"].max() <= 12:
        axes.set_xticks(points["size"].unique())
    if score == "event_sensitivity":
        axes.yaxis.set_major_formatter(lambda share, _: f"{share:.0%}")
    axes.set_ylabel(metric_header(score))
    axes.grid(axis="y", color="#eeeeee")
    legend_below(figure)
    return finish(figure, "answer", results.info, shows_singles=score in singles)


def _gains(results: StoredRun, facts: Facts) -> Picture:
    gains = titled_gains(facts)
    figure, (axes,) = canvas(height=0.25 + 0.12 * len(gains))
    places = np.arange(len(gains))
    for place, gain in zip(places, gains.values(), strict=True):
        axes.hlines(place, gain["low"], gain["high"], color=NEWCOMER["color"], linewidth=2)
        axes.plot(gain["gain"], place, "o", color=NEWCOMER["color"], markeredgecolor="black")
    name_rows(axes, places, gains, share=0.3)
    axes.axvline(0, color="black", linewidth=0.8)
    metric = metric_title(model_metric(results.info["metric"]))
    axes.set(xlabel=f"Gain in {metric}", ylim=(len(gains) - 0.5, -0.5))
    axes.locator_params(axis="x", nbins=4)
    numbers = axes.secondary_yaxis("right")
    texts = [gain_span(gain).replace(" (", "\n(") for gain in gains.values()]
    numbers.set_yticks(places, texts, fontsize="small")
    numbers.tick_params(length=0)
    numbers.spines["right"].set_visible(False)
    return finish(figure, "gains", results.info)
