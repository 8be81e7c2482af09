"""Local workers: this process, and fresh interpreters that are fed through pipes.

A fresh interpreter needs no main guard, and is safe after threads or JAX have started. This process
works while the others start, so a small study ends without waiting for them. Each worker does its
jobs in turn, so a crash can be traced to one of them.
"""

from __future__ import annotations

import contextvars
import functools
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, Self, TypeVar

_Job = TypeVar("_Job")
_Done = TypeVar("_Done")
_NONE = object()
_QUICK_SECONDS = 0.25
_ONE_THREAD = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMEXPR")
_START = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)\n"
    "import sys; sys.path[:] = sys.argv[1:]\n"
    "from evtsim._study.worker import serve; serve()"
)


def nothing(*_: object) -> None:
    """A step that is not needed. Unlike a lambda, it can be sent to a worker."""


class _Round(NamedTuple):
    """The arguments of one call of `Workers.each`."""

    work: Callable[[Any], Any]
    jobs: Iterator[Any]
    done: Callable[[Any, Any], object]
    describe: Callable[[Any], str]


class Workers:
    """Up to `processes` workers inside a ``with`` block. Outside it, this process does all.

    A worker starts once `delay` seconds have passed and a job waits for it. It calls `warm_up`
    before it takes a job. With `here`, this process works too. No process outlives the block.
    """

    def __init__(
        self,
        processes: int = 0,
        *,
        here: bool = True,
        delay: float = 0.0,
        warm_up: Callable[[], object] = nothing,
    ) -> None:
        self.size = processes + here
        self._here, self._delay, self._warm_up = here, delay, warm_up
        lock = threading.RLock()
        self._offered, self._change = threading.Condition(lock), threading.Condition(lock)
        self._round = _Round(nothing, iter(()), nothing, str)
        self._waiting = self._busy = self._starting = 0
        self._failure: BaseException | None = None
        self._stopped = threading.Event()
        self._processes: list[subprocess.Popen[bytes]] = []

    def __enter__(self) -> Self:
        try:
            for _ in range(self.size - self._here):
                run = contextvars.copy_context().run
                threading.Thread(target=run, args=(self._feed,), daemon=True).start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        with self._change:
            self._stopped.set()
            self._offered.notify_all()
            for process in self._processes:
                process.kill()
        for process in self._processes:
            process.wait()

    def each(
        self,
        work: Callable[[_Job], _Done],
        jobs: Iterable[_Job],
        count: int,
        done: Callable[[_Job, _Done], object],
        describe: Callable[[_Job], str] = lambda _: "collecting",
    ) -> None:
        """Call ``done(job, work(job))`` for up to `count` jobs, in any order, until one fails.

        `work`, a job and its result must survive pickling. `done` runs in this process.
        """
        with self._change:
            self._round, self._waiting = _Round(work, iter(jobs), done, describe), count
            self._offered.notify_all()
        while self._here and (job := self._take()) is not _NONE:
            self._finish(job, work(job))
        with self._change:
            while self._failure is None and (self._busy or self._waiting):
                self._change.wait(0.5)
            if self._failure is not None:
                raise self._failure

    def map(
        self,
        work: Callable[[_Job], _Done],
        jobs: Sequence[_Job],
        advance: Callable[[_Job], object] = nothing,
    ) -> list[_Done]:
        """The results of `work` in the order of the jobs. `advance` hears of each finished job."""
        results: dict[int, _Done] = {}

        def done(job: tuple[int, _Job], result: _Done) -> None:
            results[job[0]] = result
            advance(job[1])

        self.each(functools.partial(_unnumbered, work), enumerate(jobs), len(jobs), done)
        return [results[index] for index in range(len(jobs))]

    def _take(self) -> Any:
        with self._change:
            if not self._waiting or self._failure is not None:
                return _NONE
            job = next(self._round.jobs, _NONE)
            if job is _NONE:
                self._waiting = 0
                self._change.notify()
            else:
                self._waiting, self._busy = self._waiting - 1, self._busy + 1
            return job

    def _finish(self, job: Any, result: Any) -> None:
        with self._change:
            self._round.done(job, result)
            self._busy -= 1
            self._change.notify()

    def _await(self, wanted: Callable[[], object]) -> bool:
        """Wait until there is `wanted` work. False means that there never will be."""
        with self._offered:
            self._offered.wait_for(lambda: self._stopped.is_set() or wanted())
            return not self._stopped.is_set() and self._failure is None

    def _feed(self) -> None:
        self._stopped.wait(self._delay)
        try:
            with self._change:
                if not self._await(lambda: self._waiting > self._starting):
                    return
                self._starting += 1
                process = _start_worker()
                self._processes.append(process)
            with suppress(BrokenPipeError), process:
                _send(process, self._warm_up)
                self._receive(process, lambda: "as it started")
                with self._change:
                    self._starting -= 1
                while self._await(lambda: self._waiting):
                    self._keep_busy(process)
        except BaseException as error:
            self._fail(error)

    def _keep_busy(self, process: subprocess.Popen[bytes]) -> None:
        """When jobs are quick, keep one in hand: this thread may have to wait for the GIL."""
        sent: deque[Any] = deque()
        depth = 1
        while True:
            while len(sent) < depth and (job := self._take()) is not _NONE:
                _send(process, functools.partial(self._round.work, job))
                sent.append(job)
            if not sent:
                return
            began = time.monotonic()
            result = self._receive(process, lambda: f"in {self._round.describe(sent[0])}")
            self._finish(sent.popleft(), result)
            depth = 2 if time.monotonic() - began < _QUICK_SECONDS else 1

    def _fail(self, error: BaseException) -> None:
        with self._change:
            if not self._stopped.is_set():
                self._failure = self._failure or error
            self._change.notify()

    def _receive(self, process: subprocess.Popen[bytes], where: Callable[[], str]) -> Any:
        assert process.stdout is not None
        try:
            error, result = pickle.load(process.stdout)
        except (EOFError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                process.wait(5)
            process.kill()
            error = ChildProcessError(_death(process.wait(), where()))
        if error is None:
            return result
        if isinstance(error, str):
            error = ChildProcessError(f"A worker failed {where()}:\n{error}")
        self._fail(error)
        raise error


def _unnumbered(work: Callable[[_Job], _Done], job: tuple[int, _Job]) -> _Done:
    return work(job[1])


def _send(process: subprocess.Popen[bytes], call: Callable[[], object]) -> None:
    assert process.stdin is not None
    message = pickle.dumps(call)  # twice, so that the worker's listening thread imports nothing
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


def _death(status: int, where: str) -> str:
    how = f"exited with status {status}"
    if status < 0:
        how = f"was killed by signal {-status} ({signal.strsignal(-status)})"
    return (
        f"A worker process {how} {where}. A method or law may have crashed, or memory may have "
        "run out. Finished chunks are kept, and the same command resumes."
    )
