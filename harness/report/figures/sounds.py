"""Spectrograms of audio of any length in bounded memory, and clips to play on a page."""

import io

import numpy as np
import scipy.fft
import soundfile
import soxr

from harness.support.arrays import Floats

HERTZ = 1600
_FRAME_SECONDS, _HOP_SECONDS, _MOST_COLUMNS, _RANGE_DB = 0.048, 0.008, 1600, 55


class Spectrogram:
    """Takes a recording piece by piece. The longer it grows, the further apart its columns lie."""

    def __init__(self, rate: float) -> None:
        self._size, self._hop = (
            max(round(_FRAME_SECONDS * rate), 2),
            max(round(_HOP_SECONDS * rate), 1),
        )
        self._bins = round(HERTZ * self._size / rate)
        self._columns = np.empty((0, self._bins), np.float32)
        self._held, self._first = np.zeros(self._size // 2), 0

    def push(self, samples: Floats) -> None:
        """Add the next samples."""
        self._held = np.append(self._held, samples)
        end = self._first + len(self._held) - self._size + 1
        while end > _MOST_COLUMNS * self._hop:
            self._hop, self._columns = 2 * self._hop, self._columns[::2]
        starts = np.arange(len(self._columns) * self._hop, end, self._hop) - self._first
        frames = self._held[starts[:, None] + np.arange(self._size)]
        frames = (frames - frames.mean(axis=1, keepdims=True)) * np.hanning(self._size)
        power = np.abs(scipy.fft.rfft(frames)[:, : self._bins]) ** 2
        power = np.pad(power, ((0, 0), (0, self._bins - power.shape[1])))
        self._columns = np.concatenate([self._columns, power], dtype=np.float32)
        self._held, self._first = self._held[max(end - self._first, 0) :], max(end, self._first)

    def png(self) -> bytes:
        """Render the spectrogram, with high frequencies boosted because breath sounds fall off steeply."""
        import matplotlib.image

        power = self._columns if len(self._columns) else np.zeros((1, self._bins))
        levels = 10 * np.log10(power.T * (3 + np.arange(self._bins))[:, None] ** 2 + 1e-20)
        top, stream = max(np.percentile(levels, 99.8), -100), io.BytesIO()
        style = {"cmap": "magma", "origin": "lower", "metadata": {"Software": None}}
        # Few shades keep the file small.
        shades = np.round((levels - top).clip(-_RANGE_DB, 0) / 2.5)
        matplotlib.image.imsave(stream, shades, -_RANGE_DB / 2.5, 0, format="png", **style)  # type: ignore[arg-type]
        return stream.getvalue()


def playable_wav(samples: Floats, rate: float) -> bytes:
    """Encode samples as a WAV file at 8 kHz that is loud enough to hear."""
    sound, stream = soxr.resample(samples - samples.mean(), rate, 8000), io.BytesIO()
    scale = 0.9 / max(np.abs(sound).max(), 1e-9)
    soundfile.write(stream, sound * scale, 8000, "PCM_16", format="WAV")
    return stream.getvalue()
