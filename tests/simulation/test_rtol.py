"""`rtol` on the bands' critical values and on weighted bridge statistics."""

import json
import math

import numpy as np
import pytest
from scipy import special

import evtsim
from evtsim._tables.critical import NAMES


def assert_agree(ours, theirs, rtol):
    for name in NAMES:
        if (value := getattr(theirs, name)) is not None:
            se, their_se = getattr(ours, f"{name}_se"), getattr(theirs, f"{name}_se")
            assert se < 1.1 * rtol * abs(value)
            assert abs(getattr(ours, name) - value) < 4 * math.hypot(se, their_se)


@pytest.mark.parametrize(
    ("xi", "eps", "method"),
    [
        (0.25, 0.2, "corrected"),
        (0.4, 0.5, "published"),
        *(
            pytest.param(*settings, marks=pytest.mark.slow)
            for settings in [
                (0, 0.1, "published"),
                (0, 0.5, "corrected"),
                (-0.5, 0.05, "corrected"),
                (0.3, 1 / math.e, "corrected"),
            ]
        ),
    ],
)
def test_the_cascade_agrees_with_the_tables(xi, eps, method):
    ours = evtsim.critical_values(xi, eps, method=method, rtol=1.3e-4)  # sharper than the tables
    assert (ours.source, ours.route, ours.notes) == ("simulated", "cascade", ())
    assert_agree(ours, evtsim.critical_values(xi, eps, method=method), 1.3e-4)


def test_a_table_serves_if_it_is_sharp_enough():
    assert (
        evtsim.critical_values(0.25, rtol=0.01).to_dict() == evtsim.critical_values(0.25).to_dict()
    )


@pytest.mark.parametrize("xi", [0.25, 0.7])
def test_plain_paths_meet_rtol_too(xi):
    ours = evtsim.critical_values(xi, steps=64, rtol=0.004)
    assert (ours.route, ours.steps) == ("plain", 64)
    assert_agree(ours, evtsim.critical_values(xi), 0.004)


def test_the_command_takes_rtol(cli):
    done = cli("critical", "--xi", "0.25", "--rtol", "2e-4", "--json")
    assert json.loads(done.out) == evtsim.critical_values(0.25, rtol=2e-4).to_dict()
    assert "not both" in cli("critical", "--xi", "0.25", "--rtol", "0.1", "--paths", "1e4").err
    assert "hours" in cli("critical", "--xi", "0.7", "--rtol", "1e-7").err


@pytest.mark.parametrize(("rtol", "route"), [(0.004, "plain"), (5e-4, "cascade")])
@pytest.mark.parametrize(
    ("statistic", "weight", "interval", "exact"),
    [
        ("sup_abs", None, (0, 1), special.kolmogi(0.05)),
        ("sup", lambda t: t**-1.25 / 4, (0.2, 1), 1.420645),
        ("integral_square", lambda t: 1 / np.sqrt(t * (1 - t)), (0, 1), 2.492367),
    ],
)
def test_weighted_statistics(statistic, weight, interval, exact, rtol, route):
    result = evtsim.bridge_quantiles(0.95, statistic, weight, interval, rtol=rtol)
    assert result.route == route
    assert 0.3 * rtol < result.se / result.values < 1.1 * rtol
    assert abs(result.values - exact) < 4 * result.se
