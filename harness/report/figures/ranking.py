"""The figures of a ranking. Every number in them comes from the results' tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from harness.metrics import metric_title, model_metric
from harness.report.document import Picture
from harness.report.figures.canvas import (
    COLOURS,
    MARKERS,
    NEWCOMER,
    canvas,
    cost_labels,
    diagonal,
    dots,
    finish,
    line_style,
    log_costs,
)
from harness.report.figures.labels import (
    grow,
    legend_below,
    letters_that_fit,
    name_columns,
    name_rows,
    width,
    wrap_name,
)
from harness.report.formatting import SIZES, metric_header, with_interval
from harness.report.run_kind import has_growing_set
from harness.report.sections.comparison import new_feature, stored_facts
from harness.results.model import MAP_FEATURES, ROC_FEATURES, StoredRun, with_singles
from harness.results.order import FRONTS

_BOXES = 6


def ranking_figures(results: StoredRun, metric: str) -> Iterator[Picture]:
    """Draw the figures on the ranked features and combinations, if the run has their tables."""
    scored = results.features.dropna(subset="auc")
    leading = scored
    if new := new_feature(results):
        first = dict.fromkeys([new, stored_facts(results)["best"]["feature"], *scored["feature"]])
        leading = scored.set_index("feature").loc[list(first)].reset_index()
    if "roc" in results.tables:
        yield _roc(results, leading.head(2 if new else ROC_FEATURES))
    yield _boxes(results, leading.head(_BOXES))
    for front, cost in FRONTS.items():
        if cost in scored and scored[cost].notna().any():
            yield _cost(results, model_metric(metric), cost, front)
    if scored["auc_matched"].notna().any():
        yield _duration_matched_auc(results, scored)
    if "pairs" in results.tables:
        yield _pairs(results)
        yield _forward(results)
    if has_growing_set(results):
        yield _sizes(results)
    elif results.info["splits"] > 1 and with_singles(results.tables)["wins"].any():
        yield _wins(results)


def _roc(results: StoredRun, leaders: Any) -> Picture:
    figure, (axes,) = canvas(height=0.9)
    curves = results.tables["roc"]
    has_bands = curves["tpr_low"].notna().any()
    new = new_feature(results)
    for number, row in enumerate(leaders.to_dict("records")):
        curve = curves[curves["feature"] == row["feature"]]
        style = line_style(number)
        label = f" {row['feature']}, {with_interval(row, 'auc')}"
        if row["feature"] == new:
            style |= {"color": NEWCOMER["color"], "linewidth": 2.4}
            label = f" New:{label}"
        elif new:
            style |= {"color": COLOURS[0]}
        label += ", leans on duration" if row["leans_on_duration"] else ""
        axes.plot(np.r_[0, curve["fpr"]], np.r_[0, curve["tpr"]], label=label, **style)
        if has_bands:
            band = curve["fpr"], curve["tpr_low"], curve["tpr_high"]
            axes.fill_between(*band, color=style["color"], alpha=0.12, linewidth=0)
    diagonal(axes)
    axes.set(xlabel="1 - specificity", ylabel="Sensitivity", xlim=(0, 1), ylim=(0, 1.01))
    legend_below(figure, "AUC")
    return finish(figure, "roc", results.info, is_comparison=bool(new), has_bands=has_bands)


def _boxes(results: StoredRun, leaders: Any) -> Picture:
    """Draw box plots of the leading features. Classes whose names would not fit are numbered."""
    columns = min(len(leaders), 3)
    figure, panels = canvas(-(-len(leaders) // 3), columns, 1 if len(leaders) > 3 else 0.6)
    summary = results.tables["summary"]
    classes = list(results.info["classes"])
    is_named = max(map(width, classes)) * len(classes) < letters_that_fit(0.8 / columns)
    keys = {"p5": "whislo", "q1": "q1", "median": "med", "q3": "q3", "p95": "whishi"}
    for axes, name in zip(panels, leaders["feature"], strict=False):
        rows = summary[summary["feature"] == name]
        style = {"widths": 0.6, "medianprops": {"color": "black"}, "patch_artist": True}
        drawn = axes.bxp(rows.rename(columns=keys).to_dict("records"), showfliers=False, **style)
        numbers = [classes.index(title) for title in rows["class"]]
        for number, patch in zip(numbers, drawn["boxes"], strict=True):
            label = f"{number + 1} {classes[number]}"
            patch.set(facecolor=COLOURS[number % len(COLOURS)], alpha=0.6, label=label)
        ticks = [wrap_name(classes[k], np.inf) if is_named else str(k + 1) for k in numbers]
        axes.set_xticks(range(1, len(rows) + 1), ticks)
        axes.tick_params(labelsize="small")
        is_new = name == new_feature(results)
        title = wrap_name(f"New: {name}" if is_new else name, letters_that_fit(0.66 / columns))
        axes.set_title(title, loc="right", color=NEWCOMER["color"] if is_new else "black")
    for axes in panels[len(leaders) :]:
        axes.set_visible(False)
    grow(figure, 2 * max(axes.get_title("right").count("\n") for axes in panels))
    if not is_named:
        legend_below(figure)
    return finish(figure, "boxes", results.info)


def _cost(results: StoredRun, score: str, cost: str, front: str) -> Picture:
    figure, (axes,) = canvas(height=0.9)
    rows = with_singles(results.tables).dropna(subset=[score, cost])
    kinds = {1: "single", 2: "growing set"} if has_growing_set(results) else SIZES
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
        axes.plot(leaning[cost], leaning[score], "kx", markersize=5, label="leans on duration")
    if len(new := rows[rows["features"] == new_feature(results)]):
        axes.plot(new[cost], new[score], label=f"New: {new_feature(results)}", **NEWCOMER)
    log_costs(axes, cost_labels(results.info)[cost])
    axes.set_ylabel(f"{metric_header(score)} on the test sets")
    legend_below(figure)
    return finish(figure, "cost" if cost == "time_us" else "device_cost", results.info)


def _duration_matched_auc(results: StoredRun, features: Any) -> Picture:
    figure, (axes,) = canvas(height=0.9)
    leans = features["leans_on_duration"].astype(bool)
    for number, label in enumerate(("feature", "leans on duration")):
        if len(rows := features[leans == bool(number)]):
            dots(axes, rows["auc"], rows["auc_matched"], number, label=label)
    duration = results.tables["shortcuts"].query("shortcut == 'duration'")
    axes.plot(duration["auc"], duration["auc_matched"], "kX", markersize=7, label="duration alone")
    is_new = features["feature"] == new_feature(results)
    named = pd.concat([features[~leans & ~is_new].head(1), features[leans & ~is_new].head(1)])
    for marker, row in zip("oD", named.itertuples(), strict=False):
        ring = {"markersize": 9, "fillstyle": "none", "label": f" {row.feature}"}
        axes.plot(row.auc, row.auc_matched, f"k{marker}", **ring)
    for row in features[is_new].itertuples():
        axes.plot(row.auc, row.auc_matched, label=f"New: {row.feature}", **NEWCOMER)
    diagonal(axes, 0.5)
    axes.set(xlabel="AUC over all events", ylabel="AUC among events of like duration")
    legend_below(figure)
    return finish(figure, "duration", results.info)


def _pairs(results: StoredRun) -> Picture:
    pairs = results.tables["pairs"]
    leading = pairs.nlargest(2000, "score")[["feature_1", "feature_2"]].to_numpy().ravel()
    names = list(dict.fromkeys(leading))[:MAP_FEATURES]
    shown = pairs[pairs["feature_1"].isin(names) & pairs["feature_2"].isin(names)]
    matrix = np.full((len(names), len(names)), np.nan)
    for first, second, score in shown[["feature_1", "feature_2", "score"]].itertuples(index=False):
        matrix[names.index(first), names.index(second)] = score
    figure, (axes,) = canvas(height=0.8)
    mesh = axes.pcolormesh(np.fmax(matrix, matrix.T), cmap="viridis")
    places = np.arange(len(names)) + 0.5
    numbers = [str(number) for number in range(1, len(names) + 1)]
    name_rows(axes, places, [f"{name} ({k})" for name, k in zip(names, numbers, strict=True)])
    step = 1 + len(names) // 9
    name_columns(axes, places[::step], numbers[::step])
    axes.invert_yaxis()
    bar = figure.colorbar(mesh, label=metric_title(model_metric(results.info["metric"])))
    bar.solids.set(rasterized=False, edgecolor="face")  # type: ignore[union-attr]
    return finish(figure, "pairs", results.info)


def _forward(results: StoredRun) -> Picture:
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
    axes.set(xlabel="Number of features", ylabel="Score on the test set")
    axes.legend(loc="lower right")
    return finish(figure, "forward", results.info)


def _sizes(results: StoredRun) -> Picture:
    metric = model_metric(results.info["metric"])
    steps = results.tables["forward"]
    figure, (axes,) = canvas(height=0.76)
    axes.plot(steps["size"], steps[metric], marker=MARKERS[0], markersize=4, **line_style(0))
    ends = steps[f"{metric}_low"], steps[f"{metric}_high"]
    band = {"color": COLOURS[0], "alpha": 0.12, "linewidth": 0, "label": "95% interval"}
    axes.fill_between(steps["size"], *ends, **band)
    if size := results.recommended["size"]:
        axes.axvline(size, label="recommended", linewidth=1, **line_style(1))
    axes.set_xticks(steps["size"])
    axes.set(xlabel="Number of features", ylabel=f"{metric_header(metric)} on the test set")
    axes.legend(loc="lower right")
    return finish(figure, "sizes", results.info)


def _wins(results: StoredRun) -> Picture:
    rows = with_singles(results.tables).query("wins > 0")
    rows = rows.sort_values(["size", "wins"], ascending=[True, False]).groupby("size").head(4)
    figure, (axes,) = canvas(height=0.5)
    places = np.arange(len(rows)) + 0.6 * rows["size"].to_numpy(float)
    bars = axes.barh(places, rows["wins"], color=[COLOURS[size - 1] for size in rows["size"]])
    axes.bar_label(bars, padding=2, fontsize="small")
    name_rows(axes, places, rows["features"], share=0.62)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.invert_yaxis()
    axes.set(
        xlabel=f"Splits won, of {results.info['splits']}", xlim=(0, results.info["splits"] * 1.1)
    )
    return finish(figure, "wins", results.info)
