"""Importing large libraries."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def paused_gc() -> Iterator[None]:
    """Pause garbage collection within a block that creates many lasting objects, such as an import."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
