"""Supervised worker processes, so that a plugin's hang or crash affects only that plugin.

A worker is a fresh interpreter on every platform, and never imports the user's main script. Library
pools do not fit: they lose all workers when one dies, and cannot say what was running.
"""

import atexit
import contextlib
import logging
import mmap
import os
import pickle
import queue
import re
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from pathlib import Path
from typing import ParamSpec, TypeVar, cast

from harness.parallel.worker import NOTE, call_named
from harness.support import cleanup
from harness.support.errors import with_location

P = ParamSpec("P")
R = TypeVar("R")

# Otherwise glibc returns each large array's pages to the system and faults them in again.
MALLOC = {"MMAP": 2**25, "TRIM": 2**27}
_ENVIRONMENT = {
    **{f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")},
    # These also hold libraries that count the cores themselves, as LightGBM does.
    "OMP_THREAD_LIMIT": "1",
    "LOKY_MAX_CPU_COUNT": "1",
    # Sets of strings then have one order, in a plugin's results and in its cache key.
    "PYTHONHASHSEED": "0",
    **{f"MALLOC_{name}_THRESHOLD_": str(size) for name, size in MALLOC.items()},
}
# How long a model may load before the user is told, and the interval between later reminders.
_QUIET_SECONDS, _REMINDER_SECONDS = 3.0, 60.0
_START = (
    "import os, sys; sys.path[:] = sys.argv[2].split(os.pathsep); "
    "from harness.parallel.worker import serve; serve()"
)


class Fault(Exception):
    """A worker hung or died while it ran the work called `name`."""

    def __init__(self, name: str, hung: bool, status: int, trace: str, was_loading: bool) -> None:
        super().__init__(name, hung, status, trace, was_loading)
        self.name = name
        self.hung = hung
        self.status = status
        self.trace = trace
        self.was_loading = was_loading

    def describe(self, file: str, line: int) -> str:
        """Describe the fault, with the line of `file` that was running if that is known."""
        running = re.search(rf'{re.escape(Path(file).name)}", line (\d+)', self.trace)
        if not self.hung:
            what = f"killed its worker (status {self.status})"
        elif self.was_loading:
            what = "ran past the time limit for loading a model"
        else:
            what = "ran past the time limit (--time-limit)"
        return with_location(what, file, int(running[1]) if running else line)


class _Worker:
    def __init__(self) -> None:
        self.folder = cleanup.temporary_folder("harness-worker-")
        (self.folder / "note").write_bytes(bytes(NOTE.size))
        with (self.folder / "note").open("r+b") as note:
            self.note = mmap.mmap(note.fileno(), NOTE.size)
        self.process = cleanup.start(
            [sys.executable, "-c", _START, str(self.folder), os.pathsep.join(sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ENVIRONMENT,
        )
        self.replies: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self.is_early, self._unanswered = False, 0
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self.process.stdout
        with self.process.stdout, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self.replies.put(pickle.load(self.process.stdout))
        self.replies.put(None)

    def send(self, request: bytes) -> None:
        assert self.process.stdin
        self._unanswered += 1
        with contextlib.suppress(OSError, ValueError):  # a dead worker shows in the replies
            pickle.dump(request, self.process.stdin)
            self.process.stdin.flush()

    def call(self, request: bytes) -> bytes:
        self.send(request)
        hung = False
        reminder = time.monotonic() + _QUIET_SECONDS
        while True:
            try:
                reply = self.replies.get(timeout=0.2)
                self._unanswered -= 1
                if reply is None or not self._unanswered:
                    break
            except queue.Empty:
                deadline, is_loading, name = self._running()
                now = time.monotonic()
                if not is_loading:
                    reminder = now + _QUIET_SECONDS
                elif reminder < now < deadline:
                    reminder = now + _REMINDER_SECONDS
                    logging.getLogger("harness").warning(
                        f"Still loading the {name}. A model may have to be downloaded, so it has "
                        f"{deadline - now:,.0f} s more. Ctrl-C stops the run."
                    )
                if hung:
                    cleanup.end(self.process)
                elif 0 < deadline < now:
                    hung = True
                    # SIGABRT makes the worker write its stack before it goes.
                    self.process.send_signal(
                        signal.SIGABRT if os.name == "posix" else signal.SIGTERM
                    )
        if reply is not None and not hung:
            return reply
        _, is_loading, name = self._running()
        status = self.process.wait()
        trace = ""
        with contextlib.suppress(OSError):  # it died before it opened the file
            trace = (self.folder / "trace").read_text(errors="replace")
        raise Fault(name, hung, status, trace, is_loading)

    def _running(self) -> tuple[float, bool, str]:
        """Return the worker's deadline, whether it is loading a model, and the name of what it runs."""
        try:
            deadline, is_loading, name = NOTE.unpack(self.note[:])
        except ValueError:  # the run has ended, and closed it
            return 0.0, False, ""
        return deadline, is_loading, name.rstrip(b"\0").decode(errors="replace")

    def close(self) -> None:
        assert self.process.stdin
        with contextlib.suppress(OSError):
            self.process.stdin.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(0.05)
        cleanup.end(self.process)
        self.note.close()  # Windows removes no file that is mapped
        cleanup.remove(self.folder)


_lock = threading.Lock()
_workers: dict[str, list[_Worker]] = {}
_idle: dict[str, list[_Worker]] = {}
_early: list[_Worker] = []


def start_early(function: str) -> None:
    """Start a worker that the first run will take, and have it call `module:function` meanwhile."""
    with contextlib.suppress(OSError):  # the run will meet the same fault, and explain it
        _early.append(worker := _Worker())
        worker.is_early = True
        worker.send(pickle.dumps((call_named, (function,))))


def call_in_background(token: str, function: str) -> None:
    """Have the idle workers of the run `token` call `module:function`, without waiting for them."""
    with _lock:
        for worker in (*_early, *_idle.get(token, [])):
            worker.send(pickle.dumps((call_named, (function,))))


def isolated(token: str, function: Callable[P, R], *args: P.args, **kwargs: P.kwargs) -> R:
    """Call `function` in a worker of the run `token`, or raise Fault.

    If the worker dies, the call is tried once more, since the cause may have been outside it.
    """
    request = pickle.dumps((_apply, (function, args, kwargs)))
    for last in (False, True):
        with _lock:
            idle, everyone = _idle.setdefault(token, []), _workers.setdefault(token, [])
            if not idle:
                everyone.append(_early.pop(0) if _early else _Worker())
                idle.append(everyone[-1])
            worker = idle.pop()
        try:
            result, error = pickle.loads(worker.call(request))
            break
        except Fault as fault:
            worker.close()
            if _workers.get(token) is not everyone:
                raise CancelledError from fault  # the run has ended, and took the worker with it
            if last or fault.hung:
                raise
    idle.append(worker)
    if error is not None:
        raise error
    return cast(R, result)


def release(token: str) -> None:
    """End the workers of a run, busy or not."""
    with _lock:
        _idle.pop(token, None)
        workers = _workers.pop(token, [])
    for worker in workers:
        worker.close()


def pause(token: str) -> None:
    """End the workers of a run that may never begin, but keep any that was started early."""
    with _lock:
        for worker in _idle.get(token, []):
            if worker.is_early:
                _early.insert(0, worker)
                _workers[token].remove(worker)
    release(token)


@atexit.register
def _release_all() -> None:
    while _early:
        _early.pop().close()
    for token in list(_workers):
        release(token)


def _apply(function: Callable[..., R], args: tuple[object, ...], kwargs: dict[str, object]) -> R:
    return function(*args, **kwargs)
