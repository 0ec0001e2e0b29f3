"""Writing C: literals, templates and names."""

import functools
import re
import textwrap
from typing import Any

import jinja2
import numpy as np

from harness.device.twins import RATE
from harness.support.errors import InputError

NAME = "detector"
# Files of an export, and headers that NAME.h would hide.
_TAKEN = (
    "example test_vectors probe host run hs assert complex ctype endian errno fcntl features fenv "
    "float inttypes limits locale malloc math memory setjmp signal stdarg stdbool stddef stdint stdio "
    "stdlib string strings time unistd wchar alloca newlib arduino"
)
_OWN_NAMES = re.compile(r'"(?:[^"\\\n]|\\.)*"|\b(hs|HS)_')


def c_float(value: float) -> str:
    """Format a float32 literal."""
    if not np.isfinite(value):
        return "NAN"
    return (
        f"{np.format_float_scientific(np.float32(value), unique=True, trim='0')}f"
        if abs(value) > 1e-37
        else "0.0f"
    )


def c_list(values: Any, form: Any = c_float) -> str:
    """Format the contents of an array initialiser."""
    return textwrap.fill(
        ", ".join(map(form, np.ravel(values))),
        100,
        initial_indent="    ",
        subsequent_indent="    ",
        break_on_hyphens=False,
    )


def c_string(text: str) -> str:
    """Format a string literal, escaping everything but letters, digits and safe punctuation."""
    plain = re.compile(rb"[A-Za-z0-9 _+.,()-]")
    return (
        '"'
        + "".join(chr(b) if plain.match(bytes([b])) else f"\\{b:03o}" for b in text.encode())
        + '"'
    )


def c_comment(text: str) -> str:
    """Format text as indented ASCII lines that cannot open, close or continue a C comment."""
    plain = text.encode("ascii", "backslashreplace").decode().replace("\\", "_")
    plain = re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)|[\x00-\x1f\x7f]", " ", plain)
    return textwrap.fill(plain, 110, initial_indent="   - ", subsequent_indent="     ")


def render(template: str, **values: Any) -> str:
    """Fill one of the C templates."""
    return _templates().get_template(template).render({"rate": RATE} | values)


@functools.cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("harness.device"),
        trim_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters.update(
        c_float=c_float, c_list=c_list, c_string=c_string, c_comment=c_comment
    )
    return environment


def check_name(name: str) -> None:
    """Raise InputError unless `name` can prefix C identifiers and name a header."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", name) or name.lower() in _TAKEN.split():
        raise InputError(
            f"--name cannot be '{name}'. Give a letter, then up to 39 letters, digits or _, and not the "
            "name of a standard header or of another file of the export; for example, wheeze.",
            kind="argument",
        )


def prefix_private_names(code: str, name: str) -> str:
    """Put `name` before the private identifiers, so that two headers can be included together."""
    if name == NAME:
        return code
    prefixes = {None: "", "hs": f"{name}_", "HS": f"{name.upper()}_"}
    return _OWN_NAMES.sub(lambda found: prefixes[found[1]] + found[0], code)
