import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import evtsim

X = 1 / np.linspace(0.0005, 1, 2000) ** 0.3


def draw(result, **options):
    ax = Figure().add_subplot()
    assert evtsim.plots.mean_excess(result, ax=ax, **options) is ax
    return ax


def test_the_whole_plot_is_rasterised_and_leaves_global_state_alone():
    before, result = dict(matplotlib.rcParams), evtsim.mean_excess(X)
    (points,) = draw(result).lines
    np.testing.assert_array_equal(points.get_data(), [result.threshold, result.mean_excess])
    assert points.get_rasterized()
    assert dict(matplotlib.rcParams) == before


def test_a_line_sets_the_window_and_is_its_least_squares_fit():
    line = evtsim.mean_excess_slope(X, first=50, last=400)
    points, fitted = draw(evtsim.mean_excess(X), line=line).lines
    np.testing.assert_array_equal(points.get_xdata(), X[49:400])
    expected = np.polyval(np.polyfit(*points.get_data(), 1), X[[49, 399]])
    np.testing.assert_allclose(fitted.get_ydata(), expected)
    assert not points.get_rasterized()


@pytest.mark.parametrize("options", [{"last": 2001}, {"first": 9, "last": 5}, {"line": 0.5}])
def test_bad_options_are_refused(options):
    with pytest.raises(evtsim.InputError, match=next(iter(options))):
        draw(evtsim.mean_excess(X), **options)


def test_raw_data_are_refused_with_the_remedy():
    with pytest.raises(evtsim.InputError, match=r"evtsim\.mean_excess\(x\)"):
        draw(X)
