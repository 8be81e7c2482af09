"""Running chunks on a Dask scheduler that the user runs. Only this process touches the store."""

from __future__ import annotations

import asyncio
import itertools
import queue
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any

from evtsim._core import checks
from evtsim._core.errors import InputError
from evtsim._study import provenance
from evtsim._study.execution import describe, make_chunks
from evtsim._study.kinds import load_kind
from evtsim._study.plan import Bundle, Plan
from evtsim._study.protocol import StudyContext
from evtsim._study.store import Store

_CONNECT_SECONDS = 10
_PATIENCE_SECONDS = 5
# An adaptive cluster grows only until the tasks that it has been sent would take five seconds. So
# it is sent many more than it has threads, though not all: a study may have millions.
_LEAST_IN_FLIGHT, _IN_FLIGHT_FOR_A_THREAD = 1000, 32
_CODE_BYTES_IN_FLIGHT = 2**28  # Each task carries the functions passed in Python, with their data.


@contextmanager
def connect(scheduler: Any) -> Iterator[Any]:
    """A client for an address, or the caller's own client, which is left open."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "Running on Dask needs its package `distributed`. In evtsim's source folder, run "
            "pip install '.[dask]'."
        ) from None
    if isinstance(scheduler, distributed.Client):
        yield scheduler
        return
    if not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"dask must be a scheduler's address or a Client, not {scheduler!r}.")
    try:
        with ThreadPoolExecutor(1) as apart:  # A notebook's own event loop is already running.
            apart.submit(asyncio.run, _greet(scheduler)).result()
    except Exception as error:
        cause = str(error).rstrip(".") or "what listens there does not answer as Dask does"
        raise InputError(
            f"Cannot reach a Dask scheduler at {scheduler!r}: {cause}. Start one with `dask "
            "scheduler`, and give the address that it prints, such as tcp://HOST:8786."
        ) from None
    with distributed.Client(scheduler, set_as_default=False) as client:
        yield client


async def _greet(address: str) -> None:
    """Shake hands first: a Client hangs on a malformed address, or on another service's port."""
    import dask.config
    import dask.utils
    from distributed import Security, comm

    if not address.startswith("inproc://"):
        checks.count("the port", comm.get_address_host_port(address)[1], 1, 65535)
    patience = dask.config.get("distributed.comm.timeouts.connect")
    default = patience == "30s"  # which is long to wait after a typing error
    seconds = _CONNECT_SECONDS if default else dask.utils.parse_timedelta(patience)
    opening = comm.connect(address, seconds, **Security().get_connection_args("client"))
    await (await asyncio.wait_for(opening, seconds + 1)).close()


def run_on_dask(
    client: Any,
    store: Store,
    plan: Plan,
    bundles: Iterator[Bundle],
    stored: Callable[[Bundle, str], None],
) -> None:
    """`stored` is told each bundle's device. The scheduler reassigns a lost worker's."""
    from distributed import KilledWorker

    context = plan.context()
    most = _CODE_BYTES_IN_FLIGHT // len(plan.code.packed)  # Its refusal is clearer than Dask's.
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    pending: dict[Any, Bundle] = {}
    next_count, told = 0.0, False
    try:
        while True:
            if time.monotonic() >= next_count:
                threads = sum(client.nthreads().values())
                wanted = _LEAST_IN_FLIGHT + _IN_FLIGHT_FOR_A_THREAD * threads
                window = max(min(wanted, most), 2 * threads + 2)
                next_count = time.monotonic() + 1
            for bundle in itertools.islice(bundles, max(0, window - len(pending))):
                job = _Job(plan.kind, plan.revision, bundle, context)
                future = client.submit(_simulate, job, pure=False)
                pending[future] = bundle
                future.add_done_callback(finished.put)
            if not pending:
                return
            try:
                future = finished.get(timeout=_PATIENCE_SECONDS)
            except queue.Empty:
                if client.status != "running":
                    raise CancelledError from None
                if threads == 0 and not told:
                    print("The Dask scheduler has no workers. Waiting for one.", file=sys.stderr)
                told = threads == 0
                continue
            bundle = pending.pop(future)
            try:
                files, device = future.result()
            except KilledWorker:
                raise ChildProcessError(
                    f"Dask workers died again and again in {describe(bundle)}. A method or law may "
                    "have crashed, or memory may have run out. Finished chunks are kept."
                ) from None
            store.write_chunks(bundle, files)
            future.release()
            stored(bundle, device)
    except CancelledError:
        raise ConnectionError(
            "The Dask scheduler is gone. Finished chunks are kept, and the same command resumes."
        ) from None
    finally:
        for future in pending:
            future.release()


class _Job:
    """A bundle and what it needs, in an object that Dask passes on without looking inside."""

    def __init__(self, kind: str, revision: int, bundle: Bundle, context: StudyContext) -> None:
        self.kind, self.revision, self.bundle, self.context = kind, revision, bundle, context


def _simulate(job: _Job) -> tuple[list[bytes], str]:
    """The chunks' files, and the device that simulated them."""
    _limit_blas()
    revision = load_kind(job.kind, job.context.folder).revision
    if revision != job.revision:
        raise InputError(
            f"A Dask worker has revision {revision} of the kind {job.kind}, and the study has "
            f"revision {job.revision}. Install the same version everywhere."
        )
    files = list(make_chunks(job.kind, job.bundle, job.context))
    return files, provenance.device(job.context.backend)


@cache
def _limit_blas() -> None:
    """For the worker's life: its threads share the limit, so none of them may restore it."""
    import scipy.linalg  # noqa: F401
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
