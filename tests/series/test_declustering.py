import numpy as np
import pytest

import evtsim
from evtsim import EvtsimWarning, InputError
from evtsim.plots import _style

X = [0, 5, 7, 0, 7, 0, 0, 6, 1, 0, 0, 9]
DATES = np.datetime64("2001-01-01") + np.array([0, 1, 2, 3, 4, 5, 6, 7, 7, 7, 7, 8])


@pytest.mark.parametrize(
    ("run", "peaks"),
    [(0, [5, 7, 7, 6, 9]), (1, [7, 7, 6, 9]), (2, [7, 6, 9]), (3, [7, 9]), (4, [9])],
)
def test_a_cluster_ends_when_the_next_exceedance_is_more_than_run_later(run, peaks):
    found = evtsim.decluster(X, threshold=1, run=run)
    assert found.peaks.values.tolist() == peaks
    assert (found.n, found.exceedances, found.extremal_index) == (12, 5, len(peaks) / 5)


def test_by_days_in_time_order_with_the_first_of_equal_peaks():
    found = evtsim.decluster(X[::-1], dates=DATES[::-1], threshold=1, run=2, by="days")
    assert found.peaks.values.tolist() == [7, 9]
    assert found.peaks.dates.astype(str).tolist() == ["2001-01-03", "2001-01-09"]


def test_the_extremal_index_of_moving_maxima_is_a_half():
    z = np.random.default_rng(3).random(200_001)
    found = evtsim.decluster(np.maximum(z[1:], z[:-1]), threshold=0.999, run=1)
    # Clusters have two values, unless one of about 200 large z lies within two steps of another.
    assert found.extremal_index == pytest.approx(0.5, abs=0.01)


def test_tippecanoe_has_118_floods(data_dir):
    flow = evtsim.read_series(data_dir / "tippecanoe.csv")
    for by in ("observations", "days"):
        assert len(evtsim.decluster(flow, threshold=3000, run=7, by=by).peaks) == 118


def test_bad_input_and_sorted_data():
    with pytest.raises(InputError, match="largest is 9"):
        evtsim.decluster(X, threshold=9, run=1)
    with pytest.raises(InputError, match="needs dates"):
        evtsim.decluster(X, threshold=1, run=1, by="days")
    with pytest.warns(EvtsimWarning, match="sorted by size"):
        evtsim.decluster(sorted(X), threshold=1, run=1)


def test_the_plots_draw_the_results_numbers():
    figure, axes = _style.new_figure(1, 3)
    x = np.random.default_rng(4).standard_normal(300_007)
    clusters = evtsim.decluster(X, dates=DATES, threshold=1, run=2)
    assert evtsim.plots.series(clusters, axes[0]).lines[-1].get_ydata().tolist() == [7, 6, 9]
    drawn = evtsim.plots.series(x, axes[1]).lines[0].get_ydata()
    assert (drawn.min(), drawn.max()) == (x.min(), x.max())
    assert drawn.size < x.size / 5
    found = evtsim.autocorrelation(X)
    stems = evtsim.plots.autocorrelation(found, axes[2]).collections[0].get_segments()
    assert [stem[1, 1] for stem in stems] == found.values.tolist()
    assert _style.render(figure, dpi=30).startswith(b"\x89PNG")


def test_the_line_breaks_in_a_long_gap_of_a_record():
    days = np.datetime64("2001-01-01") + np.r_[:40, 100:140]
    ax = _style.new_figure(1, 2)[1][0]
    evtsim.plots.series(evtsim.decluster(np.arange(80) % 7, dates=days, threshold=5, run=1), ax)
    assert np.flatnonzero(np.isnan(ax.lines[0].get_ydata())).tolist() == [40]
