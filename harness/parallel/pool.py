"""One way to spread tasks over cores.

Tasks run in threads: compiled kernels release the interpreter's lock, and plugin code is passed
on to a supervised process. Results come back in order, so no score depends on the number of jobs.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial
from typing import Self, TypeVar

from threadpoolctl import threadpool_limits

from harness.parallel.progress import Progress
from harness.parallel.sandbox import release

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")


def _lazy_submitter(function: Callable[[S, T], R], shared: S) -> Callable[[T], Callable[[], R]]:
    """Return a submitter whose tasks run in this thread, when their result is asked for."""
    return lambda item: lambda: function(shared, item)


def _result(future: Future[R]) -> R:
    """Wait for a future in short steps, since Ctrl-C does not end a wait without a timeout on Windows."""
    while not future.done():
        wait([future], timeout=0.2)
    return future.result()


class Pool:
    """Runs tasks on `jobs` cores of this machine. `token` names the run's worker processes."""

    is_local = True

    def __init__(self, jobs: int = 1, progress: Progress | None = None, token: str = "") -> None:
        self.slots = jobs
        self.progress = progress or Progress()
        self.token = token
        self._threads = ThreadPoolExecutor(jobs)

    def __enter__(self) -> Self:
        self._limits = threadpool_limits(1)
        return self

    def __exit__(self, *exception: object) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        release(self.token)
        self._limits.restore_original_limits()

    def map(
        self,
        title: str,
        function: Callable[[S, T], R],
        shared: S,
        items: Iterable[T],
        total: int | None = None,
        *,
        here: bool = False,
        light: bool = False,
        most: int | None = None,
        first_alone: bool = False,
    ) -> Iterator[R]:
        """Yield `function(shared, item)` for each item, in order.

        Given their `total`, items are drawn as needed. With `here`, tasks stay on this machine.
        `light` ones run in turn, since they would mostly wait for the interpreter's lock. No more
        than `most` run at once. With `first_alone`, the others start when the first has ended.
        """
        submitter = Pool._submitter if here else type(self)._submitter
        submit = _lazy_submitter(function, shared) if light else submitter(self, function, shared)
        if total is None:
            items = list(items)
            total = len(items)
        pending: deque[Callable[[], R]] = deque()
        at_once = most if most and most < self.slots else 3 * self.slots
        with self.progress.step(title, total) as advance:
            for number, item in enumerate(items):
                pending.append(submit(item))
                if len(pending) >= at_once or (first_alone and number == 0):
                    yield pending.popleft()()
                    advance()
            while pending:
                yield pending.popleft()()
                advance()

    def _submitter(
        self, function: Callable[[S, T], R], shared: S
    ) -> Callable[[T], Callable[[], R]]:
        """Return a function that starts the task for an item and returns a callable for its result."""
        return lambda item: partial(_result, self._threads.submit(function, shared, item))
