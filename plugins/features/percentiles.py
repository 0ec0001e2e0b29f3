"""Frequencies below which a share of the whole-event periodogram's power lies."""

from harness import Signal, feature

from ._common import PRAMONO, ratio
from ._periodogram import percentile


@feature(
    outputs=("rolloff_85", "rolloff_90", "rolloff_95"),
    domain="spectral",
    sets="pramono2019",
    reference=PRAMONO,
)
def rolloff(signal: Signal) -> list[float]:
    """The lowest frequency (Hz) up to which 85, 90 and 95% of the power lies."""
    return [percentile(signal, share) for share in (0.85, 0.90, 0.95)]


@feature(outputs=3, domain="spectral", sets="pramono2019", reference=PRAMONO)
def quartile(signal: Signal) -> list[float]:
    """The lowest frequency (Hz) up to which 25, 50 and 75% of the power lies."""
    return [percentile(signal, share) for share in (0.25, 0.50, 0.75)]


@feature(
    outputs=("f25_f75", "f25_f90", "f50_f75", "f50_f90"),
    domain="spectral",
    sets="pramono2019",
    reference=PRAMONO,
)
def percentile_ratio(signal: Signal) -> list[float]:
    """Ratios of percentile frequencies, where fx is the frequency below which x% of the power lies."""
    f25, f50, f75, f90 = (percentile(signal, share) for share in (0.25, 0.50, 0.75, 0.90))
    return [ratio(low, high, "all power at 0 Hz") for low in (f25, f50) for high in (f75, f90)]
