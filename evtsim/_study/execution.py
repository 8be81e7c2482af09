"""Simulating one chunk, the same way in every process that does it."""

from __future__ import annotations

import hashlib
import platform
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from evtsim._core.errors import InputError
from evtsim._core.progress import silenced
from evtsim._study import chunks, provenance
from evtsim._study.kinds import load_kind
from evtsim._study.plan import Task
from evtsim._study.protocol import StudyContext
from evtsim._study.summary import label


def make_chunk(kind: str, task: Task, context: StudyContext) -> bytes:
    """The file for this task."""
    began = time.perf_counter()
    _check_sources(task, context)
    with silenced():
        outcomes = load_kind(kind).simulate(task.cell, task.start, task.stop, context)
    _check_sources(task, context)
    made = provenance.of_chunk(context.backend, time.perf_counter() - began)
    return chunks.encode(task.cell_id, task.start, task.stop, outcomes, made)


def _check_sources(task: Task, context: StudyContext) -> None:
    """A file that is edited during a run must not leave outcomes under its old hash."""
    for name, digest in task.cell.sources.items():
        path = context.folder / name
        if not name.endswith(".py") and name in sys.modules:
            path = Path(getattr(sys.modules[name], "__file__", None) or "")
        if path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() != digest:
            raise InputError(
                f"The file {name} has changed since this run began, or differs on the host "
                f"{platform.node()}. Undo the change to resume, or choose another output folder."
            )


def describe(task: Task) -> str:
    return f"replicates {task.start} to {task.stop - 1} of the cell {label(task.cell)}"


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep sums in one order. Only a loaded BLAS can be limited, so SciPy's is loaded first."""
    import scipy.linalg  # noqa: F401
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        yield
