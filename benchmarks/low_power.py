"""What two ways of saving power lose: a microphone at 4 kHz, and switching off between listens.

Usage: python benchmarks/low_power.py DATA

DATA holds sprsound/. The detectors are trained at 8 kHz on the patients whose id is not divisible by 3,
and their integer C is tested on the others, who were set aside.
"""

import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import soundfile
import soxr
from own_features import part

import harness
from harness.device.library import steps_on_host
from harness.evaluation.detection.smoothing import AlarmRule, active_runs

RATE = 8000
# A second detector starts so many steps into each recording.
LATER = 20


def steps_in_c(folder, sounds, rate):
    files = {name: (folder / name).read_text() for name in ("detector.h", "detector.c")}
    heard = [
        np.round(soxr.resample(one, RATE, rate) * 2**15).clip(-(2**15), 2**15 - 1) for one in sounds
    ]
    return steps_on_host(files, "detector", [one / 2**15 for one in heard])


def found_and_false(steps, rule, wheezes):
    """The share of the wheezes that are touched, and the alarms an hour in recordings without one."""
    touched, alarms, hours = [], 0, 0
    for own, labels in zip(steps, wheezes, strict=True):
        first, last = active_runs(own[:, 1] > 0, np.arange(len(own)))
        starts, ends = rule.times(first, last).T
        touched += [((starts < one.end) & (ends > one.start)).any() for one in labels]
        if not labels:
            alarms += np.ceil((last - first + rule.shortest) / rule.alarm_steps).sum()
            hours += ((len(own) - 1) * rule.hop + rule.window) / 3600
    return f"found {np.mean(touched):.1%} of {len(touched)}, at {alarms / hours:.0f} false alarms an hour"


def after_a_start(running, restarted, rule):
    """By the time since a start: the share of a running detector's alarms that the new one raises too."""
    for seconds in (1, 2, 3, 4, 5):
        span = slice(
            *(
                round((end - rule.window) / rule.hop) + 1
                for end in (max(seconds - 1, rule.window - rule.hop), seconds)
            )
        )
        old = np.concatenate([one[LATER:][span] for one in running])
        new = np.concatenate([one[span] for one in restarted])
        print(
            f"  second {seconds}: {new[old[:, 1] > 0, 1].mean():.0%} of its active steps, and "
            f"{new[:, 1].sum() / old[:, 1].sum():.2f} times as many; usable {new[:, 2].mean():.0%}"
        )


def main(folder, scratch):
    data = harness.load(folder / "sprsound")
    third, features = part(data, "third", True), ["tone_strength", "wheeze_score"]
    run = harness.run(part(data, "tuning", False), study="detect", features=features, repeats=2)
    labels = defaultdict(list)
    for event in third.events:
        if any(word in event.label.lower() for word in ("wheeze", "rhonchi", "stridor")):
            labels[event.path].append(event)
    recordings = {one.path: soundfile.read(one.path)[0] for one in third.recordings}
    recordings = {path: sound for path, sound in recordings.items() if len(sound) > 9 * RATE}
    sounds, wheezes = list(recordings.values()), [labels[path] for path in recordings]
    for name in features:
        for rate in (4000, 8000):
            out = scratch / f"{name}_{rate}"
            rule = AlarmRule(
                **harness.export(run, name, out, fixed_point=True, input_rate=rate)["rule"]
            )
            steps = steps_in_c(out, sounds, rate)
            print(f"{name} at {rate} Hz: {found_and_false(steps, rule, wheezes)}", flush=True)
        later = [sound[round(LATER * rule.hop * RATE) :] for sound in sounds]
        after_a_start(steps, steps_in_c(out, later, RATE), rule)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(sys.argv[1]), Path(temporary))
