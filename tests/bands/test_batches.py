"""The compiled look-ups and verdicts of a study, against the plain ones that serve one sample."""

import numpy as np
import pytest

import evtsim
from evtsim._bands.boxes import boxes
from evtsim._bands.envelope import envelopes_for
from evtsim._tables.critical import NAMES, look_up, look_up_rows
from evtsim_kernels.cpu.bands import box_verdicts
from kind_studies import OneCell


@pytest.mark.parametrize("method", ["corrected", "published"])
@pytest.mark.parametrize(("eps", "level"), [(0.2, 0.95), (0.347, 0.81), (0.7, 0.95)])
def test_critical_values_of_a_batch_are_the_single_ones(method, eps, level):
    xi = np.append(np.random.default_rng(0).uniform(-2.2, 0.99, 200), [0, 0.495, -2 - 4e-16, 0.95])
    single = [look_up(one, eps, level, method) or {} for one in xi]
    expected = [[found.get(name, np.nan) for found in single] for name in NAMES]
    np.testing.assert_allclose(look_up_rows(xi, eps, level, method), expected, rtol=1e-11)


@pytest.mark.parametrize("k", [20, 700, 10**6])
def test_the_compiled_envelopes_are_the_plain_ones(k):
    rng = np.random.default_rng(k)
    xi, tau = rng.uniform(-1, 0.99, (2, 30)), rng.choice([1, 1.7, 6], 30)
    source = envelopes_for((-1, 0.99), k, 0.1, 0.9)
    (nodes, found), (_, plain) = (source.at_nodes(xi, tau, compiled=c) for c in (True, False))
    np.testing.assert_allclose(found, plain[..., : nodes.size], rtol=1e-11)


@pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")
@pytest.mark.parametrize(
    ("law", "method"),
    [
        ("exponential", "corrected"),
        ({"name": "gpd", "xi": -0.5}, "published"),
        ({"name": "pareto", "alpha": 4, "rounding": 0.01}, "published"),
        ({"name": "pareto", "alpha": 1.4}, "corrected"),
    ],
)
def test_the_line_criteria_are_the_plain_ones(law, method):
    study = OneCell("coverage", 300, law=law, method=method, n=2000, k=150, level=0.8)
    found, xi = study.outcomes(), study.law.xi
    top = study.law.top(study.law.stream(1, 2000), 0, 300, 2000, 150)
    plain = boxes(top, 150, evtsim.critical_values(xi, 0.2, 0.8, method))
    u, e = plain.limit(xi)
    held = (abs(u - plain.threshold) <= plain.halfwidth) & (plain.lower <= e) & (e <= plain.upper)
    np.testing.assert_array_equal(found["covered_line"], held.all(axis=1))
    np.testing.assert_array_equal(found["covered_set"], plain.hold_set(xi))
    assert 0 < found["covered_line"].sum() < found["covered_set"].sum() < 300


def test_boxes_that_hold_the_line_out_of_order_still_join():
    """The points are (4, 2) and (1, 4). On the line e = u, their boxes hold [1, 3] and [3, 5]."""
    top, line = np.array([[6.0, 4.0, 1.0]]), np.array([[5.0, 1.0], [5.0, 1.0]])
    for rise, holds in ((1, True), (0.9, False)):
        sizes = np.array([[0, 1, 9, -1, rise]])
        assert box_verdicts(top, np.ones((1, 2)), sizes, False, line, 0.5)[0, 4] == holds
