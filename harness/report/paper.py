"""A run as the parts of a paper: LaTeX tables, PDF figures, the methods and their references."""

import re
import string
import warnings
from collections.abc import Iterator, Sequence
from importlib.resources import files as package_files
from pathlib import Path

import pandas as pd

from harness.report.document import Grid, Section, Text
from harness.report.files import draw
from harness.report.formats import latex
from harness.report.formats.references import add_citations
from harness.report.formatting import grid, with_intervals
from harness.report.pages.run import evidence, opening, title_of_run
from harness.report.prose import paragraphs, text
from harness.report.run_kind import row_name, shown_scores
from harness.report.sections.answer import leaders
from harness.report.sections.cautions import gravest_first, lead
from harness.report.sections.methods import methods
from harness.results.folder import write_json
from harness.results.model import StoredRun
from harness.support.errors import listed
from harness.support.files import write_files
from harness.support.output import Output

INDEX = "paper.json"
# Latin letters and the usual signs, which pdfLaTeX and the figures' font both have.
_SURELY_SET = re.compile("[\x00-\u017f\u2010-\u2026]")


def write_paper(results: StoredRun, metric: str, folder: Path) -> Path:
    """Write all parts or none, for results ranked by `metric`. Return the path of main.tex."""
    output = Output(folder, INDEX, "--paper")
    output.check(*output.recorded, INDEX, "main.tex")
    pictures = draw(results, metric, for_paper=True)
    texts = _results_and_tables(results, metric)
    texts["results.tex"] += "\n\n".join(map(latex.figure, pictures)) + "\n"
    texts["methods.tex"], texts["references.bib"] = add_citations(methods(results), results.info)
    messages = [message for _, message in gravest_first(results.warnings)] or paragraphs(
        "common.no_warnings"
    )
    texts["warnings.tex"] = "\n\n".join(map(latex.escape, messages)) + "\n"
    title = latex.escape(title_of_run(results))
    every_text = title + "".join(texts.values())
    template = package_files("harness.report").joinpath("templates/main.tex").read_text("utf-8")
    texts["main.tex"] = string.Template(template).substitute(
        title=title, stand_ins=latex.stand_ins(every_text)
    )
    files = {name: text.encode() for name, text in texts.items()}
    files |= {f"figures/{picture.name}.pdf": picture.content for picture in pictures}

    with output.writing() as scratch:
        write_files(scratch, files)
        write_json({"format": 1, "files": sorted(files)}, scratch / INDEX)
    if rare := sorted(set(_SURELY_SET.sub("", every_text))):
        warnings.warn(
            f"Some fonts lack these letters: {listed(rare)}. pdfLaTeX then sets their codes, and a figure a "
            "box. Take XeLaTeX or LuaLaTeX, and install a font that has them, such as Noto Sans CJK.",
            stacklevel=2,
        )
    return folder / "main.tex"


def _results_and_tables(results: StoredRun, metric: str) -> dict[str, str]:
    """Return results.tex and a file for each table, which is as short as in the terminal."""
    _, *cautions = lead(results.info, metric)
    sections = [
        Section("Data", [*cautions, *_data(results)]),
        *opening(results, (), brief=True),
        Section("Leaders", list(_leaders(results))),
        *evidence(results, metric, (), brief=True),
    ]
    files: dict[str, str] = {}
    parts = []
    for section in sections:
        parts += _section(section, files)
    return files | {"results.tex": "\n\n".join(parts) + "\n\n"}


def _section(section: Section, files: dict[str, str]) -> list[str]:
    """Return a section's paragraphs. Its tables go into `files`, with the text before each as its
    caption.
    """
    loud: list[str] = []
    notes: list[str] = []
    inputs = []
    for block in section.blocks:
        if isinstance(block, Text):
            (loud if block.loud else notes).append(block.text)
        elif isinstance(block, Grid) and block.rows:
            name = _free_name(section.title, list(files))
            caption = " ".join([f"{section.title}.", *notes])
            files[f"tables/{name}.tex"] = latex.table(block, name, caption)
            inputs.append(rf"See Table~\ref{{tab:{name}}}.\input{{tables/{name}}}")
            notes = []
    heading = rf"\paragraph{{{latex.escape(section.title)}.}}"
    return [heading, *map(latex.escape, loud + notes), " ".join(inputs)]


def _free_name(title: str, taken: Sequence[str]) -> str:
    """Make an unused file name from the words of a title that come before any comma or metric."""
    words = re.split(", | by ", title.lower().removeprefix("the "))[0].split()
    name = stem = "-".join(words)
    number = 1
    while f"tables/{name}.tex" in taken:
        number += 1
        name = f"{stem}-{number}"
    return name


def _data(results: StoredRun) -> Iterator[Text | Grid]:
    info = results.info
    rows = [
        {"source": source["name"], "side": source["side"], "class": name} | dict(counts)
        for source in info["sources"]
        for name, counts in source["classes"].items()
    ]
    titles = {"events": f"{row_name(info)}s", "patients": f"{info['grouped_by']}s"}
    yield text("evidence.paper_data", info)
    titles = {column: title.capitalize() for column, title in titles.items()}
    yield grid(pd.DataFrame(rows), ["source", "side", "class", *titles], titles)


def _leaders(results: StoredRun) -> Iterator[Text | Grid]:
    info = results.info
    scores = shown_scores(info)
    yield text("evidence.paper_leaders", info)
    rows = with_intervals(list(leaders(results)), scores)
    yield grid(rows, ["role", "features", *scores, "time_us", "mips"], {"role": ""})
