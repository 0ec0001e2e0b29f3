"""Features from a tiny causal network that tells a wheeze from a voice.

benchmarks/train_voices.py made its 2,756 weights, from synthetic breaths and wheezes mixed with
recordings of speech, crying and other sounds. It has heard no lung. None of these features depends on gain.
"""

import functools
import math
from pathlib import Path
from typing import Any

import numpy as np

from harness import Signal, feature, stage, track
from harness.dsp import compiled

from ._common import Floats
from .tones import OWN, frame_power, level_flux, tone_strength

# The bins that the network reads, from 94 Hz on, and the first of them in which tones are counted.
BINS, TONE_BINS = 55, 40
# Frames of the running means: of each bin, of voices, and of wheezes.
BIN_SPAN, VOICE_SPAN, WHEEZE_SPAN = 36, 32, 64
CREDIT = (
    "The network's weights were learnt from: the Free Spoken Digit Dataset (Jackson et al.), "
    "CC BY-SA 4.0; Asterisk core sounds, spoken by Allison Smith, CC BY-SA 3.0; the Donate-a-cry "
    "corpus, ODbL; and ESC-10 (Piczak 2015), CC BY 3.0."
)
of_network = feature(domain="spectral", sets="streaming", reference=OWN, credit=CREDIT)


@functools.cache
def weights() -> Floats:
    """Load the weights, layer by layer, as a row for each output that ends in its bias. The file
    has 64ths.
    """
    return np.asarray(np.load(Path(__file__).with_name("voices.npy")) / 64)


def planes(signal: Signal, memory: dict[str, Any]) -> Floats:
    """Compute the network's input, which has three values within -4 to 4 for each frame and bin.

    These are the bin's height over nearby bins less its usual height, its level less its usual
    level, and its share of the frame's power.
    """
    power, seen = frame_power(signal, 64, 3, BINS + 9), memory.get("seen", 0)
    memory["seen"] = seen + len(power)
    usual = memory.setdefault("usual", np.zeros((BINS, 2)))
    return _planes(np.log(power), np.log(power.sum(axis=1)), usual, seen)


@compiled
def _planes(logs: Floats, totals: Floats, usual: Floats, seen: int) -> Floats:
    out = np.empty((len(logs), BINS, 3))
    for frame, row in enumerate(logs):
        count = seen + frame
        for k in range(BINS):
            level = row[k + 3]
            relief = level - (row[k] + row[k + 1] + row[k + 5] + row[k + 6]) / 4 - usual[k, 0]
            rise = level - usual[k, 1]
            usual[k, 0] += relief / min(count + BIN_SPAN // 4, BIN_SPAN)
            usual[k, 1] += rise / min(count + 1, BIN_SPAN)
            out[frame, k, 0] = min(max(relief / 2, -4.0), 4.0)
            out[frame, k, 1] = min(max(rise / 4, -4.0), 4.0) if count else 0.0
            out[frame, k, 2] = min(max((level - totals[frame] + 6) / 4, -4.0), 4.0)
    return out


@compiled
def _layer(table: Floats, at: int, values: Floats, out: Floats, low: float, high: float) -> int:
    """Apply a dense layer whose weights start at index `at` of the table, and return where they end."""
    for row in range(len(out)):
        own = table[at : at + len(values) + 1]
        even, odd = own[len(values)], 0.0
        for k in range(0, len(values), 2):
            even, odd = even + own[k] * values[k], odd + own[k + 1] * values[k + 1]
        out[row], at = min(max(even + odd, low), high), at + len(own)
    return at


@compiled
def _network(inputs: Floats, table: Floats, first: Floats, second: Floats, state: Floats) -> Floats:
    """Return for each frame the log-odds of a wheeze and of a voice two frames earlier.

    Two convolutions over frequency read two frames each, which `first` and `second` hold bin by
    bin. A dense layer then feeds a gated recurrent one, which has the last 12 values of `state`.
    """
    out, third, gates, at = np.empty((len(inputs), 2)), np.empty(96), np.empty(24), 0
    for frame in range(len(inputs)):
        for k in range(BINS):
            for plane in range(3):
                first[6 * k + plane] = first[6 * k + 3 + plane]
                first[6 * k + 3 + plane] = inputs[frame, k, plane]
        for k in range(0, len(second), 12):
            for channel in range(k, k + 6):
                second[channel] = second[channel + 6]
            at = _layer(table, 0, first[k : k + 30], second[k + 6 : k + 12], 0.0, 8.0)
        start = at
        for k in range(0, len(third), 8):
            at = _layer(table, start, second[3 * k : 3 * k + 36], third[k : k + 8], 0.0, 8.0)
        at = _layer(table, at, third, state[:16], 0.0, 8.0)
        at = _layer(table, at, state, gates, -2.0, 2.0)
        for k in range(12):
            target, pace = min(max(gates[12 + k], -1.0), 1.0), max(gates[k] / 4 + 0.5, 1 / 64)
            state[16 + k] += pace * (target - state[16 + k])
        _layer(table, at, state[16:], out[frame], -8.0, 8.0)
    return 4 * out


@compiled
def _running_means(inputs: Floats, odds: Floats, peaks: Floats, held: Floats, seen: int) -> Floats:
    """Compute the rows of `wheezes_and_voices`. `held` has both running means, and two frames' tones."""
    rows, eased = np.empty((len(odds), 3)), np.minimum(np.maximum(odds / 8 + 0.5, 0.0), 1.0)
    chances = eased * eased * (3 - 2 * eased)
    for frame in range(len(odds)):
        tones, (wheeze, voice) = 0.0, chances[frame]
        for k in range(TONE_BINS):
            relief, rise, share = inputs[frame, k]
            peak = max(2 * relief, 0.0)
            tones += peak * peaks[k] * min(max(4 * rise, 0.0), 2.0) * max(share / 2 + 0.25, 0.0)
            peaks[k] = peak
        count = seen + frame
        held[0] += (voice - held[0]) / min(count + VOICE_SPAN // 4, VOICE_SPAN)
        held[1] += (held[2] * wheeze * (1 - voice) - held[1]) / min(
            count + WHEEZE_SPAN // 4, WHEEZE_SPAN
        )
        held[2], held[3] = held[3], tones / TONE_BINS
        rows[frame, 0], rows[frame, 1], rows[frame, 2] = odds[frame, 0], held[0], held[1]
    return rows


@track(size=0.064, hop=0.032)
def wheezes_and_voices(signal: Signal, memory: dict[str, Any]) -> Floats:
    """Return for each frame the log-odds of a wheeze, and running means of voices and of wheezes' tones."""
    if not memory:
        memory["layers"] = np.zeros(6 * BINS), np.zeros(12 * 26), np.zeros(28)
        memory["means"] = np.zeros(TONE_BINS), np.zeros(4)
    seen, inputs = memory.get("seen", 0), planes(signal, memory)
    (first, second, state), (peaks, held) = memory["layers"], memory["means"]
    return _running_means(
        inputs, _network(inputs, weights(), first, second, state), peaks, held, seen
    )


@stage
def _means(signal: Signal) -> tuple[float, ...]:
    rows = wheezes_and_voices(signal)
    return tuple((rows.sum(axis=0) / len(rows)).tolist())


@of_network
def wheeze_odds(signal: Signal) -> float:
    """The mean log-odds of a wheeze, from a network that has learnt to tell wheezes from voices.

    Frames are 64 ms long and 32 ms apart. The network is described with our own features.
    """
    return _means(signal)[0]


@of_network
def voice_presence(signal: Signal) -> float:
    """The mean of the network's probability of a voice, after a running mean over 1 s.

    Log-odds x become a probability by the smoothstep 3s^2 - 2s^3, with s = x / 8 + 1/2 within 0 to 1.
    """
    return _means(signal)[1]


@of_network
def recent_wheezes(signal: Signal) -> float:
    """ln(0.02 + the mean of a running mean over 2 s of the tones that are a wheeze and no voice).

    A wheeze comes back with the next breath. A frame's tones are the mean over the lowest 40 bins
    of the product of two successive peaks, weighted by how far the bin has risen and by its share
    of the power. They count by the network's probabilities, as p(wheeze) (1 - p(voice)).
    """
    return math.log(0.02 + _means(signal)[2])


@of_network
def voice_veto(signal: Signal) -> float:
    """min(8, 16 max(0, `voice_presence` - 1/4) max(0, 1/2 - `wheeze_odds`)).

    It is 0 without a voice, and where the network hears a wheeze through one.
    """
    odds, voice, _ = _means(signal)
    return min(8.0, 16 * max(0.0, voice - 0.25) * max(0.0, 0.5 - odds))


@of_network
def wheeze_score(signal: Signal) -> float:
    """`tone_strength` + `level_flux` + `recent_wheezes` - `voice_veto`."""
    return tone_strength(signal) + level_flux(signal) + recent_wheezes(signal) - voice_veto(signal)
