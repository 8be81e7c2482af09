"""What is done to shorten a machine's first run must change no result."""

import gc

import numba
import numpy as np
import pytest

from evtsim._tail.rounding import rounding_rows
from evtsim_kernels.cpu import jit
from evtsim_kernels.cpu.blocks import variance_ratios


def samples():
    """Continuous, on even grids, with three significant digits, converted, and below zero."""
    x = np.random.default_rng(1).pareto(1.5, 400) + 1
    digits = [float(f"{value:.3g}") for value in 5 * x]
    grids = [np.round(x / step) * step for step in (1, 0.1, 1 / 3, 1e-2)]
    return np.array([x, *grids, digits, np.log(grids[1]), grids[1] * 1e-7, grids[1] - 50, 0 * x])


def steps(x):
    return np.column_stack(rounding_rows(-np.sort(-x)[:, :300]))


def ratios(x):
    top = -np.sort(-x)[:, :151]
    return variance_ratios(x, top, top[:, [1, 40, 150]], np.arange(x.shape[1]) // 20)


@pytest.mark.parametrize("work", [steps, ratios])
def test_a_kernel_gives_the_same_bytes_as_plain_python_and_compiled(work, monkeypatch):
    monkeypatch.setattr(jit, "_INTERPRETED_TURNS", np.inf)
    interpreted = work(samples())
    monkeypatch.setattr(jit, "_INTERPRETED_TURNS", 0)
    assert work(samples()).tobytes() == interpreted.tobytes()
    assert np.unique(interpreted[:, -1]).size > 5


def test_small_jobs_are_interpreted_until_together_they_repay_compiling():
    @jit.kernel
    def double(x):
        return 2 * x

    for _ in range(4):
        assert jit.compiled_if_worthwhile(double, jit._INTERPRETED_TURNS // 4)(1) == 2
    assert not double.signatures
    assert jit.compiled_if_worthwhile(double, 1) is double


def test_a_helper_that_fastmath_code_has_used_stays_exact_in_a_kernel():
    @jit.helper
    def lost(x, small):
        return (x + small) - x

    def caller(x):
        return lost(x, 1.0)

    assert numba.njit(fastmath=True)(lambda x: lost(x, 1.0))(1e30) == 1.0
    kernel = numba.njit(pipeline_class=jit.KernelCompiler)(caller)  # with no cache to answer
    assert kernel(1e30) == 0.0
    assert gc.isenabled()
