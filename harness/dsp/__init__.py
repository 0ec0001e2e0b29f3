"""Shared stages. Each runs once per signal and arguments, however many features ask for it."""

from harness.dsp.spectra import Spectrum, frames, periodogram, spectrogram, stft, welch
from harness.support.compiling import compiled

__all__ = ["Spectrum", "compiled", "frames", "periodogram", "spectrogram", "stft", "welch"]
