"""Simulating one chunk, the same way in every process that does it."""

from __future__ import annotations

import hashlib
import platform
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from evtsim._core.errors import InputError
from evtsim._core.progress import silenced
from evtsim._study import chunks, provenance
from evtsim._study.kinds import load_kind
from evtsim._study.plan import Task
from evtsim._study.protocol import StudyContext
from evtsim._study.store import Store
from evtsim._study.summary import label


def make_chunk(kind: str, task: Task, context: StudyContext) -> bytes:
    """The file for this task."""
    provenance.require_promised_gpu(context.backend)
    began = time.perf_counter()
    _check_sources(task, context)
    with silenced():
        outcomes = load_kind(kind, context.folder).simulate(
            task.cell, task.start, task.stop, context
        )
    _check_sources(task, context)
    made = provenance.of_chunk(context.backend, time.perf_counter() - began)
    return chunks.encode(task.cell_id, task.start, task.stop, outcomes, made)


def store_chunk(store: Store, kind: str, context: StudyContext, task: Task) -> str:
    """Simulate the task and write its file. Gives the device that simulated it."""
    store.write_chunk(task, make_chunk(kind, task, context))
    return provenance.device(context.backend)


def import_kind(kind: str, folder: Path) -> None:
    """What a worker does before its first job."""
    load_kind(kind, folder)


def _check_sources(task: Task, context: StudyContext) -> None:
    """A file that is edited during a run must not leave outcomes under its old hash."""
    for name, digest in task.cell.sources.items():
        path = context.folder / name
        if not name.endswith(".py") and name in sys.modules:
            path = Path(getattr(sys.modules[name], "__file__", None) or "")
        if path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() != digest:
            raise InputError(
                f"The file {name} has changed since this run began, or differs on the host "
                f"{platform.node()}. Undo the change to resume, or run again with --redo-changed."
            )


def describe(task: Task) -> str:
    return f"replicates {task.start} to {task.stop - 1} of the cell {label(task.cell)}"


class _BlasLimit:
    """BLAS has one limit for the process, so the first caller sets it and the last one lifts it."""

    lock, callers, undo = threading.Lock(), 0, ExitStack()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep sums in one order. Only a loaded BLAS can be limited, so SciPy's is loaded first."""
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    pools = ThreadpoolController()
    with pools.select(user_api="openmp").limit(limits=1):  # whose limit is each thread's own
        with _BlasLimit.lock:
            if not _BlasLimit.callers:
                for blas in pools.select(user_api="blas").lib_controllers:
                    # threadpoolctl 3.8's public setter heeds only the first thread to call it.
                    limit = getattr(blas, "_real_set_num_threads", blas.set_num_threads)
                    _BlasLimit.undo.callback(limit, blas.num_threads)
                    limit(1)
            _BlasLimit.callers += 1
        try:
            yield
        finally:
            with _BlasLimit.lock:
                _BlasLimit.callers -= 1
                if not _BlasLimit.callers:
                    _BlasLimit.undo.close()
