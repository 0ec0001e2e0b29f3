"""How the kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from harness.support.compiling import jit

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the interpreter's lock, and is cached."""
    return jit(function, nogil=True)


def inner(function: F) -> F:
    """Compile a function that only kernels call. It cannot allocate, and so counts no references."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(F, numba.njit(error_model="numpy", **options)(function))


@inner
def bits(value: float) -> int:
    """Return the bits of a float as an integer. Positive floats keep their order, and `max` is faster."""
    return int(np.float64(value).view(np.int64))
