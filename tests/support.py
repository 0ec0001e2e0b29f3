"""Synthetic inputs for the tests."""

import html
import itertools
import json
import os
import re
import shutil
import subprocess
import textwrap
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import soundfile

import harness
from harness import InputError, Signal
from harness.data.synthetic import synthesis
from harness.evaluation.designs import DrawnSplits
from harness.evaluation.problem import Problem
from harness.evaluation.splits import repeated_two_fold

RATE = 8000
ROOT = Path(__file__).parents[1]


# Fitting 28 classifiers would take most of a small run, so tests of other things leave them out.
run_features = partial(harness.run, classifiers="none")
NO_CLASSIFIERS = "--classifiers", "none"


@contextmanager
def refused(kind, place="", *, match=None, **fields):
    """Expect an InputError of this kind, with these fields, and with a `place` that ends so.

    `match` is for tests in which the wording is the point, as when it must name the cause or the fix.
    """
    with pytest.raises(InputError, match=match) as caught:
        yield caught
    found = {key: caught.value.fields.get(key) for key in fields}
    assert (caught.value.kind, found) == (kind, fields), caught.value
    assert caught.value.place.endswith(place), caught.value


def tone(hertz, seconds=1.0, rate=RATE):
    return np.sin(2 * np.pi * hertz * np.arange(round(seconds * rate)) / rate + 0.1)


def noise(seconds=1.0, seed=0, rate=RATE):
    return np.random.default_rng(seed).standard_normal(round(seconds * rate))


def value(registry, name, samples, rate=RATE):
    """What the feature function `name` returns."""
    return np.asarray(registry.get("feature", name).function(Signal(samples, rate)))


def wav(path, samples=None, rate=RATE, **options):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(
        path, 0.1 * noise(2, rate=rate) if samples is None else samples, rate, **options
    )
    return path


def write(path, text):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
    return path


def plugin(path, text):
    """A plugin file with the usual imports, on lines 1 to 3."""
    # `import *` would load the whole package, which takes each worker seconds.
    names = (
        "Dataset, Event, InputError, Signal, Skip, Undefined, classifier, feature, hookimpl, "
        "preprocessor, reader, stage, track"
    )
    imports = f"import os, time\nimport numpy as np\nfrom harness import {names}\n"
    return write(path, imports + textwrap.dedent(text).lstrip("\n"))


def write_recordings(folder, patients=8, seed=0):
    """One recording per patient with two normal and two wheezing events, and their manifest."""
    rows = []
    for patient in range(patients):
        parts = [
            noise(0.5, seed + 4 * patient + n) + n % 2 * 2 * tone(300 + 40 * patient, 0.5)
            for n in range(4)
        ]
        wav(folder / f"p{patient}.wav", 0.1 * np.concatenate(parts))
        rows += [
            (f"p{patient}.wav", ("normal", "wheeze")[n % 2], f"0{patient}", n / 2, n / 2 + 0.5)
            for n in range(4)
        ]
    table = pd.DataFrame(rows, columns=["path", "label", "patient", "start", "end"])
    table.to_csv(folder / "manifest.csv", index=False)
    return folder / "manifest.csv"


def table(events=240, features=5, seed=0, classes=("normal", "wheeze")):
    """Ready values, in which feature k shifts by k / 4 with the class."""
    rng = np.random.default_rng(seed)
    numbers = rng.integers(len(classes), size=events)
    values = rng.standard_normal((events, features)) + numbers[:, None] * np.arange(features) / 4
    frame = pd.DataFrame(values, columns=[f"x{k}" for k in range(features)])
    return frame.assign(
        label=np.array(classes)[numbers], patient=[f"p{n % 24:02}" for n in range(events)]
    )


def problem(values, labels, groups=None, repeats=3):
    labels = np.asarray(labels, dtype=np.int64)
    groups = np.arange(len(labels)) % 20 if groups is None else groups
    columns = np.ascontiguousarray(np.transpose(values), dtype=float)
    return Problem(
        columns,
        labels,
        groups,
        DrawnSplits.of(repeated_two_fold(labels, groups, repeats, 0), len(labels)),
    )


def messages(results, kind):
    return " ".join(warning["message"] for warning in results.warnings if warning["kind"] == kind)


PEAK = "@feature\ndef last_value(signal):\n    return signal.samples[-1]"
PEAK_IN_C = """
    //@ feature last_value(signal)
    static void hs_last_value(const hs_signal_t *signal, float *out) {{ *out = {}; }}
"""


def in_chromium(path, probe, folder, width=1400):
    """What the script `probe` puts into the page's title, as JSON."""
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (browser := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("needs Chromium")
    page = folder / "page.html"
    text = Path(path).read_text(encoding="utf-8")
    page.write_text(text.replace("</body>", probe + "</body>"), encoding="utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom"
    flags += (
        " --disable-background-networking --disable-component-update --virtual-time-budget=9000"
    )
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " --no-sandbox"
    places = [f"--user-data-dir={folder / 'profile'}", f"--window-size={width},900", page.as_uri()]
    dom = subprocess.run(
        [browser, *flags.split(), *places], capture_output=True, text=True, timeout=120
    ).stdout
    return json.loads(html.unescape(re.search("<title>(.*?)</title>", dom)[1]))


def whistling(seconds, spans, seed=0, rate=RATE, hertz=400, level=1.0):
    """Quiet noise, with a tone in each of the spans."""
    time = np.arange(round(seconds * rate)) / rate
    sounding = sum((time >= start) & (time < end) for start, end in spans)
    return 0.03 * (noise(seconds, seed, rate) + level * sounding * tone(hertz, seconds, rate))


def wheezing(seconds=8, start=4):
    """Synthetic breaths with one loud wheeze, within a second from `start`."""
    rng = np.random.default_rng(5)
    chest = synthesis.Chest.draw(rng)
    sound = np.concatenate([synthesis.breath(rng, chest, 1.0) for _ in range(seconds)])
    sound[start * RATE :][:RATE] += synthesis.wheeze(rng, 400, RATE, 14)
    return 0.5 * sound / np.abs(sound).max()


def breathing(seconds, seed=0):
    """Synthetic breaths of two seconds, of one chest and without a wheeze."""
    chest, rng = synthesis.Chest.draw(np.random.default_rng(5)), np.random.default_rng(seed)
    return 0.02 * np.concatenate([synthesis.breath(rng, chest, 2.0) for _ in range(seconds // 2)])


def set_cost(twins, features, chain, target):
    """The cost of some features built together, without a model."""
    from harness.device.builds import integer_twins, probe, whole_cost
    from harness.device.program import compose

    program = compose(integer_twins(twins, features, chain, target) or twins, features, chain)
    return whole_cost(program, probe(program), target)


def write_uncut(folder, patients=8, seed=0, rate=RATE):
    """For each patient, a recording with two marked tones and a normal one; and their manifest."""
    rows, spans = [], [(1.0, 1.8), (3.5, 4.2)]
    for patient in range(patients):
        own, hertz = seed + 2 * patient, 250 + 50 * patient
        wav(folder / f"w{patient}.wav", whistling(6, spans, own, rate, hertz), rate)
        wav(folder / f"n{patient}.wav", whistling(6, [], own + 1, rate), rate)
        rows += [(f"w{patient}.wav", "wheeze", f"p{seed + patient}", *span) for span in spans]
        rows.append((f"n{patient}.wav", "normal", f"p{seed + patient}", 0, 6))
    table = pd.DataFrame(rows, columns=["path", "label", "patient", "start", "end"])
    table.to_csv(folder / "manifest.csv", index=False)
    return folder / "manifest.csv"


def need(program):
    if not shutil.which(program):
        pytest.skip(f"needs {program}")


def sixteen_bits(sound):
    return np.round(sound * 2**15).clip(-(2**15), 2**15 - 1) / 2**15


def challenge_scores(labels, predicted, normal="normal", uncounted="poor quality"):
    """The challenges' definitions, written out."""
    labels, predicted = np.asarray(labels), np.asarray(predicted)
    right = labels == predicted
    specificity = right[labels == normal].mean()
    sensitivity = right[[label not in (normal, uncounted) for label in labels.tolist()]].mean()
    mean = (sensitivity + specificity) / 2
    harmonic = sensitivity * specificity / mean if mean else 0
    rates = {"sensitivity": sensitivity, "specificity": specificity}
    return rates | {"icbhi_score": mean, "sprsound_score": (mean + harmonic) / 2}


def textgrid(tiers, is_short=False):
    """A TextGrid of two seconds with these tiers of (start, end, label), and one of points."""
    lines = ["xmin = 0", "xmax = 2", "tiers? <exists>", f"size = {len(tiers) + 1}", "item []:"]
    for name, marks in {"clicks": None, **tiers}.items():
        kind = "TextTier" if marks is None else "IntervalTier"
        lines += ["item [1]:", f'class = "{kind}"', f'name = "{name}"', "xmin = 0", "xmax = 2"]
        if marks is None:
            lines += ["points: size = 1", "points [1]:", "number = 1", 'mark = "click"']
            continue
        edges = sorted({0, 2, *(time for mark in marks for time in mark[:2])})
        labels = {start: label.replace('"', '""') for start, _, label in marks}
        lines.append(f"intervals: size = {len(edges) - 1}")
        for start, end in itertools.pairwise(edges):
            lines += ["intervals [1]:", f"xmin = {start}", f"xmax = {end}"]
            lines.append(f'text = "{labels.get(start, "")}"')
    if is_short:
        lines = [re.sub(r"^(.*? = |tiers\? )", "", line) for line in lines if line[-1] != ":"]
    return 'File type = "ooTextFile"\nObject class = "TextGrid"\n\n' + " \n".join(lines) + "\n"


def eaf(tiers):
    """An ELAN file with these tiers of (start, end, label)."""
    slots, body, number = "", "", 0
    for name, marks in tiers.items():
        body += f'<TIER TIER_ID="{name}" LINGUISTIC_TYPE_REF="t">'
        for start, end, label in marks:
            for slot, time in enumerate((start, end), 2 * number):
                slots += f'<TIME_SLOT TIME_SLOT_ID="ts{slot}" TIME_VALUE="{round(1000 * time)}"/>'
            body += (
                f'<ANNOTATION><ALIGNABLE_ANNOTATION ANNOTATION_ID="a{number}" '
                f'TIME_SLOT_REF1="ts{2 * number}" TIME_SLOT_REF2="ts{2 * number + 1}">'
                f"<ANNOTATION_VALUE>{label}</ANNOTATION_VALUE></ALIGNABLE_ANNOTATION></ANNOTATION>"
            )
            number += 1
        body += "</TIER>"
    return (
        '<?xml version="1.0" encoding="UTF-8"?><ANNOTATION_DOCUMENT VERSION="3.0"><HEADER></HEADER>'
        f"<TIME_ORDER>{slots}</TIME_ORDER>{body}</ANNOTATION_DOCUMENT>"
    )
