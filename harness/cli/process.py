"""Settings for a process that runs one command and ends. A program that imports us keeps its own."""

import atexit
import contextlib
import ctypes
import gc
import os
import sys

from harness.parallel.sandbox import MALLOC, start_early
from harness.support.store import redirect_library_caches

_WITH_WORKERS = ("run", "compare")
_MALLOC_OPTIONS = {"TRIM": -1, "MMAP": -3}


def prepare(arguments: list[str]) -> None:
    """Save the seconds that go into starting and ending."""
    if arguments and arguments[0] in _WITH_WORKERS and "--help" not in arguments:
        redirect_library_caches()
        for _ in range(min(os.cpu_count() or 1, 2) if "--jobs" not in arguments else 1):
            start_early("harness.extraction.timing:warm_up")
    atexit.register(gc.freeze)  # or the interpreter would collect what it is about to drop
    if sys.platform == "linux":
        with contextlib.suppress(OSError, AttributeError):
            for name, size in MALLOC.items():
                ctypes.CDLL(None).mallopt(_MALLOC_OPTIONS[name], size)
