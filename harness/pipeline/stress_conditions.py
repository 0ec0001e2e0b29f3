"""The preprocessing for each condition of `--stress`."""

import contextlib
import hashlib
import inspect
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
import soxr

from harness.data.audio.backgrounds import read_without_silence
from harness.data.audio.containers import Unreadable
from harness.data.audio.decoding import open_recording
from harness.data.audio.listing import audio_files
from harness.extraction.sound_cache import size_limit
from harness.pipeline.context import RunContext
from harness.plugin.steps import Step, check_steps
from harness.studies.files import load_study
from harness.support.cleanup import temporary_folder
from harness.support.errors import InputError
from harness.support.files import replacing
from harness.support.store import part_folder

CLEAN = "clean"
_ROOM_RATE, _ROOM_SECONDS, _ROOM_DB = 16_000, 600, (10, 0)


def stress_conditions(context: RunContext) -> dict[str, tuple[Step, ...]]:
    """Insert each condition's steps between the study's resampling and its other steps.

    A step that takes `seed`, `low` or `high` gets the run's seed and the study's band, unless it
    has its own.
    """
    study, registry = context.study, context.registry
    chains = dict(study.stress or load_study("wheeze").stress)
    if CLEAN in chains:
        raise InputError(
            f"Study '{study.name}': '{CLEAN}' is the baseline. Rename that condition.",
            kind="name_taken",
        )
    if noise := context.options.noise:
        file = _room_noise_file(Path(noise))
        for level in _ROOM_DB:
            step = Step("recorded_noise", {"file": str(file), "snr_db": level})
            chains[f"room noise {level} dB"] = (step,)
    steps = study.preprocess
    band = next((step.arguments for step in steps if {"low", "high"} <= set(step.arguments)), {})
    usual: dict[str, Any] = {key: band[key] for key in ("low", "high") if band} | {
        "seed": context.options.seed
    }
    first = int(bool(steps) and steps[0].name == "resample")

    def with_usual_arguments(step: Step) -> Step:
        plugin = registry.get("preprocessor", step.name, f"Study '{study.name}'")
        takes = inspect.signature(plugin.function).parameters
        return Step(step.name, {k: v for k, v in usual.items() if k in takes} | {**step.arguments})

    found = {
        title: (*steps[:first], *map(with_usual_arguments, chain), *steps[first:])
        for title, chain in chains.items()
    }
    for chain in found.values():
        check_steps(chain, registry, f"Study '{study.name}'")
    return found


def _room_noise_file(folder: Path) -> Path:
    """Join the recordings of `folder` into one file, named by its content so that values can be cached."""
    paths, parts = [folder] if folder.is_file() else audio_files(folder), []
    if not paths:
        raise InputError(
            f"--noise {folder}: no recording is there. Give a folder of audio files.",
            kind="not_found",
        )
    for path in paths:
        try:
            with open_recording(path) as recording:
                share = read_without_silence(recording, max(_ROOM_SECONDS // len(paths), 1))
                parts.append(soxr.resample(share, recording.rate, _ROOM_RATE))
        except Unreadable as reason:
            raise InputError(f"--noise: {path}: {reason}.", kind="unreadable_audio") from None
    samples = np.concatenate(parts)
    name = f"room-{hashlib.sha256(samples.tobytes()).hexdigest()[:32]}.wav"
    if size_limit():
        with contextlib.suppress(OSError):
            # It may hold voices, so it lies with the patients' audio, which only its owner can read.
            part_folder("sound").mkdir(mode=0o700, parents=True, exist_ok=True)
            return _write_wav(part_folder("sound") / name, samples)
    return _write_wav(temporary_folder("harness-room-") / name, samples)


def _write_wav(path: Path, samples: Any) -> Path:
    with replacing(path) as scratch, scratch.open("wb") as stream:
        soundfile.write(stream, samples, _ROOM_RATE, "FLOAT", format="WAV")
    return path
