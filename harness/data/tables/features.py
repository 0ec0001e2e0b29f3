"""The feature table, which has one row for each event and is either extracted or given by the user."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.parquet

from harness.data.model import Dataset, Note, Skip, clean_label
from harness.data.tables import cells
from harness.data.tables.reading import Table, read_table, unique_names
from harness.data.tables.times import time_columns
from harness.support import limits
from harness.support.errors import InputError, listed
from harness.support.output import Output

_TEXT = ("event", "recording", "patient", "label", "side", "audio_hash", "recording_hash")
_TARGETS = ("class", "target", "category", "diagnosis", "disease", "severity")
_TIMES = ("start", "end", "duration")
_ID = re.compile(
    r"(.*_)?(id|ids|idx|uuid)|id_.*|unnamed_\d.*|index(_level_\d+)?|row|no|nr|number|#|fold|"
    r"(row|event|sample|record|recording|file|case|cycle|segment|patient|subject|session|frame)"
    r"(_?(id|index|no|nr|num|number))?"
)
_METADATA = (
    *("age", "sex", "gender", "device", "site", "location", "phase", "sample_rate", "split"),
    *("time", "timestamp", "frametime"),
)


@dataclass
class FeatureTable:
    """Events and their feature values.

    `rows` describes each event. Its metadata columns start with `meta_`, and other labels with
    `label_`. `values` has the features, with NaN for a missing value, and `missing` has the event,
    feature and reason of each. `leaks` names the input columns that were moved from the features to
    the metadata.
    """

    rows: pd.DataFrame
    values: pd.DataFrame
    missing: pd.DataFrame = field(default_factory=lambda: missing_table([]))
    name: str = ""
    skipped: list[Skip] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    leaks: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def synthetic(self) -> bool:
        """Whether the events come from a synthetic demo."""
        return "synthetic" in self.rows and bool(self.rows["synthetic"].any())

    def take(self, index: Any) -> "FeatureTable":
        """Return the rows with these index labels, with a new index."""
        rows, values = (part.loc[index].reset_index(drop=True) for part in (self.rows, self.values))
        missing = self.missing[self.missing["event"].isin(rows["event"])]
        return replace(self, rows=rows, values=values, missing=missing)

    def frame(self) -> pd.DataFrame:
        """Return `rows` and `values` as one DataFrame."""
        return pd.concat([self.rows, self.values], axis=1)


# What DATA holds: events of recordings, or ready values.
Source = Dataset | FeatureTable


def missing_table(entries: list[tuple[Any, str, str]]) -> pd.DataFrame:
    """Build the table of missing values from (event, feature, reason) tuples."""
    return pd.DataFrame(entries, columns=["event", "feature", "reason"])


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write a CSV file in which no text can run as a formula."""
    safe = frame.copy()
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(cells.guard)
    safe.rename(columns=cells.guard).to_csv(path, index=False, lineterminator="\n")


def table_output(path: Path) -> Output:
    """Return the writer of a feature table, after checking that the table can be written to `path`."""
    if path.suffix.lower() not in (".parquet", ".csv"):
        raise InputError(
            "give --out a name that ends in .parquet or .csv.", kind="argument", place=path
        )
    try:
        if path.suffix.lower() == ".csv":
            names = list(pd.read_csv(path, nrows=0).columns)
        else:
            names = pyarrow.parquet.read_schema(path).names
    except (OSError, ValueError):
        names = []
    is_extracted = {"event", "audio_hash", "recording_hash"} <= set(names)
    output = Output(path.parent, path.name, adopted=(path.name,) if is_extracted else ())
    output.check(path.name)
    return output


def write_feature_table(table: FeatureTable, output: Output) -> None:
    """Write Parquet or CSV, by the extension."""
    with output.writing() as scratch:
        path = scratch / output.index
        if path.suffix.lower() == ".csv":
            write_csv(table.frame(), path)
        else:
            table.frame().to_parquet(path, index=False)


def read_feature_table(path: Path) -> FeatureTable:
    """Read a table of feature values from CSV, ARFF, xlsx or Parquet."""
    if path.suffix.lower() not in (".parquet", ".pq"):
        return _from_text(read_table(path))
    try:
        shape = pyarrow.parquet.read_metadata(path)
        too_big = shape.num_rows * shape.num_columns > limits.TABLE_CELLS
        frame = None if too_big else pd.read_parquet(path)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path} is not a readable Parquet file ({error}). Write it again.", kind="malformed"
        ) from error
    if frame is None:
        raise InputError(
            f"{path} has over {limits.TABLE_CELLS:,} cells. Keep fewer rows or columns.",
            kind="over_limit",
        )
    return from_frame(frame, path)


def from_frame(frame: pd.DataFrame, source: Path = Path("DataFrame")) -> FeatureTable:
    """Convert a DataFrame to a feature table, by the same rules as a file."""
    if any(frame.index.names):
        frame = frame.reset_index()
    headers = [str(name) for name in frame.columns]
    names = unique_names(source, headers)
    columns: dict[str, list[str]] = {}
    ready = {}
    for name, (_, column) in zip(names, frame.items(), strict=True):
        numeric = pd.api.types.is_numeric_dtype(column) and name != "synthetic"
        if numeric and name not in (*_TEXT, *_TARGETS) and not name.startswith("label_"):
            ready[name], columns[name] = column.to_numpy(float, na_value=np.nan), []
        else:
            text = column.astype(object).where(column.notna(), "")
            columns[name] = [str(cell).strip() for cell in text]
    lines = list(range(1, len(frame) + 1))
    titles = dict(zip(names, headers, strict=True))
    return _from_text(Table(source, columns, titles, lines, ready=ready))


def _time_values(table: Table) -> dict[str, tuple[str, Any]]:
    """Return the role and the values in seconds of each time column."""
    if "audio_hash" in table.columns:
        return {name: (name, table.seconds(name)) for name in _TIMES if name in table.columns}
    columns = time_columns(table)
    found = {}
    for role, (name, unit) in columns.items():
        # A `length` or a `finish` may be a feature, unless a start needs it.
        is_needed = "start" in columns and (role != "duration" or "end" not in columns)
        is_time = unit or is_needed or name in (*_TIMES, "dur")
        if is_time and "samples" in (unit, table.units.get(name)):
            found[name] = f"meta_{name}", table.numbers(name)
        elif is_time:
            found[name] = role, table.seconds(name, unit)
    return found


def _from_text(table: Table) -> FeatureTable:
    if not table.lines:
        raise InputError(
            f"{table.path} has no rows below its header. Add one row per event.", kind="no_events"
        )
    own = "audio_hash" in table.columns
    rows: dict[str, Any] = {}
    values: dict[str, Any] = {}
    aside = []
    times = _time_values(table)
    for name, text in table.columns.items():
        header = table.headers[name]
        if name in _TEXT or name.startswith("label_") or (own and name == "source" and text):
            rows[name] = [cell or None for cell in text]
        elif name in _TARGETS and not own:
            rows[f"label_{name}"] = text
            aside.append(header)
        elif name == "path":
            rows.setdefault("recording", [cell or None for cell in text])
        elif name == "synthetic":
            rows[name] = [cell.lower() == "true" for cell in text]
        elif name in times:
            role, seconds = times[name]
            rows[role] = seconds
        elif not own and (_ID.fullmatch(name) or re.search("[a-z]I[Dd]$", header)):
            aside.append(header or "(unnamed)")
            if re.match("(record|file)", name) and "recording" not in table.columns:
                rows["recording"] = [str(cell) for cell in table.ready.get(name, text)]
        elif name.startswith("meta_") or (name in _METADATA and not own):
            rows[f"meta_{name.removeprefix('meta_')}"] = table.values(name)
            aside += [] if name.startswith("meta_") else [header]
        elif name not in table.nominal and table.mostly(name, cells.parse_number):
            values[header] = table.numbers(name)
        else:
            rows[f"meta_{name}"] = [cell or None for cell in text]
            aside.append(header)
    aside += [] if own else [table.headers[name] for name in times]
    if not values:
        raise InputError(
            f"{table.path} has neither a 'path' column of audio files that exist nor numeric feature "
            f"columns (found {listed(table.headers.values())}). Add or fix the paths, which count "
            "from the table's folder, or add feature values.",
            kind="no_features",
        )
    notes = list(table.notes)
    if "path" in table.columns and not own and not table.ready:
        notes.append(
            f"{table.path} was read as a table of values: its own columns are scored, and no audio is "
            "read. For features of the audio, it must be a manifest whose files exist (--read-as manifest)."
        )
    if aside:
        notes.append(
            f"{table.path}: taken as ids, labels or metadata, not as features: {listed(aside, 30)}."
        )
    # They name columns and the table itself, by whose name the report calls the data.
    notes = [Note(note, note.replace(str(table.path), table.path.name)) for note in notes]
    return _assemble(
        table, pd.DataFrame(rows, index=range(len(table.lines))), pd.DataFrame(values), notes
    )


def _assemble(
    table: Table, rows: pd.DataFrame, values: pd.DataFrame, notes: list[str]
) -> FeatureTable:
    # In the harness's own table, a recording stands in for a patient without an id.
    if (
        "audio_hash" not in rows
        and "patient" in rows
        and 0 < rows["patient"].isna().sum() < len(rows)
    ):
        row = int(rows["patient"].isna().to_numpy().argmax())
        raise InputError(
            "the patient is empty. Give every row its patient.",
            kind="missing_patient",
            place=table.place(row),
        )
    for name in rows.filter(regex="^label($|_)"):
        rows[name] = rows[name].fillna("").map(clean_label)
    if "duration" not in rows and {"start", "end"} <= set(rows):
        rows["duration"] = rows["end"] - rows["start"]
    rows["event"] = [f"line {line}" for line in table.lines]
    absent = ~np.isfinite(values.to_numpy())
    entries = [
        (rows["event"].iat[row], values.columns[column], "empty or not finite in the table")
        for row, column in zip(*np.nonzero(absent), strict=True)
    ]
    return FeatureTable(
        rows, values.mask(absent), missing_table(entries), table.path.name, [], notes
    )
