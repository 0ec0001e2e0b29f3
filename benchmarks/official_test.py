"""The scores on SPRSound's official test set of 2022, on which nothing is tuned or chosen.

Usage: python benchmarks/official_test.py DATA [challenge|wheeze|detector ...]

DATA holds sprsound/, the training set, and sprsound_test/. Each task of the challenge starts with
an empty cache, and so compiles too.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import harness

NEW_CHILDREN = "sprsound_test/test2022_json/inter_test_json"
POSITIVE = ("wheeze", "rhonchi", "stridor", "cas")


def challenge(data):
    for task in ("1_1", "1_2", "2_1", "2_2"):
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "harness", "run", data / "sprsound"]
            command += ["--test", data / "sprsound_test", "--study", f"sprsound_{task}"]
            start = time.perf_counter()
            subprocess.run(
                [*command, "--out", f"{folder}/run"],
                env=os.environ | {"HARNESS_CACHE": f"{folder}/cache"},
                check=True,
                capture_output=True,
            )
            print(f"\nTask {task}, {time.perf_counter() - start:.0f} s")
            table = pd.read_csv(f"{folder}/run/challenge.csv").query("kind != 'published'")
            print(table.round(3).to_string(index=False), flush=True)


def wheeze(data):
    for features in ("pramono2019", "all"):
        found = harness.run(
            data / "sprsound", test=data / NEW_CHILDREN, features=features, classifiers="none"
        ).recommended
        score = f"{found['mcc']:.2f} ({found['mcc_low']:.2f} to {found['mcc_high']:.2f})"
        print(f"\nWheeze, among {features}: {'+'.join(found['features'])}, MCC {score}", flush=True)


def is_positive(event):
    return any(word in event.label.lower() for word in POSITIVE)


def detector(data):
    """The shipped detector as it is, scored as docs/detection.md says, with a bootstrap of patients."""
    children = harness.load(data / NEW_CHILDREN)
    shipped = Path(__file__).parents[1] / "reports/detector"
    recordings, intervals = harness.detect(shipped, [whole.path for whole in children.recordings])
    seconds = recordings.set_index(recordings["path"].map(lambda path: Path(path).stem))["seconds"]
    stems = intervals["path"].map(lambda path: Path(path).stem)
    rows = []
    for whole in children.recordings:
        found = intervals[stems == whole.path.stem]
        sounds = [one for one in children.events if one.path == whole.path and is_positive(one)]
        row = {"patient": whole.patient, "sounds": len(sounds)}
        row["found"] = sum(
            ((found["start"] < one.end) & (found["end"] > one.start)).any() for one in sounds
        )
        if not sounds and not is_positive(whole):
            row["alarms"] = np.ceil((found["end"] - found["start"]) / 5).sum()
            row["hours"] = seconds[whole.path.stem] / 3600
        rows.append(row)
    sums = pd.DataFrame(rows).groupby("patient").sum()
    draws = np.random.default_rng(0).integers(len(sums), size=(2000, len(sums)))
    print(f"\nThe shipped detector on {len(sums)} children:", sums.sum().round(2).to_dict())
    for above, below in (("found", "sounds"), ("alarms", "hours")):
        drawn = sums[above].to_numpy()[draws].sum(axis=1) / sums[below].to_numpy()[draws].sum(
            axis=1
        )
        low, high = np.nanquantile(drawn, (0.025, 0.975))
        print(
            f"  {above}/{below}: {sums[above].sum() / sums[below].sum():.2f} ({low:.2f} to {high:.2f})"
        )


if __name__ == "__main__":
    parts = {"challenge": challenge, "wheeze": wheeze, "detector": detector}
    for name in sys.argv[2:] or parts:
        parts[name](Path(sys.argv[1]))
