"""Checking whether a feature responds to sound far outside its frequency band."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from harness.plugin.decorators import Plugin
from harness.support.arrays import Floats

_RATES, _SECONDS = (8000, 16000, 44100), 0.5
# The band of wheezes, assumed of a feature that states none.
_USUAL = 100.0, 1200.0
_WRITTEN = re.compile(r"(\d[\d,]*) ?(?:Hz )?(?:-|\N{EN DASH}|to|and) ?(\d[\d,]*) ?Hz")


def stated_band(plugin: Plugin) -> tuple[float, float] | None:
    """Return the feature's `band`, or else the span of the ranges in Hz that its docstring gives."""
    ranges = _WRITTEN.findall(plugin.description)
    edges = [float(edge.replace(",", "")) for pair in ranges for edge in pair]
    return plugin.band or ((min(edges), max(edges)) if edges else None)


def far_sound(
    plugin: Plugin, values: Callable[[Floats, float], Floats], sound: Callable[..., Floats]
) -> Iterator[tuple[str, str]]:
    """Yield the level and message of a finding, if a distant tone as loud as the sound changes a value."""
    band = stated_band(plugin)
    low, high = band or _USUAL
    for rate in _RATES:
        tones = _far_tones(low, high, rate)
        if not len(tones):
            continue
        plain = sound(0, _SECONDS, rate)
        usual = np.array([values(sound(seed, _SECONDS, rate), rate) for seed in range(6)])
        allowed = usual.std(axis=0) + 0.05 * np.abs(usual[0])
        time = np.arange(len(plain)) / rate
        added = np.sqrt(2) * plain.std() * np.sin(2 * np.pi * tones[:, None] * time)
        found = np.array([values(plain + tone, rate) for tone in added])
        moved = np.abs(found - usual[0]) > allowed
        # Dropping samples folds scattered stretches of the spectrum into the band.
        folds = bool(((np.diff(moved.astype(int), axis=0, prepend=0) == 1).sum(axis=0) >= 3).any())
        if not moved.any() or not (
            band or (folds and _shows_aliasing(values, plain, rate, allowed))
        ):
            continue
        tone, output = np.unravel_index(
            np.nanargmax(moved * np.abs(found - usual[0]) / (allowed + 1e-300)), moved.shape
        )
        where = f"its band of {low:g}-{high:g} Hz" if band else "the band of wheezes"
        yield (
            "error" if plugin.band or (band and moved.mean(axis=0).max() < 0.9) else "warning",
            f"responds to sound far outside {where}: "
            f"at {rate / 1000:g} kHz, a tone at {tones[tone]:,.0f} Hz moves {plugin.outputs[output]} "
            f"from {usual[0, output]:.3g} to {found[tone, output]:.3g}. Filter before you drop "
            "samples (aliasing), or state the true band with band=",
        )
        return


def _far_tones(low: float, high: float, rate: int) -> Floats:
    """Return tones well above the band, including those that would alias into it at a usual lower rate."""
    first, last = max(1.6 * high, high + 1000), 0.49 * rate
    steps = {step for slow in (2000, 4000, 8000) if (step := rate // slow) > 1}
    inside = [low + share * (high - low) for share in (0.2, 0.5)]
    images = [rate / step + sign * one for step in steps for one in inside for sign in (-1, 1)]
    spread = first + (last - first) * (np.arange(1, 25) * 0.618034 % 1)
    return np.array(sorted(tone for tone in (*images, *spread) if first <= tone <= last))


def _shows_aliasing(
    values: Callable[[Floats, float], Floats], plain: Floats, rate: int, allowed: Floats
) -> bool:
    """Return whether the feature confuses a distant tone with one at 620 Hz, but not with 1,620 Hz."""
    time = np.arange(len(plain)) / rate

    def values_with_tone(hertz: float) -> Floats:
        return values(plain + 3 * plain.std() * np.sin(2 * np.pi * hertz * time), rate)

    near = values_with_tone(620)
    others = [values_with_tone(1620), values_with_tone(0)]
    tells = (np.abs(near - others).min(axis=0) > allowed) & (near != 0)
    images = (rate / step + 620 for step in range(3, rate // 2000 + 1))
    alike = (
        np.isclose(values_with_tone(hertz), near, rtol=1e-6, atol=0)[tells] for hertz in images
    )
    return bool(tells.any()) and any(same.all() for same in alike)
