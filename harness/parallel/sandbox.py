"""Worker processes under supervision, so that a plugin's hang or crash costs only that plugin.

A worker is a fresh interpreter on every platform, and never imports the user's main script.
Library pools are no help here: they lose all workers when one dies, and cannot say what ran.
"""

import atexit
import contextlib
import mmap
import os
import pickle
import queue
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from pathlib import Path
from typing import ParamSpec, TypeVar, cast

from harness.parallel.worker import NOTE, call_named
from harness.support.errors import placed

P = ParamSpec("P")
R = TypeVar("R")

# Otherwise glibc returns each large array's pages to the system and faults them in again.
MALLOC = {"MMAP": 2**25, "TRIM": 2**27}
_ENVIRONMENT = {
    **{f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")},
    **{f"MALLOC_{name}_THRESHOLD_": str(size) for name, size in MALLOC.items()},
}
_START = (
    "import os, sys; sys.path[:] = sys.argv[2].split(os.pathsep); "
    "from harness.parallel.worker import serve; serve()"
)


class Fault(Exception):
    """A worker hung or died while it ran the work called `name`."""

    def __init__(self, name: str, hung: bool, status: int, trace: str) -> None:
        super().__init__(name, hung, status, trace)
        self.name, self.hung, self.status, self.trace = name, hung, status, trace

    def describe(self, file: str, line: int) -> str:
        """What happened, at the line of `file` that was running if that is known."""
        running = re.search(rf'{re.escape(Path(file).name)}", line (\d+)', self.trace)
        what = "ran past the time limit (--time-limit)" if self.hung else "killed its worker"
        status = "" if self.hung else f" (status {self.status})"
        return placed(what + status, file, int(running[1]) if running else line)


class _Worker:
    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="harness-worker-"))
        (self.folder / "note").write_bytes(bytes(NOTE.size))
        with (self.folder / "note").open("r+b") as note:
            self.note = mmap.mmap(note.fileno(), NOTE.size)
        self.process = subprocess.Popen(
            [sys.executable, "-c", _START, str(self.folder), os.pathsep.join(sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ENVIRONMENT,
            start_new_session=True,  # Ctrl-C is the parent's to handle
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
        while True:
            try:
                reply = self.replies.get(timeout=0.2)
                self._unanswered -= 1
                if reply is None or not self._unanswered:
                    break
            except queue.Empty:
                if hung:
                    self.process.kill()
                elif 0 < NOTE.unpack_from(self.note)[0] < time.monotonic():
                    hung = True
                    # SIGABRT makes the worker write its stack before it goes.
                    self.process.send_signal(
                        signal.SIGABRT if os.name == "posix" else signal.SIGTERM
                    )
        if reply is not None and not hung:
            return reply
        name = NOTE.unpack_from(self.note)[1].rstrip(b"\0").decode(errors="replace")
        status = self.process.wait()
        trace = self.folder / "trace"
        raise Fault(name, hung, status, trace.read_text(errors="replace") if trace.exists() else "")

    def close(self) -> None:
        assert self.process.stdin
        with contextlib.suppress(OSError):
            self.process.stdin.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(0.05)
        self.process.kill()
        self.process.wait()
        shutil.rmtree(self.folder, ignore_errors=True)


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


def call_meanwhile(token: str, function: str) -> None:
    """Have the workers that wait for the run `token` call `module:function`, and do not wait for them."""
    with _lock:
        for worker in (*_early, *_idle.get(token, [])):
            worker.send(pickle.dumps((call_named, (function,))))


def isolated(token: str, function: Callable[P, R], *args: P.args, **kwargs: P.kwargs) -> R:
    """Call `function` in a worker of the run `token`, or raise Fault.

    A death is tried once more, since it may have come from outside.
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
    """End the workers of a run that may never begin. An early one waits on, as it did before."""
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
