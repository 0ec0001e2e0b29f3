"""Statistics of discrete wavelet bands. Index 1 is the highest band."""

import functools
from typing import NamedTuple

import numpy as np
import pywt

from harness import Signal, Undefined, feature, stage
from harness.dsp import compiled

from ._common import PRAMONO, Floats

five_bands = feature(outputs=5, domain="wavelet", sets="pramono2019", reference=PRAMONO)


class Bands(NamedTuple):
    """One value per detail band, highest first, then one for the last approximation."""

    mean_abs: Floats
    mean_square: Floats
    std: Floats


@functools.cache
def _filters(wavelet: str) -> Floats:
    return np.array(pywt.Wavelet(wavelet).filter_bank[:2])


@stage
def wavelet_bands(signal: Signal, *, wavelet: str = "db4", levels: int = 5) -> Bands:
    """Compute the wavelet decomposition with symmetric edges, and summarise each band."""
    if len(signal.samples) < (shortest := 4 * 2**levels):
        raise Undefined(f"shorter than the {shortest} samples that {levels} levels need")
    summary = np.empty((3, levels + 1))
    rest = signal.samples
    for level in range(levels):
        rest, detail = _halves(rest, _filters(wavelet))
        rest.setflags(write=False)  # as the samples are, so that one compiled form serves
        summary[:, level] = _summarise(detail)
    summary[:, levels] = _summarise(rest.copy())
    return Bands(*summary)


@compiled
def _halves(values: Floats, filters: Floats) -> tuple[Floats, Floats]:
    """Compute pywt.dwt with symmetric edges, for a number of taps that is a multiple of 4."""
    taps, size = filters.shape[1], len(values)
    count, lead = (size + taps - 1) // 2, taps // 2 - 1
    even, odd = np.empty(count + lead), np.empty(count + lead)
    inner_even, inner_odd = even[lead:], odd[lead:]
    for k in range(size // 2):
        inner_even[k], inner_odd[k] = values[np.uint64(2 * k)], values[np.uint64(2 * k + 1)]
    for first, stop in ((0, 2 * lead), (2 * (lead + size // 2), 2 * (count + lead))):
        for index in range(first, stop):
            place = (index - 2 * lead) % (2 * size)
            (odd if index % 2 else even)[index // 2] = values[min(place, 2 * size - 1 - place)]
    low, high = np.zeros(count), np.zeros(count)
    for tap in range(0, taps, 4):
        start = lead - tap // 2
        a, b, c, d = odd[start:], even[start:], odd[start - 1 :], even[start - 1 :]
        for out, row in ((low, 0), (high, 1)):
            p, q, r, s = (
                filters[row, tap],
                filters[row, tap + 1],
                filters[row, tap + 2],
                filters[row, tap + 3],
            )
            for k in range(count):
                out[k] += p * a[k] + q * b[k] + r * c[k] + s * d[k]
    return low, high


@compiled
def _summarise(values: Floats) -> tuple[float, float, float]:
    total = absolute = square = 0.0
    for index in range(len(values)):
        total += values[index]
        absolute += abs(values[index])
        square += values[index] ** 2
    count = len(values)
    return absolute / count, square / count, max(square / count - (total / count) ** 2, 0.0) ** 0.5


def _adjacent_ratios(means: Floats) -> Floats:
    """Divide each band's mean by the mean of the next lower band."""
    if not means.all():
        raise Undefined("an empty wavelet band")
    return means[:-1] / means[1:]


@five_bands
def wavelet_mean(signal: Signal) -> Floats:
    """Mean absolute coefficient of the db4 details D1 to D5."""
    return wavelet_bands(signal).mean_abs[:5]


@five_bands
def wavelet_energy(signal: Signal) -> Floats:
    """Mean squared coefficient of the db4 details D1 to D5."""
    return wavelet_bands(signal).mean_square[:5]


@five_bands
def wavelet_std(signal: Signal) -> Floats:
    """Standard deviation of the db4 details D1 to D5."""
    return wavelet_bands(signal).std[:5]


@five_bands
def wavelet_ratio(signal: Signal) -> Floats:
    """Mean absolute coefficient of each db4 detail over that of the next; D5 is set against A5."""
    return _adjacent_ratios(wavelet_bands(signal).mean_abs)


@feature(outputs=19, domain="wavelet", reference="Nabi et al. 2019")
def wavelet7(signal: Signal) -> Floats:
    """The seven-level wavelet set with which Nabi 2019 compares integrated power.

    Of the db8 details D3 to D7: mean absolute value (1-5), mean square (6-10), standard deviation
    (11-15), and the ratios of adjacent means (16-19). The paper gives only the depth; the rest is
    our reading.
    """
    means, squares, deviations = (
        part[2:7] for part in wavelet_bands(signal, wavelet="db8", levels=7)
    )
    return np.concatenate([means, squares, deviations, _adjacent_ratios(means)])
