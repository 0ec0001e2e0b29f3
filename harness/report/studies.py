"""The sections on classifiers and on statistical tests."""

from collections.abc import Iterator
from typing import Any

from harness.report.blocks import Block, Section, Text, bounded, grid
from harness.results.model import Results

KEYS = ["classifier", "features", "subset", "preprocessing"]
_CHALLENGES = {"ICBHI": "icbhi_score", "SPRSound": "sprsound_score"}


def main_rows(results: Results) -> Any:
    """The classifiers' rows for all events and the study's own preprocessing."""
    table = results.classifiers
    return table[(table["subset"] == "all") & (table["preprocessing"] == "study")]


def rows_of(table: Any, row: Any) -> Any:
    """The rows of a table that belong to one row of the classifiers' table."""
    return table[(table[KEYS] == row[KEYS]).all(axis=1)]


def classifier_answer(results: Results) -> Iterator[Block]:
    """The best classifier, and what to expect of it."""
    record = results.info.get("classifiers")
    if not record or not record["candidates"]:
        return
    best, corrected = main_rows(results).iloc[0], record["selected"]
    text = (
        f"Best classifier: {best['classifier']} on {best['features']}, with balanced accuracy "
        f"{best['balanced_accuracy']:.3f} and MCC {best['mcc']:.3f} on held-out patients."
    )
    if corrected and record["candidates"] > 1:
        text += (
            f" It is the best of {record['candidates']}; corrected for that choice, expect "
            f"{bounded(corrected, 'balanced_accuracy')} and {bounded(corrected, 'mcc')}."
        )
    yield Text(
        f"{text} Chance is {1 / len(results.info['classes']):.3f}; always naming the majority class has an "
        f"accuracy of {best['baseline_accuracy']:.3f}."
    )
    if "paper_balanced_accuracy" in best:
        highest = main_rows(results)["paper_balanced_accuracy"].max()
        yield Text(
            "LEAKY, not to be quoted: under the paper's protocol, with patients on both sides, the "
            f"same row has {best['paper_balanced_accuracy']:.3f} and the best row {highest:.3f}.",
            loud=True,
        )


def study_sections(results: Results, brief: bool) -> Iterator[Section]:
    """Those sections that the results have tables for."""
    if "classifiers" in results.tables:
        yield Section("Classifiers", list(_classifiers(results, brief)))
    if "manova" in results.tables:
        yield Section("Differences between classes", list(_differences(results, brief)))


def _classifiers(results: Results, brief: bool) -> Iterator[Block]:
    table, main = results.classifiers, main_rows(results)
    scores = ["accuracy", "balanced_accuracy", "mcc", "paper_balanced_accuracy"]
    columns = ["rank", "classifier", "features", *scores]
    if brief:
        yield grid(main.head(8), columns)
        return
    challenge = [
        score for name, score in _CHALLENGES.items() if results.info["data"].startswith(name)
    ]
    more = ["f1", "auc", "patient_balanced_accuracy", *challenge, "fit_ms", "predict_ms", "reason"]
    yield grid(main, [*columns, *more])
    if results.info["classifiers"]["candidates"]:
        yield Text("The best row by class. Each class's accuracy is against the rest.")
        rates = rows_of(results.tables["classes"], main.iloc[0])
        yield grid(rates, [name for name in rates if name not in KEYS])
    for key, other in (("preprocessing", "subset"), ("subset", "preprocessing")):
        part = table[table[other] == main[other].iloc[0]]
        if part[key].nunique() > 1:
            yield Text(f"The best classifier for each {key} and group (optimistic):")
            yield grid(part.drop_duplicates([key, "features"]), [key, *columns[1:]])
    if "elimination" in results.tables:
        kept = results.tables["elimination"]
        yield Text("The features that backward elimination kept most often:")
        yield grid(rows_of(kept, kept.iloc[0]).head(30), ["feature", "share_of_folds"])


def _differences(results: Results, brief: bool) -> Iterator[Block]:
    manova, tests = results.tables["manova"], results.tables["statistics"]
    yield Text(
        "One patient's events are not independent: trust the rows with one value per patient."
    )
    overall = manova[manova["classes"] == "all"]
    columns = ["group", "unit", "n", "wilks_lambda", "f", "df1", "df2", "p_value", "effect_size"]
    if brief:
        yield grid(overall[overall["subset"] == "all"], columns)
        return
    yield Text(
        "MANOVA over all classes. The effect is 1 - lambda, which is large by chance when rows are few."
    )
    yield grid(overall, ["subset", *columns, "note"])
    yield Text("MANOVA for each two classes, on all events:")
    yield grid(
        manova[(manova["classes"] != "all") & (manova["subset"] == "all")],
        ["classes", *columns, "note"],
    )
    yield Text("Kruskal-Wallis with eta squared. statistics.csv adds the subsets and Mann-Whitney.")
    shown = tests[(tests["subset"] == "all") & (tests["classes"] == "all")].sort_values(
        ["unit", "p_value"], ascending=[False, True]
    )
    yield grid(shown, ["feature", "unit", "n", "statistic", "p_value", "q_value", "effect_size"])
