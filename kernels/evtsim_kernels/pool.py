"""The thread pool under which the serial kernels run."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

_Job = TypeVar("_Job")
_Done = TypeVar("_Done")


def default_threads() -> int:
    """The CPUs that this process may use, by its affinity and by Slurm's allocation."""
    affinity = getattr(os, "sched_getaffinity", None)
    cpus = len(affinity(0)) if affinity else os.cpu_count() or 1
    granted = os.environ.get("SLURM_CPUS_PER_TASK", "")
    return min(cpus, int(granted)) if granted.isdecimal() and int(granted) > 0 else cpus


def spans(total: int, size: int) -> Iterator[tuple[int, int]]:
    """(start, count) of the consecutive pieces of at most `size` that make up `total`."""
    return ((start, min(size, total - start)) for start in range(0, total, size))


def ordered_map(
    work: Callable[[_Job], _Done], jobs: Iterable[_Job], threads: int
) -> Iterator[_Done]:
    """`work` on each job, in order. Only a few results wait at once, so memory stays bounded."""
    if threads == 1:
        yield from map(work, jobs)
        return
    pool = ThreadPoolExecutor(threads, thread_name_prefix="evtsim")
    pending: deque[Future[_Done]] = deque()
    try:
        for job in jobs:
            pending.append(pool.submit(work, job))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
