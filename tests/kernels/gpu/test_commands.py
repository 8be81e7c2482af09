"""The commands that check a GPU, and that compile for one without it."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from benchmarks import gpu as command
from benchmarks import gpu_compile, twins, workloads

pytest.importorskip("jax")

from evtsim_kernels.gpu import device

BARE = """
import importlib.metadata, importlib.util, sys
kept = {"numpy", "scipy", "numba", "llvmlite", "jax", "jaxlib", "ml_dtypes", "opt_einsum"}
for name, owners in importlib.metadata.packages_distributions().items():
    if name not in kept and "evtsim" not in owners and name not in sys.modules:
        sys.modules[name] = None
"""

THUNKS = """\
001: kCopy  [source | next=002 (1)] kCopy
002: kWhile [prev=001 (1) | next=007 (1)]
condition:
    003: kCustomKernel [source | sink] compare grid: [1, 1, 1] threads: [1, 1, 1]
  body:
    004: kCustomKernel [source | next=005 (1)] slice grid: [1, 1, 1] threads: [1, 1, 1]
    005: kCustomKernel [prev=004 (1) | next=006 (1)] walk grid: [2048, 1, 1] threads: [128, 1, 1]
    006: kCustomKernel [prev=005 (1) | sink] add grid: [1, 1, 1] threads: [1, 1, 1]
007: kCustomKernel [prev=002 (1) | sink] last grid: [2048, 1, 1] threads: [128, 1, 1]
"""


def bare(code):
    """Run `code` where only NumPy, SciPy, Numba and JAX can be imported."""
    arguments = [sys.executable, "-c", BARE + code]
    return subprocess.run(arguments, cwd=Path(__file__).parents[3], capture_output=True, text=True)


@pytest.fixture
def a_cpu(monkeypatch):
    monkeypatch.setattr(device, "describe", lambda: "cpu")


def test_the_command_refuses_a_cpu(a_cpu, capsys):
    assert command.main([]) == 2
    captured = capsys.readouterr()
    assert "no GPU" in captured.err and "--allow-cpu" in captured.err
    assert captured.out == ""


@pytest.fixture
def cases(a_cpu, monkeypatch):
    """All that the command checks is what a test puts here."""
    cases = {}
    monkeypatch.setattr(twins, "cases", lambda: cases)
    monkeypatch.setattr(twins, "path_operations", dict)
    monkeypatch.setattr(workloads, "workloads", lambda share: [])
    monkeypatch.setattr(command, "_critical_values", lambda *_: None)
    monkeypatch.setattr(command.pool, "default_threads", lambda: 1)
    return cases


@pytest.mark.parametrize(("left", "status"), [(100, 0), (0, 3)])
def test_checks_that_were_skipped_are_no_pass(cases, left, status, monkeypatch, capsys):
    cases["right"] = twins.stable(1.5, 1)
    monkeypatch.setattr(command.Steps, "left", lambda _: left)
    assert command.main(["--allow-cpu"]) == status
    out = capsys.readouterr().out
    assert ("Every check passed" in out) == (status == 0)
    assert ("No time was left for: right" in out) == (status == 3)


def test_the_command_goes_on_after_a_wrong_value_or_an_error(cases, capsys):
    wrong, right = twins.stable(1.5, 1)._replace(tolerance=0.0), twins.stable(1.5, 1)
    cases |= {"wrong": wrong, "broken": right._replace(after=()), "right": right}
    assert command.main(["--allow-cpu"]) == 1
    out = capsys.readouterr().out
    expected = (
        "FAILED wrong",
        "FAILED broken: TypeError",
        "ok     right",
        "/s  right",
        "none of this",
    )
    assert all(words in out for words in expected)
    assert "goal" not in out


def test_a_time_that_is_scaled_up_is_called_an_estimate():
    assert "estimate, from 1 of 3" in command._time_chunks([1, 2, 3], abs, 1, -np.inf, [])[1]
    assert "estimate" not in command._time_chunks([1, 2, 3], abs, 1, np.inf, [])[1]


@pytest.mark.slow
def test_every_workload_needs_only_the_simulations_libraries():
    """They are traced here, which also counts what a card would be asked."""
    run = bare("""
from benchmarks import from_source, gpu_trace
trace = gpu_trace.install(None)
from benchmarks import gpu, twins, workloads
from evtsim_kernels.gpu import device
twins.cases(), twins.path_operations()
with device.as_a_card():
    for workload in workloads.workloads():
        trace.reset()
        workloads.simulate(workload.chunks[0], "jax")
        counts = trace.counts
        print(counts["reads"] / counts["tiles"], counts["used"] / counts["lanes"])
        assert counts["lanes"] / counts["tiles"] >= 2**16, f"{workload.name} has a CPU's batches"
""")
    assert run.returncode == 0, run.stderr
    reads, fill = np.loadtxt(run.stdout.splitlines()).T
    assert len(reads) == 10 and reads.max() <= 3 and fill.min() >= 0.8


@pytest.mark.slow
def test_the_whole_rehearsal_passes_with_only_those_libraries():
    run = bare("from benchmarks import gpu; sys.exit(gpu.main(['--allow-cpu', '--seconds=900']))")
    assert run.returncode == 0, run.stdout + run.stderr
    assert "tables/envelopes: JAX" in run.stdout and "No time was left" not in run.stdout


def test_launches_and_reads_are_counted_from_the_compilers_lists():
    fixed = 'w = while(t), backend_config={"known_trip_count":{"n":"16"}}'
    found = gpu_compile.launches(THUNKS, fixed)
    assert found == {"launches": 2 + 16 * 3, "turn": 3, "small": 1, "reads": 0}
    assert gpu_compile.launches(THUNKS, "w = while(t)\nc = conditional(p)")["reads"] == 2


def test_kernels_whose_registers_cannot_be_read_are_no_pass():
    said = "8 bytes spill stores\nUsed 40 registers\n4 bytes spill stores\nUsed 32 registers"
    assert gpu_compile.resources(THUNKS, said) == {"registers": 40, "spills": 12}
    assert gpu_compile.resources(THUNKS.splitlines()[0], "") == {"registers": 0, "spills": 0}
    with pytest.raises(RuntimeError, match="could not be read"):
        gpu_compile.resources(THUNKS, "")


def test_a_count_past_its_budget_or_without_one_fails():
    budget = {"walk": {"turn": 2, "spills": 0}}
    assert gpu_compile.past_budget({"walk": {"turn": 1, "spills": 0}}, budget) == []
    (fault,) = gpu_compile.past_budget({"walk": {"turn": 2, "spills": 8}}, budget)
    assert "spills is 8" in fault
    assert len(gpu_compile.past_budget({"new": {"turn": 1}}, budget)) == 2
