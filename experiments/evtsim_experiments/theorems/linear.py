"""The mean excess function against simulation. Nematrian (2015) shows that a GPD's is linear."""

import math
from statistics import NormalDist

import numpy as np

from evtsim import StudyContext
from evtsim._papers import FinishedStudy, Floats, Law
from evtsim._papers.figures import _style
from evtsim_experiments import sheets
from evtsim_experiments.claims import Claim, by_check, by_standard_errors, erratum
from evtsim_experiments.papers import Findings
from evtsim_experiments.theorems.kind import Config, fixed_thresholds

_UNJUDGED = "The note is about plain generalised Pareto laws with 0 < ξ < 1, so it is not judged."
_WILD = "With ξ ≥ 1/2 the variance is infinite: standard errors mean little, and nothing is judged."


def findings(config: Config, study: FinishedStudy, context: StudyContext) -> Findings:
    """Draw the simulated mean excess with its formula, and their gaps in standard errors."""
    (cell,), law = study.cells, config.law.law()
    assert law.xi is not None
    n, means = cell.settings["n"], study.arrays(cell)["mean_excess"]
    u = fixed_thresholds(law, n)
    mean, error = means.mean(axis=0), means.std(axis=0, ddof=1) / math.sqrt(cell.replicates)
    lower, upper = np.quantile(means, [0.1, 0.9], axis=0)
    formula = law.mean_excess(u)
    gaps = (mean - formula) / error

    heading = f"{law.label}, n = {n:,}, {cell.replicates:,} replicates"
    sheet = sheets.Sheet(heading, [2])
    ax = _style.prepare(sheet.panel("Formula and simulation"), "Threshold", "Mean excess")
    ax.fill_between(u, lower, upper, color=_style.BLUE, alpha=0.2, lw=0, label="central 80%")
    ax.plot(u, mean, "o", color=_style.BLUE, markersize=4, label="mean of the replicates")
    ax.plot(u, formula, label="formula", **sheets.TRUTH)
    _style.legend(ax)
    ax = _style.prepare(sheet.panel("Simulation minus formula"), "Threshold", "Standard errors")
    ax.axhline(0, **sheets.TRUTH)
    ax.plot(u, gaps, "o", color=_style.BLUE, markersize=4)
    reach = max(3.0, 1.1 * float(np.abs(np.nan_to_num(gaps)).max()))
    ax.set_ylim(-reach, reach)
    numbers = {"mean": mean, "mean_se": error, "lower": lower, "upper": upper, "formula": formula}
    sheet.record("mean-excess", panel="a, b", threshold=u, **numbers)

    plain = law.settings.get("name") in ("gpd", "pareto") and not law.modifiers
    notes = [_WILD] if law.xi >= 0.5 else [] if plain and law.xi > 0 else [_UNJUDGED]
    caption = f"{heading}. The mean excess over fixed thresholds, against the law's formula."
    return Findings(
        pictures=[sheet.save(study.folder, caption)],
        claims=[] if notes else _claims(law, gaps, study),
        notes=notes,
    )


def _claims(law: Law, gaps: Floats, study: FinishedStudy) -> list[Claim]:
    assert law.xi is not None
    allowed, largest = NormalDist().inv_cdf(1 - 0.005 / gaps.size), float(np.abs(gaps).max())
    row = study.summary.iloc[0]
    as_printed, repaired = (
        by_standard_errors(
            "Nematrian: the slope, read as 1/(1 − ξ)",
            f"{1 / (1 - law.xi):.4f}",
            added + row["slope"],
            row["slope_se"],
            replicates=int(row["replicates"]),
        )
        for added in (0, 1)
    )
    return [
        by_check(
            "Nematrian: the mean excess function is linear",
            "(σ + ξ(u − μ))/(1 − ξ)",
            f"within {largest:.1f} standard errors",
            largest <= allowed,
            f"At {gaps.size} thresholds, a test at 1% allows {allowed:.1f}.",
        ),
        erratum(as_printed, repaired, "1/(1 − ξ) is one plus the slope."),
    ]
