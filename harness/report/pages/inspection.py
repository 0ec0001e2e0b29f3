"""What `harness inspect` prints."""

import pandas as pd

from harness.report.document import Document, Section, Text
from harness.report.formatting import grid
from harness.report.prose import texts
from harness.report.sections.cautions import warnings_section
from harness.results.findings import InspectionRecord


def inspection(facts: InspectionRecord) -> Document:
    """Return what `harness inspect` prints."""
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
    return Document(facts["data"], texts("recordings.inspection", facts), sections)
