import math

import numpy as np
import pytest
from scipy import stats

import evtsim
from evtsim._bands.boxes import boxes
from evtsim._core.ranks import first_rank

pytestmark = pytest.mark.filterwarnings("ignore:The band's lower edge")

X = np.sort(stats.pareto.rvs(3, size=2000, random_state=1))[::-1]


@pytest.mark.parametrize(("k", "eps", "rank"), [(100, 0.07, 7), (100, 0.071, 8), (20, 0.02, 2)])
def test_the_first_rank_minds_rounding(k, eps, rank):
    assert first_rank(k, eps) == rank


@pytest.mark.parametrize(
    ("method", "xi", "unit"),
    [
        ("published", 0.3, X[199]),
        ("published", 0, X[73] - X[199]),
        ("published", -1, X[0] - X[199]),
        ("corrected", 0.3, X[73] - X[199]),
    ],
)
def test_a_box_is_the_normaliser_times_the_critical_values(method, xi, unit):
    band = evtsim.mean_excess_band(X, k=200, method=method, xi=xi)
    critical = evtsim.critical_values(xi, method=method)
    assert band.threshold.tolist() == X[39:200].tolist()
    assert band.x_halfwidth == pytest.approx(unit * critical.c / math.sqrt(200))
    assert band.upper - band.mean_excess == pytest.approx(unit * critical.d / math.sqrt(200))
    assert band.mean_excess - band.lower == pytest.approx(unit * critical.d / math.sqrt(200))


@pytest.mark.parametrize(("method", "sign"), [("published", 1), ("corrected", -1)])
def test_heavy_boxes_add_s_or_subtract_t(method, sign):
    band = evtsim.mean_excess_band(X, k=200, method=method, xi=0.7)
    critical = evtsim.critical_values(0.7, method=method)
    low, high = sorted([sign * critical.d_lower, sign * critical.d_upper])
    assert band.lower == pytest.approx(band.mean_excess + low * X[0] / band.rank)
    assert band.upper == pytest.approx(band.mean_excess + high * X[0] / band.rank)


@pytest.mark.parametrize("xi", [-0.6, 0, 0.3, 0.7])
def test_the_set_criterion_is_what_a_dense_line_shows(xi):
    uniforms = np.sort(np.random.default_rng(2).random((150, 60)), axis=1) / 10
    top = uniforms**-xi if xi > 0 else stats.genpareto.isf(uniforms, xi)
    found = boxes(top, 60, evtsim.critical_values(xi, 0.1, 0.3, "published", 5000))
    u, e = found.limit(xi)
    along = np.linspace(0, 1, 2001)[:, None, None]
    u, e = (z[:, -1:] + along * (z[:, :1] - z[:, -1:]) for z in (u, e))
    inside = (abs(u - found.threshold) <= found.halfwidth) & (found.lower <= e) & (e <= found.upper)
    held, dense = found.hold_set(xi), inside.any(axis=2).all(axis=0)
    assert 0 < held.sum() < len(held)
    assert not (held & ~dense).any() and (dense & ~held).sum() <= 1  # a gap between two samples


def test_the_published_band_warns_where_it_fails():
    with pytest.warns(evtsim.EvtsimWarning, match="does not hold its level"):
        evtsim.mean_excess_band(X, k=200, method="published", xi=-0.25)


def test_an_edge_below_zero_gets_a_note():
    with pytest.warns(evtsim.EvtsimWarning, match="below zero"):
        assert evtsim.mean_excess_band(X, k=50, method="corrected", xi=0.4).lower.min() < 0


def test_samples_that_cannot_be_normalised_are_refused():
    with pytest.raises(evtsim.InputError, match=r"X\(200\) = -"):
        evtsim.mean_excess_band(X - 100, k=200, method="published", xi=0.3)
    with pytest.raises(evtsim.InputError, match="tied with the maximum"):
        evtsim.mean_excess_band(np.minimum(X, X[50]), k=200, method="corrected", xi=0.3)
