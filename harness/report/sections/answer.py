"""The answer that opens a report, and the table of the best set of each size."""

from collections.abc import Iterator

import pandas as pd

from harness.metrics import model_metric
from harness.report.document import Block, Section, Text
from harness.report.formatting import SIZES, grid, with_intervals
from harness.report.prose import sentence, text, texts
from harness.report.run_kind import has_growing_set, selected_sets, shown_scores
from harness.report.sections.challenge import challenge_sentence
from harness.report.sections.classifiers import (
    best_row,
    classifier_sentence,
    on_own_folds,
    only_a_classifier_beats_chance,
)
from harness.results.model import FLAGS, StoredRun, with_singles
from harness.support.arrays import Row

COSTS = ("time_us", "mips", "mhz", "ram_bytes", "flash_bytes")


def answer_section(run: StoredRun, brief: bool) -> Section:
    """Return the answer and its table. A `brief` section has the answer last, for a terminal."""
    answer = Text(" ".join(filter(None, _answer_sentences(run))), loud=True)
    table = _growing_set(run, brief) if has_growing_set(run) else _sizes(run, brief)
    rest = [*table, *texts("answer.cautions", run.info), *on_own_folds(run)]
    return Section("The answer", [*rest, answer] if brief else [answer, *rest])


def _ranking_rows(run: StoredRun) -> pd.DataFrame:
    """Return the rows of all features and combinations, indexed by their names joined with +."""
    return with_singles(run.tables).drop_duplicates("features").set_index("features")


def _answer_sentences(run: StoredRun) -> Iterator[str]:
    info, entry = run.info, run.recommended
    if only_a_classifier_beats_chance(run):
        yield sentence("answer.only_a_classifier", has_growing_set(run))
    elif entry["size"]:
        costs = _ranking_rows(run).loc["+".join(entry["features"])].filter(COSTS).to_dict()
        chip = info["device"]["target"] if "device" in info else None
        yield sentence("answer.recommendation", info, costs | entry, chip)
        yield _on_sources(run)
    else:
        yield sentence("answer.recommendation", info, entry, None)
    yield classifier_sentence(run)
    yield challenge_sentence(run)


def _on_sources(run: StoredRun) -> str:
    """Give the range over several sources, or say that the only test set is at chance."""
    table, entry = run.tables["recommended"], run.recommended
    if "source" not in table:
        return ""
    if len(table) == 1:
        is_clear = entry["mcc_low"] > 0 if has_growing_set(run) else entry["auc_low"] > 0.5
        return "" if is_clear else sentence("answer.test_set_at_chance")
    score = shown_scores(run.info)[0]
    best, worst = (
        table.loc[row].to_dict() for row in (table[score].idxmax(), table[score].idxmin())
    )
    return sentence("answer.source_range", best, worst, score)


def _sizes(run: StoredRun, brief: bool) -> list[Block]:
    known = _ranking_rows(run)
    rows = []
    for size, entry in selected_sets(run).items():
        title = "+".join(entry["features"])
        facts = known.loc[title].filter([*COSTS, *FLAGS]).to_dict()
        won = f"{entry['wins']}/{entry['splits']}"
        rows.append({**entry, **facts, "size": SIZES[size], "features": title, "won": won})
    scores = shown_scores(run.info)
    columns = ["size", "features", *scores[: 3 if brief else None], *FLAGS]
    if not brief:
        columns += ["won", *COSTS] if run.info["splits"] > 1 else COSTS
    titles = {"features": f"Chosen {sentence('common.chosen_on', run.info)}", "won": "Splits won"}
    return [text("answer.sizes"), grid(with_intervals(rows, scores), columns, titles)]


def _growing_set(run: StoredRun, brief: bool) -> list[Block]:
    metric = model_metric(run.info["metric"])
    times = _ranking_rows(run)["time_us"]
    rows = []
    before: list[str] = []
    for size, entry in selected_sets(run).items():
        row = {
            "size": size,
            "added": "+".join(name for name in entry["features"] if name not in before),
            "time_us": times["+".join(entry["features"])],
            "note": "recommended" if size == run.recommended["size"] else "",
        }
        rows.append({**entry, **row})
        before = entry["features"]
    scores = list(dict.fromkeys([metric, "mcc"]))
    more = [name for name in ("balanced_accuracy", "auc") if name != metric and not brief]
    columns = ["size", "added", *scores, *more, "time_us", "note"]
    added = f"Added {sentence('common.chosen_on', run.info)}"
    titles = {"size": "Features", "added": added, "note": ""}
    return [text("answer.growing_set"), grid(with_intervals(rows, scores), columns, titles)]


def leaders(run: StoredRun) -> Iterator[Row]:
    """Yield the `role`, `features`, `size`, costs and nested scores of each model that the answer names.

    The recommendation takes the place of the best set of its size.
    """
    known, by_size = _ranking_rows(run), selected_sets(run)
    recommended_size = run.recommended["size"]
    for size, entry in by_size.items():
        role = f"Best {SIZES[size].lower()}" if size in SIZES else "Largest set"
        if size == recommended_size:
            role, entry = "Recommended", run.recommended
        elif has_growing_set(run) and size not in (1, max(by_size)):
            continue
        costs = known.loc["+".join(entry["features"])].filter(["time_us", "mips"]).to_dict()
        title = " + ".join(entry["features"]) if size <= 3 else f"{size} features"
        yield {**entry, **costs, "role": role, "features": title, "size": size}
    record = run.info.get("classifiers")
    if record and record["on_run_splits"] and "best" in record:
        row = best_row(run)
        title = sentence("common.classifier_title", row, recommended_size)
        facts = {"role": "Best classifier", "features": title, "size": row["n_features"]}
        yield record["selected"] | facts | {"time_us": row["time_us"]}
