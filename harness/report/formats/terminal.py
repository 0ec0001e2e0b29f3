"""A document in the terminal."""

import io
import json
import re
import sys
from collections.abc import Callable
from typing import Any

from rich import box, console, table, text

from harness.report.document import Block, Command, Document, Grid, Notes, Text


def _plain(content: str, style: str = "") -> text.Text:
    """Wrap text so that it is read neither as markup nor as a control sequence."""
    return text.Text(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", content), style)


def show(document: Document) -> None:
    """Print to standard output. Figures are left out, and a log gets unwrapped lines."""
    _print(document, console.Console(highlight=False, width=None if sys.stdout.isatty() else 200))


def plain_text(document: Document) -> str:
    """Render a document as the text that a log would get."""
    stream = io.StringIO()
    _print(
        document,
        console.Console(
            file=stream, width=200, color_system=None, force_terminal=False, force_jupyter=False
        ),
    )
    return stream.getvalue().rstrip()


def _print(document: Document, out: console.Console) -> None:
    out.print(_plain(document.title, "bold"))
    for block in document.lead:
        _show(block, out)
    for section in document.sections:
        out.print()
        out.print(_plain(section.title, "bold underline"))
        for block in section.blocks:
            _show(block, out)


def _show(block: Block, out: console.Console) -> None:
    unwrapped = not out.is_terminal
    match block:
        case Text(content, loud):
            out.print(_plain(content, "bold yellow" if loud else ""), soft_wrap=unwrapped)
        case Command(line):
            out.print(_plain(f"  {line}"), soft_wrap=True)
        case Notes(items):
            for kind, message in items:
                out.print(
                    _plain(f"{kind}: ", "yellow") + _plain(message, "default"), soft_wrap=unwrapped
                )
        case Grid() if block.rows:
            is_too_wide = sum(width + 2 for width in _widths(block)) > out.width
            out.print(_table(block.narrower if block.narrower and is_too_wide else block))


def _widths(grid: Grid) -> list[int]:
    """Return the width that each column needs if only its header is wrapped."""
    return [
        max(map(len, [*header.split(), *(row[column] for row in grid.rows)]))
        for column, header in enumerate(grid.headers)
    ]


def _table(grid: Grid) -> table.Table:
    view = table.Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for header, is_number, width in zip(grid.headers, grid.numeric, _widths(grid), strict=True):
        # A number is never cut or folded; its header and the names give way.
        if is_number:
            view.add_column(_plain(header), justify="right", width=width)
        else:
            view.add_column(_plain(header), overflow="fold")
    for number, row in enumerate(grid.rows):
        view.add_row(*map(_plain, row), style="bold" if number in grid.marked else "")
    return view


def answer(facts: Any, as_document: Callable[[Any], Document], as_json: bool) -> None:
    """Print a command's facts, for a program or for a reader."""
    if as_json:
        print(json.dumps(facts, indent=1))
    else:
        show(as_document(facts))
