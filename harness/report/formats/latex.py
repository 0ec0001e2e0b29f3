"""Blocks as LaTeX. A table needs only the packages booktabs and graphicx."""

import re

from tabulate import DataRow, Line, TableFormat, tabulate

from harness.report.document import Grid, Picture
from harness.support.errors import printable

# Braces are spelt out, since BibTeX counts even escaped ones. A row may not start with [ or *.
_ESCAPES = {
    **{sign: f"\\{sign}" for sign in "#$%&_"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},
    "\\": r"\textbackslash{}",
    "{": r"\textbraceleft{}",
    "}": r"\textbraceright{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "`": r"\textasciigrave{}",
}
# A cell or a header with more letters is wrapped.
_LONGEST_CELL = 52
_LONGEST_HEADER = 16
# tabulate's own latex_booktabs would escape the cells again.
_ROW = DataRow("", " & ", r" \\")
_BOOKTABS = TableFormat(
    Line(r"\toprule", "", "", ""), Line(r"\midrule", "", "", ""), None,
    Line(r"\bottomrule", "", "", ""), _ROW, _ROW, 0, None,
)  # fmt: skip


def escape(text: str) -> str:
    """Escape text so that LaTeX sets it literally, on one line."""
    text = "".join(letter if letter.isprintable() else " " for letter in printable(text))
    text = "".join(_ESCAPES.get(letter, letter) for letter in " ".join(text.split()))
    return re.sub(r"([-,'])(?=\1)", r"\1{}", text)  # two of these would make a dash or a quote


def _cell(text: str, longest: int, ems: int, place: str) -> str:
    if len(text) <= longest:
        return escape(text)
    breakable = re.sub(r"\+|\\_", r"\g<0>\\allowbreak{}", escape(text))
    return rf"\parbox[{place}]{{{ems}em}}{{\raggedright\strut {breakable}\strut}}"


def table(grid: Grid, name: str, caption: str) -> str:
    """Format a table as a float across both columns, which shrinks if it is wider than the page."""
    rows = []
    for number, row in enumerate(grid.rows):
        cells = [_cell(text, _LONGEST_CELL, 22, "t") for text in row]
        rows.append([rf"\textbf{{{cell}}}" for cell in cells] if number in grid.marked else cells)
    headers = []
    for column, header in enumerate(grid.headers):
        letters = max(_LONGEST_HEADER, *(len(row[column]) for row in grid.rows))
        headers.append(_cell(header, letters, min(letters // 2, 22), "b"))
    alignment = "".join("r" if is_number else "l" for is_number in grid.numeric)
    lines = [
        r"\begin{table*}[tp]",
        r"\centering\small",
        rf"\caption{{{escape(caption)}}}\label{{tab:{name}}}\medskip",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{alignment}}}",
        tabulate(rows, headers, tablefmt=_BOOKTABS, disable_numparse=True),
        r"\end{tabular}}",
        r"\end{table*}",
    ]
    return "\n".join(lines) + "\n"


def figure(picture: Picture) -> str:
    """Format a figure as a float of one column."""
    lines = [
        r"\begin{figure}[tp]",
        r"\centering",
        r"\includegraphics[width=\columnwidth,height=0.85\textheight,keepaspectratio]"
        rf"{{figures/{picture.name}.pdf}}",
        rf"\caption{{{escape(picture.caption)}}}\label{{fig:{picture.name}}}",
        r"\end{figure}",
    ]
    return "\n".join(lines)


def stand_ins(text: str) -> str:
    """Declare a substitute for each non-ASCII letter, since pdfLaTeX stops at one that it has no
    font for.
    """
    return "\n".join(
        rf"\ifcsname u8:\detokenize{{{letter}}}\endcsname\else"
        rf"\DeclareUnicodeCharacter{{{ord(letter):04X}}}{{{{[U+{ord(letter):04X}]}}}}\fi"
        for letter in sorted(set(text))
        if not letter.isascii()
    )
