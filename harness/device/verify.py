"""Comparing C twins with their Python."""

import warnings
from collections.abc import Sequence

import numpy as np

from harness.device.chain import Chain
from harness.device.program import compose
from harness.device.text import render
from harness.device.toolchain import run_on_host
from harness.device.twins import Twins
from harness.plugin.decorators import Plugin
from harness.support.arrays import Floats


def twin_errors(
    twins: Twins,
    plugins: Sequence[Plugin],
    events: Sequence[Floats],
    chain: Chain,
    seconds: float = 600,
) -> dict[str, float]:
    """Return each output's largest error in C, relative to its largest value in Python.

    The error is infinite if only one of the two has a value for some event or window.
    """
    names = [name for plugin in plugins for name in plugin.outputs]
    program = compose(twins, names, chain, marked=True)
    probe = render("probe.c", program=program, samples=max(map(len, events)), on_host=True)
    with warnings.catch_warnings(action="ignore"):
        rows = [chain.python_values(event, plugins, twins.registry) for event in events]
    each = run_on_host({"probe.c": probe}, events, max(one.size for one in rows), seconds)
    in_c = np.concatenate([c[: one.size] for c, one in zip(each, rows, strict=True)])
    in_c, in_python = in_c.reshape(-1, len(names)), np.concatenate(rows)
    known = np.isfinite(in_python)
    gaps = np.where(
        known == np.isfinite(in_c), np.abs(np.where(known, in_c - in_python, 0)), np.inf
    )
    scale = np.abs(np.where(known, in_python, 0)).max(axis=0)
    return dict(
        zip(names, (gaps.max(axis=0) / np.where(scale > 0, scale, 1)).tolist(), strict=True)
    )
