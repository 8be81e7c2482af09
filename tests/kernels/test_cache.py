"""The compile cache, in real processes, on a private copy of the kernels."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import evtsim_kernels
from evtsim_kernels.cpu import cache

PROBE = """
from evtsim_kernels.cpu.jit import kernel
from evtsim_kernels.cpu.probe_helper import value

@kernel
def probe():
    return value()
"""
HELPER = "from evtsim_kernels.cpu.jit import inline\n\n@inline\ndef value():\n    return {}\n"
RUN = "from evtsim_kernels.cpu.probe import probe; print(probe(), len(probe.stats.cache_hits))"


@pytest.mark.guarantee
def test_the_cache_is_used_and_never_stale_or_fatal(tmp_path):
    cpu = tmp_path / "evtsim_kernels" / "cpu"
    shutil.copytree(Path(evtsim_kernels.__file__).parent, cpu.parent)
    (cpu / "probe.py").write_text(PROBE)
    (cpu / "probe_helper.py").write_text(HELPER.format(1))

    def run(folder="cache", **variables):
        env = {**os.environ, "EVTSIM_CACHE_DIR": str(tmp_path / folder), **variables}
        command = [sys.executable, "-B", "-c", RUN]
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.split()

    compiled, loaded = ["1", "0"], ["1", "1"]
    assert run() == compiled
    (entry,) = (tmp_path / "cache").glob("*/*")
    entry.write_bytes(entry.read_bytes()[:-100])
    assert run() == compiled
    assert run() == loaded
    entry.write_bytes(entry.read_bytes() + b"!")  # which pickle alone would not notice
    assert run() == compiled
    assert run(NUMBA_CPU_NAME="generic") == compiled
    (tmp_path / "file").touch()  # even root can make no folder under a file
    assert run(folder="file/cache") == compiled
    (cpu / "probe_helper.py").write_text(HELPER.format(22))
    assert run() == ["22", "0"]


DRIVERS = """
import sys
from evtsim_kernels.cpu.jit import helper, kernel

def driver(step):
    @helper
    def shifted(x):
        return x + step

    @kernel
    def run(x):
        return shifted(x)

    return run

made = [driver(int(step)) for step in sys.argv[1:]]
print(*(run(1) for run in made), sum(len(run.stats.cache_hits) for run in made))
"""


def _output(tmp_path, code, *arguments):
    env = {**os.environ, "EVTSIM_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.run(
        command, env=env, capture_output=True, text=True, check=True
    ).stdout.split()


@pytest.mark.guarantee
def test_one_driver_closed_over_two_functions_gives_each_its_own_code(tmp_path):
    assert _output(tmp_path, DRIVERS, "10") == ["11", "0"]
    assert _output(tmp_path, DRIVERS, "20") == ["21", "0"]
    assert _output(tmp_path, DRIVERS, "10", "20", "30") == ["11", "21", "31", "2"]


@pytest.mark.guarantee
def test_a_change_in_numbas_private_interface_costs_only_the_cache(tmp_path):
    changed = "from numba.core.compiler import CompileResult as C; del C._rebuild\n"
    for _ in range(2):
        assert _output(tmp_path, changed + DRIVERS, "10") == ["11", "0"]


SOURCE = """
import types, numpy as np
from evtsim_kernels.cpu.jit import helper, kernel

CONSTANT, ARRAY, PAIR = 1.0, np.array([2.0]), (3.0, 0.0)
settings = types.ModuleType("settings")
settings.scale = 4.0

@helper
def inner(x, shift=5.0):
    return x + shift + 6.0

@kernel
def outer(x):
    return inner(x) * CONSTANT * ARRAY[0] * PAIR[0] * settings.scale - 7.0
"""


def test_all_that_decides_a_kernels_code_is_in_its_key():
    def entry(source, signature="(float64,)"):
        namespace = {"__name__": "probe"}
        exec(source, namespace)
        return cache._path(namespace["outer"].py_func, signature)

    edits = [(f"{number}.0", "9.0") for number in range(1, 8)] + [("x + shift", "x - shift")]
    entries = [entry(SOURCE.replace(*edit)) for edit in edits]
    entries += [entry(SOURCE), entry(SOURCE, "(float32,)")]
    assert len(set(entries)) == len(entries)
    assert entry(SOURCE + "# a comment") == entry(SOURCE)
