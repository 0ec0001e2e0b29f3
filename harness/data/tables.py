"""The one table reader: delimited text and workbooks, as people save them."""

import codecs
import csv
import datetime
import io
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from harness.data.cells import canonical_names, is_missing, parse_number, parse_seconds, unguard
from harness.support import limits
from harness.support.arrays import Floats
from harness.support.errors import InputError, listed

Rows = Iterator[tuple[int, list[str]]]

_HEADER_WITHIN = 50
_USUAL = {"path", "label", "patient", "start", "end"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Table:
    """Trimmed text by column. Column names are snake_case; `headers` has them as written."""

    path: Path
    columns: dict[str, list[str]]
    headers: dict[str, str]
    lines: list[int]
    notes: tuple[str, ...] = ()
    delimiter: str = ""

    def place(self, row: int) -> str:
        """The file and line of a row, for a message."""
        return f"{self.path}, line {self.lines[row]}"

    def numbers(self, column: str) -> Floats:
        """A column as numbers, NaN where missing."""
        return self._parse(column, parse_number, "a number, such as 1.5")

    def seconds(self, column: str) -> Floats:
        """A column of seconds, mm:ss.s or hh:mm:ss.s as seconds, NaN where missing."""
        return self._parse(column, parse_seconds, "a time, such as 62.5 or 01:02.5")

    def values(self, column: str) -> list[float] | list[str | None]:
        """A column as numbers if every cell is one, else as text."""
        try:
            return [float(number) for number in self.numbers(column)]
        except InputError:
            return [None if is_missing(cell) else cell for cell in self.columns[column]]

    def _parse(self, column: str, parse: Callable[[str], float], expected: str) -> Floats:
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
                    f"{self.place(row)}, column '{self.headers[column]}': cannot read '{cell}'. "
                    f"Write {expected}, or leave the cell empty."
                ) from None
        return values

    def _check_commas(self, column: str) -> None:
        """Refuse 1,234 or 1.234 where nothing says whether it is about one or a thousand."""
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
                f"{self.place(cells.index(doubtful[0]))}, column '{self.headers[column]}': "
                f"'{doubtful[0]}' may have a decimal or a thousands mark. Save the numbers with a "
                "decimal point and no thousands mark."
            )


def read_text(path: str | Path) -> str:
    """Read text in UTF-8, UTF-16, UTF-32 or, failing those, Windows-1252."""
    return _decode(Path(path), _read_bytes(Path(path)))[0]


def read_table(
    path: str | Path, *, required: Sequence[str] = (), names: Sequence[str] = ()
) -> Table:
    """Read delimited text or an xlsx workbook.

    The header may stand below a title, and must have the `required` columns, under any usual
    synonym. For a file without a header, give the `names` of its first columns instead. Empty
    rows are passed over.
    """
    path = Path(path)
    data = _read_bytes(path)
    notes: tuple[str, ...] = ()
    if data.startswith(b"PK\x03\x04"):
        readings = [("", iter(sheet)) for sheet in _sheets(path, data)]
    else:
        text, notes = _decode(path, data)
        marks = ["\t", ";", ",", "|", *([" "] if names else [])]
        readings = [(mark, _split(path, text, mark)) for mark in marks]
    tops = [list(itertools.islice(rows, _HEADER_WITHIN)) for _, rows in readings]
    if names:
        fits = [sum(len(cells) >= len(names) for _, cells in top) for top in tops]
        best, start, headers = fits.index(max(fits)), 0, list(names)
    else:
        best, start = _find_header(path, tops, required)
        headers = tops[best][start - 1][1]
    delimiter, rest = readings[best]
    rows = [*tops[best][start:], *rest]
    width = max([len(headers), *(len(cells) for _, cells in rows)])
    if len(rows) * width > limits.TABLE_CELLS:
        raise InputError(
            f"{path} has over {limits.TABLE_CELLS:,} cells. Keep fewer rows or columns."
        )
    for line, cells in () if names else rows:
        if any(cells[len(headers) :]):
            raise InputError(
                f"{path}, line {line}: {len(cells)} cells under {len(headers)} headers. Name every "
                f"column, and put quotes around a cell that contains '{delimiter or ','}'."
            )
    columns: dict[str, list[str]] = {}
    written: dict[str, str] = {}
    for index, name in enumerate(canonical_names(headers)):
        cells = [cells[index] if index < len(cells) else "" for _, cells in rows]
        if not name and not any(cells):
            continue
        name = name or f"unnamed_{index}"
        if name in columns:
            raise InputError(
                f"{path}: the columns '{written[name]}' and '{headers[index]}' both mean "
                f"'{name}'. Rename or remove one."
            )
        columns[name], written[name] = cells, headers[index]
    return Table(path, columns, written, [line for line, _ in rows], notes, delimiter)


def _find_header(
    path: Path, tops: list[list[tuple[int, list[str]]]], required: Sequence[str]
) -> tuple[int, int]:
    """The reading that finds the best header, and the index of the row after that header."""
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
        f"{path}: no header row with {listed(map(repr, required)) or 'names'} ({saw}). "
        "Add a row that names the columns."
    )


def _read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > limits.TABLE_BYTES:
            raise InputError(f"{path} is over {limits.TABLE_BYTES >> 30} GiB. Save it as Parquet.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}. Check the path and its permissions."
        ) from error


def _decode(path: Path, data: bytes) -> tuple[str, tuple[str, ...]]:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:400].count(0) > len(data[:400]) / 4:
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    notes: tuple[str, ...] = ()
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        try:
            text = data.decode("cp1252") if encoding == "utf-8" else "\0"
        except UnicodeDecodeError:
            text = "\0"
        notes = (
            f"{path} is not UTF-8 and was read as Windows-1252. If names look wrong, save it as UTF-8.",
        )
    if "\0" in text:
        raise InputError(
            f"{path} is not text in a known encoding. Save it as UTF-8 CSV or as xlsx."
        )
    return text.replace("\ufeff", "").rstrip("\x1a"), notes


def _trim(cell: str) -> str:
    cell = cell.replace("\u200b", "").strip()
    return str(unguard(cell)) if cell[:1] == "'" else cell


def _split(path: Path, text: str, delimiter: str) -> Rows:
    stream = io.StringIO(text, newline=None)
    if delimiter == " ":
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
        raise InputError(f"{path}, line {line}: {error}. Check the quotes on that line.") from error


def _sheets(path: Path, data: bytes) -> list[list[tuple[int, list[str]]]]:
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
            f"{path} is not a readable workbook ({error}). Save it as xlsx."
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
