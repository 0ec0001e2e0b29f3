"""Features that follow a recording frame by frame, and so work on events and in a stream.

A tone is a spectral peak that lasts for some frames, but not for seconds as hum and the resonances
of a stethoscope do. None of these features depends on gain.
"""

import math
from typing import Any

import numpy as np

from harness import Signal, Undefined, feature, stage, track
from harness.dsp import compiled, spectrogram

from ._common import Floats, need_band, samples_in

OWN = "lungsound-harness"
# Seconds of a breath phase: the memory of the background, and the stretch that is pooled. A longer
# stretch favours short events, and so comes to measure duration.
PHASE = 1.152
# A frame is silent below this amplitude, with full scale at 1. No bin counts as under FLOOR of the rest.
SILENCE, FLOOR = 2.0**-21, 2.0**-20


@stage
def thinned(signal: Signal) -> Signal:
    """Keep every second sample of 8 kHz audio that was filtered to 2 kHz. Other audio is unchanged."""
    need_band(signal, 2000)
    if signal.rate == 8000 and signal.top <= 2000:
        return Signal(signal.samples[:-1:2], 4000)
    return signal


def frame_power(signal: Signal, milliseconds: int, first: int, stop: int) -> Floats:
    """Return the power of some bins, in Hann frames that overlap by half. Silent frames are flat."""
    signal = thinned(signal)
    size, hop = samples_in(signal, milliseconds), samples_in(signal, milliseconds / 2)
    power = spectrogram(signal, size=size, hop=hop).power
    return _floored(power, first, stop, (SILENCE * size) ** 2)


@compiled
def _floored(power: Floats, first: int, stop: int, silence: float) -> Floats:
    out = np.empty((len(power), stop - first))
    for frame in range(len(power)):
        total = power[frame, first:stop].sum()
        for k in range(stop - first):
            out[frame, k] = (
                max(power[frame, first + k], FLOOR * total) if total > silence else silence
            )
    return out


@compiled
def _peaks(logs: Floats, near: int, background: Floats, seen: int, span: int) -> Floats:
    """Return each bin's height above its neighbours at distances `near` and `near` + 1, less its
    usual height.

    The usual height is a running mean over `span` frames, which starts as a quarter as many zeros.
    """
    far = near + 1
    peaks = np.empty((len(logs), len(background)))
    for frame, row in enumerate(logs):
        pace = 1 / min(seen + frame + span // 4, span)
        for k in range(far, far + len(background)):
            around = (row[k - far] + row[k - near] + row[k + near] + row[k + far]) / 4
            height = row[k] - around - background[k - far]
            background[k - far] += pace * height
            peaks[frame, k - far] = max(height, 0.0)
    return peaks


def _with_history(memory: dict[str, Any], key: str, rows: Floats, count: int) -> Floats:
    """Prepend the `count` previous rows to `rows`. They are NaN at the start of a recording."""
    before = memory[key] if key in memory else np.full((count, *rows.shape[1:]), np.nan)
    joined = np.concatenate([before, rows])
    memory[key] = joined[-count:]
    return joined


def _lasting(logs: Floats, memory: dict[str, Any], near: int, hop: float, frames: int) -> Floats:
    """Return the product of each bin's peaks over the last `frames` frames."""
    background = memory.setdefault("background", np.zeros(logs.shape[1] - 2 * near - 2))
    seen = memory.get("seen", 0)
    memory["seen"] = seen + len(logs)
    peaks = _peaks(logs, near, background, seen, round(PHASE / hop))
    peaks = _with_history(memory, "peaks", peaks, frames - 1)
    return np.asarray(math.prod(peaks[lag : lag + len(logs)] for lag in range(frames)))


@track(size=0.032, hop=0.016)
def tones(signal: Signal, memory: dict[str, Any]) -> Floats:
    """Return for each frame the tones in 150-700 Hz, the change of level in 500-1000 Hz, and each
    bin's tones.
    """
    power = frame_power(signal, 32, 3, 32)  # bins are 31.25 Hz apart
    logs = np.log(power[:, :21])
    audible = np.maximum(1 + (logs[:, 2:-2] - np.log(power[:, 2:].sum(axis=1))[:, None]) / 8, 0)
    bins = _lasting(logs, memory, 1, 0.016, 3) * audible
    levels = _with_history(memory, "level", np.log(power[:, 13:].sum(axis=1)), 1)
    return np.column_stack([bins.mean(axis=1), np.abs(levels[1:] - levels[:-1]), bins])


@track(size=0.064, hop=0.032)
def low_tones(signal: Signal, memory: dict[str, Any]) -> Floats:
    """Return for each frame the strength of the tones in 90-400 Hz."""
    logs = np.log(frame_power(signal, 64, 3, 29))  # bins are 15.625 Hz apart
    return np.asarray(_lasting(logs, memory, 2, 0.032, 2).mean(axis=1))


@compiled
def _highest_mean(values: Floats, span: int) -> float:
    """Return the highest mean of `span` successive values, or of all if fewer. Leading NaN are ignored."""
    values = values[np.isnan(values).sum() :]
    span = min(span, len(values))
    highest = total = values[:span].sum()
    for index in range(span, len(values)):
        total += values[index] - values[index - span]
        highest = max(highest, total)
    return float(highest / span) if span else np.nan


def _pooled(values: Floats, span: int, offset: float) -> float:
    if math.isnan(mean := _highest_mean(values, span)):
        raise Undefined("too few frames")
    return math.log(offset + mean)


@stage
def _tones_within(signal: Signal, low: float, high: float) -> Floats:
    first, last = max(math.ceil(low / 31.25), 5), min(math.floor(high / 31.25), 21)
    if first > last:
        raise Undefined(f"no bin lies within {low:g}-{high:g} Hz")
    return np.asarray(tones(signal)[:, first - 3 : last - 2].mean(axis=1))


@feature(
    domain="spectral",
    sets="streaming",
    reference=OWN,
    band=(90, 1000),
    grid={
        "span": [0.144, 0.288, 0.576, PHASE],
        "low": [150, 200, 250],
        "high": [400, 500, 600, 700],
    },
)
def tone_strength(
    signal: Signal, *, span: float = PHASE, low: float = 150, high: float = 700
) -> float:
    """ln(0.02 + the highest mean over `span` = 1.15 s of the tones from `low` = 150 to `high` = 700 Hz).

    Frames are 32 ms long and 16 ms apart. A bin's peak is its ln power less the mean of the two
    bins on each side, less the running mean of that over 1.15 s, or 0 if negative. A frame's tones
    are the mean over bins of the product of three successive peaks, weighted by
    max(0, 1 + ln(the bin's share of the power within 150-1000 Hz) / 8), so that faint voices count less.
    """
    values = tones(signal)[:, 0] if (low, high) == (150, 700) else _tones_within(signal, low, high)
    return _pooled(values, round(span / 0.016), 0.02)


@feature(domain="spectral", sets="streaming", reference=OWN, band=(45, 450))
def low_tone_strength(signal: Signal) -> float:
    """ln(0.1 + the highest mean over 1.15 s of the tones within 90-400 Hz).

    As `tone_strength`, but in frames of 64 ms that are 32 ms apart, against the bins two and three
    away, with the product of two successive peaks and no weights.
    """
    return _pooled(low_tones(signal), round(PHASE / 0.032), 0.1)


@feature(domain="spectral", sets="streaming", reference=OWN, band=(90, 1000))
def level_flux(signal: Signal) -> float:
    """ln(0.05 + the mean absolute change of ln power within 500-1000 Hz), in the frames of `tone_strength`.

    It is low where a steady floor of noise fills that band, as it does around faint voices and hum.
    """
    changes = tones(signal)[:, 1]
    if not (changes > 0).any():
        raise Undefined("silent, or too few frames")
    return _pooled(changes, len(changes), 0.05)
