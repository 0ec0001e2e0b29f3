"""Settings for a process that runs one command and ends. A program that imports us keeps its own."""

import atexit
import contextlib
import ctypes
import gc
import glob
import os
import sys

from harness.parallel.sandbox import MALLOC, start_early
from harness.support.store import redirect_library_caches

# The most workers that each command starts before its own imports.
_EARLY_WORKERS = {"run": 2, "compare": 2, "check": 1}
# The value of each of these may be a pattern of names, such as mfcc_*, and is never one of files.
_NAME_FLAGS = ("--features", "--classifiers", "--set", "--positive", "--negative", "--tier")
_MALLOC_OPTIONS = {"TRIM": -1, "MMAP": -3}


def prepare(arguments: list[str]) -> None:
    """Start workers early and tune memory handling, which saves seconds in a short command."""
    if arguments and arguments[0] in _EARLY_WORKERS and "--help" not in arguments:
        redirect_library_caches()
        cores = 1 if "--jobs" in arguments else os.cpu_count() or 1
        for _ in range(min(cores, _EARLY_WORKERS[arguments[0]])):
            start_early("harness.extraction.timing:warm_up")
    # Imports create many lasting objects, which the default threshold would scan again and again.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)  # or the interpreter would collect what it is about to drop
    if sys.platform == "linux":
        with contextlib.suppress(OSError, AttributeError):
            for name, size in MALLOC.items():
                ctypes.CDLL(None).mallopt(_MALLOC_OPTIONS[name], size)


def command_words() -> list[str]:
    """Return the command-line arguments, as a POSIX shell would pass them."""
    return expand_paths(sys.argv[1:]) if sys.platform == "win32" else sys.argv[1:]


def expand_paths(words: list[str]) -> list[str]:
    """Expand `~` and `*.wav` in paths, which Windows' shells leave to the program, but not in names."""
    found = []
    for before, word in zip(["", *words], words, strict=False):
        if before in _NAME_FLAGS or word.startswith("-"):
            found.append(word)
            continue
        path = os.path.expanduser(os.path.expandvars(word))  # noqa: PTH111
        matches = [] if os.path.exists(path) else glob.glob(path, recursive=True)  # noqa: PTH110, PTH207
        found += sorted(matches) or [path]
    return found
