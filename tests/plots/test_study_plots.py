"""The plots of a study's summary."""

import itertools

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import evtsim
from evtsim import plots
from evtsim.plots._studies import plottable
from evtsim.plots._study_pages import pages


def _summary(alphas=(2, 4), ks=(50, 500), methods=("exact", "$\\mine$")):
    rows = [
        {"law": "pareto", "law.alpha": alpha, "n": 1000, "k": k, "level": 0.9, "method": method}
        | {"replicates": 100, "coverage": 1 - alpha / 100, "xi_true": 1 / alpha}
        | {"bias": k / 1000, "bias_se": 0.01, "rmse": 1.0, "rmse_se": 0.1}
        for alpha, k, method in itertools.product(alphas, ks, methods)
    ]
    return pd.DataFrame(rows)


def test_coverage_has_wilson_bars_and_the_nominal_line():
    ax = Figure().subplots()
    assert plots.coverage(_summary(), ax=ax) is ax
    points, _, (bars,) = ax.containers[0]
    assert (points.get_xdata().tolist(), points.get_ydata().tolist()) == ([0.25, 0.5], [0.96, 0.98])
    wilson = stats.binomtest(96, 100).proportion_ci(method="wilson")
    np.testing.assert_allclose(bars.get_segments()[0][:, 1], wilson, rtol=1e-4)
    assert list(ax.lines[-1].get_ydata()) == [0.9, 0.9]
    assert len(ax.containers) == 4
    ax.figure.draw_without_rendering()  # a user's name is not read as mathematics


@pytest.mark.parametrize(("plot", "values"), [(plots.bias, [0.05, 0.5]), (plots.rmse, [1, 1])])
def test_bias_and_rmse_go_against_k(plot, values):
    points = plot(_summary(), ax=Figure().subplots()).containers[0][0]
    assert (points.get_xdata().tolist(), points.get_ydata().tolist()) == ([50, 500], values)


def test_a_summary_without_the_column_is_refused():
    with pytest.raises(evtsim.InputError, match="'rmse'"):
        plots.rmse(_summary().drop(columns="rmse"))


def test_a_large_grid_is_cut_into_pages_that_say_so():
    rows = plottable(_summary(alphas=range(2, 16), methods=["exact"]), "coverage")
    figures = pages(rows, "coverage", "k", "Title")
    assert [len(figure.axes) for figure in figures] == [12, 2]
    assert "panels 13 to 14 of 14" in figures[1].get_suptitle()


@pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")
def test_a_finished_study_leaves_its_figures(tmp_path):
    laws = ["normal", {"name": "pareto", "alpha": 2}]
    grid = {"law": laws, "n": 500, "k": [30, 60], "method": ["exact", "corrected"]}
    config = {"kind": "coverage", "replicates": 50, "grid": grid}
    study = evtsim.run_study(config, out=tmp_path, workers=1)
    names = {f"coverage_{axis}.{suffix}" for axis in ("xi", "k") for suffix in ("png", "pdf")}
    assert {path.name for path in tmp_path.glob("coverage*")} == names
    assert len(plots.coverage(study, ax=Figure().subplots(), against="k").containers) == 3


@pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")
def test_a_study_of_skipped_cells_alone_still_finishes(tmp_path):
    config = {"kind": "estimator", "replicates": 5, "grid": {"law": "normal", "n": 10, "k": 20}}
    summary = evtsim.run_study(config, out=tmp_path, workers=1).summary
    assert "below n" in summary["skipped"][0]
