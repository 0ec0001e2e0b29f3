"""Two runs side by side."""

import json

from harness.report.document import Document, Grid, Section
from harness.report.prose import text, texts
from harness.results.findings import DiffRecord


def diff_document(facts: DiffRecord) -> Document:
    """Return what `harness diff` prints, with the verdict last."""
    lead = texts("comparison.diff_runs", facts)
    if facts["a"]["synthetic"] or facts["b"]["synthetic"]:
        lead.append(text("common.synthetic", loud=True))
    rows = [[row["key"], _as_text(row["a"]), _as_text(row["b"])] for row in facts["differences"]]
    differences = (
        Grid(["", "A", "B"], rows, [False] * 3) if rows else text("comparison.diff_nothing")
    )
    verdict = [
        text("comparison.diff_scores", facts),
        text("comparison.diff_verdict", facts, loud=True),
    ]
    return Document(
        "B against A", lead, [Section("What differs", [differences]), Section("Verdict", verdict)]
    )


def _as_text(value: object) -> str:
    if value is None:
        return "\N{EN DASH}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
