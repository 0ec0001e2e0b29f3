"""Comparing C twins with their Python."""

import warnings
from collections.abc import Sequence

import numpy as np

from harness.data import synthesis
from harness.device.program import compose, render
from harness.device.toolchain import run_on_host
from harness.device.twins import RATE, Twins
from harness.extraction.direct import feature_matrix
from harness.plugin.decorators import Plugin
from harness.plugin.steps import Step
from harness.support.arrays import Floats


def trial_events(
    lengths: Sequence[int] = (1201, 2048, 3000, 4999, 6640, 6640, 9001, 16000),
) -> list[Floats]:
    """Synthetic 16-bit breaths of the given lengths: plain, wheezing and crackling in turn."""
    rng = np.random.default_rng(1)
    events = []
    for number, length in enumerate(lengths):
        chest = synthesis.Chest.draw(rng)
        sound = synthesis.breath(rng, chest, length / RATE)
        if number % 3 == 1:
            sound += synthesis.wheeze(rng, chest.pitch, length, 8)
        elif number % 3 == 2:
            sound += synthesis.crackles(rng, length, 6, 18)
        events.append(np.round(sound / np.abs(sound).max() * 2**14) / 2**15)
    return events


def twin_errors(
    twins: Twins,
    plugins: Sequence[Plugin],
    events: Sequence[Floats],
    steps: Sequence[Step],
    seconds: float = 600,
) -> dict[str, float]:
    """Each output's largest error over the events, as a share of its largest value in Python.

    It is infinite where only one of the two has a value.
    """
    names = [name for plugin in plugins for name in plugin.outputs]
    program = compose(twins, names, steps, marked=True)
    probe = render("probe.c", program=program, samples=max(map(len, events)))
    in_c = run_on_host({"probe.c": probe}, events, len(names), seconds)
    with warnings.catch_warnings(action="ignore"):
        in_python = feature_matrix(events, names, steps, twins.registry, RATE, 1)
    known = np.isfinite(in_python)
    gaps = np.where(
        known == np.isfinite(in_c), np.abs(np.where(known, in_c - in_python, 0)), np.inf
    )
    scale = np.abs(np.where(known, in_python, 0)).max(axis=0)
    return dict(
        zip(names, (gaps.max(axis=0) / np.where(scale > 0, scale, 1)).tolist(), strict=True)
    )
