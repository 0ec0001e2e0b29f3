"""The run folder. Opening one reads JSON, CSV and Parquet only, and runs no code."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd
import pyarrow.csv

from harness.data.tables.cells import unguard
from harness.data.tables.features import write_csv
from harness.results.migration import RunT, migrate
from harness.results.model import StoredRun, Tables
from harness.results.record import FORMAT
from harness.support.errors import InputError, printable
from harness.support.files import files_below, write_files
from harness.support.output import Output, finish_pending

INDEX = "run.json"
# Tables that only the harness reads.
_DETAILS = ("roc", "pairs", "champions", "copies", "mixed")
_FILES = {name: f"{name}.csv" for name in Tables.__annotations__}
_FILES |= {name: f"details/{name}.parquet" for name in _DETAILS}
_FILES |= {name: f"{name}.parquet" for name in ("values", "predictions", "splits")}
# The figures that a report may have, besides the numbered `means_1`, `means_2` and so on.
_FIGURES = (
    *(
        "answer",
        "boxes",
        "classifiers",
        "confusion",
        "cost",
        "detection",
        "device_cost",
        "duration",
    ),
    *("forward", "gains", "leak", "pairs", "roc", "sizes", "sources", "stress", "wins"),
)


def check_run_folder(folder: Path) -> None:
    """Refuse, before the work, a folder that the results could not go into."""
    output = Output(folder, INDEX)
    numbered = (path.stem for path in folder.glob("figures/means_[0-9]*.svg"))
    figures = (f"figures/{name}.svg" for name in (*_FIGURES, *numbered))
    output.check(*output.recorded, INDEX, "report.md", "report.html", *_FILES.values(), *figures)


def write_results(results: StoredRun, folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Write the tables, run.json and the other `files`, all or nothing."""
    with Output(folder, INDEX).writing() as scratch:
        layout: dict[str, dict[str, Any]] = {}
        for name, table in cast(dict[str, pd.DataFrame], results.tables).items():
            file = _FILES[name]
            (scratch / file).parent.mkdir(exist_ok=True)
            layout[name] = {"file": file, "rows": len(table)}
            if file.endswith(".csv"):
                layout[name]["text"] = list(table.select_dtypes(exclude=["number", "bool"]))
                marked = table.assign(synthetic=True) if results.info["synthetic"] else table
                write_csv(marked, scratch / file)
            else:
                table.to_parquet(scratch / file, index=False, compression="zstd")
        write_files(scratch, files)
        write_json(
            {**results.info, "tables": layout, "files": files_below(scratch)}, scratch / INDEX
        )


def write_documents(folder: Path, documents: Mapping[str, str]) -> None:
    """Replace some of a run's rendered files, and leave its other files alone."""
    output = Output(folder, INDEX, flag="")
    output.check(*documents)
    with output.writing(keep_others=True) as scratch:
        write_files(scratch, documents)


def write_json(record: Mapping[str, Any], path: Path) -> None:
    """Write strict JSON, in which an unknown number is null."""
    text = json.dumps(to_json(record), indent=1, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8")


def to_json(value: Any) -> Any:
    """Convert a value to the plain types of JSON. A number that is not finite becomes None."""
    if isinstance(value, Mapping):
        return {str(key): to_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [to_json(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if isinstance(value, int | float | None) else printable(str(value))


def read_run(folder: Path, kind: type[RunT]) -> RunT:
    """Read a run folder of any release, as an instance of `kind`."""
    finish_pending(folder, INDEX)
    path = folder / INDEX
    if not path.is_file():
        raise InputError(
            f"{folder} has no {INDEX}. Give the folder that `harness run` wrote.", kind="not_found"
        )
    try:
        info = json.loads(path.read_text(encoding="utf-8"))
        if info["format"] > FORMAT:
            raise InputError(
                f"{path} has format {info['format']}, and this version reads up to {FORMAT}. "
                "Upgrade lungsound-harness.",
                kind="newer_format",
            )
        del info["files"]
        tables = {}
        for name, layout in info.pop("tables").items():
            path = folder / layout["file"]
            tables[name] = _read(path, layout, info["synthetic"])
        return migrate(kind(info, cast(Tables, tables), folder))
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} is missing or damaged ({type(error).__name__}: {error}). Restore it, or run again.",
            kind="damaged_run",
        ) from error


def as_stored_run(run: str | Path | StoredRun) -> StoredRun:
    """Return the run itself, or open it if it is given as a folder."""
    return run if isinstance(run, StoredRun) else read_run(Path(run), StoredRun)


def _read(path: Path, layout: dict[str, Any], synthetic: bool) -> pd.DataFrame:
    if path.suffix == ".parquet":
        table = pd.read_parquet(path)
    else:
        types = dict.fromkeys(layout["text"], pyarrow.string())
        table = pyarrow.csv.read_csv(
            path,
            parse_options=pyarrow.csv.ParseOptions(newlines_in_values=True),
            convert_options=pyarrow.csv.ConvertOptions(column_types=types),
        ).to_pandas()
        for name in table:
            if name in types:
                table[name] = table[name].map(unguard).astype(str)
            elif table[name].dtype == object:  # a numeric column without any value
                table[name] = table[name].astype(float)
        if synthetic:
            table = table.drop(columns="synthetic")
    if len(table) != layout["rows"]:
        raise ValueError(f"{len(table)} rows where {layout['rows']} were written")
    return table
