"""The sentence on classifiers in the answer, and their ranking."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from harness.metrics import model_metric
from harness.report.document import Block, Grid, Section
from harness.report.formatting import grid, metric_header, with_intervals
from harness.report.prose import sentence, text
from harness.results.model import ALL, FLAGS, StoredRun
from harness.results.record import BestClassifier
from harness.support.arrays import Row

KEYS = ["classifier", "features", "subset", "preprocessing"]
_BRIEF_ROWS = 8
# The columns that a narrow terminal leaves out.
_NEED_ROOM = ("f1", "effect_size", "accuracy")


def main_rows(run: StoredRun) -> pd.DataFrame:
    """Return the classifiers' rows for all events and the study's own preprocessing."""
    table = run.classifiers
    return table[(table["subset"] == ALL) & (table["preprocessing"] == "study")]


def rows_of(table: pd.DataFrame, row: Row) -> pd.DataFrame:
    """Return the rows of a detail table that belong to one row of the classifiers' table."""
    return table[(table[KEYS] == [row[key] for key in KEYS]).all(axis=1)]


def best_row(run: StoredRun, best: BestClassifier | None = None) -> Row:
    """Return the table row of the best classifier, or of the one that another choice names."""
    best = best or run.info["classifiers"]["best"]
    rows = main_rows(run).set_index(["classifier", "features"], drop=False)
    return dict(rows.loc[best["classifier"], best["features"]])


def only_a_classifier_beats_chance(run: StoredRun) -> bool:
    """Return whether nothing is recommended, although the best classifier clearly beats chance."""
    record = run.info.get("classifiers")
    if not record or "best" not in record or run.recommended["size"]:
        return False
    return bool(record["best"]["beats_chance"])


def _is_clearly_better(best: BestClassifier) -> bool:
    return bool(best["gain"] is not None and best["gain_low"] > 0 and best["beats_chance"])


def classifier_sentence(run: StoredRun) -> str:
    """Say whether a classifier does better than the recommendation, if anything can be said."""
    record = run.info.get("classifiers")
    if not record:
        return ""
    best = record.get("best")
    if best and only_a_classifier_beats_chance(run):
        verdict = (
            "separates" if best["gain"] is None or _is_clearly_better(best) else "beats_chance"
        )
    elif best and _is_clearly_better(best):
        verdict = "better"
    elif not (best := record.get("passed_over", best)):
        return ""
    elif best["gain"] is None:
        is_chance = not run.recommended["size"] and best["beats_chance"] is False
        return sentence("answer.classifiers_at_chance") if is_chance else ""
    else:
        verdict = "flawed_is_better" if _is_clearly_better(best) else "not_better"
    return sentence("answer.classifier", run.info, verdict, best, best_row(run, best))


def on_own_folds(run: StoredRun) -> Iterator[Block]:
    """Name the best classifier of a study with folds of its own, and under the papers' protocol."""
    record = run.info.get("classifiers")
    if not record or not record["candidates"]:
        return
    if not record["on_run_splits"]:
        yield text("answer.best_in_own_folds", run.info, best_row(run))
    if "paper_balanced_accuracy" in run.classifiers:
        leaky = main_rows(run).dropna(subset="paper_balanced_accuracy")
        highest = leaky.loc[leaky["paper_balanced_accuracy"].idxmax()]
        yield text("answer.leaky_protocol", highest.to_dict(), loud=True)


def ranking(rows: pd.DataFrame, metric: str, columns: list[str], new: str = "") -> Grid:
    """Format rows of the classifiers' table, with intervals for the `metric` and the gain if there
    is room.

    The rows of the classifier `new` are marked.
    """
    rows = rows.reset_index(drop=True)
    columns = list(dict.fromkeys(columns))
    spans = with_intervals(rows.to_dict("records"), [metric, "gain"])
    shown = rows.assign(**{metric: spans[metric]})
    if "gain" in rows and rows["gain"].notna().any():
        shown["gain"] = spans["gain"]
    titles = {"gain": f"{metric_header(metric)} gain"}
    few_columns = [name for name in columns if name not in _NEED_ROOM or name == metric]
    marked = rows.index[rows["classifier"] == new].tolist()
    narrower = replace(grid(rows, few_columns, titles), marked=marked)
    return replace(grid(shown, columns, titles), narrower=narrower, marked=marked)


def classifier_section(results: StoredRun, metric: str, brief: bool) -> Section:
    """Return the ranking. A full report adds the best classifier's classes, and the other subsets."""
    blocks = list(_ranking(results, model_metric(metric), brief))
    return Section("Classifiers", blocks if brief else [*blocks, *_details(results)])


def _ranking(run: StoredRun, metric: str, brief: bool) -> list[Block]:
    info, main = run.info, main_rows(run)
    on_run_splits = info["classifiers"]["on_run_splits"]
    columns = ["rank", "classifier", "features", "auc", "f1", "mcc", metric]
    time = "time_us" if info["timing"] else "predict_us"
    if on_run_splits:
        columns += ["gain", "effect_size", *FLAGS, time]
        more = ["auc_matched", "accuracy", "balanced_accuracy"]
    else:
        columns += ["accuracy", "balanced_accuracy", *FLAGS]
        more = ["effect_size", time]
    columns.append("paper_balanced_accuracy")
    new = str(dict(info.get("comparison", {})).get("classifier", ""))
    if not brief:
        columns += [*more, "patient_balanced_accuracy", "fit_ms", "reason"]
        return [text("evidence.classifiers", info), ranking(main, metric, columns, new)]
    top, rest = main.iloc[:_BRIEF_ROWS], main.iloc[_BRIEF_ROWS:]
    on_all = rest[rest["features"] == ALL].head(_BRIEF_ROWS if on_run_splits else 0)
    note = text("evidence.classifiers", info, len(top), len(main), len(on_all))
    return [note, ranking(pd.concat([top, on_all]), metric, columns, new)]


def _details(run: StoredRun) -> Iterator[Block]:
    table, main = run.classifiers, main_rows(run)
    record = run.info["classifiers"]
    if record["candidates"] and not record["on_run_splits"]:
        rates = rows_of(run.tables["classes"], best_row(run))
        yield text("evidence.classifier_by_class")
        yield grid(rates, [name for name in rates if name not in KEYS])
    columns = ["classifier", "features", "accuracy", "balanced_accuracy", "mcc"]
    for key, other in (("preprocessing", "subset"), ("subset", "preprocessing")):
        part = table[table[other] == main[other].iloc[0]]
        if part[key].nunique() > 1:
            yield text("evidence.classifier_by", key)
            best = part.drop_duplicates([key, "features"])
            yield grid(best, [key, *columns, "paper_balanced_accuracy"])
    if "elimination" in run.tables:
        kept = run.tables["elimination"]
        yield text("evidence.elimination")
        yield grid(rows_of(kept, kept.iloc[0].to_dict()).head(30), ["feature", "share_of_folds"])
