"""What ``evtsim analyze --out`` leaves: the HTML report, the band's figure, and the numbers."""

import json
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from evtsim import plots
from evtsim._analysis.estimates import samples_of
from evtsim._analysis.result import Analysis
from evtsim._analysis.verdict import reading
from evtsim._bands.qq import gpd_qq, pareto_qq
from evtsim._core.files import write_atomic, write_csv
from evtsim._core.ranks import thinned
from evtsim._core.samples import Samples
from evtsim._methods.estimator import ESTIMATORS
from evtsim._methods.tail_index import TailIndexPath, estimate, path
from evtsim._report.page import DPI, write_report
from evtsim.plots import _style
from evtsim.plots._return_levels import figure_path

_PATH_POINTS = {"mle": 40, "moment": 500, "pickands": 500, "hill": 500, "qq": 500}
_LONGEST_TITLE, _MOST_PANELS = 30, 6


def write(analysis: Analysis, folder: Path, *, source: str, command: str) -> Path:
    """Write every file, and give the page's. `source` names the data, and `command` remakes it."""
    write_atomic(folder / "analysis.json", json.dumps(analysis.to_dict(), allow_nan=False) + "\n")
    _write_tables(analysis, folder)
    figures = {
        "band": _band(analysis, source),
        "levels": _levels(analysis),
        "paths": _paths(analysis),
    }
    if analysis._figures:
        figures["risk"] = _risk(analysis)
    if not analysis.censored:
        figures["qq"] = _qq(analysis)
    images = {name: _style.render(figure, dpi=DPI) for name, figure in figures.items()}
    write_atomic(folder / "band.png", images["band"])
    leading, parts = _leading(analysis), analysis._parts()
    # The answer is the tables of figures and the verdict, or else the data and the verdict.
    answer = len(parts) - (3 if analysis._figures else 2)
    values = {"analysis": analysis, "parts": parts, "answer": answer, "images": images}
    values["leading"] = leading
    return write_report(folder, "analysis.html", source=source, command=command, **values)


def _leading(analysis: Analysis) -> list[str]:
    """The plots that bear on what was asked. The rest fold away."""
    if not analysis._figures:
        return ["band", "paths"]
    if analysis.periods or analysis.probabilities or analysis.endpoint:
        return ["risk", "levels"]
    return ["levels", "risk"] if analysis.return_levels or analysis.quantiles else ["risk"]


def _write_tables(analysis: Analysis, folder: Path) -> None:
    def columns(result: object, *names: str) -> dict[str, list[object]]:
        return {name: getattr(result, name).tolist() for name in names}

    band = columns(analysis.band, "rank", "threshold", "mean_excess", "lower", "upper")
    write_csv(folder / "band.csv", band)
    verdicts = columns(analysis.verdict_path, "k", "threshold", "xi", "xi_lower", "xi_upper")
    verdicts["verdict"] = [reading(domains) for domains in analysis.verdict_path.domains]
    write_csv(folder / "verdict_path.csv", verdicts)
    estimates = {
        name: [getattr(one, name) for one in analysis.estimates.values()]
        for name in ("xi", "xi_se", "xi_lower", "xi_upper", "remark")
    }
    write_csv(folder / "estimates.csv", {"method": list(analysis.estimates), **estimates})
    names = ("value", "lower", "upper", "empirical")
    risk = {name: [getattr(one, name) for one in analysis._figures] for name in names}
    write_csv(folder / "risk.csv", {"figure": [one._name() for one in analysis._figures], **risk})


def _band(analysis: Analysis, source: str) -> Figure:
    figure, (ax, whole) = _style.new_figure(1, 2, figsize=(7.3, 3.6))
    plots.mean_excess_band(analysis.band, ax)
    _style.title(plots.mean_excess_band(analysis, whole), "With the most extreme values")
    for panel in figure.axes:
        panel.locator_params(axis="x", nbins=5)
    points = np.concatenate([line.get_ydata() for line in whole.lines])
    if room := np.ptp(points):  # the left panel has the whole band
        whole.set_ylim(max(points.min() - 0.3 * room, 0), points.max() + 0.45 * room)
    name = analysis.name or source
    name = name if len(name) <= _LONGEST_TITLE else f"{name[:_LONGEST_TITLE]}…"
    title = _style.literal(name) + ("" if analysis.ar_order is None else ", residuals")
    _style.title(ax, title + (", negated" if analysis.tail == "lower" else ""))
    return figure


def _levels(analysis: Analysis) -> Figure:
    figure, (ax,) = _style.new_figure(figsize=(7.3, 3.8))
    plots.return_levels(analysis, ax)
    return figure


def _risk(analysis: Analysis) -> Figure:
    count = min(len(analysis._main), _MOST_PANELS)
    rows = (count + 1) // 2
    figure, panels = _style.new_figure(rows, min(count, 2), figsize=(7.3, 2.8 * rows + 0.2))
    for at, ax in enumerate(panels):
        if at < count:
            figure_path(analysis, analysis._main[at], ax)
        else:
            ax.remove()
    return figure


def _paths(analysis: Analysis) -> Figure:
    figure, (left, right) = _style.new_figure(1, 2, figsize=(7.3, 3.2))
    plots.verdict_path(analysis, left)
    _style.title(left, "The verdict")
    verdict = analysis.verdict
    for method in (method for method in _PATH_POINTS if method in analysis._suited):
        # One that assumes a heavy tail needs that verdict, or at least to agree with its interval.
        agrees = verdict.xi_lower > 0 or analysis.estimates[method].xi <= verdict.xi_upper
        if agrees or ESTIMATORS[method].assumes is None:
            plots.tail_index_path(_estimator_path(analysis, method), right, level=None)
    right.axvline(analysis.k, color=_style.ORANGE, alpha=0.35, linewidth=6, zorder=0)
    _style.legend_on_top(right, 3)
    _style.title(right, "The estimators")
    return figure


def _estimator_path(analysis: Analysis, method: str) -> TailIndexPath:
    around = analysis._path.around
    if not (analysis.step or analysis.censored):
        ks = thinned(max(10, int(around.k[0]) // 2), around.top.size - 1, _PATH_POINTS[method])
        return path(Samples.of_top(around.top), ks, method)
    tails = analysis._path.tails
    xi = np.array([estimate(one, one.n - 1, method).xi for one in map(samples_of, tails)])
    ks = np.array([tail.k for tail in tails])
    return TailIndexPath(k=ks, xi=xi, xi_se=np.zeros(xi.size), method=method)


def _qq(analysis: Analysis) -> Figure:
    top, k = analysis._path.chosen.top, analysis.k
    eps, level = analysis.band.eps, analysis.band.level
    rules = {"step": analysis.step, "tau": analysis.tau if analysis.adjusted else 1.0}
    points = {"Generalised Pareto": gpd_qq(top, k, eps, level, analysis._path.record.seed, **rules)}
    if analysis.xi > 0 and top[k - 1] > 0 and analysis.tail != "minima":
        points["Pareto, on a log scale"] = pareto_qq(top, k, eps, level, **rules)
    figure, panels = _style.new_figure(1, len(points), figsize=(7.3, 3.2))
    for ax, (name, own) in zip(panels, points.items(), strict=True):
        _style.title(plots.qq(own, ax), name)
        if analysis.tail == "minima":  # the points are negated, so label both axes the other way
            for axis in (ax.xaxis, ax.yaxis):
                axis.set_inverted(True)
                axis.set_major_formatter(lambda x, _: f"{0.0 - x:.6g}")
    return figure
