"""Shared stages. Each runs once per signal and arguments, however many features ask for it."""

from harness.dsp.spectra import Spectrum, frames, periodogram, spectrogram, stft, welch

__all__ = ["Spectrum", "frames", "periodogram", "spectrogram", "stft", "welch"]
