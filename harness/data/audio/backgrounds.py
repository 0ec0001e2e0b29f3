"""Voices and other sounds of a room, and mixing them into a recording."""

import functools
import hashlib
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy
import soxr

from harness.data.audio.containers import Unreadable
from harness.data.audio.decoding import Recording, open_recording
from harness.data.audio.listing import audio_files
from harness.data.synthetic import synthesis
from harness.support.arrays import Array, Floats
from harness.support.errors import InputError, printable

SYNTHETIC = "synthetic voice"
# A background's level over the recording's within the band, and where a chest begins to dull it.
LEVELS_DB, BAND_HERTZ, CORNERS_HERTZ = (-12, 6), (80, 1400), (400, 1000)
# Sound within one step of 16 bits is silence.
_SILENCE, _LEAST_SECONDS, _MOST_SECONDS = 2.0**-15, 0.25, 600


def read_without_silence(recording: Recording, seconds: int) -> Floats:
    """Read up to `seconds` of a recording, leaving out its silences."""
    size, parts = max(recording.rate // 50, 2), list[Floats]()
    for piece in recording.pieces(500 * size):
        frames = piece[: len(piece) // size * size].reshape(-1, size)
        parts.append((frames[frames.std(axis=1) > _SILENCE] - piece.mean()).ravel())
        if sum(map(len, parts)) >= seconds * recording.rate:
            break
    if sum(map(len, parts)) < _LEAST_SECONDS * recording.rate:
        raise Unreadable(f"it is silent, or has under {_LEAST_SECONDS} s of sound; remove it")
    return np.concatenate(parts)[: seconds * recording.rate]


def _read(path: Path) -> tuple[Array, str]:
    """Return a background's sound at 8 kHz, and its hash."""
    try:
        with open_recording(path) as recording:
            sound = read_without_silence(recording, _MOST_SECONDS).astype(np.float32)
            digest = hashlib.sha256(sound.tobytes()).hexdigest()[:32]
            return soxr.resample(sound, recording.rate, synthesis.RATE), digest
    except Unreadable as reason:
        raise InputError(f"--background: {path}: {reason}.", kind="unreadable_audio") from None


def speakers_in(folder: Path) -> dict[str, dict[str, dict[Path, str]]]:
    """List each background file with its hash, by kind of sound and by speaker or place.

    A folder without subfolders is one kind.
    """
    paths = audio_files(folder) if folder.is_dir() else []
    if not paths:
        raise InputError(
            f"--background {folder}: no folder of recordings is there. Give one with a subfolder for "
            "each kind of sound.",
            kind="not_found",
        )
    places = {path: path.relative_to(folder).parts for path in paths}
    loose = [path for path, parts in places.items() if not parts[1:]]
    if loose and len(loose) < len(paths):
        raise InputError(
            f"--background: {loose[0]} is of no kind. Move it into a subfolder.", kind="layout"
        )
    found: dict[str, dict[str, dict[Path, str]]] = defaultdict(lambda: defaultdict(dict))
    for path, parts in sorted(places.items()):
        kind, name, *below = (folder.resolve().name, *parts) if loose else parts
        found[printable(kind)][printable(name if below else path.stem)][path] = _read(path)[1]
    return found


@functools.lru_cache(maxsize=24)
def _sound(path: Path, digest: str) -> Array:
    sound, found = _read(path)
    if found != digest:
        raise InputError(
            f"--background: {path} has changed since the run began. Run again.", kind="changed"
        )
    return sound


@functools.cache
def _code() -> str:
    texts = (Path(file).read_bytes() for file in (__file__, synthesis.__file__))
    return hashlib.sha256(b"".join(texts)).hexdigest()


@dataclass(frozen=True)
class Mix:
    """A background for one copy of a recording. Without a `path`, it is a synthetic voice.

    The `seed` draws the stretch, its level and how dull it is.
    """

    seed: int
    path: Path | None = None
    digest: str = ""

    def key(self, audio_hash: str) -> str:
        """Return the cache key of the mixed audio."""
        return hashlib.sha256(
            f"{audio_hash} {self.seed} {self.digest} {_code()}".encode()
        ).hexdigest()

    def mix_into(self, samples: Floats, rate: float, number: int) -> Floats:
        """Add the background to piece `number` of a recording."""
        rng, count = np.random.default_rng([self.seed, number]), len(samples)
        level, corner = rng.uniform(*LEVELS_DB), rng.uniform(*CORNERS_HERTZ)
        added = self._stretch(rng, int(count * synthesis.RATE / rate) + 16)
        added = soxr.resample(added, synthesis.RATE, rate) if rate != synthesis.RATE else added
        size = scipy.fft.next_fast_len(count, real=True)
        hertz = scipy.fft.rfftfreq(size, 1 / rate)
        dulled = scipy.fft.rfft(added[:count], size) / np.sqrt(1 + (hertz / corner) ** 4)
        band = (hertz >= BAND_HERTZ[0]) & (hertz <= BAND_HERTZ[1])
        own = np.linalg.norm(scipy.fft.rfft(samples - samples.mean(), size)[band])
        gain = 10 ** (level / 20) * own / max(float(np.linalg.norm(dulled[band])), 1e-12)
        return np.asarray(samples + gain * scipy.fft.irfft(dulled, size)[:count])

    def _stretch(self, rng: np.random.Generator, count: int) -> Array:
        if self.path is None:
            phrase = 2 * synthesis.RATE
            return np.concatenate(
                [synthesis.speech(rng, phrase, 0) for _ in range(0, count, phrase)]
            )
        sound = _sound(self.path, self.digest)
        return sound.take(rng.integers(len(sound)) + np.arange(count), mode="wrap")
