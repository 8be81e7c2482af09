import mpmath
import numpy as np
import pytest

from evtsim._tail.newton import maximise, opened
from evtsim_kernels.cpu import spacings
from evtsim_kernels.reference import spacings as twin

LAWS = {
    "weibull": [[0, 3, 2], [-1, 2, 0.5], [-100, 103, 60]],
    "burr": [[1, 2, 3], [1, 0.1, -20], [-3, 1e-3, 900], [5, 1e6, 3]],
    "gamma": [[0, 1, 3], [0.01, 3, 0.3], [-50, 0.05, 1000]],
    "student": [[3, 1, 0], [3, 0.1, 0], [3, 1, 1e-5], [3, 1, 0.009], [2, 0.5, 0.3], [2, 0.1, 2]],
    "gpd": [[1, 6], [-3, 5], [0, 6], [1e-9, 6], [40, 5]],
}


def run(module, name, x, laws, count):
    gaps = np.abs(np.diff(x, prepend=x[0]))
    out = np.empty((len(laws), 3))
    log_gaps, counts = np.log(np.where(gaps > 0, gaps, 0.01)), np.full(len(laws), count)
    getattr(module, name)(x, log_gaps, np.array(laws, float), counts, out)
    return out


@pytest.mark.parametrize("count", [2, 17, 33, 290, 300])
@pytest.mark.parametrize("name", LAWS)
def test_kernel_matches_its_twin(name, count):
    x = np.sort(np.random.default_rng(0).gamma(3, size=300))
    x[10], x[290] = x[9], x[289]
    x = x[::-1].copy() if name == "gpd" else x
    ours, theirs = (run(module, name, x, LAWS[name], count) for module in (spacings, twin))
    assert np.isfinite(theirs).all()
    np.testing.assert_allclose(ours, theirs, rtol=1e-10, atol=1e-7)


def test_spacings_survive_where_the_distribution_function_rounds_to_one():
    x = np.array([1.0, 2.0, 2.0 + 1e-13, 9.0, 9.001, 30.0])
    with mpmath.workdps(60):
        survival = [mpmath.exp(-(mpmath.mpf(v) ** 2)) for v in x]
        exact = float(sum(mpmath.log(survival[i] - survival[i + 1]) for i in range(5)))
    assert run(spacings, "weibull", x, [[0, 1, 2]], 6)[0, 1] == pytest.approx(exact, abs=1e-9)


def test_newton_follows_a_curved_valley_from_many_starts():
    def rosenbrock(z, _):
        return -1e3 * (100 * (z[:, 1] - z[:, 0] ** 2) ** 2 + (1 - z[:, 0]) ** 2)

    found = maximise(rosenbrock, np.random.default_rng(0).uniform(-2, 2, (20, 2)))
    assert found.converged.all()
    np.testing.assert_allclose(found.points, 1, atol=1e-4)


def test_newton_stays_on_a_cap_only_if_the_maximum_is_beyond_it():
    peaks = np.array([-1.0, 2.0])
    found = maximise(lambda z, rows: -((opened(z[:, 0], 0) - peaks[rows]) ** 2), np.zeros((2, 1)))
    assert found.converged.all()
    np.testing.assert_allclose(opened(found.points[:, 0], 0), [0, 2], atol=1e-4)


@pytest.mark.parametrize("objective", [lambda z, _: z[:, 0], lambda z, _: np.sqrt(-1 - z[:, 0])])
def test_an_unbounded_or_undefined_objective_does_not_converge(objective):
    assert not maximise(objective, np.zeros((1, 1))).converged.any()
