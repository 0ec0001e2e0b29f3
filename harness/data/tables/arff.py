"""Reading Weka's ARFF, in which openSMILE saves features. SciPy's reader rejects its string column."""

import re
from pathlib import Path
from typing import NamedTuple

from harness.support.errors import InputError

_QUOTED = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\""""
# A line up to any comment. A quote opens a string only at the start of a value.
_CONTENT = re.compile(rf"(?:(?<![^\s,{{])(?:{_QUOTED})|[^%'\"]+|['\"])*")
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.*)", re.IGNORECASE)
_BETWEEN_COMMAS = re.compile(rf"\s*((?:{_QUOTED})\s*|[^,]*),")
_BETWEEN_SPACES = re.compile(rf"{_QUOTED}|[^\s,]+")
_SPARSE_ENTRY = re.compile(rf"\s*(\d+)\s+({_QUOTED}|[^,]*?)\s*,")
_ESCAPES = {"n": "\n", "r": "\r", "t": "\t"}


class Attribute(NamedTuple):
    """A column. `default` is its value where a sparse row omits it."""

    name: str
    is_numeric: bool
    default: str


def is_arff(text: str) -> bool:
    """Return whether the first line that is not a comment declares a relation."""
    return bool(re.match(r"\s*+(%[^\r\n]*+\s*+)*+@relation\s", text, re.IGNORECASE))


def read_arff(path: Path, text: str) -> tuple[list[Attribute], list[tuple[int, list[str]]]]:
    """Return the attributes, and the line number and cells of each row. A missing value is empty."""
    attributes: list[Attribute] = []
    rows = []
    in_data = False
    for number, line in enumerate(re.split(r"\r\n?|\n", text), 1):
        if "%" in line and (content := _CONTENT.match(line)):
            line = content[0]
        line = line.strip()
        try:
            if in_data and line:
                rows.append((number, _cells(line, attributes)))
            elif declared := _ATTRIBUTE.fullmatch(line):
                attributes.append(_attribute(_unquote(declared[1]), declared[2]))
            elif line.lower() == "@data":
                in_data = True
            elif line and not line.lower().startswith("@relation"):
                raise ValueError(
                    "expected @attribute or @data. Add the line @data above the values"
                )
        except ValueError as error:
            raise InputError(
                f"{error}.", kind="malformed", place=f"{path}, line {number}"
            ) from None
    return attributes, rows


def _attribute(name: str, kind: str) -> Attribute:
    if kind.startswith("{"):
        first = _BETWEEN_SPACES.search(kind.strip("{}"))
        return Attribute(name, False, _unquote(first[0]) if first else "")
    if kind.lower().startswith(("numeric", "real", "integer")):
        return Attribute(name, True, "0")
    if kind.lower().startswith(("string", "date")):
        return Attribute(name, False, "")
    if kind.lower().startswith("relational"):
        raise ValueError(
            f"the attribute '{name}' is relational, and so holds a table for each row. Flatten it, as "
            "with Weka's filter MultiInstanceToPropositional"
        )
    raise ValueError(f"the attribute '{name}' has the unknown type '{kind}'")


def _cells(line: str, attributes: list[Attribute]) -> list[str]:
    if line.endswith("}") and (weight := re.search(r"[,\s}]\s*\{([^{}'\"]*)\}$", line)):
        if float(weight[1]) != 1:
            raise ValueError(f"the row has the weight {weight[1]}, which cannot be used. Remove it")
        line = line[: weight.start() + 1].rstrip(", \t")
    if line.startswith("{"):
        return _sparse_cells(line, attributes)
    # Most of a wide row lies after its last quote, where splitting is much faster than matching.
    cut = f"{line},".index(",", max(line.rfind("'"), line.rfind('"'), 0))
    cells = _BETWEEN_COMMAS.findall(f"{line[:cut]},") + line[cut:].split(",")[1:]
    if len(cells) != len(attributes):
        cells = _BETWEEN_SPACES.findall(line)
    if len(cells) != len(attributes):
        raise ValueError(
            f"{len(cells)} values for {len(attributes)} attributes. Write the file anew, with one set "
            "of features and with quotes around any text that holds a comma or %"
        )
    return [cell.strip() if cell[-1:].isdigit() else _unquote(cell) for cell in cells]


def _sparse_cells(line: str, attributes: list[Attribute]) -> list[str]:
    cells = [attribute.default for attribute in attributes]
    entries = f"{line[1:-1].strip()},".lstrip(",")
    if not line.endswith("}") or _SPARSE_ENTRY.sub("", entries):
        raise ValueError("a sparse row must have the form {INDEX VALUE, ...}")
    for index, value in _SPARSE_ENTRY.findall(entries):
        if int(index) >= len(cells):
            raise ValueError(f"there is no attribute with the index {index}")
        cells[int(index)] = _unquote(value)
    return cells


def _unquote(cell: str) -> str:
    cell = cell.strip()
    if cell.startswith(("'", '"')) and cell[1:].endswith(cell[0]):
        return re.sub(r"\\(.)", lambda found: _ESCAPES.get(found[1], found[1]), cell[1:-1]).strip()
    return "" if cell == "?" else cell
