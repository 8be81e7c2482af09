"""A progress bar on standard error that appears only once a run proves long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_QUIET_SECONDS = 1.5
_LOG_SECONDS = 10.0
_shown: ContextVar[bool] = ContextVar("evtsim_progress", default=True)


@contextmanager
def silenced() -> Iterator[None]:
    """Show no progress inside this block."""
    token = _shown.set(False)
    try:
        yield
    finally:
        _shown.reset(token)


@contextmanager
def progress(label: str, total: float) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with each amount of work done. Inner bars stay silent."""
    if not _shown.get():
        yield lambda _: None
        return
    meter = _Meter(label, total)
    try:
        with silenced():
            yield meter.advance
    finally:
        meter.close()


class _Meter:
    """A live bar on a terminal, and a line now and then in a log."""

    def __init__(self, label: str, total: float) -> None:
        self.label, self.total, self.done = label, total, 0.0
        self.due = time.monotonic() + _QUIET_SECONDS
        self.first: tuple[float, float] | None = None
        self.bar: Any = None

    def advance(self, amount: float) -> None:
        self.done += amount
        now = time.monotonic()
        if self.first is None:  # the pace is taken from here, past compiling and starting up
            self.first = now, self.done
            self.due = max(self.due, now + _QUIET_SECONDS / 3)
        elif self.bar is not None:
            self.bar.update(self.bar.task_ids[0], completed=self.done)
        elif now >= self.due and self.first[1] < self.done < self.total and sys.stderr is not None:
            if sys.stderr.isatty():
                self._open_bar()
            else:
                pace = (now - self.first[0]) / (self.done - self.first[1])
                share, left = self.done / self.total, pace * (self.total - self.done)
                print(f"{self.label}: {share:.0%}, about {left:.0f} s left", file=sys.stderr)
                self.due = now + _LOG_SECONDS

    def _open_bar(self) -> None:
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        self.bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
        self.bar.add_task(escape(self.label), total=self.total, completed=self.done)
        self.bar.start()

    def close(self) -> None:
        if self.bar is not None:
            self.bar.stop()
