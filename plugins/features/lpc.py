"""Linear prediction by the autocorrelation method, on 51.2 ms frames that overlap by 12.8 ms."""

import numpy as np

from harness import Signal, Undefined, feature, stage
from harness.dsp import compiled, frames

from ._common import PRAMONO, Floats, samples_in

ORDER = 6
predictive = feature(domain="time", sets="pramono2019", reference=PRAMONO)


@stage
def prediction(signal: Signal) -> Floats:
    """Return the six coefficients, E6, and E0 / E4, averaged over the frames that are not silent."""
    size = samples_in(signal, 51.2)
    hop = max(1, size - samples_in(signal, 12.8))
    count = len(frames(signal, size=size, hop=hop))
    totals, used = _levinson(signal.samples, size, hop, count)
    if not used:
        raise Undefined("silent")
    return totals / used


@compiled
def _levinson(samples: Floats, size: int, hop: int, count: int) -> tuple[Floats, int]:
    totals, used = np.zeros(ORDER + 2), 0
    lags, a, before = np.zeros(ORDER + 1), np.zeros(ORDER + 1), np.zeros(ORDER + 1)
    for start in range(0, count * hop, hop):
        for lag in range(ORDER + 1):
            early, late = samples[start : start + size - lag], samples[start + lag : start + size]
            total = 0.0
            for index in range(len(late)):
                total += early[index] * late[index]
            lags[lag] = total / size
        error = lags[0]
        if error <= 0:
            continue
        used += 1
        for order in range(1, ORDER + 1):
            residue = lags[order]
            for k in range(1, order):
                residue += a[k] * lags[order - k]
                before[k] = a[k]
            a[order] = -residue / error
            for k in range(1, order):
                a[k] += a[order] * before[order - k]
            error *= 1 - a[order] ** 2
            if order == 4:
                totals[ORDER + 1] += lags[0] / error
        for k in range(ORDER):
            totals[k] += a[k + 1]
        totals[ORDER] += error
    return totals, used


@feature(outputs=ORDER, domain="time", sets="pramono2019", reference=PRAMONO)
def lpc(signal: Signal) -> Floats:
    """Coefficients of A(z) = 1 + sum a_k z^-k at order 6, averaged over unwindowed 51.2 ms frames."""
    return prediction(signal)[:ORDER]


@predictive
def lpc_error(signal: Signal) -> float:
    """Power of the order-6 prediction error, averaged over frames."""
    return float(prediction(signal)[ORDER])


@predictive
def lpc_error_ratio(signal: Signal) -> float:
    """E0 / E4, the frame's power over its order-4 prediction error, averaged over frames."""
    return float(prediction(signal)[ORDER + 1])
