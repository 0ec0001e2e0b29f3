"""Exported streaming C against Python on real recordings, at their own level and 30 dB quieter.

Usage: python benchmarks/streaming.py RUN_DIR FEATURES DATA [DATA ...]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile
import soxr
from sklearn.metrics import roc_auc_score

import harness
from harness.device.library import steps_on_host
from harness.pipeline.read.annotations import label_meanings
from harness.studies.files import load_study


def sounds(data):
    """Each recording at 8 kHz, and whether it has a positive label."""
    meaning, labels = label_meanings(load_study("detect")), {}
    for one in (*data.recordings, *data.events):
        labels.setdefault(one.path, set()).add(meaning.of(one.label.lower()))
    for path, signs in labels.items():
        yield soxr.resample(*soundfile.read(path), 8000), max(signs)


def steps_in_python(detector, samples):
    return np.array([(step.score, step.active) for step in detector.stream(8000).push(samples)])


def auc(signs, steps):
    scores = np.array([np.sort(one[:, 0])[-4:].mean() for one in steps])
    return roc_auc_score(signs[signs >= 0], scores[signs >= 0])


def main(run, features, *sources):
    folder = Path(tempfile.mkdtemp())
    for name in ("real", "whole"):
        harness.export(run, features, folder / name, name=name, fixed_point=name == "whole")
    detector = harness.load_detector(folder / "real")
    for source in sources:
        audio, signs = zip(
            *(one for one in sounds(harness.load(source)) if len(one[0]) > 4000), strict=True
        )
        for gain in (0, -30):
            levels = (np.round(one * 10 ** (gain / 20) * 2**15) for one in audio)
            heard, signs = (
                [one.clip(-(2**15), 2**15 - 1) / 2**15 for one in levels],
                np.array(signs),
            )
            python = [steps_in_python(detector, one) for one in heard]
            known = np.concatenate(python)
            print(f"{source}, {gain} dB: {len(known):,} steps, {known[:, 1].sum():,.0f} active")
            print(f"  Python: recording AUC {auc(signs, python):.4f}")
            for title, name in (("float", "real"), ("integer", "whole")):
                files = {f: (folder / name / f).read_text() for f in (f"{name}.h", f"{name}.c")}
                steps = steps_on_host(files, name, heard)
                found = np.concatenate(steps)
                same, either = found[:, 1] == known[:, 1], found[:, 1] + known[:, 1] > 0
                print(
                    f"  {title}: recording AUC {auc(signs, steps):.4f}; the same on {same.mean():.3%} of "
                    f"steps, and on {same[either].mean():.2%} of those where either is active",
                    flush=True,
                )


if __name__ == "__main__":
    main(*sys.argv[1:])
