import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import evtsim


def line_stays_inside(points, slope=None):
    line = points.theoretical * (slope or points.slope) + (0 if slope else points.intercept)
    return not ((line < points.lower) | (line > points.upper)).any()


def test_pareto_points_and_half_width():
    x = (np.arange(1, 1001) / 1000) ** -0.5
    points = evtsim.qq_points(x, k=100)
    assert (points.law, points.xi) == ("pareto", pytest.approx(0.5))
    np.testing.assert_allclose(points.observed, 0.5 * np.log(100 / points.rank), atol=1e-14)
    width = points.upper - points.observed
    assert np.isnan(width[:19]).all()
    np.testing.assert_allclose(width[19:], 0.5 * 2.2414 * 2 / 10, rtol=1e-5)


def test_the_pareto_band_holds_the_true_line():
    samples = np.random.default_rng(0).random((1500, 501)) ** -0.5
    held = [line_stays_inside(evtsim.qq_points(x, k=500, law="pareto"), 0.5) for x in samples]
    assert np.mean(held) == pytest.approx(0.95, abs=3.5 * np.sqrt(0.95 * 0.05 / 1500))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")
@pytest.mark.parametrize(("xi", "k"), [(-0.25, 50), (0, 1000)])
def test_the_gpd_band_holds_its_level(xi, k):
    samples = stats.genpareto.rvs(xi, size=(600, k + 1), random_state=np.random.default_rng(0))
    held = [line_stays_inside(evtsim.qq_points(x, k=k, law="gpd", level=0.8)) for x in samples]
    assert np.mean(held) == pytest.approx(0.8, abs=3.5 * np.sqrt(0.8 * 0.2 / 600))


def test_the_gpd_band_moves_with_the_data_and_sees_a_kink():
    x = stats.genpareto.rvs(-0.2, size=2000, random_state=np.random.default_rng(0))
    points, moved = evtsim.qq_points(x, k=1000), evtsim.qq_points(3 * x - 50, k=1000)
    assert points.law == "gpd"
    assert line_stays_inside(points)
    np.testing.assert_allclose(moved.lower, 3 * points.lower - 50)
    assert not line_stays_inside(evtsim.qq_points(x + 0.4 * (x > 1), k=1000, law="gpd"))


def test_logarithms_need_positive_values():
    with pytest.raises(evtsim.InputError, match="law='gpd'"):
        evtsim.qq_points(np.arange(-50.0, 10), k=30, law="pareto")


def test_plots_draw_the_numbers():
    x = (np.arange(1, 1001) / 1000) ** -0.5
    path, points = evtsim.tail_index_path(x), evtsim.qq_points(x, k=100)
    left, right = Figure().subplots(1, 2)
    assert evtsim.plots.tail_index_path(path, left, reciprocal=True) is left
    np.testing.assert_allclose(left.lines[0].get_ydata(), 1 / path.xi)
    assert evtsim.plots.qq(points, right) is right
    np.testing.assert_allclose(right.lines[0].get_ydata(), points.observed)
