"""What a reader must know before trusting any number."""

from collections.abc import Sequence

from harness.report.document import Block, Notes, Section
from harness.report.prose import text
from harness.results.record import Provenance
from harness.support.errors import NoticeRecord

# The order in which warnings are shown. Others follow.
_GRAVEST = (
    "no_patient_ids",
    "patient_overlap",
    "leak",
    "learnt_from_data",
    "unofficial_split",
    "background",
    "untested_source",
    "quiet_channel",
    "out_of_range",
    "few_hours",
    "shortcut",
    "missingness",
    "duration",
    "unmatched_label",
    "duplicate_audio",
    "plugin",
)


def lead(info: Provenance, metric: str) -> list[Block]:
    """Describe the data, and warn if it is synthetic or the report is ranked by another metric."""
    blocks: list[Block] = [text("common.data", info)]
    if info["synthetic"]:
        blocks.append(text("common.synthetic", loud=True))
    if metric != info["metric"]:
        blocks.append(text("common.other_metric", info, metric, loud=True))
    return blocks


def gravest_first(
    warnings: Sequence[NoticeRecord], *, with_names: bool = False
) -> list[tuple[str, str]]:
    """Return the kind and summary of each warning, or its full message if `with_names` is set."""
    order = {kind: index for index, kind in enumerate(_GRAVEST)}
    items = ((one["kind"], one["message"] if with_names else one["summary"]) for one in warnings)
    return sorted(dict.fromkeys(items), key=lambda item: order.get(item[0], len(order)))


def warnings_section(warnings: Sequence[NoticeRecord], *, with_names: bool = False) -> Section:
    """Return the section of warnings. `with_names` is for the screen, and never for a file."""
    items = gravest_first(warnings, with_names=with_names)
    return Section("Warnings", [Notes(items) if items else text("common.no_warnings")])
