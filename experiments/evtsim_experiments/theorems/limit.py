"""The normalised plot on its way to its limit: Theorems 3.2, 3.4, 3.7 and 3.10."""

import math

import numpy as np
from matplotlib.axes import Axes

from evtsim import Cell, StudyContext
from evtsim._papers import FinishedStudy, Floats, Law, resolve_law
from evtsim._papers.figures import _style
from evtsim._papers.mean_excess import limits
from evtsim_experiments import sheets
from evtsim_experiments.claims import Claim, by_check, by_digits, erratum
from evtsim_experiments.papers import Findings, Table
from evtsim_experiments.replicates import is_law, top_batches
from evtsim_experiments.theorems.kind import Config, plot_and_limit

_SHOWN = 3  # samples in a panel
_MOST_POINTS = 400
_CLOSE = 0.1
_KOLMOGOROV_99 = 1.6276

# A theorem promises no rate, so it is judged only on these laws, at sizes known to be enough.
_SIZES = [(1000, 100), (100_000, 1000), (100_000_000, 10_000)]
_JUDGED = (
    ({"name": "burr", "c": 2, "d": 2}, "Theorem 3.2", "(t, tξ/(1 − ξ))"),
    ({"name": "gpd", "xi": -0.5}, "Theorem 3.7", "(t, (t − 1)ξ/(1 − ξ))"),
    ({"name": "exponential"}, "Theorem 3.10, with k/e for k/2", "(t, 1)"),
    ({"name": "pareto", "alpha": 0.5}, "Theorem 3.4 (i)", "(t^ξ, tS)"),
    ({"name": "pareto", "alpha": 1}, "Theorem 3.4 (ii)", "t(1, S − 1 − ln t)"),
)
_UNJUDGED = "A theorem promises no rate, so with this law or these sizes it gets no verdict."


def findings(config: Config, study: FinishedStudy, context: StudyContext) -> Findings:
    """Draw a few samples at each size, the distance against k, and for xi >= 1 the law of S."""
    law = config.law.law()
    assert law.xi is not None
    random, panels = law.xi >= 1, len(study.cells) + 1 + (law.xi >= 1)
    rows = sheets.in_rows(panels, 2 if panels <= 4 else 3)
    heading = law.label if "xi" in law.settings else f"{law.label}, ξ = {law.xi:.3g}"
    sheet = sheets.Sheet(heading, rows)
    for cell in study.cells:
        _samples_panel(sheet, law, cell, context)
    _distance_panel(sheet, study)
    caption = (
        f"{law.label}. The normalised plot of {_SHOWN} samples at each size, from rank "
        f"{config.eps:g}k on, and the largest distance of a point from its limit, "
        "over the limit's from the origin."
    )
    claims = _claims(config, study)
    if random:
        _stable_panel(sheet, law.xi, study.arrays(study.cells[-1])["stable"])
        caption += " Each sample has its own limit, with S read off its point of rank k."
    table = Table(
        caption=f"The relative distance to the limit over {config.replicates:,} replicates.",
        header=["n", "k", "Median", "Central 80%"],
        rows=[
            [
                f"{row.n:,}",
                f"{row.k:,}",
                f"{row.distance_median:.3g} ± {row.distance_median_se:.2g}",
                f"{row.distance_lower:.3g} to {row.distance_upper:.3g}",
            ]
            for row in study.summary.itertuples()
        ],
    )
    return Findings(
        pictures=[sheet.save(study.folder, caption)],
        tables=[table],
        claims=claims,
        notes=[] if claims else [_UNJUDGED],
    )


def stable_probability(xi: float, values: Floats) -> Floats:
    """The distribution function of S, by numerical integration."""
    alpha, scale, location = limits.stable_limit(xi)
    standard = resolve_law({"name": "stable", "alpha": alpha}).family
    return 1 - standard.survival((values - location) / scale)


def _samples_panel(sheet: sheets.Sheet, law: Law, cell: Cell, context: StudyContext) -> None:
    n, k = cell.settings["n"], cell.settings["k"]
    top = np.concatenate(list(top_batches(cell, 0, _SHOWN, k, context)))
    plot = plot_and_limit(law, n, top, cell.settings["eps"])
    ax = sheet.panel(f"n = {n:,}, k = {k:,}")
    _style.prepare(ax, "Normalised threshold", "Normalised mean excess")
    shown = np.unique(np.linspace(0, plot["rank"].size - 1, _MOST_POINTS).astype(np.int64))
    limit_x, limit_y = plot["limit_x"][shown], np.broadcast_to(plot["limit_y"], plot["y"].shape)
    for row, colour in enumerate((_style.BLUE, _style.GREEN, _style.ORANGE)):
        x, y, limit = plot["x"][row, shown], plot["y"][row, shown], limit_y[row, shown]
        ax.plot(x, y, ".", color=colour, markersize=3, markeredgewidth=0)
        if row == 0 or "stable" in plot:
            label = "_" if row else "limit"
            ax.plot(limit_x, limit, "--", color=_style.INK, linewidth=0.9, label=label, zorder=3)
        points = {"x": x, "y": y, "limit_x": limit_x, "limit_y": limit}
        sheet.record("points", n=n, k=k, replicate=row, rank=plot["rank"][shown], **points)
    first = sheet.figure.axes[0]
    _style.legend(ax)
    if ax is not first and "stable" not in plot:  # one scale, so that the eye sees the approach
        ax.sharex(first)
        ax.sharey(first)


def _distance_panel(sheet: sheets.Sheet, study: FinishedStudy) -> None:
    ax = _style.prepare(sheet.panel("Distance to the limit"), "k", "Largest relative distance")
    summary = study.summary.sort_values("k")
    columns = {key: summary[f"distance_{key}"].to_numpy() for key in ("median", "lower", "upper")}
    k = summary["k"].to_numpy()
    ax.loglog(k, columns["median"], "o-", color=_style.BLUE, markersize=3.5, label="median")
    _shade(ax, k, columns["lower"], columns["upper"])
    ax.tick_params(which="minor", labelleft=False, labelbottom=False)
    _style.legend(ax)
    sheet.record("distances", k=k, median_se=summary["distance_median_se"].to_numpy(), **columns)


def _shade(ax: Axes, k: Floats, lower: Floats, upper: Floats) -> None:
    ax.fill_between(k, lower, upper, color=_style.BLUE, alpha=0.2, lw=0, label="central 80%")


def _stable_panel(sheet: sheets.Sheet, xi: float, draws: Floats) -> None:
    ax = _style.prepare(sheet.panel("The law of S, at the last size"), "s", "P(S ≤ s)")
    values = np.quantile(draws, np.linspace(0.002, 0.97, _MOST_POINTS), method="inverted_cdf")
    simulated = np.searchsorted(np.sort(draws), values, side="right") / draws.size
    stable = stable_probability(xi, values)
    ax.step(values, simulated, where="post", color=_style.SKY, linewidth=2.5, label="replicates")
    ax.plot(values, stable, "--", color=_style.INK, lw=0.9, label=f"stable, α = {1 / xi:.3g}")
    if xi > 1:
        ax.set_xscale("log")
    _style.legend(ax, loc="lower right")
    sheet.record("stable", s=values, simulated=simulated, stable=stable)


def _claims(config: Config, study: FinishedStudy) -> list[Claim]:
    judged = [entry for entry in _JUDGED if is_law(config.law.settings(), entry[0])]
    sizes = [(size.n, size.k) for size in config.sizes]
    if not judged or sizes != _SIZES or config.eps != 0.2:
        return []
    ((_, name, limit),), xi = judged, config.law.law().xi
    medians, last = study.summary["distance_median"].to_numpy(), study.arrays(study.cells[-1])
    claims = [
        by_check(
            f"{name}: the normalised plot tends to its limit",
            limit,
            " → ".join(f"{median:.2g}" for median in medians),
            bool((np.diff(medians) < 0).all() and medians[-1] < _CLOSE),
            f"The median relative distance must fall at every size, and end below {_CLOSE}.",
        )
    ]
    if xi is not None and xi >= 1:
        claims.append(_stable_claim(name, xi, last["stable"]))
    if xi == 0:
        what = "Theorem 3.10: the height of the limit, when the unit is X(⌈k/2⌉) − X(k)"
        as_printed, repaired = (
            by_digits(what, "1", float(np.median(last[key])), tolerance=_CLOSE)
            for key in ("height_as_printed", "height")
        )
        explanation = f"With ⌈k/e⌉ it is {repaired.value:.3f}."
        claims.append(erratum(as_printed, repaired, explanation))
    return claims


def _stable_claim(name: str, xi: float, draws: Floats) -> Claim:
    probability, count = stable_probability(xi, np.sort(draws)), draws.size
    gap = np.abs(probability - (np.arange(count) + 0.5) / count).max() + 0.5 / count
    allowed = _KOLMOGOROV_99 / math.sqrt(count)
    return by_check(
        f"{name}: the law of S",
        f"positively skewed stable, index {1 / xi:g}",
        f"largest gap {gap:.3f}",
        bool(gap <= allowed),
        f"Kolmogorov's test at 1% allows {allowed:.3f} between the law and {count:,} replicates.",
    )
