"""The grid's bias without Monte Carlo noise: the walk's density is carried through the steps."""

import numpy as np
import pytest
from scipy import stats

from evtsim._simulation.band_limits import default_steps
from evtsim_kernels import bridge_plan as column
from evtsim_kernels.bridge_plan import band_plan, band_times

NODES, WEIGHTS = np.polynomial.legendre.leggauss(500)


def _crossing_probability(plan, c):
    b, mass, variance = np.zeros(1), np.ones(1), 0.0
    for row in np.vstack([plan.openings, plan.steps[:-1]]).astype(float):
        keep, noise = row[column.KEEP], row[column.NOISE]
        variance = keep**2 * variance + noise**2
        low = -6 * variance**0.5
        high = min((c / plan.scales[0] - row[column.U_SHIFT]) / row[column.U_B], -low)
        after = low + (NODES + 1) / 2 * (high - low)
        density = np.exp(-0.5 * ((after[:, None] - keep * b) / noise) ** 2) @ mass
        b, mass = after, density * WEIGHTS * (high - low) / 2 / (noise * np.sqrt(2 * np.pi))
    return 1 - mass.sum()


def _wiener(eps, level):  # B(t)/t is a Brownian motion, and xi = 1e-9 is as good as 0
    return 1e-9, eps, level, 1e-9 * stats.norm.isf((1 - level) / 4) * np.sqrt((1 - eps) / eps)


@pytest.mark.parametrize(
    ("xi", "eps", "level", "c"),
    [
        (0.25, 0.2, 0.90, 1.42065),  # these four solve the first-passage integral equation
        (0.25, 0.2, 0.95, 1.63466),
        (-1, 0.2, 0.90, 1.22159),
        (-1, 0.2, 0.95, 1.35678),
        # the supremum of a whole bridge
        pytest.param(-1, 1e-4, 0.95, np.sqrt(-np.log(0.025) / 2), marks=pytest.mark.slow),
        pytest.param(*_wiener(0.02, 0.995), marks=pytest.mark.slow),
        _wiener(0.6, 0.8),
    ],
)
def test_c_is_within_a_twentieth_of_a_percent(xi, eps, level, c):
    plan = band_plan(xi, "published", band_times(xi, eps, default_steps(eps)))
    assert _crossing_probability(plan, c * 1.0005) < (1 - level) / 2
    assert _crossing_probability(plan, c * 0.9995) > (1 - level) / 2


def test_a_plain_maximum_would_fail():
    plan = band_plan(0.25, "published", band_times(0.25, 0.2, default_steps(0.2)))
    plan.steps[:, column.U_SHIFT] = plan.openings[:, column.U_SHIFT] = 0
    assert _crossing_probability(plan, 1.63466 * 0.99) < 0.025
