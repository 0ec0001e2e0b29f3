"""Progress on standard error: bars with time remaining in a terminal, plain lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LOG_SECONDS = 10
# An estimate waits for so many seconds and parts after the first.
_SETTLING_SECONDS, _SETTLING_PARTS = 3, 8


class Pace:
    """The time that a step has left. Its first part does not count: that waits for workers to start."""

    def __init__(self, total: float) -> None:
        self.total, self.done = total, 0.0
        self._first, self._parts = (0.0, 0.0), 0

    def advance(self, amount: float, now: float) -> str:
        """Count a finished part. Returns the estimate as text, which is empty until it means something."""
        self.done, self._parts = self.done + amount, self._parts + 1
        if self._parts == 1:
            self._first = now, self.done
        seconds, done = now - self._first[0], self.done - self._first[1]
        if (
            seconds < _SETTLING_SECONDS
            or self._parts <= _SETTLING_PARTS
            or not 0 < done < self.total - self._first[1]
        ):
            return ""
        return f"about {seconds * (self.total - self.done) / done:,.0f} s remaining"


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
        """Yield a function to call after each of `total` parts, or with the amount that is done.

        A step without a title is too short to show.
        """
        if not title:
            yield lambda amount=1: None
            return
        pace, start = Pace(total), time.monotonic()
        if self.shown and sys.stderr.isatty():
            from rich import console, progress

            columns = (
                progress.TextColumn("{task.description:<28}", markup=False),
                progress.BarColumn(),
                progress.TaskProgressColumn(),
                progress.TimeElapsedColumn(),
                progress.TextColumn("{task.fields[left]}"),
            )
            with progress.Progress(*columns, console=console.Console(stderr=True)) as bar:
                task = bar.add_task(title, total=total, left="")

                def draw(amount: float = 1) -> None:
                    bar.update(task, advance=amount, left=pace.advance(amount, time.monotonic()))

                yield draw
            return
        last = start

        def advance(amount: float = 1) -> None:
            nonlocal last
            left = pace.advance(amount, now := time.monotonic())
            if now - last > _LOG_SECONDS and pace.done < total:
                last = now
                self.say(f"{title}: {pace.done / total:.0%}" + (f", {left}" if left else ""))

        yield advance
        self.say(f"{title}: done in {time.monotonic() - start:.1f} s")
