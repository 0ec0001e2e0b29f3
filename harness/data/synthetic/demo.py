"""The synthetic demos, which are written as audio files so that they are read like real data."""

import functools
import io
import pickle
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile

from harness.data import model
from harness.data.model import Dataset, Event
from harness.data.synthetic import synthesis
from harness.data.synthetic.synthesis import RATE, Chest, breath, crackles, rubbing, speech, wheeze
from harness.support.arrays import Floats
from harness.support.cleanup import temporary_folder
from harness.support.store import Entry, part_folder

# A recording is its patient, its chest, and its events as (label, metadata, sound).
_Recording = tuple[int, Chest, list[tuple[str, dict[str, str | float], Floats]]]
# The content of each recording's file, by its name.
_Files = dict[Path, bytes]


def _wheeze_recordings(rng: np.random.Generator) -> Iterator[_Recording]:
    """Yield 223 wheezes and 202 normal breaths of 38 patients, 28 of whom wheeze, as in Pramono 2019."""
    wheezes = np.r_[3 + rng.multinomial(223 - 3 * 28, np.full(28, 1 / 28)), np.zeros(10, int)]
    normals = 2 + rng.multinomial(202 - 2 * 38, np.r_[np.full(28, 0.5 / 28), np.full(10, 0.05)])
    for patient, kind in enumerate(rng.permutation(38)):
        chest, level = Chest.draw(rng), rng.normal(-3, 3)
        events = []
        for label in rng.permutation(["wheeze"] * wheezes[kind] + ["normal"] * normals[kind]):
            sound = breath(rng, chest, rng.uniform(0.45, 1.21))
            if label == "wheeze":
                sound += wheeze(rng, chest.pitch, len(sound), rng.normal(level, 4))
            events.append((str(label), dict[str, str | float](), sound))
        yield patient, chest, events


def _severity_recordings(rng: np.random.Generator) -> Iterator[_Recording]:
    """Yield recordings of 36 patients whose wheezes rise in pitch and level with severity."""
    for patient in range(36):
        chest, grade = Chest.draw(rng), patient % 3
        pitch = rng.normal(330 + 110 * grade, 60)
        for location, shift in (("trachea", 1.2), ("lower lung base", 0.9)):
            events = []
            for phase in ("inspiratory", "expiratory") * 2:
                sound = breath(rng, chest, rng.uniform(0.6, 1.2))
                level = rng.normal(-2 + 2 * grade + 2 * (phase == "expiratory"), 3)
                sound += wheeze(rng, pitch * shift, len(sound), level)
                metadata: dict[str, str | float] = {"location": location, "phase": phase}
                events.append((("mild", "moderate", "severe")[grade], metadata, sound))
            yield patient, chest, events


def _diagnosis_recordings(rng: np.random.Generator) -> Iterator[_Recording]:
    """Yield two recordings for each of 30 patients in unequal classes, most with wheezes or crackles."""
    for patient, label in enumerate(["copd"] * 14 + ["healthy"] * 10 + ["pneumonia"] * 6):
        chest = Chest.draw(rng)
        for _ in range(2):
            sound = breath(rng, chest, 2.0)
            if label == "copd":
                sound += wheeze(rng, chest.pitch, len(sound), rng.normal(0, 4))
            elif label == "pneumonia":
                sound += crackles(rng, len(sound), int(rng.integers(8, 30)), rng.normal(16, 3))
            yield patient, chest, [(label, {}, sound)]


def _sound_recordings(labels: tuple[str, ...], rng: np.random.Generator) -> Iterator[_Recording]:
    """Yield eight breaths for each of 30 patients.

    `labels` names plain breath, crackles, a wheeze, both, and rubbing, in that order.
    """
    shares = np.array([4, 2, 2, 1, 1][: len(labels)])
    for patient in range(30):
        chest = Chest.draw(rng)
        for kind in rng.choice(len(labels), 8, p=shares / shares.sum()):
            sound = breath(rng, chest, rng.uniform(0.8, 1.4))
            if kind in (1, 3):
                sound += crackles(rng, len(sound), int(rng.integers(5, 20)), rng.normal(12, 4))
            if kind in (2, 3):
                sound += wheeze(rng, chest.pitch, len(sound), rng.normal(0, 4))
            if kind == 4:
                sound = 0.1 * sound + rubbing(rng, len(sound), 10)
            yield patient, chest, [(labels[kind], {}, sound)]


def _uncut_demo(sounds: _Files) -> Dataset:
    """Synthesise five recordings of 12 s for each of 30 patients, with speech and rubbing noise."""
    rng, count = np.random.default_rng(2022), 12 * RATE
    events, recordings = [], []
    for patient in range(1, 31):
        chest, level = Chest.draw(rng), rng.normal(0, 3)
        for take in range(1, 6):
            label = str(rng.choice(["normal", "crackle", "poor quality"], p=(0.75, 0.15, 0.1)))
            label = "wheeze" if patient % 2 and take <= 3 else label
            whole = Event(
                Path(f"synthetic_{patient:02}_{take}.wav"), label, f"synthetic_{patient:02}"
            )
            parts: list[Floats] = []
            while (start := sum(map(len, parts))) < count:
                parts.append(sound := breath(rng, chest, rng.uniform(0.9, 1.7)))
                if label in ("wheeze", "crackle") and len(parts) % 2 and start + len(sound) < count:
                    added = (
                        wheeze(rng, chest.pitch, len(sound), rng.normal(level, 3))
                        if label == "wheeze"
                        else crackles(rng, len(sound), 12, 16)
                    )
                    sound += added
                    times = (start + np.flatnonzero(added)[[0, -1]]) / RATE
                    events.append(replace(whole, start=float(times[0]), end=float(times[1])))
            audio = np.concatenate(parts)[:count]
            for noise in (speech, rubbing) * (3 if label == "poor quality" else 1):
                if rng.random() < 0.3:
                    place = rng.integers(count - RATE)
                    audio[place : place + RATE] += noise(rng, RATE, rng.normal(0, 4))
            sounds[whole.path] = _as_wav(audio * chest.gain)
            recordings.append(whole)
    return Dataset(events, "synthetic detect demo", synthetic=True, recordings=recordings)


DEMOS: dict[str, Callable[[np.random.Generator], Iterator[_Recording]]] = {
    "wheeze": _wheeze_recordings,
    "severity": _severity_recordings,
    "diagnosis": _diagnosis_recordings,
    "sounds": functools.partial(
        _sound_recordings, ("normal", "fine crackle", "wheeze", "wheeze+crackle")
    ),
    "recordings": functools.partial(
        _sound_recordings, ("normal", "das", "cas", "cas & das", "poor quality")
    ),
}


def _event_demo(name: str, sounds: _Files) -> Dataset:
    """Synthesise one of the DEMOS, and add its audio to `sounds`."""
    events = []
    for number, (patient, chest, parts) in enumerate(DEMOS[name](np.random.default_rng(2019)), 1):
        path = Path(f"synthetic_{number:02}.wav")
        sounds[path] = _as_wav(np.concatenate([sound for *_, sound in parts]) * chest.gain)
        edges = np.cumsum([0, *(len(sound) for *_, sound in parts)]) / RATE
        events += [
            Event(path, label, f"synthetic_{patient + 1:02}", float(start), float(end), metadata)
            for (label, metadata, _), start, end in zip(parts, edges, edges[1:], strict=False)
        ]
    return Dataset(events, name=f"synthetic {name} demo", synthetic=True)


def _as_wav(audio: Floats) -> bytes:
    stream = io.BytesIO()
    soundfile.write(stream, audio.clip(-1, 1), RATE, format="WAV", subtype="PCM_16")
    return stream.getvalue()


def _load_or_synthesise(name: str) -> tuple[Dataset, _Files]:
    """Return a demo whose paths are bare file names, and its audio. Synthesis is slow, so it is cached."""
    code = [Path(file).read_bytes() for file in (__file__, model.__file__, synthesis.__file__)]
    entry = Entry(part_folder("demos"), (name, code, np.__version__, sys.version))
    if stored := entry.read():
        dataset, sounds = pickle.loads(stored)
        return dataset, sounds
    sounds = _Files()
    dataset = _uncut_demo(sounds) if name == "detect" else _event_demo(name, sounds)
    entry.write(pickle.dumps((dataset, sounds)))
    return dataset, sounds


@functools.cache
def demo(name: str = "wheeze") -> Dataset:
    """Return a seeded synthetic data set. Its files are removed when this process ends."""
    folder = temporary_folder("harness-demo-")
    dataset, sounds = _load_or_synthesise(name)
    for path, content in sounds.items():
        (folder / path).write_bytes(content)
    return replace(
        dataset,
        events=[replace(event, path=folder / event.path) for event in dataset.events],
        recordings=[replace(whole, path=folder / whole.path) for whole in dataset.recordings],
    )
