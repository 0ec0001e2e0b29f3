"""Two runs side by side."""

import json
from typing import Any

from harness.report.blocks import Block, Document, Grid, Section, Text, bounded
from harness.report.cautions import SYNTHETIC
from harness.report.gains import against, difference, more_patients
from harness.support.errors import counted, metric_title


def diff_document(facts: dict[str, Any]) -> Document:
    """The facts that `harness diff` found, with the verdict last."""
    runs = {"A": facts["a"], "B": facts["b"]}
    lead = [Text(_run_sentence(letter, run)) for letter, run in runs.items()]
    if any(run["synthetic"] for run in runs.values()):
        lead.append(SYNTHETIC)
    rows = [[row["key"], _as_text(row["a"]), _as_text(row["b"])] for row in facts["differences"]]
    differences: Block = Grid(["", "A", "B"], rows, [False] * 3)
    if not rows:
        differences = Text("Nothing in their studies, settings or features' values.")
    row = "single window" if facts["b"]["unit"] == "window" else "event"
    scores = Text(
        f"Both tested {counted(facts['events'], row)} of {counted(facts['patients'], 'patient')} in "
        f"{counted(facts['splits'], 'shared split')}. There, each training side's recommendation has a mean "
        f"{metric_title(facts['metric'])} of {bounded(facts, 'baseline')} in A, and "
        f"{bounded(facts, 'score')} in B."
    )
    verdict = "A and B make the very same predictions."
    if not facts["identical"]:
        verdict = f"{against('B', facts, 'A')} It gains {difference(facts)}.{more_patients(facts)}"
    sections = [
        Section("What differs", [differences]),
        Section("Verdict", [scores, Text(verdict, True)]),
    ]
    return Document("B against A", lead, sections)


def _run_sentence(letter: str, run: dict[str, Any]) -> str:
    return (
        f"{letter}: {run['run']} recommends {' + '.join(run['features']) or 'nothing'}. It tested "
        f"{counted(run['events'], 'row')} in {counted(run['splits'], 'split')}."
    )


def _as_text(value: object) -> str:
    if value is None:
        return "\N{EN DASH}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
