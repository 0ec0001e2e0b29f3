"""The decomposition and denoising of Naqvi 2020."""

import numpy as np
import pywt

from harness import Signal, Undefined, preprocessor


@preprocessor
def emd(signal: Signal, *, first: int = 2, last: int = 4, sifts: int = 10) -> Signal:
    """The sum of the intrinsic mode functions `first` to `last`, counting from the fastest.

    Each gets exactly `sifts` sifts: with the usual stopping rules a long recording can take many
    minutes. Which band a mode covers depends on the sample rate.
    """
    from PyEMD import EMD

    if not 1 <= first <= last or sifts < 1:
        raise ValueError(
            f"needs 1 <= first <= last and sifts >= 1, got {first}, {last} and {sifts}"
        )
    peak = np.abs(signal.samples).max()
    if peak == 0 or len(signal.samples) < 16:
        raise Undefined("silent, or shorter than 16 samples")
    sifter = EMD(FIXE=sifts)
    sifter.emd(signal.samples / peak, max_imf=last)  # its thresholds assume full scale
    modes, _ = sifter.get_imfs_and_residue()
    if len(modes) < first:
        raise Undefined(f"fewer than {first} modes")
    return Signal(peak * modes[first - 1 : last].sum(axis=0), signal.rate, signal.top)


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
