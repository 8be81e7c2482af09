import numpy as np
import pytest

from evtsim._tail.newton import maximise, opened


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


def test_the_axes_are_one_standard_error_long():
    root = np.random.default_rng(1).normal(size=(3, 3)) * [3, 30, 300]
    found = maximise(lambda z, _: -0.5 * (((z - 1) @ root.T) ** 2).sum(axis=1), np.zeros((1, 3)))
    np.testing.assert_allclose(found.points, 1, atol=1e-6)
    covariance = found.axes[0].T @ found.axes[0]
    np.testing.assert_allclose(covariance, np.linalg.inv(root.T @ root), rtol=1e-5)
