"""The figures of a ranking. Every number in them comes from the results' tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from harness.report.blocks import SIZES, Picture, metric_header
from harness.report.canvas import (
    COLOURS,
    MARKERS,
    canvas,
    diagonal,
    dots,
    finish,
    line_style,
    shortened,
)
from harness.report.classes import has_many_classes
from harness.results.model import MAP_FEATURES, Results, model_metric, with_singles
from harness.support.errors import metric_title


def ranking_figures(results: Results, metric: str) -> Iterator[Picture]:
    """The figures that the results have tables for."""
    score = model_metric(metric)
    scored = results.features.dropna(subset="auc")
    if "roc" in results.tables:
        yield _roc(results, scored.head(6))
    yield _boxes(results, scored.head(6))
    if scored["time_us"].notna().any():
        label = f"Time per event of {results.info['timing']['event_seconds']} s (\N{MICRO SIGN}s)"
        yield _cost(results, score, "time_us", "pareto", label)
    if "mips" in scored and scored["mips"].notna().any():
        label = f"Million {results.info['device']['target']} instructions per second of audio"
        yield _cost(results, score, "mips", "pareto_device", label)
    if scored["auc_matched"].notna().any():
        yield _matched(results, scored)
    if "pairs" in results.tables:
        yield _pairs(results)
        yield _forward(results)
    if has_many_classes(results):
        yield _sizes(results)
    elif results.info["splits"] > 1:
        yield _wins(results)


def _roc(results: Results, leaders: Any) -> Picture:
    figure, (axes,) = canvas()
    curves = results.tables["roc"]
    for number, row in enumerate(leaders.itertuples()):
        curve = curves[curves["feature"] == row.feature]
        mark = ", leans on duration" if row.leans_on_duration else ""
        label = f" {shortened(row.feature)} ({row.auc:.2f}{mark})"
        axes.plot(np.r_[0, curve["fpr"]], np.r_[0, curve["tpr"]], label=label, **line_style(number))
    diagonal(axes)
    axes.set(xlabel="1 - specificity", ylabel="Sensitivity", xlim=(0, 1), ylim=(0, 1.01))
    axes.legend(loc="lower right", title="Feature (AUC)")
    return finish(figure, "roc", "ROC curves of the leading features.", results.info)


def _boxes(results: Results, leaders: Any) -> Picture:
    figure, panels = canvas(2, 3)
    summary = results.tables["summary"]
    keys = {"p5": "whislo", "q1": "q1", "median": "med", "q3": "q3", "p95": "whishi"}
    for axes, name in zip(panels, leaders["feature"], strict=False):
        rows = summary[summary["feature"] == name]
        boxes = rows[list(keys)].rename(columns=keys)
        boxes["label"] = [shortened(title, 14) for title in rows["class"]]
        style = {"widths": 0.6, "medianprops": {"color": "black"}, "patch_artist": True}
        drawn = axes.bxp(boxes.to_dict("records"), showfliers=False, **style)
        for number, patch in enumerate(drawn["boxes"]):
            patch.set(facecolor=COLOURS[number % len(COLOURS)], alpha=0.6)
        axes.set_title(shortened(name, 22), loc="right")
        axes.tick_params(axis="x", labelrotation=0 if len(rows) == 2 else 45, labelsize=8)
    for axes in panels[len(leaders) :]:
        axes.set_visible(False)
    caption = "The leading features by class: median, quartiles, and 5th to 95th percentile."
    return finish(figure, "boxes", caption, results.info)


def _cost(results: Results, score: str, cost: str, front: str, label: str) -> Picture:
    figure, (axes,) = canvas()
    rows = with_singles(results.tables).dropna(subset=[score, cost])
    kinds = {1: "single", 2: "growing set"} if has_many_classes(results) else SIZES
    for size, sized in rows.groupby(rows["size"].clip(upper=len(kinds))):
        # One mark per cell of a fine grid keeps the file small.
        cells = pd.DataFrame(
            {"x": (np.log(sized[cost]) * 16).round(), "y": (sized[score] * 120).round()}
        )
        sized = sized[~cells.duplicated().to_numpy()]
        style = {"markeredgewidth": 0, "alpha": 0.55, "label": kinds[size].lower()}
        dots(axes, sized[cost], sized[score], size - 1, 3.5, **style)
    best = rows[rows[front].astype(bool)].sort_values(cost)
    axes.step(
        best[cost], best[score], where="post", color="black", linewidth=1.2, label="Pareto front"
    )
    leaning = best[best["leans_on_duration"].astype(bool)]
    if len(leaning):
        note = "on the front, leans on duration"
        axes.plot(leaning[cost], leaning[score], "kx", markersize=6, label=note)
    axes.set(xscale="log", xlabel=label, ylabel=f"{metric_header(score)} on the test sides")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    narrow = rows[cost].max() < 12 * rows[cost].min()
    axes.xaxis.set_minor_formatter(
        FuncFormatter(lambda v, _: f"{v:g}" if f"{v:e}"[0] in "2357" else "")
        if narrow
        else NullFormatter()
    )
    figure.legend(
        loc="outside lower center", ncols=5, fontsize=8, columnspacing=1, handletextpad=0.3
    )
    caption = "Score against cost. Nothing cheaper scores higher than a point on the front."
    return finish(figure, "cost" if cost == "time_us" else "device_cost", caption, results.info)


def _matched(results: Results, features: Any) -> Picture:
    figure, (axes,) = canvas()
    leans = features["leans_on_duration"].astype(bool)
    for number, label in enumerate(("feature", "leans on duration")):
        if len(rows := features[leans == bool(number)]):
            dots(axes, rows["auc"], rows["auc_matched"], number, label=label)
    shortcuts = results.tables["shortcuts"]
    duration = shortcuts[shortcuts["shortcut"] == "duration"].rename(
        columns={"shortcut": "feature"}
    )
    axes.plot(duration["auc"], duration["auc_matched"], "kX", markersize=7)
    named = pd.concat([duration, features.head(1), features[leans].head(1)])
    for row in named.drop_duplicates("feature").itertuples():
        shift, side = (
            (-6, "right") if row.feature in set(features["feature"][leans]) else (6, "left")
        )
        style = {"textcoords": "offset points", "ha": side, "va": "center", "fontsize": 8}
        axes.annotate(shortened(row.feature), (row.auc, row.auc_matched), (shift, 0), **style)
    diagonal(axes, 0.5)
    axes.set(xlabel="AUC over all events", ylabel="AUC among events of like duration")
    axes.legend(loc="upper left")
    caption = "A feature far below the diagonal owes its AUC to the length of the events."
    return finish(figure, "duration", caption, results.info)


def _pairs(results: Results) -> Picture:
    pairs = results.tables["pairs"]
    leading = pairs.nlargest(2000, "score")[["feature_1", "feature_2"]].to_numpy().ravel()
    names = list(dict.fromkeys(leading))[:MAP_FEATURES]
    shown = pairs[pairs["feature_1"].isin(names) & pairs["feature_2"].isin(names)]
    matrix = np.full((len(names), len(names)), np.nan)
    for first, second, score in shown[["feature_1", "feature_2", "score"]].itertuples(index=False):
        matrix[names.index(first), names.index(second)] = score
    figure, (axes,) = canvas(height=5.2)
    mesh = axes.pcolormesh(np.fmax(matrix, matrix.T), cmap="viridis")
    places, labels = np.arange(len(names)) + 0.5, [shortened(name, 22) for name in names]
    axes.set_xticks(places, labels, rotation=90, fontsize=7)
    axes.set_yticks(places, labels, fontsize=7)
    axes.invert_yaxis()
    bar = figure.colorbar(mesh, label=metric_title(model_metric(results.info["metric"])))
    bar.solids.set(rasterized=False, edgecolor="face")  # type: ignore[union-attr]
    binned = "" if "method" in results.info else " (binned scores)"
    caption = f"Every pair among the features of the best pairs{binned}."
    return finish(figure, "pairs", caption, results.info)


def _forward(results: Results) -> Picture:
    figure, (axes,) = canvas()
    steps = results.tables["forward"]
    for number, name in enumerate(("mcc", "f1")):
        mean, sd = steps[name], steps[f"{name}_sd"]
        style = line_style(number) | {"marker": MARKERS[number], "markersize": 4}
        axes.plot(steps["size"], mean, label=name.upper(), **style)
        axes.fill_between(
            steps["size"], mean - sd, mean + sd, color=COLOURS[number], alpha=0.12, linewidth=0
        )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="Number of features", ylabel="Score on the test side")
    axes.legend(loc="lower right")
    caption = "Forward selection on each training side: mean and SD over the splits."
    return finish(figure, "forward", caption, results.info)


def _sizes(results: Results) -> Picture:
    metric = model_metric(results.info["metric"])
    steps = results.tables["forward"]
    figure, (axes,) = canvas(height=3.2)
    axes.plot(steps["size"], steps[metric], marker=MARKERS[0], markersize=4, **line_style(0))
    ends = steps[f"{metric}_low"], steps[f"{metric}_high"]
    band = {"color": COLOURS[0], "alpha": 0.12, "linewidth": 0, "label": "95% interval"}
    axes.fill_between(steps["size"], *ends, **band)
    if size := results.recommended["size"]:
        axes.axvline(size, label="recommended", linewidth=1, **line_style(1))
    axes.set_xticks(steps["size"])
    axes.set(xlabel="Number of features", ylabel=f"{metric_header(metric)} on the test side")
    axes.legend(loc="lower right")
    caption = "The score against the number of features, which each training side chose for itself."
    return finish(figure, "sizes", caption, results.info)


def _wins(results: Results) -> Picture:
    rows = with_singles(results.tables).query("wins > 0")
    rows = rows.sort_values(["size", "wins"], ascending=[True, False]).groupby("size").head(4)
    figure, (axes,) = canvas()
    places = np.arange(len(rows)) + 0.6 * rows["size"].to_numpy(float)
    bars = axes.barh(places, rows["wins"], color=[COLOURS[size - 1] for size in rows["size"]])
    axes.bar_label(bars, padding=2, fontsize=8)
    axes.set_yticks(places, [shortened(name, 58) for name in rows["features"]], fontsize=7)
    axes.invert_yaxis()
    axes.set(
        xlabel=f"Splits won, of {results.info['splits']}", xlim=(0, results.info["splits"] * 1.1)
    )
    caption = "How many training sides took each as the best of its size. Scattered wins mean many near equals."
    return finish(figure, "wins", caption, results.info)
