"""A document as Markdown and as one self-contained HTML page."""

import base64
import re
import textwrap
from collections.abc import Iterator

import jinja2
from tabulate import tabulate

from harness.report.document import Block, Command, Document, Grid, Notes, Picture, Text
from harness.report.prose import TemplateCache
from harness.support.errors import printable

_MARKDOWN_ROWS = 30
_ENTITIES = {"<": "&lt;", ">": "&gt;", "&": "&amp;"}


def escape(text: str) -> str:
    """Escape text so that Markdown shows it literally. An underscore inside a word needs no escape."""
    text = re.sub(
        r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])|^[#=+]|^-(?![\d.])",
        r"\\\g<0>",
        " ".join(text.split()),
    )
    return re.sub("[<>&]", lambda found: _ENTITIES[found[0]], text)


def markdown(document: Document) -> str:
    """Render a document as Markdown that refers to its figures as files. Long tables are cut."""
    parts = [f"# {escape(document.title)}"]
    for block in document.lead:
        parts += _markdown(block)
    for section in document.sections:
        parts.append(f"## {escape(section.title)}")
        for block in section.blocks:
            parts += _markdown(block)
    return "\n\n".join(parts) + "\n"


def _markdown(block: Block) -> Iterator[str]:
    match block:
        case Text(text, loud):
            yield f"**{escape(text)}**" if loud else escape(text)
        case Notes(items):
            yield "\n".join(f"- **{escape(kind)}**: {escape(message)}" for kind, message in items)
        case Picture(name, caption, _):
            yield f"![{escape(name)}](figures/{name}.svg)\n\n{escape(caption)}"
        case Command(text):
            yield textwrap.indent(text, "    ")
        case Grid(headers, rows, numeric) if rows and headers:
            yield tabulate(
                [
                    [
                        f"**{escape(text)}**" if text and k in block.marked else escape(text)
                        for text in row
                    ]
                    for k, row in enumerate(rows)
                    if k < _MARKDOWN_ROWS or k in block.marked
                ],
                [escape(header) for header in headers],
                tablefmt="pipe",
                disable_numparse=True,
                colalign=["right" if is_number else "left" for is_number in numeric],
            )
            if len(rows) > _MARKDOWN_ROWS:
                yield f"The first {_MARKDOWN_ROWS} rows. The HTML report and the CSV files have more."


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()


def _clock(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def html(document: Document, template: str = "report.html") -> str:
    """Render a document as a self-contained page, or with notebook.html as the output of a cell."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("harness.report"),
        bytecode_cache=TemplateCache(),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["base64"] = _base64
    environment.filters["clock"] = _clock
    environment.filters["kind"] = lambda block: type(block).__name__
    return printable(environment.get_template(template).render(document=document))
