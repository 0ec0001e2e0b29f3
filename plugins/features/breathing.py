"""How a sound moves over its bands and in time: the low band, the breath's swing, and signal quality.

A level is the mean ln power of a frame's blocks, and a ripple is a block's ln power less that.
"""

import numpy as np

from harness import Signal, feature

from ._bands import CRACKLE, bands, breath_weights, smoothed
from ._common import Floats

OWN = "lungsound-harness"
own = feature(domain="time", sets="breathing", reference=OWN)


def _share(signal: Signal, band: int) -> float:
    levels = bands(signal).levels
    return float((levels[band] - levels[1:4].mean(axis=0)) @ breath_weights(signal))


@own
def low_band_share(signal: Signal) -> float:
    """The breath's level in band 1, where heart sounds and rhonchi lie, less that of bands 2 to 4."""
    return _share(signal, 0)


@own
def high_band_share(signal: Signal) -> float:
    """The breath's level in band 5, less that of bands 2 to 4. Hiss and rubbing raise it."""
    return _share(signal, 4)


@own
def low_band_ripple(signal: Signal) -> float:
    """A soft minimum of the RMS ripple r in band 2: -ln(mean(exp(-10 r))) / 10, with r smoothed.

    A low wheeze is steadier than breath noise.
    """
    ripple = smoothed(np.sqrt(np.square(bands(signal).ripples[1]).mean(axis=1)))
    least = ripple.min()
    return float(least - np.log(np.exp(10 * (least - ripple)).mean()) / 10)


@feature(outputs=5, domain="time", sets="breathing", reference=OWN)
def level_swing(signal: Signal) -> Floats:
    """ln(0.1 + the standard deviation of each band's smoothed level).

    It is low in bands 2 to 4 where no breath is heard.
    """
    return np.asarray(np.log(0.1 + smoothed(bands(signal).levels[:CRACKLE]).std(axis=1)))
