"""Where a simulation runs: its checked back end, threads and seed."""

import importlib.util
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from evtsim._core import checks
from evtsim._core.errors import InputError
from evtsim._core.progress import progress
from evtsim_kernels import backends, pool
from evtsim_kernels.streams import Key, stream_key

_Done = TypeVar("_Done")
_MOST_THREADS = 4096
_CPU_BATCH_COST = 2**23  # a few milliseconds: long beside a hand-over, short beside Ctrl-C
_CACHE_VALUES = 2**16  # float64 values that stay in a CPU's cache


@dataclass(frozen=True, kw_only=True)
class Engine:
    """Make one with `engine`. It imports no kernel until one is asked for."""

    backend: str
    threads: int
    seed: int

    def key(self, stream: str) -> Key:
        return stream_key(self.seed, stream)

    def apart(self, stream: str) -> "Engine":
        """An engine whose paths are independent of other streams', and of any user's seed."""
        low, high = self.key(stream)
        return replace(self, seed=low + (high << 32))

    def kernels(self, module: str) -> Any:
        return backends.kernels(self.backend, module)

    @property
    def device(self) -> str:
        """What the kernels run on: "cpu", or the name of JAX's accelerator."""
        return self.kernels("device").describe() if self.backend == "jax" else "cpu"

    @property
    def on_card(self) -> bool:
        """Whether the kernels' values lie on an accelerator, from which they are slow to copy."""
        return self.backend == "jax" and not self.kernels("device").layout().on_cpu

    @property
    def notes(self) -> tuple[str, ...]:
        return device_notes(self.backend, self.device)

    def batches(
        self,
        work: Callable[[int, int], _Done],
        total: int,
        *,
        cost: int,
        label: str,
        pilot: int = 0,
    ) -> Iterator[_Done]:
        """``work(start, count)`` over `total` items, in order, with a progress bar.

        An item takes about as long as `cost` bridge steps. Results must not depend on the cuts.
        Where a CPU's batches are larger than a `pilot`, the first has only that many items.
        """
        if self.backend == "jax":  # in the caller's thread, whose default device is its own
            size, threads, pilot = self.kernels("device").batch_size(cost, total), 1, 0
        else:
            size, threads = max(1, _CPU_BATCH_COST // cost), self.threads
            size -= size % 64 if size > 64 else 0  # whole vectors
        threads = 1 if total <= size else threads
        with progress(label, total) as advance:
            first = min(pilot or size, size, total)
            rest = ((first + start, count) for start, count in pool.spans(total - first, size))
            jobs = itertools.chain([(0, first)] if total else [], rest)
            for count, done in pool.ordered_map(lambda job: (job[1], work(*job)), jobs, threads):
                advance(count)
                yield done


def engine(backend: str = "numba", threads: int | None = None, seed: int = 0) -> Engine:
    """Check the three options that every simulation takes."""
    checks.choice("backend", backend, backends.PACKAGES)
    if backend == "jax" and not _jax_is_installed():
        raise InputError(
            "The jax back end needs JAX, which is not installed. In evtsim's source folder, run "
            "pip install '.[jax]' (the extra evtsim[jax]), or pip install '.[cuda]' for an "
            "NVIDIA GPU."
        )
    threads = pool.default_threads() if threads is None else threads
    return Engine(
        backend=backend,
        threads=checks.count("threads", threads, 1, _MOST_THREADS),
        seed=checks.seed(seed),
    )


def batch_rows(backend: str, width: int) -> int:
    """How many rows of `width` values to draw at once: a CPU cache's worth, or JAX's full tiles."""
    if backend == "jax":
        return int(backends.kernels(backend, "device").batch_rows(width))
    return max(1, _CACHE_VALUES // width)


def device_notes(backend: str, device: str) -> tuple[str, ...]:
    """The note that keeps a JAX run on the CPU from passing for one on a GPU."""
    if backend == "jax" and device.startswith("cpu"):
        return ("JAX found no GPU and ran on the CPU, where the numba back end is faster.",)
    return ()


def _jax_is_installed() -> bool:
    try:
        return importlib.util.find_spec("jax") is not None
    except ImportError:
        return False
