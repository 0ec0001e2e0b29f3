"""The step that asks whether the scores can be trusted."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from harness.evaluation.audit.missingness import SEPARATING_AUC
from harness.evaluation.audit.shortcuts import score_shortcuts, source_shortcut
from harness.evaluation.audit.transfer import out_of_range
from harness.pipeline.measure import Values
from harness.pipeline.score.features import RunScores
from harness.pipeline.split import Splits
from harness.results.model import Tables
from harness.support.errors import Notice, Notices, listed

# A shortcut rivals the best feature if its AUC is within the margin and over the floor, or is strong.
_RIVAL_MARGIN, _RIVAL_FLOOR, _STRONG = 0.05, 0.6, 0.85
_FOOLED_SHARE = 0.1
_FIXES = {
    "duration": "Run with --match duration.",
    "source": "The scores here are taken within each source, but one on the pooled data would not be.",
}


def audit(splits: Splits, values: Values, scores: RunScores, warnings: Notices) -> pd.DataFrame:
    """Score the shortcuts, which classify without listening, and warn of what makes the scores doubtful."""
    cohort = splits.cohort
    columns = cohort.table.rows.filter(regex="^(duration$|meta_(?!split$))")
    columns = columns.rename(columns=lambda name: name.removeprefix("meta_"))
    gaps = _gap_patterns(values)
    missing = {title: values.table.values[names[0]].isna() * 1.0 for title, names in gaps.items()}
    shortcuts = score_shortcuts(splits.problem, pd.concat([columns, pd.DataFrame(missing)], axis=1))
    if len(np.unique(splits.problem.source_numbers)) > 1:
        rows = [*shortcuts.to_dict("records"), source_shortcut(splits.problem)]
        shortcuts = pd.DataFrame(rows, columns=shortcuts.columns)
        shortcuts = shortcuts.sort_values("auc", ascending=False, kind="stable", ignore_index=True)
    has_own_warning = shortcuts["shortcut"].isin([*gaps, *cohort.table.leaks])
    warnings += [
        *_shortcut_warnings(scores.tables["features"], shortcuts[~has_own_warning]),
        *_missingness_warnings(scores.tables["features"], shortcuts, gaps),
        *_duration_warnings(scores.tables),
        *_background_warnings(scores),
        *_range_warnings(splits, values, scores),
        *splits.task.warnings(splits.problem),
    ]
    return shortcuts


def _gap_patterns(values: Values) -> dict[str, list[str]]:
    """Group the features that are missing for the same rows, under the name of that shortcut."""
    patterns = defaultdict(list)
    for name, is_missing in values.table.values[values.defined].isna().items():
        if is_missing.any():
            patterns[is_missing.to_numpy().tobytes()].append(name)
    return {f"missing {names[0]}": names for names in patterns.values()}


def _missingness_warnings(
    features: pd.DataFrame, shortcuts: pd.DataFrame, gaps: dict[str, list[str]]
) -> Iterator[Notice]:
    barred = set()
    if "leans_on_missingness" in features:
        barred = set(features["feature"][features["leans_on_missingness"]])
    aucs = shortcuts.set_index("shortcut")["auc"]
    telling = [
        f"{listed(names, 3)} (AUC {aucs[title]:.2f})"
        for title, names in sorted(gaps.items(), key=lambda item: -aucs[item[0]])
        if aucs[title] >= SEPARATING_AUC or barred.intersection(names)
    ]
    if telling:
        message = f"Whether a value is missing tells the classes apart, for {listed(telling, 6)}."
        if barred:
            names = listed(sorted(barred), 6)
            message += f" Never recommended, since their values tell less than that: {names}."
        yield Notice(
            "missingness",
            f"{message} missing.csv says why values are missing. If that is a property of the sound, "
            "give the feature a value for it.",
        )


def background_messages(backgrounds: Iterable[Mapping[str, Any]], usual_share: float) -> list[str]:
    """Return a sentence for each background that puts a detector in alarm far more than usual."""
    return [
        f"With the background '{row['background']}' mixed in, the recommended detector is in alarm "
        f"{row['alarm_share']:.1%} of the time."
        for row in backgrounds
        if row["alarm_share"] > max(_FOOLED_SHARE, 2 * usual_share)
    ]


def _background_warnings(scores: RunScores) -> Iterator[Notice]:
    table = scores.tables.get("backgrounds")
    if table is None or not table["recommended"].any():
        return
    rows = table[table["recommended"]].to_dict("records")
    fix = "Give --background DIR with real voices, and features that know them, such as the set streaming."
    recommended: Mapping[str, Any] = scores.record["recommended"]
    for message in background_messages(rows, recommended["alarm_share"]):
        yield Notice("background", f"{message} {fix}")


def _range_warnings(splits: Splits, values: Values, scores: RunScores) -> Iterator[Notice]:
    """Warn of features that are out of range on a tested source, naming the chosen ones first."""
    problem = splits.problem.with_columns(values.table.values[values.usable].to_numpy().T)
    chosen = scores.record["recommended"], *scores.record["selected"].values()
    order = [
        *(name for one in chosen for name in one["features"]),
        *scores.tables["features"]["feature"],
    ]
    for source, split in zip(problem.design.tested, problem.splits, strict=False):
        if far := [values.usable[number] for number in out_of_range(problem, split)]:
            yield Notice(
                "out_of_range",
                f"On {source}, most values of these features lie outside their training range: "
                f"{listed(sorted(far, key=order.index))}. No threshold on them carries over. Cut and "
                "record the sources alike, or take other features.",
            )


def _shortcut_warnings(features: pd.DataFrame, shortcuts: pd.DataFrame) -> Iterator[Notice]:
    best = features.loc[features["auc"].idxmax()]
    for row in shortcuts.itertuples():
        if row.auc >= np.clip(best["auc"] - _RIVAL_MARGIN, _RIVAL_FLOOR, _STRONG):
            fix = _FIXES.get(row.shortcut, "Balance the classes in it.")
            yield Notice(
                "shortcut",
                f"The shortcut '{row.shortcut}' alone has AUC {row.auc:.2f}, against {best['auc']:.2f} "
                f"for the best feature ({best['feature']}). Features may be measuring it rather than "
                f"the sound. {fix}",
            )


def _duration_warnings(tables: Tables) -> Iterator[Notice]:
    singles = tables["features"].head(20).rename(columns={"feature": "features"})
    rows = pd.concat([tables["combinations"].query("rank == 1"), singles])
    leaning = [
        f"{row.features} (AUC {row.auc:.2f}, matched {row.auc_matched:.2f})"
        for row in rows[rows["leans_on_duration"].astype(bool)].itertuples()
    ]
    if leaning:
        yield Notice(
            "duration",
            f"Leaders that lean on event duration, and so are never recommended: {listed(leaning, 6)}. "
            "Run with --match duration to rank without it.",
        )
