"""Crackles, told from clicks and rubbing by when they come: within a breath, and late in it.

A frame's spikiness is ln(kurtosis / 3), cut off above so that one loud click counts little.
"""

import numpy as np

from harness import Signal, feature, stage

from ._bands import CRACKLE, bands, breath_weights
from ._common import Floats

own = feature(domain="time", sets="crackles", reference="lungsound-harness")
_MOST = 0.7


@own
def crackle_density(signal: Signal) -> float:
    """The breath's mean spikiness in the crackles' band, each frame's kept within 0 and 0.45."""
    return float(bands(signal).kurtoses[CRACKLE].clip(0, 0.45) @ breath_weights(signal))


@own
def crackle_strength(signal: Signal) -> float:
    """The breath's mean spikiness in the crackles' band, each frame's kept within 0.15 and 0.9.

    Faint spikes therefore count less than in `crackle_density`.
    """
    return float(bands(signal).kurtoses[CRACKLE].clip(0.15, 0.9) @ breath_weights(signal))


@feature(outputs=5, domain="time", sets="crackles", reference="lungsound-harness")
def band_spikes(signal: Signal) -> Floats:
    """The breath's mean spikiness in each of the five bands, each frame's kept within 0 and 0.7."""
    return np.asarray(bands(signal).kurtoses[:CRACKLE].clip(0, _MOST) @ breath_weights(signal))


@stage
def _spikes(signal: Signal) -> Floats:
    return np.asarray(bands(signal).kurtoses[2:CRACKLE].clip(0, _MOST).mean(axis=0))


@own
def crackle_contrast(signal: Signal) -> float:
    """The mean of `band_spikes_3` to `band_spikes_5`, less the same over all frames alike.

    Rubbing is as spiky between breaths as within them, and so gives 0.
    """
    spikes = _spikes(signal)
    return float(spikes @ breath_weights(signal) - spikes.mean())


@own
def crackle_lateness(signal: Signal) -> float:
    """The spikiness of bands 3 to 5 at 128 ms after the breath's frames, less that at 128 ms before."""
    spikes = _spikes(signal)
    weights = breath_weights(signal)
    return float(spikes[2:] @ weights[:-2] - spikes[:-2] @ weights[2:])


@own
def crackle_attack(signal: Signal) -> float:
    """Skewness about 0 of the change of ln power over 8 ms, in the crackles' band.

    It is positive where sounds start at once and die away.
    """
    levels, _, ripples = bands(signal)
    # The first blocks have the filter's own start.
    logs = (ripples[CRACKLE] + levels[CRACKLE, :, None]).ravel()[4:]
    changes = logs[2:] - logs[:-2]
    squares = changes * changes
    return float(squares @ changes / len(changes) / (squares.mean() + 0.01) ** 1.5)
