"""Power in fixed bands of the whole-event periodogram."""

import numpy as np

from harness import Signal, Undefined, feature

from ._common import PRAMONO, Floats, need_band, ratio
from ._periodogram import band, spectrum

EDGES = np.linspace(0, 1950, 33)


@feature(outputs=32, domain="spectral", sets="pramono2019", reference=PRAMONO, band=(0, 1950))
def psd(signal: Signal) -> Floats:
    """Mean power density (per Hz) of the periodogram in 32 equal bands over 0-1950 Hz."""
    need_band(signal, EDGES[-1])
    hertz, power = spectrum(signal)
    bins = hertz.searchsorted(EDGES)
    counts = bins[1:] - bins[:-1]
    if not counts.all():
        raise Undefined("too short for a spectral bin in every band")
    return np.asarray(np.add.reduceat(power[: bins[-1]], bins[:-1]) / counts)


@feature(domain="spectral", sets="pramono2019", reference=PRAMONO, band=(60, 900))
def power_ratio(signal: Signal) -> float:
    """Highest power in 250-800 Hz over the mean power in 60-900 Hz."""
    around = band(signal, 60, 900)
    return ratio(band(signal, 250, 800).max() * len(around), around.sum())


@feature(domain="spectral", sets="pramono2019", reference=PRAMONO, band=(150, 2000))
def band_power(signal: Signal) -> float:
    """Integral of the periodogram over 150-2000 Hz. The band is our reading."""
    return float(band(signal, 150, 2000).sum() * spectrum(signal).frequencies[1])
