"""Compile every JAX program for an H100 with no card, and hold each to its recorded budget."""

import argparse
import importlib
import json
import os
import pkgutil
import re
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks import from_source  # noqa: F401

BUDGET = Path(__file__).with_name("gpu_budget.json")
LEAST_FILL = 0.8
_NOT_LAUNCHES = ("kWhile", "kConditional", "kSequential", "kCommandBuffer", "kDynamicSliceFusion")
_THUNK = re.compile(r"^( *)\d+: (k\w+)(.*)")
_PROGRAM_COUNTS = ("launches", "turn", "small", "reads", "registers", "spills", "memory")
_TILE_COUNTS = ("tiles", "calls", "launches", "reads", "kB back", "full")
_LEGEND = """
launches  kernels and copies in one call, with each loop's turns counted
turn      the most launches in one turn of a loop
small     the kernels of a single thread in that turn, beside the loop's own counter
reads     blocking reads in one call: branches, and loops whose trip count is not known
registers the most that one of its kernels uses
spills    the bytes that do not fit into registers
memory    temporary memory, in MiB
"""


def main(arguments: list[str] | None = None) -> int:
    """The exit status: 0 within the budget, 1 past it, and 2 without the compiler."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.gpu_compile", description=__doc__)
    parser.add_argument("--record", action="store_true", help="make these counts the budget")
    record = parser.parse_args(arguments).record
    with tempfile.TemporaryDirectory() as dump:
        # Without the second flag, JAX 0.11 dumps no PTX.
        flags = f"--xla_dump_to={dump} --xla_dump_emitter_re=ptx"
        os.environ.update(JAX_PLATFORMS="cpu", XLA_FLAGS=flags)
        os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "2")
        try:
            sharding, ptxas = _card(), _ptxas()
        except (ImportError, RuntimeError) as error:
            print(
                f"JAX's CUDA compiler is missing ({error}). Run: make gpu-compile", file=sys.stderr
            )
            return 2
        found, faults = _measure(sharding, ptxas, Path(dump))
    if record and not faults:
        lines = (f"  {json.dumps(name)}: {json.dumps(found[name])}" for name in sorted(found))
        BUDGET.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    faults += past_budget(found, json.loads(BUDGET.read_text()))
    print("", *(f"FAILED {fault}" for fault in faults), sep="\n")
    if faults:
        print("If a count is meant to rise, record it with: make gpu-compile RECORD=1")
    else:
        print(
            "Every count is within its budget. They come from the compiler: nothing ran on a GPU."
        )
    return int(bool(faults))


def past_budget(found: dict[str, dict[str, int]], budget: dict[str, dict[str, int]]) -> list[str]:
    faults = [f"{name} has a budget, but was not run" for name in budget if name not in found]
    faults += [f"{name} has no budget" for name in found if name not in budget]
    return faults + [
        f"{name}: {count} is {found[name][count]}, and its budget {allowed}"
        for name in found
        for count, allowed in budget.get(name, {}).items()
        if found[name][count] > allowed
    ]


def launches(thunks: str, optimised: str) -> dict[str, int]:
    """The counts of launches and reads, from XLA's list of thunks and the program's final text."""
    loops = re.findall(r" while\(.*", optimised)
    trips = [int(n) for loop in loops for n in re.findall(r'known_trip_count":{"n":"(\d+)', loop)]
    outside, turns, part = 0, [], ""
    for line in thunks.splitlines():
        if line.strip() in ("condition:", "body:"):
            part = line.strip()
            turns += [[]] if part == "body:" else []
        elif (thunk := _THUNK.match(line)) and thunk[2] not in _NOT_LAUNCHES:
            if not thunk[1] or not part:
                outside, part = outside + 1, ""
            elif part == "body:":  # with a known trip count, the condition is never run
                turns[-1].append("grid: [1, 1, 1] threads: [1, 1, 1]" in thunk[3])
    return {
        "launches": outside + max(trips, default=1) * sum(map(len, turns)),
        "turn": max(map(len, turns), default=0),
        "small": max((max(sum(turn) - 1, 0) for turn in turns), default=0),
        "reads": len(loops) - len(trips) + optimised.count(" conditional("),
    }


def resources(thunks: str, assembled: str) -> dict[str, int]:
    """The registers and spills, from what ptxas said of the kernels in XLA's list of thunks."""
    registers, spills = (
        [int(count) for count in re.findall(pattern, assembled)]
        for pattern in (r"Used (\d+) registers", r"(\d+) bytes spill stores")
    )
    if re.search(r": k(Custom)?Kernel", thunks) and not (registers and spills):
        raise RuntimeError(
            "A program launches kernels, but their registers and spills could not be read. This "
            "XLA may dump no PTX, or this ptxas report in other words. Use: make gpu-compile"
        )
    return {"registers": max(registers, default=0), "spills": sum(spills)}


def _card() -> Any:
    import jax
    from jax.experimental import topologies

    text = Path(__file__).with_name("h100.textproto").read_text()
    topology = topologies.get_topology_desc("h100", "cuda", target_config=text, topology="1x1x1")
    return jax.sharding.SingleDeviceSharding(topology.devices[0])


def _ptxas() -> Path:
    return Path(next(iter(importlib.import_module("nvidia.cuda_nvcc").__path__))) / "bin" / "ptxas"


def _measure(sharding: Any, ptxas: Path, dump: Path) -> tuple[dict[str, dict[str, int]], list[str]]:
    """The counts of each program and workload, and the faults that no budget can allow."""
    from benchmarks import gpu_trace

    trace = gpu_trace.install(sharding)
    from evtsim_kernels import gpu

    for module in pkgutil.iter_modules(gpu.__path__):
        importlib.import_module(f"{gpu.__name__}.{module.name}")
    runs = {}
    with gpu.device.as_a_card():
        for name, run in _runs():
            trace.reset()
            run()
            runs[name] = trace.calls, trace.counts
    found, by_key = {}, {}
    print(_LEGEND, _row("Program", _PROGRAM_COUNTS), sep="\n")
    for label, key in _labels(runs, trace.programs):
        found[label] = by_key[key] = _compile(trace.programs[key], ptxas, dump)
        print(_row(label, found[label].values()), flush=True)
    missed = trace.defined - trace.inlined - {name for name, _ in trace.programs}
    faults = [
        f"{name} was not compiled: add a case to benchmarks/twins.py" for name in sorted(missed)
    ]
    print("", _row("A chunk's tiles, and the counts for each", _TILE_COUNTS), sep="\n")
    for name, (calls, counts) in runs.items():
        total = Counter(calls=calls.total(), launches=0, reads=counts["reads"])
        for key, times in calls.items():
            total.update({count: times * by_key[key][count] for count in ("launches", "reads")})
        total["kilobytes"] = -(-counts["bytes"] // 1000)
        each = {count: -(-value // counts["tiles"]) for count, value in total.items()}
        found[name] = {"tiles": counts["tiles"]} | each  # small tiles are full too, but many
        fill = counts["used"] / counts["lanes"]
        print(_row(name, [*found[name].values(), f"{fill:.0%}"]))
        faults += [f"{name} fills {fill:.0%} of its tiles"] if fill < LEAST_FILL else []
    return found, faults


def _runs() -> Iterator[tuple[str, Any]]:
    """A chunk of every table and study, and a tile of every kernel."""
    from benchmarks import twins, workloads

    for workload in workloads.workloads():
        yield workload.name, partial(workloads.simulate, workload.chunks[0], "jax")
    yield "critical values", partial(workloads.simulate, workloads.critical_values(10**7), "jax")
    for unit, case in (twins.cases() | twins.path_operations()).items():
        yield unit, partial(case.call, "jax", case.tile_paths())


def _labels(runs: dict[str, Any], programs: Iterable[tuple[str, str]]) -> Iterator[tuple[str, Any]]:
    """Each program is named after the first run that needs it."""
    seen: Counter = Counter()
    for key in programs:
        label = f"{key[0]} ({next(name for name, (calls, _) in runs.items() if key in calls)})"
        seen[label] += 1
        yield label + f" {seen[label]}" * (seen[label] > 1), key


def _compile(traced: Any, ptxas: Path, dump: Path) -> dict[str, int]:
    from evtsim_kernels.gpu.tiles import settings

    before = set(dump.iterdir())
    with settings():
        compiled = traced.lower().compile()
    files = set(dump.iterdir()) - before
    (thunks,) = (file for file in files if file.name.endswith("thunk_sequence.txt"))
    said = "".join(
        subprocess.run(
            [ptxas, "-v", "-arch=sm_90a", "-o", os.devnull, file],
            capture_output=True,
            text=True,
            check=True,
        ).stderr
        for file in files
        if file.suffix == ".ptx" and ".entry" in file.read_text()
    )
    memory = {"memory": -(-compiled.memory_analysis().temp_size_in_bytes // 2**20)}
    listed = thunks.read_text()
    return launches(listed, compiled.as_text()) | resources(listed, said) | memory


def _row(label: str, cells: Iterable[Any]) -> str:
    return f"{label:<54}" + "".join(f"{cell:>10}" for cell in cells)


if __name__ == "__main__":
    sys.exit(main())
