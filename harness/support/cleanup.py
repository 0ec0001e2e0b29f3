"""Child processes and temporary folders that never outlive this process. See `janitor.py`."""

import atexit
import contextlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from harness.support import janitor

# Ctrl-C goes to every process of a group, and is this one's to handle.
_OWN_GROUP: dict[str, Any] = {"start_new_session": True}
# The janitor must also outlive the terminal's window.
_DETACHED = _OWN_GROUP
if sys.platform == "win32":
    _OWN_GROUP = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    _DETACHED = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}

_lock = threading.Lock()
_janitors: dict[int, "subprocess.Popen[bytes]"] = {}


def _tell_janitor(is_added: bool, item: int | str) -> None:
    with _lock, contextlib.suppress(OSError, ValueError):  # work goes on without a janitor
        if os.getpid() not in _janitors:  # a forked process needs its own
            _janitors[os.getpid()] = subprocess.Popen(
                [sys.executable, "-I", "-S", janitor.__file__],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                cwd=Path(sys.executable).anchor,  # on Windows, it would hold the user's folder
                **_DETACHED,
            )
        if orders := _janitors[os.getpid()].stdin:
            orders.write(json.dumps([is_added, item]).encode() + b"\n")


@atexit.register
def _stop_janitor() -> None:
    """At a normal exit, wait for the janitor to finish cleaning up."""
    if (own := _janitors.get(os.getpid())) and own.stdin:
        own.stdin.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            own.wait(1)


def temporary_folder(prefix: str, parent: Path | None = None) -> Path:
    """Create a folder that lasts until `remove` is called or this process ends."""
    folder = Path(tempfile.mkdtemp(prefix=prefix, dir=parent))
    _tell_janitor(True, str(folder.absolute()))
    return folder


def remove(folder: Path) -> None:
    """Remove a temporary folder now. The janitor removes later whatever cannot be removed yet."""
    shutil.rmtree(folder, ignore_errors=True)
    if not folder.exists():
        _tell_janitor(False, str(folder.absolute()))


@contextmanager
def scratch_folder(prefix: str, parent: Path | None = None) -> Iterator[Path]:
    """Yield a folder that lasts as long as the block."""
    folder = temporary_folder(prefix, parent)
    try:
        yield folder
    finally:
        remove(folder)


def start(command: Sequence[str | Path], **options: Any) -> "subprocess.Popen[bytes]":
    """Start a process that lasts until `end` is called or this process ends. `options` go to Popen."""
    process = subprocess.Popen(command, **options, **_OWN_GROUP)
    _tell_janitor(True, process.pid)
    return process


def end(process: "subprocess.Popen[bytes]") -> None:
    """End a process, with any that it started, and wait for it."""
    if process.returncode is None:  # until it is waited for, no other process can have its id
        janitor.kill(process.pid)
    process.wait()
    _tell_janitor(False, process.pid)
