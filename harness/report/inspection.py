"""What `harness inspect` prints."""

from typing import Any

import pandas as pd

from harness.report.blocks import Document, Section, Text, grid
from harness.report.cautions import warnings_section
from harness.support.errors import counted, listed


def inspection(facts: dict[str, Any]) -> Document:
    """The facts on a data set."""
    counts = (
        counted(facts[f"{noun}s"], noun)
        for noun in ("event", "recording", "patient")
        if facts[f"{noun}s"]
    )
    lines = [f"Usable: {', '.join(counts)}."]
    if "rates" in facts:
        rates = (
            f"{float(rate):g} Hz ({counted(n, 'recording')})" for rate, n in facts["rates"].items()
        )
        lines += [
            f"Rates: {listed(rates)}.",
            f"Clipping: {counted(facts['clipped_events'], 'event')} reach full scale.",
        ]
    for key, title in (
        ("other_labels", "Other labels, for --label"),
        ("metadata", "Metadata"),
        ("features", "Features"),
    ):
        if facts[key]:
            lines.append(f"{title}: {listed(facts[key], 20)}.")
    labels = pd.DataFrame(facts["labels"])
    skipped = [f"{skip['place']}: {skip['reason']}" for skip in facts["skipped"]]
    sections = [
        Section(
            "Labels", [grid(labels, [c for c in labels if c != "patients" or facts["patients"]])]
        ),
        Section("Duplicates", [Text(line) for line in facts["duplicates"] or ["None."]]),
        Section("Would be skipped", [Text(line) for line in skipped or ["Nothing."]]),
        *([warnings_section(facts["warnings"], with_names=True)] if facts["warnings"] else []),
    ]
    return Document(facts["data"], [Text(line) for line in lines], sections)
