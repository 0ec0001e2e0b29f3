"""What a reader must know before trusting any number."""

from collections.abc import Sequence

from harness.report.blocks import Block, Notes, Section, Text
from harness.report.methods import data_sentence
from harness.results.record import Provenance
from harness.support.errors import metric_title

SYNTHETIC = Text("SYNTHETIC DATA: these scores say nothing about real lungs.", loud=True)
NO_WARNINGS = "The audit found nothing."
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
    """What a reader must know before any number."""
    blocks: list[Block] = [Text(data_sentence(info))]
    if info["synthetic"]:
        blocks.append(SYNTHETIC)
    if metric != info["metric"]:
        blocks.append(
            Text(
                f"Ranked by {metric_title(metric)}, but the kept combinations were screened, and the "
                f"selected scores chosen, by {metric_title(info['metric'])}. A combination that is best by "
                f"{metric_title(metric)} may be absent: run again with --metric {metric} to be sure.",
                loud=True,
            )
        )
    return blocks


def gravest_first(
    warnings: Sequence[dict[str, str]], *, with_names: bool = False
) -> list[tuple[str, str]]:
    """Return the kind and summary of each warning, or its full message if `with_names` is set."""
    order = {kind: place for place, kind in enumerate(_GRAVEST)}
    items = ((one["kind"], one["message" if with_names else "summary"]) for one in warnings)
    return sorted(dict.fromkeys(items), key=lambda item: order.get(item[0], len(order)))


def warnings_section(warnings: Sequence[dict[str, str]], *, with_names: bool = False) -> Section:
    """Return the section of warnings. `with_names` is for the screen, and never for a file."""
    items = gravest_first(warnings, with_names=with_names)
    return Section("Warnings", [Notes(items) if items else Text(NO_WARNINGS)])
