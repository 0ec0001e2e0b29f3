"""Preprocessed audio on disk, so that trying an edited feature decodes nothing.

A folder stands for one chain of steps, and has a file for each clip: float64 values for the rate,
the top frequency and a checksum, then the samples. It is patients' audio, for its owner's eyes only.
"""

import contextlib
import mmap
import os
import sys
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from harness.dsp.signal import Signal
from harness.support.arrays import Floats
from harness.support.errors import InputError
from harness.support.files import replacing
from harness.support.store import part_folder

_VARIABLE, _USUAL_GIGABYTES = "HARNESS_AUDIO_CACHE_GB", 2


# Where it can be done, all pages are mapped at once, which is several times as quick as one by one.
_MAPPING: dict[str, Any] = {"access": mmap.ACCESS_READ}
if sys.platform == "linux":
    _MAPPING = {"flags": mmap.MAP_SHARED | mmap.MAP_POPULATE, "prot": mmap.PROT_READ}


def size_limit() -> float:
    """The most bytes of audio to keep."""
    text = os.environ.get(_VARIABLE) or _USUAL_GIGABYTES
    with contextlib.suppress(ValueError):
        if float(text) >= 0:
            return float(text) * 1e9
    raise InputError(f"{_VARIABLE} is '{text}'. Give gigabytes, or 0 to keep no audio.")


@dataclass(frozen=True)
class SoundCache:
    """The audio after the steps that `key` stands for.

    Workers on the run's own machine write only into the folder that the run has made. So after
    `harness cache clear`, a run that goes on keeps no more audio.
    """

    key: str
    is_local: bool = True

    @cached_property
    def folder(self) -> Path:
        """Where it lies on this machine."""
        return part_folder("sound") / self.key

    def create(self) -> None:
        """Make its folder."""
        with contextlib.suppress(OSError):
            part_folder("sound").mkdir(mode=0o700, parents=True, exist_ok=True)
            self.folder.mkdir(exist_ok=True)

    def read(self, audio_hash: str) -> Signal | None:
        """A clip's sound; None if it is absent or damaged."""
        with contextlib.suppress(OSError, ValueError, IndexError):
            with (self.folder / audio_hash).open("rb") as file:
                stored = np.frombuffer(mmap.mmap(file.fileno(), 0, **_MAPPING))
            if stored[2] == _checksum(stored[0], stored[1], stored[3:]):
                return Signal(stored[3:], stored[0], stored[1])
        return None

    def write(self, audio_hash: str, signal: Signal) -> None:
        """Keep a clip's sound, if there is room."""
        head = signal.rate, signal.top, _checksum(signal.rate, signal.top, signal.samples)
        if not self.is_local:
            self.create()
        with (
            contextlib.suppress(OSError),
            replacing(self.folder / audio_hash, make_folder=False) as scratch,
            scratch.open("wb") as file,
        ):
            file.writelines([np.array(head, float).data, signal.samples.data])

    def trim(self) -> None:
        """Remove the oldest files until all fit the limit, those of other steps first."""
        with contextlib.suppress(OSError):  # another run may be doing the same
            folders = (one for one in os.scandir(part_folder("sound")) if one.is_dir())
            files = [(one.name == self.key, file) for one in folders for file in os.scandir(one)]
            excess = sum(file.stat().st_size for _, file in files) - size_limit()
            for _, file in sorted(files, key=lambda pair: (pair[0], pair[1].stat().st_mtime)):
                if excess <= 0:
                    return
                excess -= file.stat().st_size
                Path(file).unlink()


def _checksum(rate: float, top: float, samples: Floats) -> float:
    total = hash((float(rate), float(top), len(samples), int(samples.view(np.uint64).sum())))
    return float(total % 2**52)
