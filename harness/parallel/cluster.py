"""Running tasks on a Dask cluster."""

import contextlib
import hashlib
import importlib.util
import pickle
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from harness.parallel.pool import Pool, R, S, T
from harness.parallel.progress import Progress
from harness.parallel.sandbox import release
from harness.support.errors import InputError, listed

_CONNECT_SECONDS, _WORKER_SECONDS = 10, 120


def _code_digest() -> str:
    """Hash the harness and its built-in plugins, as installed on the machine that calls this."""
    digest = hashlib.sha256()
    for package in ("harness", "harness_plugins"):
        spec = importlib.util.find_spec(package)
        for path in sorted(Path(spec.origin).parent.rglob("*.py")) if spec and spec.origin else ():
            digest.update(path.read_bytes().replace(b"\r", b""))
    return digest.hexdigest()


def _call(function: Callable[[Any, Any], Any], shared: Any, item: bytes) -> Any:
    return function(shared, pickle.loads(item))


class ClusterPool(Pool):
    """Sends tasks to the scheduler at `address`. Dask reruns the tasks of a lost worker."""

    is_local = False

    def __init__(self, address: str, jobs: int, progress: Progress, token: str) -> None:
        if importlib.util.find_spec("distributed") is None:
            raise InputError(
                "--scheduler needs the extra 'cluster'. In the checkout, run: pip install '.[cluster]'",
                kind="missing_dependency",
            )
        import distributed

        super().__init__(jobs, progress, token)
        self._address = address
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler {address}: {error}. Check the address, and that it runs.",
                kind="cluster",
            ) from error
        try:
            self._wait_for_workers()
            digests = self._client.run(_code_digest, on_error="return")
            if others := [worker for worker, digest in digests.items() if digest != _code_digest()]:
                raise InputError(
                    f"The workers {listed(others)} lack this version of the harness. Install it there.",
                    kind="cluster",
                )
        except BaseException:
            self._client.close()
            raise
        self.slots = max(jobs, sum(self._client.nthreads().values()))

    def __exit__(self, *exception: object) -> None:
        with contextlib.suppress(OSError):
            self._client.run(release, self.token, on_error="ignore")
        self._client.close()
        super().__exit__(*exception)

    def _wait_for_workers(self) -> None:
        deadline = time.monotonic() + _WORKER_SECONDS
        if not self._client.nthreads():
            self.progress.say(f"Waiting for a worker at {self._address}")
        while not self._client.nthreads():
            if time.monotonic() > deadline:
                raise InputError(
                    f"{self._address} has no workers. Start some with: dask worker {self._address}",
                    kind="cluster",
                )
            time.sleep(0.5)

    def _submitter(
        self, function: Callable[[S, T], R], shared: S
    ) -> Callable[[T], Callable[[], R]]:
        # A task, unlike scattered data, can be run again when its worker dies. As bytes, Dask
        # does not search the arguments for tasks of its own.
        with warnings.catch_warnings(action="ignore"):
            common = self._client.submit(pickle.loads, pickle.dumps(shared), pure=False)

        def submit(item: T) -> Callable[[], R]:
            with warnings.catch_warnings(action="ignore"):
                future = self._client.submit(
                    _call, function, common, pickle.dumps(item), pure=False
                )
            return lambda: self._result(future)

        return submit

    def _result(self, future: Any) -> Any:
        import concurrent.futures

        import distributed

        while True:
            try:
                return future.result(timeout=30)
            except TimeoutError:
                self._wait_for_workers()
            except (distributed.KilledWorker, concurrent.futures.CancelledError) as error:
                raise InputError(
                    f"{self._address} lost a task ({error}). Check the scheduler and its workers' memory, "
                    "and run again: finished features are cached.",
                    kind="cluster",
                ) from error
