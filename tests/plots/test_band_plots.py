import numpy as np
import pytest

import evtsim
from evtsim import mean_excess_band, plots
from evtsim.plots._style import new_figure, render
from gpd_samples import gpd

pytestmark = pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")
X = gpd(np.random.default_rng(0), 0.2, 60_000)


@pytest.fixture
def ax():
    return new_figure()[1][0]


def shaded(ax, index, x, y):
    return np.any(
        [p.contains_points(np.c_[x, y]) for p in ax.collections[index].get_paths()], axis=0
    )


def test_levels_are_drawn_widest_first_and_lightest(ax):
    narrow, wide = (mean_excess_band(X, 300, level=level) for level in (0.8, 0.99))
    assert plots.mean_excess_band([narrow, wide], ax) is ax
    assert [area.get_label() for area in ax.collections] == ["99% exact band", "80% exact band"]
    assert ax.collections[0].get_facecolor().sum() > ax.collections[1].get_facecolor().sum()
    between = narrow.threshold[1:-1], ((narrow.upper + wide.upper) / 2)[1:-1]
    assert shaded(ax, 0, *between).all() and not shaded(ax, 1, *between).any()


def test_an_open_band_fills_to_the_top(ax):
    band = mean_excess_band(gpd(np.random.default_rng(1), 1.2, 2000))
    plots.mean_excess_band(band, ax)
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == ax.get_ylim()[1]
    assert "no upper edge" in ax.collections[0].get_label()
    assert ax.get_ylim()[0] < band.lower.min() and band.mean_excess.max() < ax.get_ylim()[1]


def test_a_box_band_is_the_union_of_its_boxes(ax):
    band = mean_excess_band(X, 200, method="corrected", xi=0.2)
    plots.mean_excess_band(band, ax)
    x, y = (
        np.random.default_rng(2).uniform(*np.transpose([ax.get_xlim(), ax.get_ylim()]), (2000, 2)).T
    )
    across = abs(x[:, None] - band.threshold) < band.x_halfwidth
    inside = (across & (band.lower < y[:, None]) & (y[:, None] < band.upper)).any(axis=1)
    assert np.array_equal(shaded(ax, 0, x, y), inside)


def test_the_normalised_plot_has_the_papers_coordinates(ax):
    pareto = 1 + 0.2 * X
    band = mean_excess_band(pareto, 500, method="published", xi=0.2)
    limit, points = plots.normalised_band(band, ax).lines
    assert limit.get_linestyle() == "--"
    assert np.allclose(limit.get_xydata(), [[5**0.2, 5**0.2 / 4], [1, 0.25]])
    assert np.allclose(points.get_ydata(), band.mean_excess / band.threshold[-1])


def test_a_dense_band_stays_small(ax):
    plots.mean_excess_band(mean_excess_band(X, 50_000, method="corrected", xi=0.2), ax)
    assert len(render(ax.figure, "pdf")) < 300_000


def test_what_cannot_be_drawn_is_refused(ax):
    with pytest.raises(evtsim.InputError, match="no normalised form"):
        plots.normalised_band(mean_excess_band(X), ax)
    with pytest.raises(evtsim.InputError, match="Give a result"):
        plots.mean_excess_band(X, ax)
