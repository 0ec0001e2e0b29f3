"""The main program of a worker process, which runs the calls that arrive on its standard input.

Before it runs a plugin, the worker writes the plugin's name and deadline to memory that it shares
with its parent. The parent can then name a plugin that hangs or crashes, even inside C code.
"""

import faulthandler
import gc
import mmap
import os
import pickle
import pkgutil
import struct
import sys
import time
import traceback
from pathlib import Path

from harness.support.errors import InputError

# A deadline, whether something is loading, and its name.
NOTE = struct.Struct("d?247s")

_note: mmap.mmap | None = None


def watch(name: str = "", seconds: float = 0.0, is_loading: bool = False) -> None:
    """Tell the parent which plugin runs now and its time limit, where 0 is none. An empty name
    clears it.
    """
    if _note is not None:
        deadline = time.monotonic() + seconds if seconds else 0.0
        NOTE.pack_into(_note, 0, deadline, is_loading, name.encode(errors="replace"))


def call_named(function: str) -> None:
    """Call `module:function`, which the parent has not imported."""
    # It imports large libraries, whose objects last, so the garbage collector need not scan them.
    gc.disable()
    try:
        pkgutil.resolve_name(function)()
    finally:
        gc.freeze()
        gc.enable()


def serve() -> None:
    """Answer calls until the parent closes the pipe."""
    global _note
    folder = Path(sys.argv[1])
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What a plugin prints or reads must not touch the pipes.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    with (folder / "note").open("r+b") as note, (folder / "trace").open("w") as trace:
        _note = mmap.mmap(note.fileno(), NOTE.size)
        faulthandler.enable(trace)
        while True:
            try:
                request = pickle.load(requests)
            except EOFError:
                return
            try:
                function, arguments = pickle.loads(request)
                reply = pickle.dumps((function(*arguments), None))
            except InputError as error:
                reply = pickle.dumps((None, error))
            except Exception:
                reply = pickle.dumps((None, RuntimeError(traceback.format_exc())))
            watch()
            try:
                pickle.dump(reply, replies)
                replies.flush()
            except BrokenPipeError:
                os._exit(1)
