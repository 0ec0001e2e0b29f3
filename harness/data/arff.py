"""Weka's ARFF, in which openSMILE saves features. scipy's reader refuses its column of names."""

import csv
import re
from pathlib import Path

from harness.support.errors import InputError

_ATTRIBUTE = re.compile(r"""@attribute\s+(?:(['"])(.*?)\1|(\S+))""", re.IGNORECASE)


def is_arff(text: str) -> bool:
    """Whether the first line that is no comment names a relation."""
    return bool(re.match(r"\s*+(%[^\r\n]*+\s*+)*+@relation\s", text, re.IGNORECASE))


def arff_rows(path: Path, text: str) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """The attributes' names, and the number and the cells of each line of data."""
    headers, rows = [], []
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if attribute := _ATTRIBUTE.match(line):
            headers.append(attribute[2] or attribute[3])
        elif line.startswith("{"):
            raise InputError(
                f"{path}, line {number}: sparse ARFF is not read. Save it with every value, or as CSV."
            )
        elif line and line[0] not in "@%":
            quote = "'" if "'" in line else '"'
            cells = next(
                csv.reader([line], quotechar=quote, escapechar="\\", skipinitialspace=True)
            )
            if len(cells) != len(headers):
                raise InputError(
                    f"{path}, line {number}: {len(cells)} values for {len(headers)} attributes. Write "
                    "the file anew, with one set of features."
                )
            rows.append((number, ["" if cell.strip() == "?" else cell.strip() for cell in cells]))
    return headers, rows
