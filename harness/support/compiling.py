"""Compiling with numba, whose cache saves time but is never a condition for running."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

from harness.support.store import redirect_library_caches

F = TypeVar("F", bound=Callable[..., Any])


def jit(function: F, **options: Any) -> F:
    """Compile at the first call, and keep the result on disk where that can be done."""
    redirect_library_caches()
    import numba

    dispatcher = numba.njit(error_model="numpy", **options)(function)
    with contextlib.suppress(RuntimeError, OSError, AttributeError):
        dispatcher.enable_caching()
        cache = dispatcher._cache
        cache.load_overload = _forgiving(cache.load_overload)
        cache.save_overload = _forgiving(cache.save_overload)
    return cast(F, dispatcher)


def _forgiving(access: Callable[..., Any]) -> Callable[..., Any]:
    def attempt(*arguments: Any) -> Any:
        with contextlib.suppress(Exception):  # unreadable, damaged, or on a full disk
            return access(*arguments)

    return attempt


def compiled(function: F) -> F:
    """Compile a hot loop with numba. Its sums may be reordered, and dividing by 0 raises nothing."""
    return jit(function, fastmath={"reassoc", "contract", "nsz"})
