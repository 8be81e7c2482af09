"""A figure of Das and Ghosh: two estimators, the published bands, and the exact band under them."""

import itertools
import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

import evtsim
from evtsim import StudyContext, plots
from evtsim._papers import ESTIMATORS, FinishedStudy, Law, warn
from evtsim._papers.figures import _style
from evtsim._papers.mean_excess import band_from, boxes
from evtsim_experiments import sheets
from evtsim_experiments.das_ghosh import published
from evtsim_experiments.das_ghosh.kind import Config, critical, has_mean_excess
from evtsim_experiments.das_ghosh.published import Panel
from evtsim_experiments.papers import OTHER_EXPERIMENT, Findings, Table
from evtsim_experiments.samples import LEAST_N, Sample, take_sample
from evtsim_experiments.shared_panels import count_series_panels, estimator_panel, series_panels

_POINTS = ("rank", "threshold", "mean_excess", "lower", "upper")
_CRITICAL = (
    *("xi", "eps", "level", "c", "c_se", "d", "d_se"),
    *("d_lower", "d_lower_se", "d_upper", "d_upper_se"),
    *("source", "paths", "steps", "seed", "backend"),
)
_PATH_REACH = 3  # the estimators' plots run to this multiple of the largest k


def findings(config: Config, study: FinishedStudy, context: StudyContext) -> Findings:
    """Draw the figure, and judge the claims that were made of this experiment."""
    sample, law = take_sample(config, context), None if config.law is None else config.law.law()
    ks = {k: sample.rank(k, "k", LEAST_N, len(sample.series) - 1) for k in config.k}
    designs, hypotheses = list(itertools.product(config.k, config.eps)), config.hypotheses()
    rows = [count_series_panels(sample)] if config.data else []
    rows += [2, *sheets.in_rows(len(designs), 4) * (len(hypotheses) + 1)]
    sheet = sheets.Sheet(sample.label, rows)
    if config.data:
        series_panels(sheet, sample)
    for method in ("pickands", "moment"):
        last = _PATH_REACH * max(ks.values())
        estimator_panel(sheet, sample, method, last=last, xi=law.xi if law else None)
    panels: dict[tuple[Any, int, float], Panel] = {}
    for xi in hypotheses:
        for k, eps in designs:
            ax = sheet.panel(f"Published, k = {ks[k]:,}, ε = {eps:g}")
            with sheets.unless_undefined(ax):
                panels[xi, k, eps] = _published(sheet, ax, sample, config, xi, ks[k], eps, context)
        _share_scale(sheet.figure.axes[-len(designs) :])
    for k, eps in designs:
        ax = sheet.panel(f"Exact, k = {ks[k]:,}, ε = {eps:g}")
        with sheets.unless_undefined(ax):
            _exact(sheet, ax, sample, law, ks[k], eps, config, context)
    _share_scale(sheet.figure.axes[-len(designs) :])

    caption = (
        f"{sample.label}. Two estimates of ξ with pointwise 95% intervals; the published band "
        "around the normalised plot, with the limit line dashed; and the exact band with ξ "
        "estimated, in the data's units"
        + (", with the true mean excess dashed." if law and has_mean_excess(law) else ".")
    )
    if estimators := [ESTIMATORS[xi].title for xi in hypotheses if isinstance(xi, str)]:
        caption += f" A hat marks an estimate at the panel's k ({', then '.join(estimators)})."
    if config.data:
        claims = published.of_data(config, sample, panels)
    else:
        claims = published.of_law(config, study)
    if sample.stands_for is not None:
        warn([f"{sample.scaling_note} Used: k = {' and '.join(map(str, ks.values()))}."])
    return Findings(
        pictures=[sheet.save(study.folder, caption)],
        tables=[*([_shares(study)] if study.cells else []), *_critical_tables(panels)],
        claims=claims,
        notes=[] if claims else [OTHER_EXPERIMENT],
        credits=sample.credits,
    )


def _published(
    sheet: sheets.Sheet,
    ax: Axes,
    sample: Sample,
    config: Config,
    hypothesis: float | str,
    k: int,
    eps: float,
    context: StudyContext,
) -> Panel:
    values, estimated = sample.series.values, isinstance(hypothesis, str)
    if isinstance(hypothesis, str):
        xi = evtsim.tail_index(values, k, method=hypothesis).xi
    else:
        xi = hypothesis
    found = [critical(xi, eps, level, "published", config.paths, context) for level in config.level]
    top = -np.sort(-values)[:k]
    bands, covers = [], {}
    for one in found:
        bands.append(band := band_from(top, k, one, xi_estimated=estimated))
        covers[one.level] = bool(boxes(top, k, one).hold_set(xi))
        warn(band.notes)
        _record(sheet, band, x_halfwidth=band.x_halfwidth, origin=band.origin, unit=band.unit)
        sheet.record("critical-values", **{name: getattr(one, name) for name in _CRITICAL})
    plots.normalised_band(bands, ax, legend=False)
    symbol = r"$\hat\xi$" if estimated else "ξ"
    _legend(ax, bands, f"limit, {symbol} = {xi:.2g}".replace("-", "−"))
    return Panel(xi=xi, critical=found, covers=covers)


def _exact(
    sheet: sheets.Sheet,
    ax: Axes,
    sample: Sample,
    law: Law | None,
    k: int,
    eps: float,
    config: Config,
    context: StudyContext,
) -> None:
    where: dict[str, Any] = {"seed": context.seed, "backend": context.backend}
    bands = [
        evtsim.mean_excess_band(sample.series, k, eps=eps, level=level, **where)
        for level in config.level
    ]
    plots.mean_excess_band(bands, ax, legend=False)
    truth, u = None, bands[0].threshold
    if law is not None and has_mean_excess(law):
        truth = law.mean_excess(u)
        ax.plot(u, truth, zorder=4, **sheets.TRUTH)
    _legend(ax, bands, None if truth is None else "true mean excess")
    for band in bands:
        _record(sheet, band, true_mean_excess=math.nan if truth is None else truth)


def _legend(ax: Axes, bands: list[Any], dashed: str | None) -> None:
    handles = [*ax.collections, *(line for line in ax.lines if line.get_linestyle() == "--")]
    labels = [
        f"{100 * band.level:g}% band" + ", no upper edge" * band.upper_unbounded
        for band in sorted(bands, key=lambda band: -band.level)
    ]
    labels += [dashed] if dashed else []
    _style.legend(ax, handles=handles, labels=labels)


def _share_scale(axes: list[Axes]) -> None:
    """An empty panel has no scale, and a band with no upper edge is drawn only to its own top."""
    legends = [ax.get_legend() for ax in axes]
    texts = [text.get_text() for legend in legends if legend for text in legend.get_texts()]
    if all(legends) and not any("no upper edge" in text for text in texts):
        sheets.share_heights(axes)


def _record(sheet: sheets.Sheet, band: Any, **more: Any) -> None:
    names = ("k", "eps", "level", "xi", *_POINTS)
    sheet.record(f"{band.method}-bands", **{name: getattr(band, name) for name in names}, **more)


def _shares(study: FinishedStudy) -> Table:
    columns = {
        "covers_line": "Published covers the line",
        "corrected_covers_line": "Corrected covers the line",
        "exact_covers": "Exact covers the true mean excess",
    }
    columns = {name: label for name, label in columns.items() if name in study.summary}
    first = study.cells[0]
    return Table(
        caption=(
            f"The share of {first.replicates:,} replicates in which a band at level "
            f"{first.settings['level']:g} holds."
        ),
        header=["ξ", "k", "ε", *columns.values()],
        rows=[
            [f"{row['xi']:.3g}", f"{row['k']:,}", f"{row['eps']:g}"]
            + [f"{row[name]:.3f} ± {row[f'{name}_se']:.3f}" for name in columns]
            for row in study.summary.to_dict("records")
        ],
    )


def _critical_tables(panels: dict[Any, Panel]) -> list[Table]:
    distinct = {(one.xi, one.eps, one.level): one for p in panels.values() for one in p.critical}
    rows = []
    for one in distinct.values():
        heights = [name for name in ("d", "d_lower", "d_upper") if getattr(one, name) is not None]
        c, *d = (f"{getattr(one, n):.4f} ± {getattr(one, f'{n}_se'):.4f}" for n in ("c", *heights))
        settings = [f"{one.xi:.3g}", f"{one.eps:g}", f"{one.level:g}"]
        rows.append([*settings, c, " to ".join(d), f"{one.paths:,}"])
    caption = "The published band's critical values: a box is ±c/√k across and ±d/√k up."
    header = ["ξ", "ε", "Level", "c", "d", "Paths"]
    return [Table(caption=caption, header=header, rows=rows)] if rows else []
