"""Timing and printing, shared by the benchmarks."""

import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable
from importlib.metadata import version


def machine() -> str:
    """The hardware and the versions that the figures belong to."""
    from llvmlite import binding

    cpu = os.environ.get("NUMBA_CPU_NAME") or binding.get_host_cpu_name()
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
    return f"{cpu}, {os.cpu_count()} cores; Python {platform.python_version()}, {packages}"


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least wall time of `work`, after one call that warms caches and compiles."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_megabytes(code: str) -> float:
    """The peak resident memory of a fresh Python process that runs `code` (Linux)."""
    report = "print(next(s for s in open('/proc/self/status') if 'VmHWM' in s).split()[1])"
    run = subprocess.run(
        [sys.executable, "-c", f"{code}\n{report}"], check=True, stdout=subprocess.PIPE, text=True
    )
    return int(run.stdout.split()[-1]) * 1024 / 1e6


def speedup(work: str, ours: float, against: str, theirs: float, goal: float | None = None) -> None:
    """Print how many times faster `ours` is than `theirs`, both in seconds for the same work."""
    detail = f"{work}: {duration(ours)}; {against}: {duration(theirs)}"
    figure(detail, theirs / ours, "x", at_least=goal)


def figure(
    what: str,
    value: float,
    unit: str,
    *,
    at_least: float | None = None,
    at_most: float | None = None,
) -> None:
    """Print one measured figure, and whether it meets its goal."""
    goal = ""
    if at_least is not None:
        goal = f"  [goal >= {at_least:g}: {'met' if value >= at_least else 'MISSED'}]"
    if at_most is not None:
        goal = f"  [goal <= {at_most:g}: {'met' if value <= at_most else 'MISSED'}]"
    print(f"{value:10.4g} {unit:<3} {what}{goal}", flush=True)


def duration(time_taken: float) -> str:
    """Seconds in a readable unit."""
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("us", 1e-6)):
        if time_taken >= size:
            return f"{time_taken / size:.3g} {unit}"
    return f"{time_taken * 1e9:.3g} ns"
