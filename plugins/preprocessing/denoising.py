"""The decomposition and denoising of Naqvi 2020."""

from collections.abc import Callable, Iterable

import numpy as np
import pywt

from harness import Signal, Undefined, preprocessor

from ._sifting import Floats, modes


def _mode_sum(
    signal: Signal, first: int, last: int, sifts: int, sift: Callable[..., Iterable[Floats]]
) -> Signal:
    if not 1 <= first <= last or sifts < 1:
        raise ValueError(
            f"needs 1 <= first <= last and sifts >= 1, got {first}, {last} and {sifts}"
        )
    peak = max(signal.samples.max(), -signal.samples.min())
    if peak == 0 or len(signal.samples) < 16:
        raise Undefined("silent, or shorter than 16 samples")
    total, number = np.zeros(len(signal.samples)), 0
    # The thresholds assume full scale.
    for number, mode in enumerate(sift(signal.samples / peak, last, sifts), 1):
        if number >= first:
            total += mode
    if number < first:
        raise Undefined(f"fewer than {first} modes")
    total *= peak
    return Signal(total, signal.rate, signal.top)


@preprocessor
def emd(signal: Signal, *, first: int = 2, last: int = 4, sifts: int = 10) -> Signal:
    """The sum of the intrinsic mode functions `first` to `last`, counting from the fastest.

    Each gets exactly `sifts` sifts: with the usual stopping rules a long recording can take many
    minutes. Which band a mode covers depends on the sample rate.
    """
    return _mode_sum(signal, first, last, sifts, modes)


@preprocessor
def emd_signal(signal: Signal, *, first: int = 2, last: int = 4, sifts: int = 10) -> Signal:
    """Keep the empirical modes `first` to `last`, as `emd` does, but with the slower library EMD-signal."""
    from PyEMD import EMD

    def sift(samples: Floats, count: int, sifts: int) -> Floats:
        sifter = EMD(FIXE=sifts)
        sifter.emd(samples, max_imf=count)
        return np.asarray(sifter.get_imfs_and_residue()[0])

    return _mode_sum(signal, first, last, sifts, sift)


@preprocessor
def wavelet_denoise(signal: Signal, *, wavelet: str = "coif5") -> Signal:
    """Zero the small details of one wavelet level.

    The hard threshold is the universal one, sqrt(2 ln N) median(|d|) / 0.6745 (our choice).
    """
    count = len(signal.samples)
    smooth, details = pywt.dwt(signal.samples.copy(), wavelet)
    limit = np.sqrt(2 * np.log(count)) * np.median(np.abs(details)) / 0.6745
    kept = np.where(np.abs(details) > limit, details, 0)
    return Signal(pywt.idwt(smooth, kept, wavelet)[:count], signal.rate, signal.top)
