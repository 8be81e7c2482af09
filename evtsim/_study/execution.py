"""Simulating one chunk, the same way in every process that does it."""

from __future__ import annotations

import hashlib
import platform
import sys
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from evtsim._core.errors import InputError
from evtsim._core.progress import silenced
from evtsim._study import chunks, provenance
from evtsim._study.kinds import load_kind
from evtsim._study.plan import Bundle
from evtsim._study.protocol import Cell, StudyContext, StudyKind
from evtsim._study.store import Store
from evtsim._study.summary import label


def simulate(
    kind: StudyKind, cells: Sequence[Cell], start: int, stop: int, context: StudyContext
) -> Sequence[Mapping[str, Any]]:
    """The outcomes of these replicates of one cell, or of each cell of a group."""
    with context._code.active(), silenced():
        if len(cells) == 1:
            return [kind.simulate(cells[0], start, stop, context)]
        return kind.simulate_together(cells, start, stop, context)  # type: ignore[attr-defined]


def make_chunks(kind: str, bundle: Bundle, context: StudyContext) -> Iterator[bytes]:
    """The file for each task."""
    provenance.require_promised_gpu(context.backend)
    began, (_, _, start, stop) = time.perf_counter(), bundle[0]
    cells = [task.cell for task in bundle]
    _check_sources(cells, context)
    outcomes = simulate(load_kind(kind, context.folder), cells, start, stop, context)
    _check_sources(cells, context)
    made = provenance.of_chunk(context.backend, (time.perf_counter() - began) / len(cells))
    for task, columns in zip(bundle, outcomes, strict=True):
        yield chunks.encode(task.cell_id, start, stop, columns, made)


def store_chunks(store: Store, kind: str, context: StudyContext, bundle: Bundle) -> str:
    """Simulate the tasks and write their files. Gives the device that simulated them."""
    store.write_chunks(bundle, make_chunks(kind, bundle, context))
    return provenance.device(context.backend)


def import_kind(kind: str, folder: Path) -> None:
    """What a worker does before its first job."""
    load_kind(kind, folder)


def _check_sources(cells: Sequence[Cell], context: StudyContext) -> None:
    """A file that is edited during a run must not leave outcomes under its old hash."""
    hashes = {
        name: digest for c in cells for name, digest in {**c.sources, **c.fingerprints}.items()
    }
    hashes.pop("__main__", None)  # A worker's is another. Its functions come with the task.
    for name, digest in hashes.items():
        path = context.folder / name
        if not name.endswith(".py") and name in sys.modules:
            path = Path(getattr(sys.modules[name], "__file__", None) or "")
        if path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() != digest:
            raise InputError(
                f"The file {name} has changed since this run began, or differs on the host "
                f"{platform.node()}. Undo the change to resume, or run again with --redo-changed."
            )


def describe(bundle: Bundle) -> str:
    _, cell, start, stop = bundle[0]
    others = f", or of the {len(bundle) - 1} that share its samples" if bundle[1:] else ""
    return f"replicates {start} to {stop - 1} of the cell {label(cell)}{others}"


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
