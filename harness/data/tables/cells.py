"""Parsing single cells as headers, numbers and times, and escaping text for spreadsheets."""

import math
import re

_SYNONYMS = {
    "path": "file filename file_name filepath file_path audio audio_file audio_path wav wav_file",
    "label": "class labels class_label event_label category target",
    "patient": "subject patient_id patientid subject_id subjectid participant participant_id "
    "patient_num patient_number patient_no pid",
    "start": "onset begin start_time start_s start_sec start_seconds t_start from",
    "end": "offset stop end_time end_s end_sec end_seconds t_end to",
}
_CANONICAL = {word: name for name, words in _SYNONYMS.items() for word in words.split()}
# What programs write where they have no value: pandas, Praat, Excel in any language, LibreOffice, C.
_NO_VALUE = re.compile(
    r"<na>|-?nan(\(\w*\))?|--undefined--.*|#[¡¿]?[^\W\d][\w/.]*[!?]|#(n/?[adbv]|н/д)|err:5\d\d|"
    r"-?1\.#(ind|qnan)0*"
)
# These could be labels.
_MISSING = frozenset(
    ("", "na", "n/a", "nat", "null", "none", "missing", "undefined", "-", "?", ".")
)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?inf(inity)?", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[ ,.'])\d{3}((?P=mark)\d{3})*(?P<rest>[.,]\d+)?")
_UNIT = re.compile(
    r"[(\[].*[)\]]|m?s|m?secs?|(milli)?seconds?|min|(hh?:)?mm?:ss?[.s]*|k?hz|db.{0,4}|%|a\.?u\.?|"
    r"years?|yrs?|[µum]?v|pa|kg|cm|mm|samples|bits?",
    re.IGNORECASE,
)
_KIND = re.compile(
    r"units?|text|string|id|name|file|path|label|class|count|ratio|[#1]", re.IGNORECASE
)
# A unit of time, in letters alone. A clock's format, such as hh:mm:ss.ms, counts as seconds.
_TIME_UNITS = {
    "s": r"s|sec(ond)?s?|(h*m+)?ss+(ms|msec|f+)?",
    "ms": r"ms|msecs?|millis(ec(ond)?s?)?",
    "us": r"[uµμ]s|usecs?|microsec(ond)?s?",
    "min": r"min(ute)?s?",
    "samples": r"(sample|frame)s?(index|idx|number)?|index|idx",
}
PER_SECOND = {"": 1, "s": 1, "ms": 1e3, "us": 1e6, "min": 1 / 60}
_CLOCK = re.compile(
    r"(?:(?P<days>\d+) days?,? )?(?:(?P<hours>\d+):(?=[0-5]?\d:))?(?P<minutes>\d+):"
    r"(?P<seconds>[0-5]?\d)(?:[.,](?P<fraction>\d+))?"
)
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def plain_name(header: str) -> str:
    """Convert a header to snake_case."""
    return re.sub(r"[\W_]+", "_", header.lower()).strip("_")


def bare_name(header: str) -> str:
    """Return only the letters and digits of a header, in lower case."""
    return plain_name(header).replace("_", "")


def canonical_names(headers: list[str]) -> list[str]:
    """Convert headers to snake_case, and replace a synonym by the standard name if that is absent."""
    names = [plain_name(header) or header for header in headers]
    return [name if _CANONICAL.get(name) in names else _CANONICAL.get(name, name) for name in names]


def is_missing(cell: str) -> bool:
    """Return whether a cell stands for a missing value."""
    return cell.lower() in _MISSING or is_no_value(cell)


def is_no_value(cell: str) -> bool:
    """Return whether a cell is a program's marker for a missing value, and so cannot be a label."""
    return bool(_NO_VALUE.fullmatch(cell.lower()))


def time_unit(text: str) -> str | None:
    """Return the unit of time that `text` names, "" for empty text, or None if it names none."""
    letters = bare_name(text)
    units = (
        unit for unit, words in _TIME_UNITS.items() if re.fullmatch(f"(in)?({words})", letters)
    )
    return next(units, None) if letters else ""


def are_units(cells: list[str]) -> bool:
    """Return whether a row gives the units of the columns, as some programs write under the header."""
    filled = [cell for cell in cells if not is_missing(cell)]
    is_word = [bool(_UNIT.fullmatch(cell) or _KIND.fullmatch(cell)) for cell in filled]
    has_unit = any(map(_UNIT.fullmatch, filled)) if filled else "-" in cells
    return all(is_word) and has_unit


def parse_number(cell: str) -> float:
    """Parse 1.5, 1,5, 1,234.5 or 1.234,5, or return NaN if missing. A lone comma is a decimal comma."""
    if is_missing(cell):
        return math.nan
    text = re.sub(r"\s", " ", cell.replace("\N{MINUS SIGN}", "-"))
    grouped = _GROUPED.fullmatch(text)
    if grouped:
        mark, rest = grouped["mark"], grouped["rest"] or ""
        if not rest.startswith(mark) and (rest or mark in " '" or text.count(mark) > 1):
            text = text.replace(mark, "")
    text = text.replace(",", ".")
    if not _NUMBER.fullmatch(text):
        raise ValueError(cell)
    return float(text)


def parse_seconds(cell: str) -> float:
    """Parse 1.5, 1.5 s, 1500 ms, mm:ss.s, hh:mm:ss.s or `0 days 00:00:01.5`, or return NaN if missing."""
    if clock := _CLOCK.fullmatch(cell):
        hours = 24 * int(clock["days"] or 0) + int(clock["hours"] or 0)
        whole = 3600 * hours + 60 * int(clock["minutes"]) + int(clock["seconds"])
        return float(f"{whole}.{clock['fraction'] or 0}")
    if cell.endswith("ms"):
        return parse_number(cell.removesuffix("ms").rstrip()) / 1000
    return parse_number(re.sub(r"(?<=\d) ?(s|secs?)$|(?<=^0) days$", "", cell))


def guard(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def unguard(cell: object) -> object:
    """Undo `guard`."""
    guarded = isinstance(cell, str) and cell.startswith("'") and _FORMULA.match(cell)
    return str(cell)[1:] if guarded else cell
