"""The JAX kernels against their twins, on the device that JAX picks."""

import inspect
import pkgutil

import numpy as np
import pytest

from benchmarks import twins
from evtsim_kernels import gpu
from evtsim_kernels.backends import kernels
from evtsim_kernels.bridge_plan import band_plan, band_times, weighted_plan
from evtsim_kernels.quantiles import outside

jax = pytest.importorskip("jax")

CASES = twins.cases()


def assert_agrees(case, count=300):
    assert case.error("numpy", count) <= case.tolerance


@pytest.mark.parametrize("twin", ["numpy", "numba"])
@pytest.mark.parametrize("unit", CASES)
def test_kernel_agrees_with_its_twins(unit, twin):
    assert CASES[unit].error(twin, 300) <= CASES[unit].tolerance


def test_the_comparison_fails_for_other_paths():
    class Shifted(twins.Case):
        def call(self, backend, count, start=twins.START):
            return super().call(backend, count, start + (backend == "jax"))

    for case in CASES.values():
        assert Shifted(*case).error("numpy", 20) > case.tolerance


def test_every_twin_is_checked_and_has_the_same_signature():
    ours = {module.name for module in pkgutil.iter_modules(gpu.__path__)}
    theirs = {m.name for m in pkgutil.iter_modules([gpu.__path__[0].removesuffix("gpu") + "cpu"])}
    found = set()
    for module in ours & theirs - {"random"}:
        for name, twin in inspect.getmembers(kernels("numba", module), inspect.isfunction):
            if twin.__module__.endswith(f"cpu.{module}") and not name.startswith("_"):
                found.add(f"{module}.{name}")
                signature = inspect.signature(getattr(kernels("jax", module), name))
                assert signature == inspect.signature(twin)
    assert found == {case.kernel for case in CASES.values()}


def test_the_words_are_those_of_jax_itself():
    from jax.extend.random import threefry_2x32

    path = threefry_2x32(np.uint32(twins.KEY), np.uint32([7, 1]))
    expected = threefry_2x32(path, np.uint32([2, 0]))
    assert (kernels("jax", "draws").bits(twins.KEY, 2**32 + 7, 1, 3)[0, 2] == expected).all()


@pytest.mark.parametrize(("count", "size"), [(0, 5), (5, 0), (1, 1), (20_001, 1), (3, 20_001)])
def test_draws_of_any_shape(count, size):
    for unit in ("pair of words", "normal"):
        assert_agrees(CASES[unit]._replace(after=(size,)), count)


@pytest.mark.parametrize(
    ("alpha", "beta", "s0"),
    [
        (2, 0, False),
        (1, 0, False),
        (1, -0.7, False),
        (1 + 1e-9, 1, True),
        (0.5, 1, True),
        (0.1, -1, False),
    ],
)
def test_stable_laws(alpha, beta, s0):
    assert_agrees(twins.stable(alpha, beta, s0, first=2**31 - 50))


@pytest.mark.parametrize(
    ("xi", "method", "steps", "opens"),
    [
        (-3.0, "corrected", 2, (0,)),
        (0.0, "published", 33, (0,)),
        (0.7, "corrected", 64, (0, 2, 10)),
        (0.4, "published", 1301, (0, 2, 514, 1200)),
    ],
)
def test_bands_with_openings_and_several_pages(xi, method, steps, opens):
    assert_agrees(twins.bridge(band_plan(xi, method, band_times(xi, 0.1, steps), opens)))


@pytest.mark.parametrize("statistic", ["sup", "sup_abs", "integral"])
def test_weighted_statistics(statistic):
    times = np.linspace(0.1, 0.9, 602)
    assert_agrees(twins.bridge(weighted_plan(statistic, times, np.cos(5 * times))))


@pytest.mark.parametrize("xi", [0.501, 0.999])
def test_series(xi):
    assert_agrees(twins.series(xi))


@pytest.mark.parametrize(
    ("xi", "nodes", "bounds"),
    [(0.0, [1, 2, 3, 40], 4), (-2.0, [30, 5000], 16), (0.9, [9, 300], 17)],
)
def test_pivot_with_empty_groups_jumps_and_many_bounds(xi, nodes, bounds):
    assert_agrees(twins.pivot(xi, nodes, bounds))


@pytest.mark.parametrize(
    ("xi", "n", "k"), [(0.0, 1, 1), (-1.0, 300, 300), (1e-310, 10**12, 129), (2.0, 5000, 2500)]
)
def test_top_of_a_sample(xi, n, k):
    assert_agrees(twins.top(xi, n, k), 70)


@pytest.mark.parametrize(
    ("xi", "first", "k"), [(0.0, 2, 2), (-20.0, 2, 300), (0.99, 129, 129), (-0.3, 1500, 2500)]
)
def test_replicates(xi, first, k):
    assert_agrees(twins.ratios(xi, first, k), 70)


@pytest.mark.parametrize("unit", ["band step", "integral step", "S and T"])
def test_only_the_values_outside_the_gaps_come_back(unit):
    case = CASES[unit]
    rows = case.values("jax", 9001)
    for gaps in (
        rows[:, [100, -100]],  # the ends are values, and are kept
        np.column_stack([np.full(len(rows), -np.inf), rows[:, -1]]),
        np.tile([-np.inf, np.inf], (len(rows), 1)),
    ):
        gaps = gaps.astype(np.float64)
        kept = case._replace(after=(gaps,)).call("jax", 9001)
        for ours, expected in zip(kept, outside(rows, gaps), strict=True):
            assert np.array_equal(np.sort(ours), expected)


@pytest.mark.parametrize("unit", CASES)
def test_the_bytes_do_not_depend_on_the_cuts(unit):
    case = CASES[unit]
    parts = [case.values("jax", count, twins.START + at) for at, count in ((0, 37), (37, 163))]
    whole = np.concatenate(parts, axis=-1 if case.path_to_a_lane else 0)
    if case.kernel.startswith(("bridge", "series")):
        whole.sort(axis=1)
    assert np.array_equal(whole, case.values("jax", 200))


def test_one_compilation_serves_any_xi_paths_and_steps(compilations):
    def run(xi, count, steps):
        opens = (0, steps // 4 * 2)
        for case in (
            twins.bridge(band_plan(xi, "corrected", band_times(xi, 0.2, steps), opens)),
            twins.stable(1 + xi, xi),
            twins.series(0.75 + xi / 5),
            twins.pivot(xi, [3, steps // 10]),
            twins.top(xi, 5000, 600 + steps),
            twins.ratios(xi, 20, 600 + steps),
        ):
            case.call("jax", count if case.path_to_a_lane else count % 100)

    run(0.25, 10, 64)
    jax.jit(lambda x: x + 1)(0)
    assert compilations, "the listener hears a compilation"
    compilations.clear()
    for arguments in ((0.0, 1, 40), (0.4, 9001, 130), (-0.5, 777, 701)):
        run(*arguments)
    assert compilations == []
