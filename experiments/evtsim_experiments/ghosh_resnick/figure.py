"""A figure of Ghosh and Resnick: the whole mean excess plot, its windows and their companions."""

from typing import Any

import evtsim
from evtsim import StudyContext, plots
from evtsim._papers import FinishedStudy, warn
from evtsim_experiments import sheets
from evtsim_experiments.ghosh_resnick import published
from evtsim_experiments.ghosh_resnick.kind import Config
from evtsim_experiments.papers import OTHER_EXPERIMENT, Findings, Table
from evtsim_experiments.samples import Sample, take_sample
from evtsim_experiments.shared_panels import count_series_panels, estimator_panel, series_panels


def findings(config: Config, study: FinishedStudy, context: StudyContext) -> Findings:
    """Draw the figure, and judge the claims that were made of this experiment."""
    sample = take_sample(config, context)
    xi = None if config.law is None else config.law.law().xi
    leading = count_series_panels(sample) if config.data else 0
    panels = leading + 1 + len(config.windows) + config.hill + config.pickands + len(config.qq)
    sheet = sheets.Sheet(sample.label, sheets.in_rows(panels, _columns(panels)))
    if config.data:
        series_panels(sheet, sample)
    if config.hill and config.data:
        estimator_panel(sheet, sample, "hill")
    lines = _mean_excess_panels(sheet, sample, config)
    if config.hill and not config.data:
        estimator_panel(sheet, sample, "hill", xi=xi)
    if config.pickands:
        estimator_panel(sheet, sample, "pickands", last=len(sample.series) // 2, xi=xi)
    qq = _qq_panels(sheet, sample, config)
    warn(_settings_used(config, sample, lines, qq))

    caption = (
        f"{sample.label}. The whole mean excess plot, and windows of its order statistics with "
        "their least squares lines; a slope b gives ξ = b/(1 + b)."
    )
    if config.hill or config.pickands:
        caption += " Shading around an estimate is its pointwise 95% interval."
    if config.data:
        claims = published.of_data(config, sample, lines, qq)
    else:
        claims = published.of_law(study)
    return Findings(
        pictures=[sheet.save(study.folder, caption)],
        tables=[_slopes(study, lines)] if study.cells else [],
        claims=claims,
        notes=[] if claims else [OTHER_EXPERIMENT],
        credits=sample.credits,
    )


def _columns(panels: int) -> int:
    return 2 if panels <= 4 else 3 if panels <= 9 else 4


def _mean_excess_panels(
    sheet: sheets.Sheet, sample: Sample, config: Config
) -> dict[tuple[int, int], Any]:
    """The fitted lines, by the config's windows."""
    values, lines = sample.series.values, {}
    whole = evtsim.mean_excess(values)
    plots.mean_excess(whole, sheet.panel("Whole mean excess plot"))
    sheet.record(
        "mean-excess", rank=whole.rank, threshold=whole.threshold, mean_excess=whole.mean_excess
    )
    for window in config.windows:
        first = sample.rank(window[0], "A window", 2, values.size - 1)
        last = sample.rank(window[1], "A window", first + 1, values.size)
        ax = sheet.panel(f"Order statistics {first:,} to {last:,}")
        with sheets.unless_undefined(ax):
            lines[window] = line = evtsim.mean_excess_slope(values, first=first, last=last)
            plots.mean_excess(whole, ax, line=line)
            fit = {"slope": line.slope, "intercept": line.intercept, "xi": line.xi}
            sheet.record("windows", first=first, last=last, **fit)
    return lines


def _qq_panels(sheet: sheets.Sheet, sample: Sample, config: Config) -> dict[int, Any]:
    """The QQ plots, by the config's k."""
    values, found = sample.series.values, {}
    most = min(int((values > 0).sum()), values.size - 1)
    for wanted in config.qq:
        k = sample.rank(wanted, "qq, which needs positive values,", 5, most)
        ax = sheet.panel(f"QQ plot, k = {k:,}")
        with sheets.unless_undefined(ax):
            found[wanted] = points = evtsim.qq_points(values, k, law="pareto")
            plots.qq(points, ax)
            names = ("rank", "theoretical", "observed", "lower", "upper", "slope", "intercept")
            sheet.record("qq", **{name: getattr(points, name) for name in names})
    return found


def _slopes(study: FinishedStudy, lines: dict[tuple[int, int], Any]) -> Table:
    rows = []
    for row in study.summary.itertuples():
        line = lines.get((row.first, row.last))
        rows.append(
            [
                f"{row.first:,} to {row.last:,}",
                "undefined" if line is None else f"{line.slope:.4g}",
                f"{row.slope_median:.4g} ± {row.slope_median_se:.2g}",
                f"{row.slope_lower:.4g} to {row.slope_upper:.4g}",
            ]
        )
    return Table(
        caption=f"The slope over {study.cells[0].replicates:,} replicates.",
        header=["Order statistics", "In the figure", "Median", "Central 99%"],
        rows=rows,
    )


def _settings_used(
    config: Config,
    sample: Sample,
    lines: dict[tuple[int, int], Any],
    qq: dict[int, Any],
) -> list[str]:
    if sample.stands_for is None:
        return []
    used = [f"order statistics {line.first:,} to {line.last:,}" for line in lines.values()]
    used += [f"QQ plot with k = {points.k:,}" for points in qq.values()]
    if config.data and config.data.minimum is not None:
        used.append(f"no cut at {config.data.minimum:,g}")
    return [f"{sample.scaling_note} Used: {'; '.join(used)}."]
