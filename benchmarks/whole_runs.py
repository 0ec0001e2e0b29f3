"""Wall time and peak memory of whole commands, on Linux.

Usage: python benchmarks/whole_runs.py DATA [NAME ...] [--against COMMIT] [--turns N] [--repeats N]

DATA holds sprsound/, kauh/ and icbhi_cycles/. With --against, that commit runs in turns with the
checkout, on the same libraries. Each has its own defaults, unless --repeats
gives both the same number of splits. Memory is summed over the command and its workers.
"""

import argparse
import compileall
import contextlib
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import soundfile

ROOT = Path(__file__).parents[1]
MINE = """
import numpy as np
from harness import feature
from harness.dsp import welch

EDIT = {edit}

@feature({grid})
def mine(signal, *, low=150, high=2000, size=512):
    frequencies, power = welch(signal, size=size)
    band = power[(frequencies >= low) & (frequencies <= high)]
    return float(10 * np.log10(band.max() / np.median(band)))
"""
GRID = "grid=dict(low=[100, 150, 200, 250], high=[600, 900, 1200, 2000], size=[128, 256, 512])"
FOREST = """
from harness import classifier

@classifier
def forest():
    from sklearn.ensemble import RandomForestClassifier

    return RandomForestClassifier(20, max_depth={depth})
"""
TRIPLE = "tone_strength+low_tone_strength+level_flux"


class Version:
    """A copy of the harness, with caches and a working folder of its own."""

    def __init__(self, folder, commit, repeats):
        self.flags = ["--repeats", repeats] if repeats else []
        self.title, self.folder = commit or "checkout", folder
        code = folder / "code"
        code.mkdir(parents=True)
        if commit:
            files = subprocess.check_output(
                ["git", "archive", commit, "harness", "plugins"], cwd=ROOT
            )
            subprocess.run(["tar", "x"], input=files, cwd=code, check=True)
        else:
            for name in ("harness", "plugins"):
                shutil.copytree(ROOT / name, code / name)
        (code / "plugins").rename(code / "harness_plugins")
        self.has_grids = (code / "harness/plugin/grids.py").exists()
        compileall.compile_dir(code, quiet=1)

    def forget(self, *caches):
        for name in caches:
            shutil.rmtree(self.folder / name, ignore_errors=True)

    def __call__(self, *arguments):
        """The seconds and gigabytes of one command."""
        places = {"PYTHONPATH": "code", "HARNESS_CACHE": "values", "NUMBA_CACHE_DIR": "compiled"}
        environment = os.environ | {key: str(self.folder / name) for key, name in places.items()}
        flags = self.flags if arguments[0] in ("run", "compare") else []
        command = [sys.executable, "-m", "harness", *map(str, arguments), *flags]
        start, peak, log = time.perf_counter(), 0, self.folder / "log"
        with log.open("w") as out:
            process = psutil.Popen(
                command, stdout=out, stderr=out, env=environment, cwd=self.folder
            )
            while process.poll() is None:
                with contextlib.suppress(psutil.Error):
                    family = process, *process.children(True)
                    peak = max(peak, sum(one.memory_info().rss for one in family))
                    process.wait(0.25)
        if "Error" in log.read_text():
            sys.exit(log.read_text())
        return time.perf_counter() - start, peak / 1e9


def demo(harness, data):
    harness.forget("values", "compiled", "plugins")
    yield "demo, first run", harness("run")
    yield "demo, later run", harness("run")


def sprsound(harness, data):
    harness.forget("values", "plugins", "tests")
    yield "SPRSound", harness("run", data / "sprsound")
    harness(*(extract := ("extract", data / "sprsound", "--out", "values.parquet")))
    yield "extract, cached", harness(*extract)
    plugin = harness.folder / "plugins/features/mine.py"
    plugin.parent.mkdir(parents=True)

    def compared(edit, grid=""):
        plugin.write_text(MINE.format(edit=edit, grid=grid))
        return harness("compare", "mine", data / "sprsound")

    compared(0)
    yield "compare after an edit", compared(1)
    if harness.has_grids:
        yield "the same with a grid of 48 points", compared(2, GRID)


def classifier(harness, data):
    harness.forget("plugins")
    plugin = harness.folder / "plugins/classifiers/forest.py"
    plugin.parent.mkdir(parents=True)
    for depth in (5, 6):
        plugin.write_text(FOREST.format(depth=depth))
        facts = harness("compare", "forest", data / "sprsound")
    yield "compare after an edit of a classifier", facts


def diagnosis(harness, data):
    harness.forget("values", "plugins")
    yield "diagnosis on KAUH", harness("run", data / "kauh", "--study", "diagnosis")


def sources(harness, data):
    harness.forget("values", "plugins")
    given = data / "sprsound", data / "kauh", data / "icbhi_cycles/manifest.csv"
    yield "three sources", harness("run", *given)


def windows(harness, data):
    """A copy of a patient has another id, and audio that is turned by some samples."""
    harness.forget("values", "plugins")
    labels, many = (
        {path.stem: path for path in data.glob("sprsound/**/*.json")},
        harness.folder / "many",
    )
    many.mkdir(exist_ok=True)
    for path in (p for p in data.glob("sprsound/**/*") if p.suffix in (".wav", ".flac")):
        samples, rate = soundfile.read(path, dtype="int16")
        for copy in range(10) if path.stem in labels else ():
            soundfile.write(many / f"1{copy}{path.stem}.wav", np.roll(samples, copy + 1), rate)
            shutil.copy(labels[path.stem], many / f"1{copy}{path.stem}.json")
    yield "windows of SPRSound", harness("run", data / "sprsound", "--study", "detect")
    yield "windows of ten copies", harness("run", many, "--study", "detect")


def listening(harness, data):
    harness("run", "--study", "detect", "--out", "run")
    harness("export", "run", "--features", TRIPLE, "--out", "detector")
    paths = sorted(data.glob("sprsound/**/*.flac"))
    sound = np.concatenate([soundfile.read(path, dtype="int16")[0] for path in paths])
    for hours in (0.8, 8):
        soundfile.write(
            harness.folder / "long.wav", np.resize(sound, int(hours * 3600 * 8000)), 8000
        )
        yield f"detect, {hours} hours", harness("detect", "detector", "long.wav", "--out", "found")


RUNS = {
    run.__name__: run
    for run in (demo, sprsound, classifier, diagnosis, sources, windows, listening)
}


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("data", type=Path)
    parser.add_argument("names", nargs="*", metavar="|".join(RUNS))
    parser.add_argument("--against", metavar="COMMIT")
    parser.add_argument("--turns", type=int, default=1)
    parser.add_argument("--repeats", metavar="N")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        versions = [Version(Path(folder, "new"), None, given.repeats)]
        if given.against:
            versions.append(Version(Path(folder, "old"), given.against, given.repeats))
        for version in versions if given.names[:1] != ["demo"] else ():
            version("run")  # compiles
        for name in given.names or RUNS:
            found = {}
            for version in versions * given.turns:
                for title, facts in RUNS[name](version, given.data.resolve()):
                    found.setdefault(title, {}).setdefault(version.title, []).append(facts)
            for title, each in found.items():
                times = [statistics.median(seconds for seconds, _ in own) for own in each.values()]
                texts = [
                    f"{key} {seconds:.1f} s, {max(size for _, size in own):.2f} GB"
                    for seconds, (key, own) in zip(times, each.items(), strict=True)
                ]
                texts += [f"{times[1] / times[0]:.2f} times as fast"] if times[1:] else []
                print(f"{title}: {'; '.join(texts)}", flush=True)


if __name__ == "__main__":
    main()
