"""The ranked tables of features, vectors, combinations, classifiers and shortcuts."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from harness.metrics import metric_title, model_metric
from harness.report.document import Block, Grid, Section, Text
from harness.report.formatting import SIZES, grid, metric_header, with_intervals
from harness.report.prose import text
from harness.report.run_kind import has_growing_set
from harness.report.sections.answer import COSTS
from harness.report.sections.classifiers import classifier_section
from harness.report.sections.comparison import new_feature
from harness.results.model import StoredRun

_PAGE_ROWS = 200
_BRIEF_ROWS = 12


def ranking_sections(results: StoredRun, metric: str, brief: bool) -> Iterator[Section]:
    """Yield each ranking. A `brief` one has only the first rows and the main columns."""
    order = f"by {metric_title(metric)}"
    more = ["auc_low", "auc_high", "auc_test", "mcc_sd", "q_value", "direction", "time_vs_rms"]
    scores = list(dict.fromkeys(["auc", "f1", "mcc", model_metric(metric)]))
    scores += ["mcc_worst", "auc_worst"]
    checks = [
        "auc_matched",
        "leans_on_duration",
        "learnt_from_data",
        *(COSTS[:2] if brief else COSTS),
    ]
    columns = ["rank", "feature", *scores, "effect_size", *checks]
    columns += [] if brief else ["duplicate_of", *more]
    notes = [text("evidence.ranking_is_optimistic")]
    if "device" in results.info:
        notes.append(text("common.device_costs", results.info["device"], are_sums=True))
    yield Section(f"Features {order}", [*notes, _feature_grid(results, columns, brief)])
    if "families" in results.tables:
        yield Section("Vectors", list(_families(results, model_metric(metric), brief)))
    for size, sized in () if has_growing_set(results) else results.combinations.groupby("size"):
        columns = ["rank", "features", *scores, *checks]
        shown = sized.head(5 if brief else _PAGE_ROWS)
        title = f"{SIZES[size]}s by {metric_title(model_metric(metric))}"
        count = Text(f"The best {len(shown)} of {results.info['fitted'][str(size)]:,}.")
        yield Section(
            title, [count, grid(shown, columns if brief else [*columns, "mcc_sd", "wins"])]
        )
    if "classifiers" in results.tables:
        yield classifier_section(results, metric, brief)
    if len(shortcuts := results.tables["shortcuts"]):
        note = text("evidence.shortcuts")
        yield Section(
            "Shortcuts", [note, grid(shortcuts.head(4) if brief else shortcuts, list(shortcuts))]
        )


def _feature_grid(results: StoredRun, columns: list[str], brief: bool) -> Grid:
    """Format the ranking of features. A compared feature is marked, and shown whatever its rank."""
    table = results.features
    is_new = table["feature"] == new_feature(results)
    if brief:
        table = table[is_new | (table["rank"] <= _BRIEF_ROWS)]
    best = table["cluster"]
    table = table.assign(duplicate_of=best.where(best != table["feature"], ""))
    return replace(
        grid(table, columns),
        marked=np.flatnonzero(is_new[table.index]).tolist(),
        duplicates=np.flatnonzero(table["duplicate_of"] != "").tolist(),
    )


def _families(results: StoredRun, score: str, brief: bool) -> Iterator[Block]:
    table = results.tables["families"]
    yield text("evidence.families")
    scores = [score, f"chosen_{score}"]
    rows = with_intervals(table.head(5 if brief else None).to_dict("records"), scores)
    titles = {
        score: f"{metric_header(score)} together",
        f"chosen_{score}": f"{metric_header(score)} of choosing one",
        f"best_{score}": f"Its {metric_title(score)}",
    }
    yield grid(
        rows, ["family", "outputs", *scores, "best_output", f"best_{score}", "time_us"], titles
    )
