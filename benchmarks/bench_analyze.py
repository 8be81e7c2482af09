"""``evtsim analyze`` on ten million rows, against reading and sorting them with pandas.

Both sides are whole fresh processes, so both pay for their imports. The first run on a machine,
which compiles, is timed on a small file.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks import harness

ROWS = 10**7


def seconds(*arguments: object) -> float:
    command = [sys.executable, *map(str, arguments)]
    return harness.seconds(lambda: subprocess.run(command, check=True, capture_output=True), 2)


def first_run(folder: Path) -> None:
    """The CPU time with an empty compile cache, and then with the cache that this has filled."""
    file, environment = folder / "few.csv", os.environ | {"EVTSIM_CACHE_DIR": str(folder / "cache")}
    np.savetxt(file, np.random.default_rng(0).random(2000) ** -0.3, "%.3f")
    for which in ("a machine's first", "a later"):
        before = sum(os.times()[2:4])
        command = [sys.executable, "-m", "evtsim", "analyze", str(file)]
        subprocess.run(command, check=True, capture_output=True, env=environment)
        harness.figure(
            f"CPU time of {which} analyze, 2000 rows", sum(os.times()[2:4]) - before, "s"
        )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        first_run(Path(name))
        file, out = Path(name) / "losses.csv", Path(name) / "report"
        losses = np.random.default_rng(0).random(ROWS) ** -0.3
        pyarrow.csv.write_csv(pa.table({"loss": losses}), file)
        pandas = seconds(
            "-c", f"import numpy, pandas; numpy.sort(pandas.read_csv({str(file)!r})['loss'])"
        )
        for label, options in (("analyze", []), ("analyze with its report", ["--out", out])):
            ours = seconds("-m", "evtsim", "analyze", file, *options)
            times = f"{harness.duration(ours)}; read_csv and one sort: {harness.duration(pandas)}"
            goal = 3 if options else 2.5
            harness.figure(f"time of {label}, 1e7 rows: {times}", ours / pandas, "x", at_most=goal)
        code = (
            "import contextlib\nfrom evtsim._cli.main import main\n"
            "with contextlib.suppress(SystemExit):\n"
            f"    main(['analyze', {str(file)!r}, '--quantile', '0.9999', '--out', {str(out)!r}])"
        )
        harness.figure("its peak memory", harness.peak_megabytes(code), "MB", at_most=1500)
        size = (out / "report.html").stat().st_size / 1e6
        harness.figure("the report's size", size, "MB", at_most=5)


if __name__ == "__main__":
    main()
