"""The process that cleans up after its parent, however the parent ends.

Each line of standard input adds or drops a process or a folder. The input closes when the parent
ends, even by SIGKILL, and everything still listed is then killed or removed. This needs a process
of its own, since a worker that is stuck in compiled code runs no thread and no signal handler.

It imports only the standard library, so that it starts quickly.
"""

import contextlib
import json
import os
import shutil
import signal
import sys
import time


def kill(pid: int) -> None:
    """Kill a process that leads its own group. On POSIX, also kill every process that it started."""
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            os.kill(pid, signal.SIGTERM)
        else:
            os.killpg(pid, signal.SIGKILL)


def main() -> None:
    """Wait for the end of the input, and clean up."""
    listed: set[int | str] = set()
    for line in sys.stdin:
        with contextlib.suppress(ValueError):  # the writer died within a line
            is_added, item = json.loads(line)
            (listed.add if is_added else listed.discard)(item)
    for pid in (item for item in listed if isinstance(item, int)):
        kill(pid)
    folders = [item for item in listed if isinstance(item, str)]
    # On Windows, a file stays until the process that had it open is gone.
    for _ in range(50):
        for folder in folders:
            shutil.rmtree(folder, ignore_errors=True)
        if not any(map(os.path.exists, folders)):
            return
        time.sleep(0.1)


if __name__ == "__main__":
    main()
