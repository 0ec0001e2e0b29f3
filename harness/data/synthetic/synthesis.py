"""Synthetic lung sounds, for the demos and as the event on which features are timed."""

from dataclasses import dataclass

import numpy as np

from harness.support.arrays import Floats

RATE = 8000


@dataclass(frozen=True)
class Chest:
    """The acoustic properties of one synthetic patient, which do not depend on the label."""

    corner: float
    slope: float
    resonance: float
    sharpness: float
    hiss: float
    pitch: float
    pulse: float
    gain: float

    @classmethod
    def draw(cls, rng: np.random.Generator) -> "Chest":
        """Draw a random patient. Frequencies are in Hz."""
        return cls(
            corner=rng.uniform(180, 450),
            slope=rng.uniform(1.5, 3.5),
            resonance=rng.uniform(250, 900),
            sharpness=rng.uniform(0, 4),
            hiss=10 ** rng.uniform(-2.6, -1.4),
            pitch=rng.uniform(220, 750),
            pulse=rng.uniform(1.0, 2.0),
            gain=10 ** rng.uniform(-1.9, -1.3),
        )


def breath(rng: np.random.Generator, chest: Chest, seconds: float) -> Floats:
    """Synthesise coloured noise that swells and fades, with an RMS of 1, plus heart sounds."""
    count = round(seconds * RATE)
    hertz = np.fft.rfftfreq(count, 1 / RATE)
    shape = 1 / (1 + (hertz / (chest.corner * rng.uniform(0.8, 1.25))) ** chest.slope)
    shape *= 1 + chest.sharpness / (1 + ((hertz - chest.resonance) / 35) ** 2)
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(count)) * (shape + chest.hiss), count)
    noise *= 0.25 + np.sin(np.linspace(0, np.pi, count)) ** rng.uniform(0.7, 2)
    since_beat = (np.arange(count) / RATE + rng.uniform()) % (1 / chest.pulse)
    first, second = (
        np.minimum(((since_beat - at) / width) ** 2, 100)
        for at, width in ((0.06, 0.018), (0.33, 0.012))
    )
    thumps = np.exp(-first) + 0.6 * np.exp(-second)
    heart = rng.uniform(1, 4) * thumps * np.sin(2 * np.pi * 60 * since_beat)
    return np.asarray(noise / noise.std() + heart)


def wheeze(rng: np.random.Generator, pitch: float, count: int, level_db: float) -> Floats:
    """Synthesise one to three gliding tones over part of `count` samples, `level_db` above an RMS of 1."""
    length = round(count * rng.uniform(0.35, 0.9))
    along = np.linspace(0, 1, length)
    sound = np.zeros(length)
    for voice in range(rng.choice([1, 1, 2, 3])):
        base = pitch * rng.uniform(0.85, 1.15) * rng.uniform(1.25, 1.6) ** voice
        glide = 1 + rng.uniform(-0.25, 0.25) * along + 0.02 * np.sin(rng.uniform(5, 25) * along)
        phase = 2 * np.pi * np.cumsum(base * glide) / RATE
        sound += (np.sin(phase) + rng.uniform(0, 0.3) * np.sin(2 * phase)) / (1 + voice)
    sound *= np.sin(np.pi * along) ** 2 * 10 ** (level_db / 20) / sound.std()
    before = rng.integers(count - length + 1)
    return np.pad(sound, (before, count - length - before))


def crackles(rng: np.random.Generator, count: int, number: int, level_db: float) -> Floats:
    """Synthesise `number` damped clicks within `count` samples."""
    sound = np.zeros(count)
    time = np.arange(120) / RATE
    for start in rng.integers(count - len(time), size=number):
        click = np.sin(2 * np.pi * rng.uniform(300, 800) * time) * np.exp(-time / 0.003)
        sound[start : start + len(time)] += click * rng.uniform(0.4, 1)
    return np.asarray(sound * 10 ** (level_db / 20))


def reference_event(seconds: float) -> Floats:
    """Return a fixed synthetic breath with a wheeze, sampled at RATE."""
    rng = np.random.default_rng(0)
    chest = Chest.draw(rng)
    sound = breath(rng, chest, seconds)
    return chest.gain * (sound + wheeze(rng, chest.pitch, len(sound), 0))


def speech(rng: np.random.Generator, count: int, level_db: float) -> Floats:
    """Synthesise syllables of evenly spaced harmonics, `level_db` above an RMS of 1."""
    time, pitch = np.arange(count) / RATE, rng.uniform(120, 300)
    phase = 2 * np.pi * np.cumsum(pitch * (1 + 0.12 * np.sin(rng.uniform(5, 12) * time))) / RATE
    sound = np.sum([np.sin(order * phase) / order**0.7 for order in range(1, 8)], axis=0)
    sound *= np.sin(2 * np.pi * rng.uniform(2, 4) * time).clip(0)
    return np.asarray(sound * 10 ** (level_db / 20) / sound.std())


def rubbing(rng: np.random.Generator, count: int, level_db: float) -> Floats:
    """Synthesise the resonant bursts of a sliding chest piece, `level_db` above an RMS of 1."""
    hertz = np.fft.rfftfreq(count, 1 / RATE)
    ring = 0.1 + 1 / (1 + ((hertz - rng.uniform(200, 700)) / 25) ** 2)
    slips = rng.standard_normal(count) * (rng.random(count) < 0.02)
    sound = np.fft.irfft(np.fft.rfft(slips) * ring, count) * np.sin(np.linspace(0, np.pi, count))
    return np.asarray(sound * 10 ** (level_db / 20) / sound.std())
