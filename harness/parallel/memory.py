"""Measuring free memory and the memory of this process."""

import contextlib
from pathlib import Path

import psutil

# A container's limit and use, in both versions of Linux's control groups.
_LIMITS = {
    "memory.max": "memory.current",
    "memory/memory.limit_in_bytes": "memory/memory.usage_in_bytes",
}


def available_memory() -> float:
    """Return the bytes that new processes can use without swapping or exceeding a container's limit."""
    free = [psutil.virtual_memory().available]
    for names in _LIMITS.items():
        with contextlib.suppress(OSError, ValueError):  # there is no such limit
            limit, used = (int(Path("/sys/fs/cgroup", name).read_text()) for name in names)
            free.append(max(limit - used, 0))
    return float(min(free))


def own_memory() -> float:
    """Return the resident memory of this process in bytes."""
    return float(psutil.Process().memory_info().rss)
