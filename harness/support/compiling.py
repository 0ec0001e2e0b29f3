"""Compiling with numba. Machine code is cached to save time, and a missing cache is harmless."""

import contextlib
import functools
import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from harness.support import store
from harness.support.code import compiled_digest, describe_value

F = TypeVar("F", bound=Callable[..., Any])
_OWN_PACKAGES = ("harness", "harness_plugins")


class _MachineCode:
    """A replacement for numba's cache, which writes beside the source and watches only one file."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._function, self._options = function, options

    @property
    def cache_path(self) -> Path:
        return Path(os.environ.get("NUMBA_CACHE_DIR") or store.part_folder("compiled"))

    @functools.cached_property
    def _digest(self) -> str:
        """The hash of the function and its helpers, computed at the first call so that they all exist."""
        digest = compiled_digest(self._function)
        # Machine code is linked by name, and one process may load two versions of a function.
        self._function.__qualname__ += f"_{digest[:10]}"
        return digest

    def _entry(self, signature: Any, context: Any) -> store.Entry:
        import numba

        tools = sys.version, numba.__version__, np.__version__, context.codegen().magic_tuple()
        code = self._function.__module__, self._digest, describe_value(self._options)
        return store.Entry(self.cache_path, (code, str(signature), tools))

    def load_overload(self, signature: Any, context: Any) -> Any:
        from numba.core.compiler import CompileResult
        from numba.core.runtime import rtsys

        # Our own loops need only numba's allocator. All else that it offers takes half a second to load.
        if self._function.__module__.partition(".")[0] in _OWN_PACKAGES:
            rtsys.initialize(context)
        else:
            context.refresh()
        with contextlib.suppress(Exception):  # it is compiled again
            if data := self._entry(signature, context).read():
                return CompileResult._rebuild(context, *pickle.loads(data))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        from numba.core.serialize import dumps

        with contextlib.suppress(Exception):
            if not (result.lifted or result.library.has_dynamic_globals):  # those hold addresses
                self._entry(signature, result.target_context).write(dumps(result._reduce()))

    def flush(self) -> None:
        """Do nothing. An entry's key includes its code, so it is never out of date."""


def jit(function: F, **options: Any) -> F:
    """Compile at the first call, and keep the result on disk where that can be done."""
    store.redirect_library_caches()
    import numba

    dispatcher = numba.njit(error_model="numpy", **options)(function)
    dispatcher._cache = _MachineCode(function, options)
    return cast(F, dispatcher)


def compiled(function: F) -> F:
    """Compile a hot loop with numba. Sums may be reordered, and division by 0 raises no error."""
    return jit(function, fastmath={"reassoc", "contract", "nsz"})
