"""The plots of a study's summary."""

import itertools
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib import font_manager
from matplotlib.figure import Figure
from scipy import stats

import evtsim
from evtsim import plots
from evtsim.plots import _fonts, _study_pages, _style
from evtsim.plots._study_rows import plottable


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


def _figures(summary, column, against, **options):
    config = evtsim.StudyConfig(kind="any", title="Title", figures=options)
    pages = _study_pages.pages("name", *plottable(summary, column), against, config)
    return [_study_pages.draw_page(page) for page in pages]


def _crosses(ax):
    return [x for line in ax.lines if line.get_marker() == "x" for x in line.get_xdata()]


def test_a_large_grid_is_cut_into_pages_that_say_so():
    figures = _figures(_summary(alphas=range(2, 16), methods=["exact"]), "coverage", "k")
    assert [len(figure.axes) for figure in figures] == [12, 2]
    assert "panels 13 to 14 of 14" in figures[1].get_suptitle()


@pytest.mark.parametrize(("size", "width"), [(None, 7), ("column", 3.4), ([5, 3], 5)])
def test_a_page_has_its_width_one_legend_and_one_scale(size, width):
    summary = _summary().assign(rmse=lambda rows: rows["law.alpha"] / 10)
    (figure,) = _figures(summary, "rmse", "k", size=size, title="", style="grey")
    assert figure.get_figwidth() == width and not figure.get_suptitle()
    assert len(figure.legends) == 1 and not any(ax.get_legend() for ax in figure.axes)
    ((low, high),) = {ax.get_ylim() for ax in figure.axes}
    assert low < 0.2 and high > 0.4
    one, other = figure.legends[0].legend_handles
    assert one.get_marker() != other.get_marker() and one.get_linestyle() != other.get_linestyle()


def test_a_pdf_embeds_truetype():
    pdf = _style.render(_figures(_summary(alphas=[2]), "bias", "k")[0], "pdf")
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf


def test_selectors_and_targets_go_against_n(tmp_path, monkeypatch):
    cells = {"law": "normal", "n": [100, 400] * 2, "k": [20, 50, None, None], "level": 0.95}
    cells |= {"method": ["hill", "hill", "eqd", "eqd"], "method.label": [None, None, "A", "A"]}
    numbers = {"replicates": 100, "failed": [0, 4, 40, 0], "rmse": 0.1, "rmse_se": 0.01}
    summary = pd.DataFrame(cells | numbers | {"far.truth": [4, 5] * 2, "far.rmse": [2, 1, 4, 3]})
    drawn = {}
    monkeypatch.setattr(_style, "save_quietly", lambda f, _, name: drawn.update({name: f}) or [])
    study = SimpleNamespace(summary=summary, folder=tmp_path, cells=())
    _study_pages.save_figures(study, evtsim.StudyConfig(kind="any"), ("bias", "rmse"))
    assert list(drawn) == ["rmse_n", "far_rmse_n"]
    (ax,) = drawn["far_rmse_n"].axes
    assert [list(bars[0].get_ydata()) for bars in ax.containers] == [[0.5, 0.2], [1, 0.6]]
    assert _crosses(ax) == [100]
    texts = [text.get_text().strip() for text in drawn["rmse_n"].legends[0].get_texts()]
    assert texts == ["hill", "A", "5% or more failed"]


def test_a_methods_number_may_have_a_settings_name():
    cells = {"law": "normal", "n": 100, "k": [10, 20] * 2, "method": ["a", "a", "b", "b"]}
    numbers = {"replicates": 100, "t.rmse": [1, 2, 3, 4], "n.mean": [5, 6, 7, 8], "k.mean": 3}
    summary = pd.DataFrame(cells | numbers | {"method.mean": [4, 3, 2, 1]})
    ax = evtsim.plots.rmse(summary)
    assert [text.get_text().strip() for text in ax.get_legend().get_texts()] == ["a", "b"]
    assert [list(bars[0].get_ydata()) for bars in ax.containers] == [[1, 2], [3, 4]]


def test_a_curve_shows_its_minimum_and_where_it_failed(tmp_path, monkeypatch):
    k = np.arange(2, 5000)
    rmse = np.hypot(30 / k, k / 1e4)
    cell = {"law": "normal", "n": 5000, "method": "hill", "replicates": 100}
    frame = pd.DataFrame(cell | {"k": k, "rmse": rmse, "failed": np.where(k > 4000, 40, 0)})
    drawn = {}
    monkeypatch.setattr(_style, "save_quietly", lambda f, _, name: drawn.update({name: f}) or [])
    study = SimpleNamespace(folder=tmp_path, cells=())
    _study_pages.save_curves(frame, study, evtsim.StudyConfig(kind="any"), "k", ["rmse"])
    (ax,) = drawn["rmse_k"].axes
    low, high = ax.get_ylim()
    assert low < rmse.min() < high < 4 * rmse.min()
    assert list(ax.lines[1].get_xdata()) == [k[rmse.argmin()]]
    assert min(_crosses(ax)) > 4000


@pytest.fixture
def bundled_fonts_only(monkeypatch):
    fonts = [entry for entry in font_manager.fontManager.ttflist if entry.name == "STIXGeneral"]
    monkeypatch.setattr(_fonts, "_installed", lambda: fonts)
    yield
    _fonts._further_families.cache_clear()


@pytest.mark.usefixtures("bundled_fonts_only")
def test_a_name_gets_a_font_that_has_it_or_else_a_note(recwarn):
    figure, (ax,) = _style.new_figure()
    _style.prepare(ax, "\N{SCRIPT SMALL G}", "")  # which DejaVu Sans lacks
    figure.draw_without_rendering()
    assert "STIXGeneral" in ax.xaxis.label.get_fontfamily() and not recwarn
    figure.suptitle("流量")
    _style.render(figure)
    (note,) = recwarn
    assert note.category is evtsim.EvtsimWarning and "流量" in str(note.message)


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


def test_an_infinite_error_is_marked():
    summary = _summary(alphas=[2], methods=["hill"]).assign(rmse=[1.0, np.inf])
    (sign,) = plots.rmse(summary, ax=Figure().subplots()).texts
    assert (sign.get_text(), sign.get_position()[0]) == ("∞", 500)


@pytest.mark.parametrize(("column", "huge"), [("rmse", 1e300), ("bias", -1e300), ("bias", 1e12)])
def test_a_huge_value_is_marked_and_leaves_the_scale_alone(column, huge):
    summary = _summary(alphas=[2]).assign(**{column: [0.1, 0.2, 0.3, huge]})
    summary.loc[3, f"{column}_se"] = np.inf
    (figure,) = _figures(summary, column, "k")
    figure.draw_without_rendering()
    ((sign,),) = [ax.texts for ax in figure.axes]
    assert f"1e{np.log10(abs(huge)):.0f}" in sign.get_text() and sign.get_position()[0] == 500
    assert max(map(abs, figure.axes[0].get_ylim())) < 1


def test_a_parameter_goes_across_and_a_setting_that_follows_it_makes_no_panel():
    summary = _summary(alphas=[2, 4, 8], ks=[50]).assign(n=lambda rows: 500 * rows["law.alpha"])
    summary.insert(0, "law.label", "alpha " + summary["law.alpha"].astype(str))
    (figure,) = _figures(summary, "coverage", "law.alpha", xscale="log")
    (ax,) = figure.axes
    assert (ax.get_xlabel(), ax.get_xscale()) == ("alpha", "log")
    assert [list(bars[0].get_xdata()) for bars in ax.containers] == [[2, 4, 8]] * 2


def test_long_names_of_laws_go_to_a_key():
    long = "a law whose name is too long for an axis"
    summary = _summary(ks=[50]).assign(**{"law.label": [long, long, "short", "short"]})
    (figure,) = _figures(summary, "rmse", "law")
    ticks = [label.get_text() for label in figure.axes[0].get_xticklabels()]
    assert ticks == ["a law whose name is  [1]", "short"] and f"[1] {long}" in figure.get_suptitle()


def test_a_curve_that_has_only_failures_is_drawn():
    summary = _summary(alphas=[2], ks=range(1, 100), methods=["mine"])
    ax = plots.coverage(summary.assign(coverage=np.nan, failed=50), ax=Figure().subplots())
    ax.figure.draw_without_rendering()
    assert len(_crosses(ax)) == 99
