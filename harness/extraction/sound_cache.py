"""The cache of preprocessed audio, which lets an edited feature run without decoding anything.

Each folder belongs to one chain of steps and has one file for each clip. A file holds float64
values: the rate, the top frequency, a checksum, and the samples. This is patients' audio, so only
the owner may read it.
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
    """Return the maximum size of the audio cache in bytes."""
    text = os.environ.get(_VARIABLE) or _USUAL_GIGABYTES
    with contextlib.suppress(ValueError):
        if float(text) >= 0:
            return float(text) * 1e9
    raise InputError(
        f"{_VARIABLE} is '{text}'. Give gigabytes, or 0 to keep no audio.", kind="argument"
    )


@dataclass(frozen=True)
class SoundCache:
    """The cached audio after the steps that `key` identifies.

    Local workers write only into a folder that the run has created, so a run that continues after
    `harness cache clear` caches no more audio.
    """

    key: str
    is_local: bool = True

    @cached_property
    def folder(self) -> Path:
        """The folder of this cache on this machine."""
        return part_folder("sound") / self.key

    def create(self) -> None:
        """Create the folder, readable only by its owner."""
        with contextlib.suppress(OSError):
            part_folder("sound").mkdir(mode=0o700, parents=True, exist_ok=True)
            self.folder.mkdir(exist_ok=True)

    def read(self, audio_hash: str) -> Signal | None:
        """Return a clip's audio, or None if it is absent or damaged."""
        with contextlib.suppress(OSError, ValueError, IndexError):
            with (self.folder / audio_hash).open("rb") as file:
                stored = np.frombuffer(mmap.mmap(file.fileno(), 0, **_MAPPING))
            if stored[2] == _checksum(stored[0], stored[1], stored[3:]):
                return Signal(stored[3:], stored[0], stored[1])
        return None

    def write(self, audio_hash: str, signal: Signal) -> None:
        """Cache a clip's audio. A failure to write is ignored."""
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
        """Remove the oldest files until the cache fits its limit, starting with those of other steps."""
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
