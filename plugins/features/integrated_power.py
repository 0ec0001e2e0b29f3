"""The features of Nabi 2019 and 2021, from a Welch spectrum cut to 100-1600 Hz."""

from typing import NamedTuple

import numpy as np

from harness import Signal, Undefined, feature, stage
from harness.dsp import welch

from ._common import Floats, need_band, samples_in

LOW, HIGH = 100, 1600
BAND_EDGES = np.linspace(LOW, HIGH, 21)


class Distribution(NamedTuple):
    """The share of the power that lies below each edge between bins, from 0 to 1."""

    edges: Floats
    below: Floats


@stage
def distribution(signal: Signal) -> Distribution:
    """Return the distribution of power. Each bin's is spread over its width, so that bands can
    share a bin.
    """
    need_band(signal, HIGH)
    hertz, power = welch(signal, size=samples_in(signal, 64), window="hamming")
    first, last = int(LOW / hertz[1] + 0.5), int(HIGH / hertz[1] + 0.5)
    edges = ((np.arange(first, last + 2) - 0.5) * hertz[1]).clip(LOW, HIGH)
    below = np.append(0, (power[first : last + 1] * np.diff(edges)).cumsum())
    if below[-1] == 0:
        raise Undefined("silent")
    return Distribution(edges, below / below[-1])


@feature(
    outputs=20, domain="spectral", sets="nabi2019", reference="Nabi et al. 2019", band=(LOW, HIGH)
)
def ip(signal: Signal) -> Floats:
    """Integrated power: the share of 100-1600 Hz that lies in each of twenty 75 Hz bands.

    The spectrum is Welch's, with a Hamming window of 64 ms (512 points at 8 kHz) and half overlap.
    It is scaled to sum 1, as the paper's text says, not to a maximum of 1, as its equation 2 does.
    """
    return np.asarray(np.diff(np.interp(BAND_EDGES, *distribution(signal))))


@feature(
    outputs=("f25", "f50", "f75", "f90", "f99"),
    domain="spectral",
    sets="nabi2021",
    reference="Nabi et al. 2021",
    band=(LOW, HIGH),
)
def band_percentile(signal: Signal) -> Floats:
    """The frequency (Hz) below which 25, 50, 75, 90 and 99% of the spectrum of `ip` lies."""
    edges, below = distribution(signal)
    return np.asarray(np.interp((0.25, 0.5, 0.75, 0.9, 0.99), below, edges))


@feature(domain="spectral", sets="nabi2021", reference="Nabi et al. 2021", band=(LOW, HIGH))
def mean_frequency(signal: Signal) -> float:
    """Mean frequency (Hz) of the spectrum of `ip`, weighted by power."""
    edges, below = distribution(signal)
    return float(np.diff(below) @ (edges[1:] + edges[:-1]) / 2)
