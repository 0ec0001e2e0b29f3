"""The sentence and the table on a challenge."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from harness.report.document import Section
from harness.report.formatting import cell, grid
from harness.report.prose import sentence, text
from harness.results.model import StoredRun


def _is_official(results: StoredRun) -> bool:
    return all(warning["kind"] != "unofficial_split" for warning in results.warnings)


def challenge_sentence(results: StoredRun) -> str:
    """Compare our best entry with the best published one, and with duration alone."""
    if "challenge" not in results.tables:
        return ""
    table = results.tables["challenge"]
    name = results.info["study"]["challenge"]["name"]
    if not _is_official(results):
        return sentence("answer.unofficial_split", name)
    rows = {row["entry"]: row for row in table.to_dict("records")}
    if not (ours := rows.get("best classifier") or rows.get("recommended")):
        return ""
    published = table["score"][table["kind"] == "published"].max()
    return sentence("answer.challenge", name, ours, published, rows.get("duration"))


def _with_intervals(table: pd.DataFrame, name: str) -> list[str]:
    """Format a column with its intervals, and with the three digits in which such scores are published."""
    rows = table[[name, f"{name}_low", f"{name}_high"]].itertuples(index=False)
    return [
        cell(value) + (f" ({low:.2f} to {high:.2f})" if high - low > 0.01 else "")
        for value, low, high in rows
    ]


def challenge_sections(results: StoredRun, brief: bool) -> Iterator[Section]:
    """Yield the table of entries, if the study has a challenge."""
    if "challenge" not in results.tables:
        return
    table = results.tables["challenge"]
    blocks = [] if _is_official(results) else [text("evidence.unofficial_split", loud=True)]
    shares_patients = (
        table["new_patients"].notna() & (table["new_patients"] != table["score"])
    ).any()
    blocks.append(
        text("evidence.challenge", results.info["study"]["challenge"]["metric"], shares_patients)
    )
    scores = ["score", "new_patients"] if shares_patients else ["score"]
    rates = ["sensitivity", "specificity"]
    details = [] if brief else ["leans_on_duration", "us_per_second", "source"]
    shown = table.assign(**{name: _with_intervals(table, name) for name in scores})
    wide = grid(shown, ["entry", "kind", *rates, *scores, *details])
    entries = replace(wide, narrower=grid(table, ["entry", "kind", *scores]))
    yield Section("Beside the published entries", [*blocks, entries])
