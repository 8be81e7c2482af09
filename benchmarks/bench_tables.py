"""A table look-up against simulating to the same accuracy, and the command's start-up."""

import math
import subprocess
import sys
from pathlib import Path

import evtsim
from benchmarks.harness import duration, figure, seconds, speedup


def main() -> None:
    point = (0.23, 0.17, 0.955)
    table, pilot = evtsim.critical_values(*point), evtsim.critical_values(*point, paths=10**6)
    paths = math.ceil(pilot.paths * (pilot.c_se / table.c_se) ** 2)
    look_up = seconds(lambda: [evtsim.critical_values(*point) for _ in range(1000)]) / 1000
    simulated = seconds(lambda: evtsim.critical_values(*point, paths=paths, threads=1), 1)
    speedup("a look-up", look_up, f"{paths:,} paths on one core", simulated, 1000)

    command = [Path(sys.executable).with_name("evtsim"), "critical", "--xi", "0.25"]
    ours, bare = (
        seconds(lambda line=line: subprocess.run(line, check=True, capture_output=True), 10)
        for line in (command, [sys.executable, "-c", "import numpy"])
    )
    detail = f"evtsim critical --xi 0.25: {duration(ours)}; importing NumPy: {duration(bare)}"
    figure(detail, ours / bare, "x", at_most=5)


if __name__ == "__main__":
    main()
