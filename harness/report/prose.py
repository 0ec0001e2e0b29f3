"""The text of the reports, which is written in templates/prose/.

Each template holds Jinja macros, and `"answer.sizes"` names the macro `sizes` of answer.jinja. A line
that starts with % is a statement, and one that starts with ## is a comment. As in Markdown, a blank
line ends a paragraph, and other line breaks count as spaces. The result is plain text, which each
output format escapes.
"""

import math
import re
import sys
from typing import Any

import jinja2
from jinja2.bccache import Bucket
from jinja2.ext import Extension

from harness.metrics import CHALLENGE_METRICS, RANKING_METRICS, metric_title, model_metric
from harness.report.document import Text
from harness.report.formatting import (
    a_metric,
    cell,
    steps_text,
    with_interval,
    with_interval_in_words,
)
from harness.report.run_kind import design, is_detection, row_name
from harness.support import store
from harness.support.errors import counted, listed

_BREAK = "\0"


def paragraphs(macro: str, *arguments: Any, **keywords: Any) -> list[str]:
    """Render a macro, and return its paragraphs."""
    template, name = macro.split(".")
    module = _ENVIRONMENT.get_template(f"prose/{template}.jinja").module
    rendered = getattr(module, name)(*arguments, **keywords)
    return [_one_line(part) for part in rendered.split(_BREAK) if part.strip()]


def sentence(macro: str, *arguments: Any, **keywords: Any) -> str:
    """Render a macro as one line."""
    return " ".join(paragraphs(macro, *arguments, **keywords))


def text(macro: str, *arguments: Any, loud: bool = False, **keywords: Any) -> Text:
    """Render a macro as one block of a document."""
    return Text(sentence(macro, *arguments, **keywords), loud)


def texts(macro: str, *arguments: Any) -> list[Text]:
    """Render a macro as a block for each paragraph."""
    return list(map(Text, paragraphs(macro, *arguments)))


def _one_line(value: object) -> str:
    return " ".join(str(value).replace(_BREAK, " ").split())


class _ParagraphBreaks(Extension):
    """Marks blank lines, which Jinja would drop after a line statement."""

    def preprocess(self, source: str, name: str | None, filename: str | None = None) -> str:
        return re.sub(r"(?m)^(?=\r?\n)", _BREAK, source)


class TemplateCache(jinja2.BytecodeCache):
    """Keeps compiled templates in the harness's cache, since compiling them takes longer than rendering."""

    def load_bytecode(self, bucket: Bucket) -> None:
        bucket.bytecode_from_string(self._entry(bucket).read() or b"")

    def dump_bytecode(self, bucket: Bucket) -> None:
        self._entry(bucket).write(bucket.bytecode_to_string())

    def _entry(self, bucket: Bucket) -> store.Entry:
        return store.Entry(
            store.part_folder("templates"),
            (bucket.key, bucket.checksum, jinja2.__version__, sys.version),
        )


_ENVIRONMENT = jinja2.Environment(
    loader=jinja2.PackageLoader("harness.report"),
    bytecode_cache=TemplateCache(),
    undefined=jinja2.StrictUndefined,
    extensions=["jinja2.ext.do", _ParagraphBreaks],
    line_statement_prefix="%",
    line_comment_prefix="##",
    # No value can then end a paragraph.
    finalize=_one_line,
)
_ENVIRONMENT.filters["number"] = lambda value, form=",.0f": format(value, form)
_ENVIRONMENT.tests["known"] = lambda value: value is not None and not math.isnan(value)
_ENVIRONMENT.globals |= {
    **{
        one.__name__: one
        for one in (
            a_metric,
            with_interval_in_words,
            cell,
            counted,
            listed,
            with_interval,
            steps_text,
            zip,
        )
    },
    **{one.__name__: one for one in (design, is_detection, metric_title, model_metric, row_name)},
    "RANKING_METRICS": RANKING_METRICS,
    "CHALLENGE_METRICS": CHALLENGE_METRICS,
}
