"""A weighted statistic that is infinite, or out of range, is refused and never given a number."""

import numpy as np
import pytest

import evtsim

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("statistic", "weight", "where"),
    [
        ("sup_abs", lambda t: 1 / (t - 0.3), "0.3"),
        ("sup", lambda t: abs(t - 0.71) ** -0.1, "0.71"),
        ("sup_abs", lambda t: np.tan(3 * t), "0.523599"),
        ("integral_square", lambda t: abs(t - 0.3) ** -0.5, "0.3"),
    ],
)
def test_a_pole_inside_the_interval_is_refused(statistic, weight, where):
    with pytest.raises(evtsim.InputError, match=f"towards t = {where} .*infinite"):
        evtsim.bridge_quantiles(0.95, statistic, weight, paths=1000)


@pytest.mark.parametrize(
    ("statistic", "weight"),
    [
        ("sup_abs", lambda t: (t > 0.3) * (2 - t)),
        ("sup_abs", lambda t: (t < 0.3) * t),
        ("sup_abs", lambda t: np.exp(-(((t - 0.4) / 1e-4) ** 2))),
        ("sup_abs", lambda t: 1 - abs(t - 0.5) ** 0.2),
        ("sup_abs", lambda t: np.minimum(abs(t - 0.3) ** -0.5, 100)),
        ("sup_abs", lambda t: np.sin(40 * t) * (t * (1 - t)) ** -0.25),
        ("integral_square", lambda t: abs(t - 0.3) ** -0.2),
    ],
)
def test_jumps_cusps_and_an_integrable_pole_are_simulated(statistic, weight):
    assert 0 < evtsim.bridge_quantiles(0.95, statistic, weight, paths=1000).values < 200


@pytest.mark.parametrize(
    ("statistic", "weight", "interval"),
    [
        ("sup", lambda t: 1 / t, (1e-300, 1)),
        ("integral_square", lambda t: 1e200, (0, 1)),
        ("integral_square", lambda t: 1e-200, (0, 1)),
    ],
)
def test_a_statistic_beyond_the_range_of_floats_is_refused(statistic, weight, interval):
    with pytest.raises(evtsim.InputError, match="range of floating-point"):
        evtsim.bridge_quantiles(0.95, statistic, weight, interval, paths=1000)


@pytest.mark.parametrize("paths", [None, 1000])
def test_a_tail_that_no_number_of_paths_reaches_says_so(paths):
    with pytest.raises(evtsim.InputError, match=r"5e\+20 paths. Ask for a less extreme level\.$"):
        evtsim.bridge_quantiles(1e-20, paths=paths)


def test_a_ragged_interval_is_refused():
    with pytest.raises(evtsim.InputError, match="interval"):
        evtsim.bridge_quantiles(0.95, interval=(0, (1, 2)))
