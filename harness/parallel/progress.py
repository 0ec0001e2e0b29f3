"""Progress on standard error: bars with time remaining in a terminal, plain lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LOG_SECONDS = 10


class Progress:
    """Shows the steps of a run, or nothing if not `shown`."""

    def __init__(self, shown: bool = False) -> None:
        self.shown = shown

    def say(self, text: str) -> None:
        """Write one line."""
        if self.shown:
            print(text, file=sys.stderr, flush=True)

    @contextmanager
    def step(self, title: str, total: float) -> Iterator[Callable[..., None]]:
        """Yield a function to call after each of `total` parts, or with the amount that is done."""
        if self.shown and sys.stderr.isatty():
            from rich import console, progress

            columns = (
                progress.TextColumn("{task.description:<28}", markup=False),
                progress.BarColumn(),
                progress.TaskProgressColumn(),
                progress.TimeRemainingColumn(elapsed_when_finished=True),
            )
            with progress.Progress(*columns, console=console.Console(stderr=True)) as bar:
                task = bar.add_task(title, total=total)
                yield lambda amount=1: bar.advance(task, amount)
            return
        start = last = time.monotonic()
        done = 0.0

        def advance(amount: float = 1) -> None:
            nonlocal done, last
            done += amount
            if (now := time.monotonic()) - last > _LOG_SECONDS and done < total:
                last = now
                left = (now - start) * (total - done) / done
                self.say(f"{title}: {done / total:.0%}, {left:.0f} s remaining")

        yield advance
        self.say(f"{title}: done in {time.monotonic() - start:.1f} s")
