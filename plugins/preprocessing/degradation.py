"""Steps that degrade audio as a clinic would, for `--stress`. All added sound is synthetic."""

import functools
import zlib

import numpy as np
import scipy
import soundfile
import soxr
from numpy.typing import NDArray

from harness import Signal, preprocessor

Floats = NDArray[np.float64]


def _draws(signal: Signal, seed: int) -> np.random.Generator:
    return np.random.default_rng([seed, zlib.crc32(signal.samples.data)])


def _time(signal: Signal) -> Floats:
    return np.arange(len(signal.samples)) / signal.rate


def _band_power(samples: Floats, rate: float, low: float, high: float) -> float:
    # Without the taper, strong sound below the band would leak into it.
    taper = np.minimum(1, 10 * (1 - np.abs(np.linspace(-1, 1, len(samples)))))
    size = scipy.fft.next_fast_len(len(samples), real=True)
    hertz = np.fft.rfftfreq(size, 1 / rate)
    bins = scipy.fft.rfft((samples - samples.mean()) * taper, size)[
        (hertz >= low) & (hertz <= high)
    ]
    return float(np.vdot(bins, bins).real)


def _mix_at_snr(signal: Signal, sound: Floats, snr_db: float, low: float, high: float) -> Signal:
    own, other = (_band_power(one, signal.rate, low, high) for one in (signal.samples, sound))
    scale = np.sqrt(own / other / 10 ** (snr_db / 10)) if other > 0 else 0
    return Signal(signal.samples + scale * sound, signal.rate)


def _harmonics(phase: Floats, levels: Floats) -> Floats:
    """Return the sum of levels[k] sin((k + 1) phase)."""
    turn = np.exp(1j * phase)
    return np.asarray((turn * np.polyval(levels[::-1], turn)).imag)


@preprocessor
def pink_noise(
    signal: Signal, *, snr_db: float, low: float = 100, high: float = 2000, seed: int = 0
) -> Signal:
    """Add noise whose power falls by 3 dB an octave from 20 Hz on."""
    size = scipy.fft.next_fast_len(len(signal.samples), real=True)
    white = scipy.fft.rfft(_draws(signal, seed).standard_normal(size))
    pink = scipy.fft.irfft(white / np.sqrt(np.fft.rfftfreq(size, 1 / signal.rate).clip(20)), size)
    return _mix_at_snr(signal, pink[: len(signal.samples)], snr_db, low, high)


@preprocessor
def mains_hum(
    signal: Signal,
    *,
    snr_db: float,
    hertz: float = 50,
    low: float = 100,
    high: float = 2000,
    seed: int = 0,
) -> Signal:
    """Add hum at `hertz` with its harmonics up to 1 kHz, the odd ones stronger."""
    rng, orders = _draws(signal, seed), np.arange(1, min(1000, signal.rate / 2) // hertz + 1)
    levels = np.where(orders % 2, 1, 0.3) / orders * np.exp(2j * np.pi * rng.random(len(orders)))
    return _mix_at_snr(
        signal, _harmonics(2 * np.pi * hertz * _time(signal), levels), snr_db, low, high
    )


@preprocessor
def heart_sounds(signal: Signal, *, snr_db: float, high: float = 2000, seed: int = 0) -> Signal:
    """Add first and second heart sounds at 70 to 130 beats a minute. Their band starts at 20 Hz."""
    rng = _draws(signal, seed)
    period, heart = 60 / rng.uniform(70, 130), np.zeros(len(signal.samples))
    since = (_time(signal) + rng.uniform(0, period)) % period
    for delay, width, hertz, level in (
        (0.06, 0.016, 60, 1),
        (0.06 + 0.38 * period, 0.008, 110, 0.8),
    ):
        late = since - delay
        heart += level * np.exp(-((late / width) ** 2)) * np.sin(2 * np.pi * hertz * late)
    # By its peak, so that an event between two beats is not given the power of both.
    usual = np.sqrt(np.pi / 8) * (0.016 + 0.64 * 0.008) / period
    own = signal.samples.var() * _band_share(signal, high)
    return Signal(signal.samples + heart * np.sqrt(own / usual / 10 ** (snr_db / 10)), signal.rate)


def _band_share(signal: Signal, high: float) -> float:
    whole = _band_power(signal.samples, signal.rate, 0, signal.rate)
    return _band_power(signal.samples, signal.rate, 20, high) / whole if whole else 0.0


@preprocessor
def voice(
    signal: Signal, *, snr_db: float, low: float = 100, high: float = 2000, seed: int = 0
) -> Signal:
    """Add a muffled voice: harmonics of 110 to 300 Hz, in about four syllables a second."""
    rng, time = _draws(signal, seed), _time(signal)
    pitch = np.exp(rng.uniform(np.log(110), np.log(300)))
    knots = np.arange(0, time[-1] + 0.3, 0.15)
    melody = pitch * np.interp(time, knots, np.exp(0.1 * rng.standard_normal(len(knots))))
    hertz = pitch * np.arange(1, min(2000, signal.rate / 2.8) // pitch + 1)
    levels = (1 + 3 * np.exp(-(((hertz - rng.uniform(350, 750)) / 150) ** 2))) / hertz
    syllables = np.sin(2 * np.pi * (rng.uniform(3, 5) * time + rng.random())) + 0.4
    sound = _harmonics(2 * np.pi * melody.cumsum() / signal.rate, levels) * syllables.clip(0)
    return _mix_at_snr(signal, sound, snr_db, low, high)


@functools.lru_cache(maxsize=2)
def _room(file: str, rate: float) -> Floats:
    sound, own_rate = soundfile.read(file)
    changing = (
        np.convolve(np.diff(sound, prepend=sound[0]) != 0, np.ones(own_rate // 50), "same") > 0
    )
    if not changing.any():
        raise ValueError(f"{file} is silent")
    return np.asarray(soxr.resample(sound[changing], own_rate, rate))


@preprocessor
def recorded_noise(
    signal: Signal, *, file: str, snr_db: float, low: float = 100, high: float = 2000, seed: int = 0
) -> Signal:
    """Add a random stretch of the mono recording `file`, less its silences."""
    room = _room(file, signal.rate)
    places = _draws(signal, seed).integers(len(room)) + np.arange(len(signal.samples))
    return _mix_at_snr(signal, room.take(places, mode="wrap"), snr_db, low, high)


@preprocessor
def tilt(signal: Signal, *, db_per_octave: float, corner: float) -> Signal:
    """Slope the spectrum above `corner` Hz, as another chest piece would."""
    count, mean = len(signal.samples), signal.samples.mean()
    padded = np.pad(signal.samples - mean, 256, "reflect", reflect_type="odd")
    size = scipy.fft.next_fast_len(len(padded) + 256, real=True)
    hertz = np.fft.rfftfreq(size, 1 / signal.rate)
    response = np.hypot(1, hertz / corner) ** (db_per_octave / (20 * np.log10(2)))
    shaped = scipy.fft.irfft(scipy.fft.rfft(padded, size) * response, size)
    return Signal(shaped[256 : 256 + count] + mean, signal.rate)


@preprocessor
def gain(signal: Signal, *, db: float) -> Signal:
    """Amplify by `db`."""
    return Signal(signal.samples * 10 ** (db / 20), signal.rate, signal.top)


@preprocessor
def quantise(signal: Signal, *, bits: int) -> Signal:
    """Round to the steps of a converter of `bits`, within its full scale."""
    full = 2 ** (bits - 1)
    return Signal(np.round(signal.samples * full).clip(-full, full - 1) / full, signal.rate)


@preprocessor
def clip(signal: Signal, *, share: float) -> Signal:
    """Flatten the highest and the lowest samples, a `share` of all, as too much gain would."""
    limits = np.quantile(signal.samples, (share / 2, 1 - share / 2))
    return Signal(signal.samples.clip(*limits), signal.rate)
