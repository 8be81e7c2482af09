"""Local workers: this process, and fresh interpreters that are fed through pipes.

A fresh interpreter needs no main guard, and is safe after threads or JAX have started. This process
works while the others start, so a small study ends without waiting for them. Each worker does its
chunks in turn, so a crash can be traced to its replicates.
"""

from __future__ import annotations

import contextvars
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress

from evtsim._study.execution import describe, make_chunk, one_blas_thread
from evtsim._study.plan import Task
from evtsim._study.protocol import StudyContext
from evtsim._study.store import Store

_QUICK_SECONDS = 0.25
_ONE_THREAD = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMEXPR")
_START = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)\n"
    "import sys; sys.path[:] = sys.argv[1:]\n"
    "from evtsim._study.worker import serve; serve()"
)


class Workers:
    """Runs tasks until they are done or one fails. No process outlives `run`."""

    def __init__(
        self,
        store: Store,
        kind: str,
        context: StudyContext,
        tasks: Iterator[Task],
        advance: Callable[[float], None],
    ) -> None:
        self._store, self._kind, self._context, self._advance = store, kind, context, advance
        self._tasks, self._next = tasks, next(tasks, None)
        self._change = threading.Condition()
        self._busy = 0
        self._failure: BaseException | None = None
        self._stopped = threading.Event()
        self._processes: list[subprocess.Popen[bytes]] = []

    def run(self, processes: int, *, here: bool, delay: float = 0.0) -> None:
        """Start `processes` workers after `delay` seconds, and with `here` work beside them."""
        feeders = [
            threading.Thread(
                target=contextvars.copy_context().run, args=(self._feed, delay), daemon=True
            )
            for _ in range(processes)
        ]
        try:
            for feeder in feeders:
                feeder.start()
            if here:
                with one_blas_thread():
                    while task := self._take():
                        self._store.write_chunk(task, make_chunk(self._kind, task, self._context))
                        self._finish()
            with self._change:
                while self._failure is None and (self._busy or self._next):
                    self._change.wait(0.5)
                if self._failure is not None:
                    raise self._failure
        finally:
            with self._change:
                self._stopped.set()
                for process in self._processes:
                    process.kill()
            for process in self._processes:
                process.wait()

    def _take(self) -> Task | None:
        with self._change:
            if self._next is None or self._failure is not None or self._stopped.is_set():
                return None
            task, self._next = self._next, next(self._tasks, None)
            self._busy += 1
            return task

    def _finish(self) -> None:
        with self._change:
            self._busy -= 1
            self._advance(1)
            self._change.notify()

    def _feed(self, delay: float) -> None:
        self._stopped.wait(delay)
        try:
            with self._change:
                if self._stopped.is_set() or self._next is None:
                    return
                process = _start_worker()
                self._processes.append(process)
            with suppress(BrokenPipeError), process:
                _send(process, (self._store.folder, self._kind, self._context))
                self._receive(process, None)
                self._keep_busy(process)
        except BaseException as error:
            self._fail(error)

    def _keep_busy(self, process: subprocess.Popen[bytes]) -> None:
        """When chunks are quick, keep one in hand: this thread may have to wait for the GIL."""
        sent: deque[Task] = deque()
        depth = 1
        while True:
            while len(sent) < depth and (task := self._take()):
                _send(process, task)
                sent.append(task)
            if not sent:
                return
            began = time.monotonic()
            self._receive(process, sent[0])
            sent.popleft()
            self._finish()
            depth = 2 if time.monotonic() - began < _QUICK_SECONDS else 1

    def _fail(self, error: BaseException) -> None:
        with self._change:
            self._failure = self._failure or error
            self._change.notify()

    def _receive(self, process: subprocess.Popen[bytes], task: Task | None) -> None:
        assert process.stdout is not None
        try:
            error = pickle.load(process.stdout)
        except (EOFError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                process.wait(5)
            process.kill()
            error = ChildProcessError(_death(process.wait(), task))
        if error is not None:
            self._fail(error)
            raise error


def _send(process: subprocess.Popen[bytes], message: object) -> None:
    assert process.stdin is not None
    with suppress(OSError):  # The worker has died, which its next reply will show.
        pickle.dump(message, process.stdin)
        process.stdin.flush()


def _start_worker() -> subprocess.Popen[bytes]:
    limits = {f"{name}_NUM_THREADS": "1" for name in _ONE_THREAD}
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _START, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | limits | {"VECLIB_MAXIMUM_THREADS": "1"},
    )


def _death(status: int, task: Task | None) -> str:
    how = f"exited with status {status}"
    if status < 0:
        how = f"was killed by signal {-status} ({signal.strsignal(-status)})"
    return (
        f"A worker process {how} {f'in {describe(task)}' if task else 'as it started'}. A method "
        "or law may have crashed, or memory may have run out. Finished chunks are kept, and the "
        "same command resumes."
    )
