"""Check the JAX kernels on this machine's GPUs, and time them beside Numba on all its cores.

Run it in the source folder. It needs NumPy, SciPy, Numba and JAX, and no network or installation.
"""

import argparse
import contextlib
import importlib.util
import multiprocessing
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib.metadata import version
from typing import Any

from benchmarks import from_source, twins, workloads  # noqa: F401
from benchmarks.harness import duration, figure, machine, seconds
from benchmarks.workloads import Chunk, Workload, simulate
from evtsim_kernels import pool
from evtsim_kernels.backends import kernels

GOAL = 5e10  # path steps a second, on one H100
_CHECKED_PATHS = 1000
_REHEARSAL_LANES, _REHEARSAL_SHARE, _REHEARSAL_CHUNKS = 2**11, 0.002, 2
_PLANNED = 0.85  # of the time limit. The rest is for a step that runs over.


class Steps:
    """Runs steps one by one, and goes on after one that fails."""

    def __init__(self, limit: float) -> None:
        self.began, self.limit = time.monotonic(), limit
        self.failed: list[str] = []
        self.skipped: list[str] = []
        self.current = "starting"

    def left(self) -> float:
        return self.began + _PLANNED * self.limit - time.monotonic()

    def run(self, name: str, step: Callable[[], Any]) -> None:
        self.current = name
        if self.left() <= 0:
            self.skipped.append(name)
            return
        try:
            step()
        except Exception as error:
            self.verdict(False, f"{type(error).__name__}: {error}")

    def compare(self, twin: str, error: float, tolerance: float) -> None:
        self.verdict(error <= tolerance, f"{error:.2g} from {twin} (at most {tolerance:.2g})")

    def verdict(self, passed: bool, detail: str) -> None:
        print(f"{'ok' if passed else 'FAILED':<6} {self.current}: {detail}", flush=True)
        self.failed += [] if passed else [self.current]

    @contextlib.contextmanager
    def within_the_limit(self) -> Iterator[None]:
        """End the process at the limit, since nothing else interrupts a compiler that hangs."""

        def stop() -> None:
            self.verdict(False, f"still running after {self.limit:g} s. Raise --seconds.")
            for worker in multiprocessing.active_children():
                worker.kill()
            os._exit(1)

        timer = threading.Timer(self.began + self.limit - time.monotonic(), stop)
        timer.start()
        try:
            yield
        finally:
            timer.cancel()


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit status: 0 if all is well, 1 if a check fails, 2 without a GPU, 3 if time ran out."""
    parser = argparse.ArgumentParser(prog="python3 -m benchmarks.gpu", description=__doc__)
    parser.add_argument("--allow-cpu", action="store_true", help="without a GPU, rehearse in small")
    parser.add_argument("--seconds", type=float, default=285, help="the time limit (285)")
    options = parser.parse_args(arguments)
    steps = Steps(options.seconds)
    if importlib.util.find_spec("jax") is None:
        print("JAX is not installed. Run: pip install '.[cuda]'", file=sys.stderr)
        return 2
    device = kernels("jax", "device")
    rehearsal = device.describe().startswith("cpu")
    if rehearsal and not options.allow_cpu:
        print(
            "JAX found no GPU, so there is nothing to measure. Check the driver with nvidia-smi, "
            "and install the CUDA build: pip install '.[cuda]'. To try this command on the CPU, "
            "add --allow-cpu.",
            file=sys.stderr,
        )
        return 2
    print(f"Device: {device.describe()}{' (none of this is a GPU figure)' if rehearsal else ''}")
    print(f"Host: {machine()}, jax {version('jax')}", flush=True)
    small = device.as_a_card(_REHEARSAL_LANES) if rehearsal else contextlib.nullcontext()
    with steps.within_the_limit(), small:
        _run(steps, rehearsal)
    if steps.skipped:
        print(f"\nNo time was left for: {'; '.join(steps.skipped)}. Raise --seconds.")
    if steps.failed:
        print(f"\nFailed: {'; '.join(steps.failed)}.")
    elif not steps.skipped:
        print("\nEvery check passed.")
    print(f"That took {time.monotonic() - steps.began:.0f} s.")
    return 1 if steps.failed else 3 if steps.skipped else 0


def _run(steps: Steps, rehearsal: bool) -> None:
    """The steps, with those that matter most first."""
    cases = twins.cases() | twins.path_operations()
    whole = workloads.workloads(_REHEARSAL_SHARE if rehearsal else 1)
    if rehearsal:
        whole = [one._replace(chunks=one.chunks[:_REHEARSAL_CHUNKS]) for one in whole]
    print("\nEach kernel against its NumPy twin:", flush=True)
    for unit, case in cases.items():
        steps.run(unit, partial(_check, steps, case))
    print("\nQuantiles that the card selects, over many tiles:", flush=True)
    steps.run("critical values", partial(_critical_values, steps, rehearsal))
    cores = pool.default_threads()
    print(
        f"\nStudies and tables{' in small' if rehearsal else ''}, without storing them, by JAX in "
        f"one process and by Numba in {cores}:",
        flush=True,
    )
    with multiprocessing.get_context("spawn").Pool(cores) as workers:
        for index, one in enumerate(whole):
            allowed = steps.left() / (len(whole) - index + 1)  # the kernels' rates get a share too
            steps.run(one.name, partial(_time_whole, steps, one, workers, cores, allowed))
    print("\nEach kernel, with all its values copied back:", flush=True)
    for unit, case in cases.items():
        steps.run(f"the rate of {unit}", partial(_time_kernel, unit, case))


def _check(steps: Steps, case: twins.Case) -> None:
    steps.compare("NumPy", case.error("numpy", _CHECKED_PATHS), case.tolerance)


def _critical_values(steps: Steps, rehearsal: bool) -> None:
    tile = kernels("jax", "device").batch_rows(1)
    checked, paths = workloads.critical_values(5 * tile - 1001), tile * (5 if rehearsal else 512)
    error = twins.difference(simulate(checked, "jax"), simulate(checked, "numba"), 1)
    steps.compare("Numba", error, 1e-4)
    taken = seconds(partial(simulate, workloads.critical_values(paths), "jax"), repeats=1)
    what = f"path step, in {paths:,} paths" + ("" if rehearsal else " (the goal is for one H100)")
    figure(what, paths * twins.STEPS / taken, "/s", at_least=None if rehearsal else GOAL)


def _time_whole(steps: Steps, work: Workload, workers: Any, cores: int, allowed: float) -> None:
    """Compare the first chunk, which warms both sides up. Then time them in the time left."""
    end, first = time.monotonic() + allowed, work.chunks[0]
    with _compile_times() as compiling:
        warming = workers.starmap_async(simulate, [(first, "numba")] * cores, chunksize=1)
        error = twins.difference(simulate(first, "jax"), warming.get()[0], 1)
        steps.compare("Numba", error, work.tolerance)
        half = (time.monotonic() + end) / 2
        ours = _time_chunks(work.chunks, partial(simulate, backend="jax"), 1, half, compiling)
    numba = partial(workers.apply, partial(simulate, backend="numba"))
    theirs = _time_chunks(work.chunks, lambda chunk: numba((chunk,)), cores, end, [])
    words = f"JAX {ours[1]}, and {duration(sum(compiling))} compiling; Numba {theirs[1]}"
    figure(f"{work.name}: {words}", theirs[0] / ours[0], "x")


def _time_chunks(
    chunks: list[Chunk], work: Callable[[Chunk], Any], threads: int, end: float, pauses: list[float]
) -> tuple[float, str]:
    """The time for all chunks, less any new `pauses`, and the same in words.

    No chunk starts after `end`, and the time is then an estimate.
    """
    began = time.monotonic() - sum(pauses)

    def attempt(index: int) -> bool:
        if due := index < threads or time.monotonic() < end:
            work(chunks[index])
        return due

    done = sum(pool.ordered_map(attempt, range(len(chunks)), threads))
    taken = (time.monotonic() - sum(pauses) - began) * len(chunks) / done
    if done == len(chunks):
        return taken, duration(taken)
    return taken, f"{duration(taken)} (an estimate, from {done} of {len(chunks)} chunks)"


@contextlib.contextmanager
def _compile_times() -> Iterator[list[float]]:
    """A list that grows by the seconds that each program takes to lower and to compile."""
    from jax import monitoring

    times: list[float] = []

    def listen(event: str, taken: float, **_: Any) -> None:
        if event.endswith(("mlir_module_duration", "backend_compile_duration")):
            times.append(taken)

    monitoring.register_event_duration_secs_listener(listen)
    try:
        yield times
    finally:
        monitoring.unregister_event_duration_listener(listen)


def _time_kernel(unit: str, case: twins.Case) -> None:
    paths = case.tile_paths()
    figure(unit, paths * case.work / seconds(partial(case.call, "jax", paths), repeats=2), "/s")


if __name__ == "__main__":
    sys.exit(main())
