"""Quantiles and counts that a GPU works out itself, against those of the host."""

import numpy as np
import pytest

from benchmarks import twins
from evtsim._bands import calibration
from evtsim._core.engine import engine
from evtsim._simulation.quantiles import bridge_plan_quantiles
from evtsim_kernels.bridge_plan import band_plan, band_times
from evtsim_kernels.quantiles import Quantiles

pytest.importorskip("jax")

from evtsim_kernels.gpu import selection, tiles

pytestmark = pytest.mark.usefixtures("card")
LEVELS = np.array([0.001, 0.9, 0.91, 0.99])


def selected(values, paths):
    """From `values` by statistic, copy and path, of which the first 7 are not asked for."""

    def tile(layout, at):
        return values[:, :, at : at + layout.lanes]

    done = []
    found = selection.select(
        tiles.Source(1, *values.shape[:2], tile), LEVELS, 7, paths, done.append
    )
    assert sum(done) == paths
    return found


@pytest.mark.parametrize(
    ("statistics", "paths", "dtype"), [(18, 1000, np.float64), (3, 70_001, np.float32)]
)
def test_the_quantiles_are_the_order_statistics(statistics, paths, dtype):
    values = np.random.default_rng(1).standard_cauchy((statistics, 2, paths + 2100)).astype(dtype)
    found, errors = selected(values, paths)
    for row, ours, error in zip(values[:, :, 7 : 7 + paths], found, errors, strict=True):
        exact = np.quantile(row.astype(float), LEVELS, method="median_unbiased")
        assert ours == pytest.approx(exact, rel=1e-9)
        host = Quantiles(LEVELS)
        host.add(np.sort(row.ravel()), row.size)
        assert error == pytest.approx(host.result()[1], rel=1e-12)


@pytest.mark.parametrize("fault", ["ties", "drift"])
def test_what_the_windows_cannot_hold_gives_no_number(fault):
    values = np.random.default_rng(2).standard_normal((3, 2, 72_000)).astype(np.float32)
    values[1] = np.maximum(values[1], 0) if fault == "ties" else np.arange(72_000)
    assert selected(values, 70_001) is None


@pytest.mark.parametrize("quantiles", [3, 40])  # the second are left to the host
def test_a_table_of_openings_is_that_of_the_host(quantiles):
    plan = band_plan(0.2, "published", band_times(0.2, 0.1, 150), (0, 2, 12, 140))
    levels = np.linspace(0.99, 0.9, quantiles)
    ours, theirs = (
        bridge_plan_quantiles(engine(backend), plan, levels, paths=5000, start=11)
        for backend in ("jax", "numba")
    )
    assert np.array(ours) == pytest.approx(np.array(theirs), abs=1e-4)


def test_misses_are_counted_as_on_the_host():
    (plan,) = twins.pivot(0.25, [1, 2, 30, 90, 1500]).before
    windows = [(0, 0), (0, 1), (0, 4), (3, 4), (2, 2), (1, 3), (4, 4)]
    ours, theirs = (
        calibration.count_misses(engine(backend), plan, windows, range(5, 2000))
        for backend in ("jax", "numba")
    )
    assert theirs[2, 0] > theirs[2, -1]
    assert np.array_equal(ours, theirs)
