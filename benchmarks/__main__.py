"""Run each ``bench_NAME.py``, or only the names given, in a process of its own."""

import subprocess
import sys
from pathlib import Path

from benchmarks.harness import machine

available = [
    path.stem.removeprefix("bench_") for path in sorted(Path(__file__).parent.glob("bench_*.py"))
]
names = sys.argv[1:] or available
if unknown := set(names) - set(available):
    sys.exit(f"No benchmark {', '.join(sorted(unknown))}; there are {', '.join(available)}.")
print(machine(), flush=True)
status = 0
for name in names:
    print(f"\n== {name} ==", flush=True)
    status |= subprocess.run([sys.executable, "-m", f"benchmarks.bench_{name}"]).returncode
sys.exit(status)
