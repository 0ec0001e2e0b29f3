"""What a report says of classifiers: a sentence in the answer, and their ranking."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from harness.report.blocks import (
    Block,
    Grid,
    Section,
    Text,
    a_metric,
    bounded,
    grid,
    metric_header,
    with_intervals,
)
from harness.report.designs import design_of
from harness.results.model import ALL, FLAGS, RECOMMENDED, Results, model_metric
from harness.results.record import BestClassifier
from harness.support.errors import metric_title

KEYS = ["classifier", "features", "subset", "preprocessing"]
_BRIEF_ROWS = 8
# The columns that a narrow terminal leaves out.
_NEED_ROOM = ("f1", "effect_size", "accuracy")
_FLAWS = {
    "leans_on_duration": "leans on event duration",
    "leans_on_missingness": "uses features that lean on missing values",
    "learnt_from_data": "uses features that learnt from these data",
}


def main_rows(results: Results) -> Any:
    """The classifiers' rows for all events and the study's own preprocessing."""
    table = results.classifiers
    return table[(table["subset"] == ALL) & (table["preprocessing"] == "study")]


def rows_of(table: Any, row: Any) -> Any:
    """The rows of a table that belong to one row of the classifiers' table."""
    return table[(table[KEYS] == row[KEYS]).all(axis=1)]


def _row_of(results: Results, best: BestClassifier) -> Any:
    rows = main_rows(results).set_index(["classifier", "features"], drop=False)
    return rows.loc[best["classifier"], best["features"]]


def best_row(results: Results) -> Any:
    """That of the best classifier. Before version 0.4, it was the first."""
    best = results.info["classifiers"].get("best")
    return _row_of(results, best) if best else main_rows(results).iloc[0]


def title_of(row: Mapping[str, Any], has_recommendation: bool = True) -> str:
    """A classifier and its features, in a sentence."""
    titles = {ALL: "all features", RECOMMENDED: "the recommended features"}
    if not has_recommendation:
        titles[RECOMMENDED] = "each training side's best features"
    return f"{row['classifier']} on {titles.get(row['features'], row['features'])}"


def only_a_classifier_beats_chance(results: Results) -> bool:
    """Whether nothing is recommended, and yet the best classifier clearly beats chance."""
    record = results.info.get("classifiers")
    if not record or "best" not in record or results.recommended["size"]:
        return False
    return record["best"]["beats_chance"]


def _gains(best: BestClassifier) -> bool:
    return best["gain"] is not None and best["gain_low"] > 0 and best["beats_chance"]


def classifier_sentence(results: Results) -> str:
    """Whether a classifier does better than the recommendation. Empty if nothing can be said."""
    record = results.info.get("classifiers")
    if not record:
        return ""
    best = record.get("best")
    passed_over = record.get("passed_over")
    metric = model_metric(results.info["metric"])
    if best and only_a_classifier_beats_chance(results):
        verdict = "A classifier beats chance, but does not clearly do better than those"
        if best["gain"] is None or _gains(best):
            verdict = "Only a classifier separates the classes"
        score = f"{bounded(record['selected'], metric)} {design_of(results.info).tested_on()}"
        return _sentence(verdict, f"gives {a_metric(metric)} of {score}", best, results)
    verdict = "No classifier clearly does better"
    if best and _gains(best):
        verdict = "A classifier clearly does better"
    elif passed_over:
        best = passed_over
        if _gains(best):
            verdict = f"Only a classifier that {flaws(_row_of(results, best))} clearly does better"
    if not best:
        return ""
    if best["gain"] is None:
        is_chance = not results.recommended["size"] and not best["beats_chance"]
        return "No classifier clearly beats chance." if is_chance else ""
    finding = f"changes the {metric_title(metric)} by {bounded(best, 'gain')}"
    return _sentence(verdict, finding, best, results)


def _sentence(verdict: str, finding: str, best: BestClassifier, results: Results) -> str:
    """The finding is of a way of choosing, and the time of the classifier that is named."""
    row = _row_of(results, best)
    facts = [flaws(row)] if flaws(row) not in verdict else []
    cost = " and ".join([*facts, f"takes {_time(results, row)}"])
    title = title_of(best, has_recommendation=bool(results.recommended["size"]))
    if best["candidates"] == 1:
        return f"{verdict}: {title} {finding}, and {cost}."
    return (
        f"{verdict}: choosing among {best['candidates']} on the training patients {finding}, and the "
        f"{'highest' if flaws(row) else 'best'}, {title}, {cost}."
    )


def flaws(row: Mapping[str, Any]) -> str:
    """Why a row is never called the best, as the rest of a sentence. Empty if it may be."""
    return " and ".join(text for flag, text in _FLAWS.items() if row.get(flag))


def _time(results: Results, row: Any) -> str:
    if results.info["timing"] and row["time_us"] > 0:
        return f"{row['time_us']:,.0f} \N{MICRO SIGN}s for an event with its features"
    return f"{row['predict_us']:,.1f} \N{MICRO SIGN}s for an event without its features"


def on_own_folds(results: Results) -> Iterator[Block]:
    """The best classifier of a study that has folds of its own, and what the papers' protocol gives."""
    record = results.info.get("classifiers")
    if not record or not record["candidates"]:
        return
    best = best_row(results)
    corrected = record["selected"]
    if not record.get("on_run_splits"):
        text = (
            f"Best classifier: {title_of(best)}, with balanced accuracy "
            f"{best['balanced_accuracy']:.3f} and MCC {best['mcc']:.3f} on held-out patients."
        )
        if corrected and record["candidates"] > 1:
            text += (
                f" It is the best of {record['candidates']}; corrected for that choice, expect "
                f"{bounded(corrected, 'balanced_accuracy')} and {bounded(corrected, 'mcc')}."
            )
        yield Text(
            f"{text} Chance is {1 / len(results.info['classes']):.3f}; always naming the majority class "
            f"has an accuracy of {best['baseline_accuracy']:.3f}."
        )
    if "paper_balanced_accuracy" in best:
        leaky = main_rows(results).dropna(subset="paper_balanced_accuracy")
        highest = leaky.loc[leaky["paper_balanced_accuracy"].idxmax()]
        yield Text(
            "LEAKY, not to be quoted: under the paper's protocol, with patients on both sides, the best "
            f"is {title_of(highest)}, with a balanced accuracy of {highest['paper_balanced_accuracy']:.3f}. "
            f"On held-out patients it has {highest['balanced_accuracy']:.3f}.",
            loud=True,
        )


def ranking(rows: Any, metric: str, columns: list[str], new: str = "") -> Grid:
    """Rows of the classifiers' table, with intervals for the `metric` and the gain if there is room.

    Those of the classifier `new` are marked.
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


def classifier_section(results: Results, metric: str, brief: bool) -> Section:
    """The ranking. In a full report, the best one's classes and the other subsets follow."""
    blocks = list(_ranking(results, model_metric(metric), brief))
    return Section("Classifiers", blocks if brief else [*blocks, *_details(results)])


def _ranking(results: Results, metric: str, brief: bool) -> Iterator[Block]:
    record = results.info["classifiers"]
    main = main_rows(results)
    columns = ["rank", "classifier", "features", "auc", "f1", "mcc", metric]
    time = "time_us" if results.info["timing"] else "predict_us"
    if record.get("on_run_splits"):
        columns += ["gain", "effect_size", *FLAGS, time]
        timed = "with" if results.info["timing"] else "without"
        note = (
            "On the splits of the answer. The gain is over the recommendation, and is optimistic at the "
            f"top. Time is for an event, {timed} its features."
        )
        more = ["auc_matched", "accuracy", "balanced_accuracy"]
    else:
        columns += ["accuracy", "balanced_accuracy", *FLAGS]
        note = (
            f"On {design_of(results.info).folds(results.info)}, not on the splits of the features."
        )
        more = ["effect_size", time]
    columns.append("paper_balanced_accuracy")
    new = results.info.get("comparison", {}).get("classifier", "")
    if brief:
        shown = main.head(_BRIEF_ROWS)
        lead = f"The best {len(shown)} of {len(main)}"
        lower = main.iloc[_BRIEF_ROWS:]
        on_all = lower[lower["features"] == ALL].head(_BRIEF_ROWS)
        if record.get("on_run_splits") and len(on_all):
            shown = pd.concat([shown, on_all])
            lead += f", and the next {len(on_all)} on all features"
        yield Text(f"{lead}. {note}")
        yield ranking(shown, metric, columns, new)
        return
    if "on_run_splits" in record and len(results.info["classes"]) == 2:
        note += (
            " A classifier has one threshold for both F1 and MCC, where a feature has one for each."
        )
    yield Text(note)
    yield ranking(
        main, metric, [*columns, *more, "patient_balanced_accuracy", "fit_ms", "reason"], new
    )


def _details(results: Results) -> Iterator[Block]:
    table = results.classifiers
    main = main_rows(results)
    record = results.info["classifiers"]
    if record["candidates"] and not record.get("on_run_splits"):
        yield Text("The best classifier by class. Each class's accuracy is against the rest.")
        rates = rows_of(results.tables["classes"], best_row(results))
        yield grid(rates, [name for name in rates if name not in KEYS])
    columns = ["classifier", "features", "accuracy", "balanced_accuracy", "mcc"]
    for key, other in (("preprocessing", "subset"), ("subset", "preprocessing")):
        part = table[table[other] == main[other].iloc[0]]
        if part[key].nunique() > 1:
            yield Text(f"The best classifier for each {key} and group (optimistic):")
            best = part.drop_duplicates([key, "features"])
            yield grid(best, [key, *columns, "paper_balanced_accuracy"])
    if "elimination" in results.tables:
        kept = results.tables["elimination"]
        yield Text("The features that backward elimination kept most often:")
        yield grid(rows_of(kept, kept.iloc[0]).head(30), ["feature", "share_of_folds"])
