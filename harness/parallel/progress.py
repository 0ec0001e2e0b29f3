"""Progress on standard error: bars in a terminal, and plain lines in a log."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LOG_SECONDS = 10


class Progress:
    """Shows the steps of a command, or nothing if not `shown`."""

    def __init__(self, shown: bool = False) -> None:
        self.shown = shown

    def say(self, text: str) -> None:
        """Write one line."""
        if self.shown:
            print(text, file=sys.stderr, flush=True)

    @contextmanager
    def step(self, title: str, total: float) -> Iterator[Callable[..., None]]:
        """Yield a function to call after each of `total` parts, or with the amount that was done.

        A step without a title is too short to show.
        """
        if not (title and self.shown):
            yield lambda amount=1: None
            return
        from rich import console, progress

        is_log = not sys.stderr.isatty()
        bar = progress.Progress(
            progress.TextColumn("{task.description:<28}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeRemainingColumn(elapsed_when_finished=True),
            console=console.Console(stderr=True),
            disable=is_log,
        )
        task_id = bar.add_task(title, total=total)
        (task,) = bar.tasks
        start = last_line = time.monotonic()

        def advance(amount: float = 1) -> None:
            nonlocal last_line
            bar.advance(task_id, amount)
            if is_log and not task.finished and time.monotonic() - last_line > _LOG_SECONDS:
                last_line = time.monotonic()
                left = (
                    f", about {task.time_remaining:,.0f} s remaining" if task.time_remaining else ""
                )
                self.say(f"{title}: {task.percentage:.0f}%{left}")

        with contextlib.nullcontext() if is_log else bar:
            yield advance
        if is_log:
            self.say(f"{title}: done in {time.monotonic() - start:.1f} s")
