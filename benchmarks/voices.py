"""The recommended detector under voices, and calibrated, on patients and speakers that were set aside.

Usage: python benchmarks/voices.py DATA

DATA holds sprsound/, kauh/ and sounds/. The detector is trained on the SPRSound patients whose id is
not divisible by 3, with the backgrounds that the network was trained on. It is tested on the other
patients, with the other speakers and babies, dulled at 600 Hz and mixed in at the recording's level.
"""

import shutil
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import joblib
import numpy as np
import scipy.signal
import soundfile
import soxr
from own_features import part, show
from train_voices import is_set_aside

import harness
from harness.evaluation.detection.calibration import calibrate_threshold
from harness.evaluation.detection.smoothing import AlarmRule, active_runs

RATE = 8000
BAND = scipy.signal.butter(4, (80, 1400), "band", fs=RATE, output="sos")
DULL = scipy.signal.butter(2, 600, fs=RATE, output="sos")


def read(path):
    samples, rate = soundfile.read(path)
    return soxr.resample(samples, rate, RATE)


def listen(folder, paths, voices):
    """For each recording: its steps' scores, whether each is active, and its intervals."""
    detector, rng, found = harness.load_detector(folder), np.random.default_rng(0), []
    sounds = [scipy.signal.sosfilt(DULL, read(path)) for path in voices]
    for samples in map(read, paths):
        if sounds:
            sound = sounds[rng.integers(len(sounds))]
            added = sound.take(rng.integers(len(sound)) + np.arange(len(samples)), mode="wrap")
            own, other = (scipy.signal.sosfilt(BAND, x - x[0]).std() for x in (samples, added))
            samples = samples + added * own / other
        listener = detector.stream(RATE)
        steps = listener.push(samples, last=True)
        scores = np.array([step.score for step in steps])
        active = np.array([step.active for step in steps])
        found.append((scores, active, listener.intervals))
    return found


def calibrate_on_halves(title, heard, patients, rule):
    """Calibrate for 30 an hour on half of the patients, and count the alarms of the others."""
    rng, rates, names = np.random.default_rng(0), [], np.unique(patients)
    for _ in range(100):
        known = np.isin(patients, rng.permutation(names)[: len(names) // 2])
        own, other = (
            [one[0] for one, on in zip(heard, side, strict=True) if on and len(one[0])]
            for side in (known, ~known)
        )
        threshold, numbers = (
            calibrate_threshold(own, rule, 30)["threshold"],
            np.concatenate([np.arange(len(one)) for one in other]),
        )
        first, last = active_runs(rule.held(np.concatenate(other), numbers) > threshold, numbers)
        hours = (len(numbers) * rule.hop + len(other) * (rule.window - rule.hop)) / 3600
        rates.append(np.ceil((last - first + rule.shortest) / rule.alarm_steps).sum() / hours)
    near = np.mean([15 <= rate <= 60 for rate in rates])
    print(
        f"{title}, {60 * hours:.0f} minutes: {np.percentile(rates, (5, 50, 95)).round()}; {near:.0%} "
        "within a factor of two"
    )


def main(folder, scratch):
    data, kauh, aside = (
        harness.load(folder / "sprsound"),
        harness.load(folder / "kauh"),
        defaultdict(list),
    )
    for path in sorted((folder / "sounds").glob("*/*")):
        if is_set_aside(path):
            aside[path.parent.name].append(path)
        else:
            (scratch / "sounds" / path.parent.name).mkdir(parents=True, exist_ok=True)
            shutil.copy(path, scratch / "sounds" / path.parent.name)
    third, run = part(data, "third", True), scratch / "run"
    options = {"study": "detect", "background": scratch / "sounds", "out": run}
    results = harness.run(part(data, "tuning", False), test=[third, kauh], **options)
    show("Unmixed", results, "recording_auc", "event_sensitivity", "false_alarms_per_hour")
    rule = AlarmRule(**harness.export(run, out=scratch / "recommended")["rule"])
    harness.export(run, "tone_strength", scratch / "tone_strength")
    wheezes = defaultdict(list)
    for event in third.events:
        if any(word in event.label.lower() for word in ("wheeze", "rhonchi", "stridor")):
            wheezes[event.path].append(event)
    normal = [one for one in third.recordings if one.label.lower() == "normal"]
    paths = [*(one.path for one in normal), *wheezes]
    cases = [
        (name, kind)
        for name in ("recommended", "tone_strength")
        for kind in ("none", "speech", "crying")
    ]
    heard = joblib.Parallel(2)(
        joblib.delayed(listen)(scratch / name, paths, aside[kind]) for name, kind in cases
    )
    for case, found in zip(cases, heard, strict=True):
        touched = [
            any(one.start < event.end and one.end > event.start for one in intervals)
            for events, (_, _, intervals) in zip(
                wheezes.values(), found[len(normal) :], strict=True
            )
            for event in events
        ]
        alarm = np.concatenate([active for _, active, _ in found[: len(normal)]]).mean()
        print(
            *case,
            f"in alarm {alarm:.1%}; found {np.mean(touched):.1%} of {len(touched)}",
            flush=True,
        )
    calibrate_on_halves("SPRSound", heard[0][: len(normal)], [one.patient for one in normal], rule)
    healthy = [one for one in kauh.events if one.label == "normal"]
    found = listen(scratch / "recommended", [one.path for one in healthy], [])
    calibrate_on_halves("KAUH", found, [one.patient for one in healthy], rule)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(sys.argv[1]), Path(temporary))
