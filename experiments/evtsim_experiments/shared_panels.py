"""The panels that several papers' figures have: a series' stages, and an estimate against k."""

import warnings

import numpy as np

import evtsim
from evtsim import plots
from evtsim._papers import ESTIMATORS
from evtsim._papers.figures import _style
from evtsim_experiments.samples import Sample
from evtsim_experiments.sheets import TRUTH, Sheet, minus, unless_undefined

_PATH_POINTS = 1500


def count_series_panels(sample: Sample) -> int:
    return 1 + (sample.scaled is not None) + 2 * (sample.model is not None)


def series_panels(sheet: Sheet, sample: Sample) -> None:
    """The series, and as far as they exist the scaled series, the residuals and their ACF."""
    model = sample.model
    stages = [("Series", None, sample.given), ("Scaled by season", "Scaled value", sample.scaled)]
    if model is not None:
        stages.append((f"AR({model.order}) residuals", "Residual", model.residuals))
    for title, label, series in stages:
        if series is not None:
            ax = plots.series(series, sheet.panel(title))
            if label:
                ax.set_ylabel(label)
            if series.dates is None:
                ax.lines[0].set(linestyle="none", marker=".", markersize=3, markeredgewidth=0)
            times = np.arange(1, len(series) + 1) if series.dates is None else series.dates
            sheet.record("series", time=times.astype(str), value=series.values)
    if model is not None:
        found = evtsim.autocorrelation(model.residuals)
        ax = plots.autocorrelation(found, sheet.panel("ACF of the residuals"))
        _style.legend(ax, handles=ax.lines[-1:], labels=["95% bounds"])
        sheet.record("autocorrelation", lag=found.lags, value=found.values, bound=found.bound)


def estimator_panel(
    sheet: Sheet, sample: Sample, method: str, *, last: int | None = None, xi: float | None = None
) -> None:
    """An estimate against k, up to `last`, with the true `xi` dashed. Hill's is of 1 / xi."""
    values, reciprocal = sample.series.values, method == "hill"
    ax = sheet.panel(f"{ESTIMATORS[method].title.capitalize()} plot")
    with unless_undefined(ax):
        last = min(last or values.size, values.size - 1)
        if method != "pickands":  # these take logarithms
            last = max(min(last, int((values > 0).sum()) - 1), 4)
        even = np.linspace(4, last, _PATH_POINTS).astype(np.int64)
        k = np.union1d(even, np.rint(np.geomspace(4, last, _PATH_POINTS // 5)).astype(np.int64))
        # The papers draw these plots whatever the tail, so a doubt about the estimator is no news.
        with warnings.catch_warnings(action="ignore", category=evtsim.EvtsimWarning):
            path = evtsim.tail_index_path(values, method=method, k=k)
        plots.tail_index_path(path, ax, reciprocal=reciprocal)
        ax.lines[0].set_label("_")
        sheet.record("estimates", method=method, k=path.k, xi=path.xi, xi_se=path.xi_se)
        if xi is not None and (xi > 0 or not reciprocal):
            truth = 1 / xi if reciprocal else xi
            low, high = ax.get_ylim()
            room = 0.1 * (max(high, truth) - min(low, truth))
            ax.axhline(truth, label=minus(f"true value, {truth:.3g}"), **TRUTH)
            ax.set_ylim(min(low, truth - room), max(high, truth + room))
            _style.legend(ax)
