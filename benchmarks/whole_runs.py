"""Wall time and peak memory of whole commands, from an empty cache, on Linux.

Usage: python benchmarks/whole_runs.py DATA_FOLDER [NAME ...]

DATA_FOLDER holds sprsound/, icbhi/ and kauh/. Memory is the summed resident size of the command
and its workers. A cold run also compiles the kernels. Output stays in reports/benchmarks/.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
import psutil

import harness

OUT = Path("reports/benchmarks").resolve()


def manifest(sprsound, copies):
    """SPRSound's events, with each copy cut a millisecond later so that no value is cached."""
    rows = [
        {
            "path": e.path,
            "label": e.label,
            "patient": e.patient,
            "start": e.start + copy / 1000,
            "end": e.end,
        }
        for e in harness.load(sprsound).events
        for copy in range(copies)
    ]
    path = OUT / f"times_{copies}.csv"
    pd.DataFrame(rows).to_csv(path, index=False)
    return path


def measure(name, arguments, environment, folder):
    start, peak = time.perf_counter(), 0
    with (OUT / f"{name}.log").open("w") as log:
        command = [sys.executable, "-m", "harness", *map(str, arguments)]
        process = psutil.Popen(
            command, stdout=log, stderr=log, env=os.environ | environment, cwd=folder
        )
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                peak = max(
                    peak, sum(p.memory_info().rss for p in (process, *process.children(True)))
                )
            time.sleep(0.25)
    print(
        f"{name}: {time.perf_counter() - start:.0f} s, {peak / 1e9:.2f} GB, status {process.returncode}",
        flush=True,
    )


def main(data, *names):
    OUT.mkdir(parents=True, exist_ok=True)
    data = Path(data).resolve()
    paper = ["--features", "pramono2019"]
    runs = {
        "demo": lambda: [],
        "paper": lambda: [data / "sprsound", *paper],
        "default": lambda: [data / "sprsound"],
        "times_1": lambda: [manifest(data / "sprsound", 1), *paper, "--repeats", 10],
        "times_10": lambda: [manifest(data / "sprsound", 10), *paper, "--repeats", 10],
        "icbhi": lambda: [data / "icbhi", "--study", "diagnosis"],
        "kauh": lambda: [data / "kauh", "--study", "diagnosis"],
    }
    for name in names or runs:
        with tempfile.TemporaryDirectory() as folder:
            cold = {"HARNESS_CACHE": f"{folder}/cache", "NUMBA_CACHE_DIR": f"{folder}/numba"}
            measure(name, ["run", *runs[name](), "--out", OUT / name], cold, folder)
            if name == "default":
                new = [sys.executable, "-m", "harness", "new", "feature", "mine"]
                subprocess.run(new, cwd=folder, check=True, capture_output=True)
                measure("compare", ["compare", "mine", data / "sprsound"], cold, folder)


if __name__ == "__main__":
    main(*sys.argv[1:])
