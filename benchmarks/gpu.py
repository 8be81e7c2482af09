"""Check the JAX kernels on this machine's GPUs against their NumPy twins, and time them."""

import argparse
import functools
import importlib.util
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import version

import evtsim
from benchmarks import twins
from benchmarks.harness import figure, machine, seconds
from evtsim_kernels.backends import kernels

GOAL = 5e10  # path steps a second, on one H100
_CHECKED_PATHS = 1000


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit status: 0 if every check passes, 1 if one fails, and 2 if there is no GPU."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.gpu", description=__doc__)
    parser.add_argument("--allow-cpu", action="store_true", help="run even without a GPU")
    allow_cpu = parser.parse_args(arguments).allow_cpu
    if importlib.util.find_spec("jax") is None:
        print("JAX is not installed. Run: pip install '.[cuda]'", file=sys.stderr)
        return 2
    name = kernels("jax", "device").describe()
    on_cpu = name.startswith("cpu")
    if on_cpu and not allow_cpu:
        print(
            "JAX found no GPU, so there is nothing to measure. Check the driver with nvidia-smi, "
            "and install the CUDA build: pip install '.[cuda]'. To try this command on the CPU, "
            "add --allow-cpu.",
            file=sys.stderr,
        )
        return 2
    print(f"Device: {name}{' (none of this is a GPU figure)' if on_cpu else ''}")
    print(f"Host: {machine()}, jax {version('jax')}\n", flush=True)
    cases = twins.cases()
    if not all([_agrees(unit, case) for unit, case in cases.items()] + [_whole_run_agrees()]):
        print("\nA check failed, so nothing was timed.", file=sys.stderr)
        return 1
    print()
    _time(cases, on_cpu)
    return 0


def _verdict(what: str, error: float, tolerance: float) -> bool:
    agrees = error <= tolerance
    print(f"{'ok' if agrees else 'FAILED':<6} {what}: {error:.2g} (at most {tolerance:g})")
    return agrees


def _agrees(unit: str, case: twins.Case) -> bool:
    error = case.error("numpy", _CHECKED_PATHS)
    return _verdict(f"{unit}, difference from NumPy", error, case.tolerance)


def _whole_run_agrees() -> bool:
    """Several batches, so every device works, and selects the tails of its tiles."""
    paths = 2 * kernels("jax", "device").batch_size(twins.STEPS) + 1001
    ours, theirs = (_critical_values(paths, backend) for backend in ("jax", "numba"))
    error = max(abs(ours.c - theirs.c), abs(ours.d - theirs.d))
    return _verdict(f"critical values of {paths:,} paths, difference from Numba", error, 1e-4)


def _critical_values(paths: int, backend: str = "jax"):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "JAX found no GPU")
        return evtsim.critical_values(0.25, paths=paths, steps=twins.STEPS, backend=backend)


def _time(cases: dict[str, twins.Case], on_cpu: bool) -> None:
    import jax

    device = kernels("jax", "device")
    found = device.devices()
    with jax.default_device(found[0]):
        name, lanes = device.describe(), device.layout().lanes
        for unit, case in cases.items():
            paths = lanes if case.path_to_a_lane else lanes // case.work
            paths *= 1 if on_cpu else 8
            taken = seconds(functools.partial(case.tails_only().call, "jax", paths))
            goal = GOAL if unit == "band step" and not on_cpu else None
            figure(f"{unit}, on {name}", paths * case.work / taken, "/s", at_least=goal)
    paths = len(found) * lanes * (2 if on_cpu else 512)
    rate = paths * twins.STEPS / seconds(lambda: _critical_values(paths), repeats=1)
    figure(f"path step of critical_values, {paths:,} paths, on {device.describe()}", rate, "/s")
    if not on_cpu:
        print("\nThe goal is for one H100. Every time includes the copies back to the host.")


if __name__ == "__main__":
    sys.exit(main())
