"""The report of a run: the answer first, then the warnings, then the evidence."""

from collections.abc import Sequence

from harness.report.document import Block, Command, Document, Picture, Section, Text
from harness.report.prose import text
from harness.report.sections.answer import answer_section
from harness.report.sections.cautions import lead, warnings_section
from harness.report.sections.challenge import challenge_sections
from harness.report.sections.classes import class_sections, differences_section
from harness.report.sections.comparison import (
    comparison_sections,
    comparison_title,
    stored_facts,
)
from harness.report.sections.detection import detection_sections
from harness.report.sections.methods import methods
from harness.report.sections.rankings import ranking_sections
from harness.report.sections.transfer import subgroup_sections, transfer_sections
from harness.results.model import StoredRun
from harness.results.record import RepeatRecord

# The figures that have a place of their own, before the section of all others.
_PLACED = ("gains", "answer", "sizes", "detection")


def _repeat_section(repeat: RepeatRecord) -> Section:
    caveats = [Text(caveat, loud=True) for caveat in repeat["caveats"]]
    blocks: list[Block] = [
        text("evidence.repeat", repeat["inputs"]),
        Command(repeat["command"]),
        *caveats,
    ]
    return Section("Repeat this run", blocks)


def title_of_run(results: StoredRun) -> str:
    """Name what was compared, or else the study, and the data."""
    if facts := stored_facts(results):
        return comparison_title(facts)
    study = results.info["study"]
    name = (
        study["challenge"]["name"]
        if "challenge" in study
        else f"{study['name'].capitalize()} study"
    )
    return f"{name}: {results.info['data']}"


def _pictures_called(pictures: Sequence[Picture], *names: str) -> list[Picture]:
    return [picture for picture in pictures if picture.name in names]


def opening(results: StoredRun, pictures: Sequence[Picture], brief: bool) -> list[Section]:
    """Return any comparison and then the answer. If `brief`, the answer comes last in its section."""
    answer = answer_section(results, brief)
    first, *rest = answer.blocks
    blocks = [
        first,
        *_pictures_called(pictures, "answer"),
        *rest,
        *_pictures_called(pictures, "sizes"),
    ]
    compared = comparison_sections(results, _pictures_called(pictures, "gains"))
    title = "The answer, with the newcomer among the known" if compared else answer.title
    return [*compared, Section(title, blocks)]


def evidence(
    results: StoredRun, metric: str, pictures: Sequence[Picture], brief: bool
) -> list[Section]:
    """Return the sections with the tables behind the answer."""
    sections = [
        *challenge_sections(results, brief),
        *detection_sections(results, _pictures_called(pictures, "detection")),
        *subgroup_sections(results, brief),
        *class_sections(results, brief),
        *transfer_sections(results, brief),
    ]
    if "manova" in results.tables:
        sections.append(differences_section(results, brief))
    return [*sections, *ranking_sections(results, metric, brief)]


def summary(results: StoredRun, pictures: Sequence[Picture] = ()) -> Document:
    """Return a document of only the answer and the warnings."""
    info = results.info
    warnings = warnings_section(info["warnings"], with_names=True)
    sections = [*opening(results, pictures, brief=False), warnings]
    return Document(title_of_run(results), lead(info, info["metric"]), sections)


def document(
    results: StoredRun, metric: str, pictures: Sequence[Picture] = (), *, brief: bool = False
) -> Document:
    """Return the report of results that are ranked by `metric`. A `brief` one suits a terminal."""
    info = results.info
    title = title_of_run(results)
    summary = opening(results, pictures, brief)
    warnings = warnings_section(info["warnings"], with_names=brief)
    tables = evidence(results, metric, pictures, brief)
    data, *cautions = lead(info, metric)
    if brief:  # a terminal shows the end
        return Document(title, [data, *cautions], [*tables, warnings, *reversed(summary)])
    closing = [*methods(results), "This is a research tool, not a medical device."]
    sections = [
        summary[0],
        warnings,
        *summary[1:],
        Section("Data", [data]),
        *tables,
        Section("Figures", [picture for picture in pictures if picture.name not in _PLACED]),
        Section("Methods", [Text(p) for p in closing]),
        *([_repeat_section(info["repeat"])] if "repeat" in info else []),
    ]
    return Document(title, cautions, sections)
