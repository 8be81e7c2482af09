"""Simulating one chunk, the same way in every process that does it."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager

from evtsim._progress import silenced
from evtsim._study import chunks, provenance
from evtsim._study.kinds import load_kind
from evtsim._study.plan import Task
from evtsim._study.protocol import StudyContext
from evtsim._study.summary import label


def make_chunk(kind: str, task: Task, context: StudyContext) -> bytes:
    """The file for this task."""
    began = time.perf_counter()
    with silenced():
        outcomes = load_kind(kind).simulate(task.cell, task.start, task.stop, context)
    made = provenance.of_chunk(context.backend, time.perf_counter() - began)
    return chunks.encode(task.cell_id, task.start, task.stop, outcomes, made)


def describe(task: Task) -> str:
    return f"replicates {task.start} to {task.stop - 1} of the cell {label(task.cell)}"


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep sums in one order. Only a loaded BLAS can be limited, so SciPy's is loaded first."""
    import scipy.linalg  # noqa: F401
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        yield
