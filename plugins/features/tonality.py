"""How tonal the sound is, on Hann frames of 32 ms, 8 ms apart."""

import math

import numpy as np
from numpy.typing import NDArray

from harness import Signal, Undefined, feature, stage
from harness.dsp import compiled, spectrogram, stft

from ._common import PRAMONO, Floats, need_band, ratio, short_frames

spectral = feature(domain="spectral", sets="pramono2019", reference=PRAMONO)
ASE_EDGES = 250 * 2 ** (np.arange(13) / 4)
DOMINANT = 0.01
ENTROPY_FLOOR = 0.1


@spectral
def tonality_index(signal: Signal) -> float:
    """Mean over frames of log10 of the power-weighted unpredictability; lower is more tonal.

    Each bin X = r exp(jp) is predicted from the two frames before as r' = 2 r[t-1] - r[t-2], and
    p' likewise. Its unpredictability is |X - r' exp(jp')| / (r + |r'|), weighted by r^2, and a
    frame's is floored at 1e-6. Noise gives about -0.3. The logarithm is our reading.
    """
    values = stft(signal, **short_frames(signal))
    frames = unpredictability(values, 0, values.shape[1], True)
    return ratio(frames.sum(), len(frames), "silent, or shorter than 3 frames")


@compiled
def unpredictability(
    values: NDArray[np.complex128], first: int, stop: int, by_power: bool
) -> Floats:
    """Return log10 of the unpredictability of the bins `first` to `stop`, in each frame that is not
    silent.
    """
    count, bins = len(values), stop - first
    # Magnitude and unit phasor of the last three frames.
    radius, cos, sin = np.zeros((3, bins)), np.zeros((3, bins)), np.zeros((3, bins))
    found, used = np.empty(count), 0
    for frame in range(count):
        row = values[frame, first:stop]
        r0, c0, s0 = radius[frame % 3], cos[frame % 3], sin[frame % 3]
        for k in range(bins):
            r = math.sqrt(row[k].real ** 2 + row[k].imag ** 2)
            inverse = 1 / (r + 1e-300)
            r0[k], c0[k], s0[k] = r, row[k].real * inverse, row[k].imag * inverse
        if frame < 2:
            continue
        r1, c1, s1 = radius[(frame - 1) % 3], cos[(frame - 1) % 3], sin[(frame - 1) % 3]
        r2, c2, s2 = radius[(frame - 2) % 3], cos[(frame - 2) % 3], sin[(frame - 2) % 3]
        weighted = total = 0.0
        for k in range(bins):
            guess = 2 * r1[k] - r2[k]
            cos2, sin2 = c1[k] ** 2 - s1[k] ** 2, 2 * c1[k] * s1[k]
            real = r0[k] * c0[k] - guess * (cos2 * c2[k] + sin2 * s2[k])
            imag = r0[k] * s0[k] - guess * (sin2 * c2[k] - cos2 * s2[k])
            weight = r0[k] ** 2 if by_power else r0[k]
            weighted += weight * math.sqrt(real**2 + imag**2) / (r0[k] + abs(guess) + 1e-300)
            total += weight
        if total > 0:
            found[used] = math.log10(max(weighted / total, 1e-6))
            used += 1
    return found[:used]


@feature(domain="spectral", sets="pramono2019", reference=PRAMONO, band=(250, 2000))
def ase_flux(signal: Signal) -> float:
    """Roughness of the audio spectral envelope, averaged over frames.

    The power in twelve quarter-octave bands over 250-2000 Hz is scaled to sum 1, and the absolute
    differences of adjacent bands are summed. The formula is our choice; the paper gives none.
    """
    need_band(signal, ASE_EDGES[-1])
    hertz, power = spectrogram(signal, **short_frames(signal))
    total, used = _envelope_steps(power, hertz.searchsorted(ASE_EDGES))
    return ratio(total, used)


@compiled
def _envelope_steps(power: Floats, edges: NDArray[np.int64]) -> tuple[float, int]:
    total, used = 0.0, 0
    for frame in range(len(power)):
        steps = whole = before = 0.0
        for band in range(len(edges) - 1):
            inside = 0.0
            for k in range(edges[band], edges[band + 1]):
                inside += power[frame, k]
            steps += abs(inside - before) if band else 0.0
            whole, before = whole + inside, inside
        if whole > 0:
            total += steps / whole
            used += 1
    return total, used


@stage
def peak_entropies(signal: Signal) -> Floats:
    """Return the Shannon entropy in bits of the dominant peaks, for each frame that has any."""
    entropies = _entropies(spectrogram(signal, **short_frames(signal)).power)
    if not len(entropies):
        raise Undefined("no spectral peak")
    return entropies


@compiled
def _entropies(power: Floats) -> Floats:
    entropies, used = np.empty(len(power)), 0
    peaks = np.empty(power.shape[1])
    for frame in range(len(power)):
        row, count, highest = power[frame], 0, 0.0
        for k in range(1, len(row) - 1):
            peaks[count] = row[k]
            count += int((row[k] > row[k - 1]) & (row[k] >= row[k + 1]))
        for k in range(count):
            highest = max(highest, peaks[k])
        total = weighted = 0.0
        for k in range(count):
            share = peaks[k] / highest
            if share >= DOMINANT:
                total += share
                weighted += share * math.log(share)
        if count:
            entropies[used] = (math.log(total) - weighted / total) / math.log(2)
            used += 1
    return entropies[:used]


@spectral
def entropy_mean(signal: Signal) -> float:
    """Mean over frames of H, the Shannon entropy in bits of the dominant spectral peaks.

    Dominant peaks are the local maxima of the power within 20 dB of the highest (our reading),
    scaled to sum 1.
    """
    entropies = peak_entropies(signal)
    return float(entropies.sum() / len(entropies))


@spectral
def entropy_difference(signal: Signal) -> float:
    """Highest less lowest H of the frames, with H as for `entropy_mean`."""
    entropies = peak_entropies(signal)
    return float(entropies.max() - entropies.min())


@spectral
def entropy_ratio(signal: Signal) -> float:
    """Highest over lowest H of the frames, the lowest floored at 0.1 bit."""
    entropies = peak_entropies(signal)
    return float(entropies.max() / max(entropies.min(), ENTROPY_FLOOR))
