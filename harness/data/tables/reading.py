"""Reading tables from delimited text, ARFF and workbooks, as people save them."""

import contextlib
import csv
import datetime
import io
import itertools
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from harness.data.audio.containers import ARCHIVE, container
from harness.data.tables import times
from harness.data.tables.arff import Attribute, is_arff, read_arff
from harness.data.tables.cells import (
    PER_SECOND,
    are_units,
    canonical_names,
    is_missing,
    parse_number,
    parse_seconds,
    time_unit,
    unguard,
)
from harness.data.text import decode, read_bytes
from harness.support import limits
from harness.support.arguments import checked
from harness.support.arrays import Floats
from harness.support.errors import InputError, listed

# A line's number and its cells.
Row = tuple[int, list[str]]

_HEADER_WITHIN = 50
_USUAL = {"path", "label", "patient", "start", "end"}


@dataclass(frozen=True)
class Table:
    """A table of trimmed text, by column. Column names are in snake_case, and `headers` has the
    originals.
    """

    path: Path
    columns: dict[str, list[str]]
    headers: dict[str, str]
    lines: list[int]
    notes: tuple[str, ...] = ()
    delimiter: str = ""
    # The units of time that a row under the header gives.
    units: dict[str, str] = field(default_factory=dict)
    # The columns of a DataFrame that are numbers already. They have no text.
    ready: dict[str, Floats] = field(default_factory=dict)
    # The columns that the file declares as categories or text, even if they look like numbers.
    nominal: frozenset[str] = frozenset()

    def place(self, row: int) -> str:
        """Return the file and line of a row, for a message."""
        return f"{self.path}, line {self.lines[row]}"

    def row(self, row: int) -> "Table":
        """Return one row as a table, so that an error in it does not affect the other rows."""
        columns = {name: [cells[row]] for name, cells in self.columns.items()}
        return replace(self, columns=columns, lines=[self.lines[row]])

    def numbers(self, column: str) -> Floats:
        """Parse a column as numbers, with NaN for missing values."""
        return self._parse(column, parse_number, "a number, such as 1.5")

    def seconds(self, column: str, unit: str = "") -> Floats:
        """Parse a column of times as seconds, with NaN for missing values. `unit` is s, ms, us or min."""
        unit = unit or self.units.get(column, "")
        if unit not in PER_SECOND:
            raise InputError(
                f"the column '{self.headers[column]}' is in {unit}. Give it in seconds or ms.",
                kind="time_unit",
                place=self.path,
            )
        if PER_SECOND[unit] != 1:
            return self.numbers(column) / PER_SECOND[unit]
        return self._parse(column, parse_seconds, "a time, such as 62.5 or 01:02.5")

    def spans(self) -> times.Spans:
        """Return each row's start and end in seconds, from columns with any usual name and unit."""
        return times.spans(self)

    def mostly(self, column: str, parse: Callable[[str], float]) -> bool:
        """Return whether `parse` accepts at least half of a column's filled cells."""
        filled = [cell for cell in self.columns[column][:1000] if not is_missing(cell)]
        read = 0
        for cell in filled:
            with contextlib.suppress(ValueError):
                parse(cell)
                read += 1
        return 2 * read >= len(filled)

    def values(self, column: str) -> list[float] | list[str | None]:
        """Return a column as numbers if every cell is a number, and otherwise as text."""
        if column not in self.nominal:
            with contextlib.suppress(InputError):
                return [float(number) for number in self.numbers(column)]
        return [None if is_missing(cell) else cell for cell in self.columns[column]]

    def _parse(self, column: str, parse: Callable[[str], float], expected: str) -> Floats:
        if column in self.ready:
            return self.ready[column]
        cells = self.columns[column]
        if "_" not in "".join(cells):
            try:
                return np.array(cells, dtype=np.float64)
            except ValueError:
                self._check_commas(column)
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            try:
                values[row] = parse(cell)
            except ValueError:
                raise InputError(
                    f"in the column '{self.headers[column]}', cannot read '{cell}'. "
                    f"Write {expected}, or leave the cell empty.",
                    kind="bad_cell",
                    place=self.place(row),
                ) from None
        return values

    def _check_commas(self, column: str) -> None:
        """Reject a cell such as 1,234 or 1.234 if its separator could be for decimals or for thousands."""
        cells = self.columns[column]
        commas = [cell for cell in cells if re.fullmatch(r"[+-]?\d+,\d+", cell)]
        thousand = re.compile(r"[+-]?[1-9]\d{0,2}[,.]\d{3}")
        if not commas:
            return
        if self.delimiter == ";" or not all(map(thousand.fullmatch, commas)):
            doubtful = [cell for cell in cells if "." in cell and thousand.fullmatch(cell)]
        else:
            doubtful = commas
        if doubtful:
            raise InputError(
                f"in the column '{self.headers[column]}', "
                f"'{doubtful[0]}' may have a decimal or a thousands mark. Save the numbers with a "
                "decimal point and no thousands mark.",
                kind="bad_cell",
                place=self.place(cells.index(doubtful[0])),
            )


@checked
def read_table(
    path: str | Path, *, required: Sequence[str] = (), names: Sequence[str] = ()
) -> Table:
    """Read delimited text, ARFF or an xlsx workbook.

    The header may stand below a title, and must have the `required` columns, under any usual
    synonym. For a file without a header, give the `names` of its first columns instead. Empty
    rows are passed over.
    """
    path = Path(path)
    notes: tuple[str, ...] = ()
    if is_archive(path):
        raise InputError(f"it is {ARCHIVE}.", kind="unsupported_format", place=path)
    data = read_bytes(path)
    text = ""
    if data.startswith(b"PK\x03\x04"):
        readings = [("", iter(sheet)) for sheet in _read_sheets(path, data)]
    else:
        text, notes = decode(path, data)
        delimiters = ["\t", ";", ",", "|", *([" "] if names or _has_spaces(text) else [])]
        readings = [(separator, _split(path, text, separator)) for separator in delimiters]
    attributes: list[Attribute] = []
    if is_arff(text):
        delimiter = ","
        attributes, rows = read_arff(path, text)
        headers = [attribute.name for attribute in attributes]
        _find_header(path, [[(1, headers)]], required)
    else:
        delimiter, headers, rows = _best_reading(path, readings, required, names)
    if not names and _has_row_names(text, delimiter, headers, rows):
        headers = ["", *headers]
        notes += (
            f"{path}: each row has a cell before those of the header, taken for R's row name.",
        )
    column_names = unique_names(path, headers)
    units = {}
    if rows and not names and are_units(rows[0][1]):
        line, cells = rows.pop(0)
        for name, cell in zip(column_names, cells, strict=False):
            # A unit that is not understood, as in (ms from the start), is kept and later refused.
            unit = time_unit(cell)
            if unit or re.search("ms|milli|samples|min", cell.lower()):
                units[name] = unit or cell
        notes += (f"{path}, line {line}: taken for a row of units, not of data.",)
    _check_shape(path, delimiter, headers, rows, has_header=not names)
    columns: dict[str, list[str]] = {}
    titles: dict[str, str] = {}
    for index, (name, header) in enumerate(zip(column_names, headers, strict=True)):
        cells = [cells[index] if index < len(cells) else "" for _, cells in rows]
        if header or any(cells):
            columns[name], titles[name] = cells, header
    declared = zip(column_names, attributes, strict=False)
    nominal = frozenset(name for name, attribute in declared if not attribute.is_numeric)
    lines = [line for line, _ in rows]
    return Table(path, columns, titles, lines, notes, delimiter, units, nominal=nominal)


def unique_names(path: Path, headers: list[str]) -> list[str]:
    """Return a unique name for each column. Headers such as m_1 and m_-1 get different names."""
    names = canonical_names(headers)
    written: dict[str, str] = {}
    for index, (name, header) in enumerate(zip(names, headers, strict=True)):
        if not name:
            name = f"unnamed_{index}"
            name += "_" * (name in names)
        elif (
            name in written
            and name not in _USUAL
            and _header_key(header) != _header_key(written[name])
        ):
            name = f"{name} ({_header_key(header)})"
        if name in written:
            raise InputError(
                f"the columns '{written[name]}' and '{header}' both mean '{name}'. Rename or "
                "remove one.",
                kind="duplicate_column",
                place=path,
            )
        written[name] = header
    return list(written)


def _header_key(header: str) -> str:
    """Return a header in lower case, without spaces and underscores."""
    return re.sub(r"[\s_]", "", header.lower())


def _best_reading(
    path: Path,
    readings: list[tuple[str, Iterator[Row]]],
    required: Sequence[str],
    names: Sequence[str],
) -> tuple[str, list[str], list[Row]]:
    """Choose among several delimiters or sheets. Return the delimiter, the header and the data rows."""
    tops = [list(itertools.islice(rows, _HEADER_WITHIN)) for _, rows in readings]
    if names:
        fits = [sum(len(cells) >= len(names) for _, cells in top) for top in tops]
        best, start, headers = fits.index(max(fits)), 0, list(names)
    else:
        best, start = _find_header(path, tops, required)
        headers = tops[best][start - 1][1]
    delimiter, rest = readings[best]
    rows = [row for row in (*tops[best][start:], *rest) if not _is_markdown(row[1])]
    return delimiter, headers, rows


def _has_spaces(text: str) -> bool:
    """Return whether spaces separate the cells, as in the output of R's write.table."""
    is_unmarked = not re.search(r"[\t;,|]", text[:5000]) and re.match(r"(\S+ +){2}\S", text)
    return bool(is_unmarked or re.match(r'"[^"\n]*" "', text))


def _has_row_names(text: str, delimiter: str, headers: list[str], rows: list[Row]) -> bool:
    """Return whether each row starts with a row name that has no header, as R's write.table writes.

    A decimal comma also adds a cell to each row, and must not be mistaken for this.
    """
    firsts = [cells[0] for _, cells in rows]
    if {len(cells) for _, cells in rows} != {len(headers) + 1} or len(set(firsts)) < len(firsts):
        return False
    if not any(cells[-1] for _, cells in rows):
        return False
    are_quoted = text.startswith('"') and f'"{firsts[0]}"{delimiter}' in text
    are_numbers = all(map(str.isdigit, firsts))
    return (are_numbers or are_quoted) if delimiter != "," else (are_numbers and are_quoted)


def _check_shape(
    path: Path, delimiter: str, headers: list[str], rows: list[Row], has_header: bool
) -> None:
    width = max([len(headers), *(len(cells) for _, cells in rows)])
    if len(rows) * width > limits.TABLE_CELLS:
        raise InputError(
            f"it has over {limits.TABLE_CELLS:,} cells. Keep fewer rows or columns.",
            kind="over_limit",
            place=path,
        )
    for line, cells in rows if has_header else ():
        if any(cells[len(headers) :]):
            raise InputError(
                f"{len(cells)} cells under {len(headers)} headers. Name every "
                f"column, R's row names too, and put quotes around a cell that contains "
                f"'{delimiter or ','}'.",
                kind="malformed",
                place=f"{path}, line {line}",
            )


def is_archive(path: Path) -> bool:
    """Return whether a file is an archive. A workbook is a zip file too, but does not count."""
    if container(path) != "archive":
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return not {"[Content_Types].xml", "mimetype"} & set(archive.namelist())
    except zipfile.BadZipFile:
        return path.suffix.lower() not in (".xlsx", ".xlsm")


def _find_header(path: Path, tops: list[list[Row]], required: Sequence[str]) -> tuple[int, int]:
    """Return the index of the reading with the best header, and the index of the row after that header."""
    found = []
    for reading, top in enumerate(tops):
        for row, (_, cells) in enumerate(top):
            names = set(canonical_names(cells)) - {""}
            if set(required) <= names:
                # A title or a row of data has fewer of the usual names, and no more cells.
                width = len(names) if names & _USUAL else sum(n[0].isalpha() for n in names)
                found.append((len(names & _USUAL), width, -reading, -row))
    if found:
        *_, reading, row = max(found)
        return -reading, 1 - row
    seen = max((cells for top in tops for _, cells in top[:3]), key=len, default=[])
    saw = f"found {listed(seen)}" if seen else "the file is empty"
    raise InputError(
        f"no header row with {listed(map(repr, required)) or 'names'} ({saw}). "
        "Add a row that names the columns.",
        kind="missing_column",
        place=path,
    )


def _is_markdown(cells: list[str]) -> bool:
    """Return whether a row is the fence around a Markdown table, or the rule under its header."""
    return bool(re.fullmatch(r"(```|~~~)+\w*|(:?-{3,}:?)+", "".join(cells))) and "-" not in cells


def _trim(cell: str) -> str:
    cell = cell.replace("\u200b", "").strip()
    return str(unguard(cell)) if cell[:1] == "'" else cell


def _split(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    stream = io.StringIO(text, newline=None)
    if delimiter == " " and not text.startswith('"'):
        yield from ((n, line.split()) for n, line in enumerate(stream, 1) if line.strip())
        return
    rows = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in rows:
            if any(cell.count("\n") > 1 and cell.count(delimiter) > 1 for cell in cells):
                raise csv.Error("a quotation mark is not closed")
            if any(trimmed := [_trim(cell) for cell in cells]):
                yield line, trimmed
            line = rows.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{error}. Check the quotes on that line.",
            kind="malformed",
            place=f"{path}, line {line}",
        ) from error


def _read_sheets(path: Path, data: bytes) -> list[list[Row]]:
    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = []
        for sheet in book.worksheets:
            sheet.reset_dimensions()
            rows = ((n, [_cell_text(c) for c in row]) for n, row in enumerate(sheet.iter_rows(), 1))
            sheets.append([(line, cells) for line, cells in rows if any(cells)])
        return sheets
    except Exception as error:  # openpyxl passes on the errors of several parsers
        raise InputError(
            f"it is not a readable workbook ({error}). Save it as xlsx.",
            kind="malformed",
            place=path,
        ) from error


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.timedelta):
        return str(value.total_seconds())
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, int) and re.fullmatch("0+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    return "" if value is None else _trim(str(value))
