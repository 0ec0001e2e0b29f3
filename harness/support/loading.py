"""Importing large libraries."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def loading() -> Iterator[None]:
    """Keep the garbage collector from visiting, again and again, the lasting objects that a block makes."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
