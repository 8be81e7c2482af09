"""The paper's 16 root mean squared errors for EQD, drawn and judged beside ours.

The paper gives no standard errors. Its replicates vary as ours do, so its error is ours scaled to
its 500 replicates. With fewer than that, ours is too rough an estimate of either to judge by.
"""

import math

import numpy as np

from evtsim._papers import FinishedStudy
from evtsim._papers.figures import _style
from evtsim_experiments import sheets
from evtsim_experiments.claims import Claim, by_standard_errors, needs_full_run
from evtsim_experiments.murphy_tawn_varty.kind import TARGETS
from evtsim_experiments.papers import Findings

PAPERS_REPLICATES = 500
PUBLISHED = {  # by case, in the order of TARGETS
    1: ("0.048", "0.563", "1.258", "2.447"),
    2: ("0.060", "0.599", "1.488", "3.119"),
    3: ("0.060", "0.190", "0.323", "0.483"),
    4: ("0.526", "0.677", "1.563", "3.043"),
}
_NAMES = ("threshold", "quantile at 1/n", "quantile at 1/(10n)", "quantile at 1/(100n)")


def findings(study: FinishedStudy) -> Findings:
    """A panel and a claim for each case's threshold and quantiles."""
    summary, count = study.summary, study.cells[0].replicates
    cases, claims = summary["law.case"].to_numpy(), []
    heading = f"EQD's root mean squared error, {count:,} replicates"
    sheet = sheets.Sheet(heading, [len(TARGETS)])
    for at, (target, name) in enumerate(zip(TARGETS, _NAMES, strict=True)):
        ours, se = (summary[f"{target}_rmse{end}"].to_numpy() for end in ("", "_se"))
        printed = [PUBLISHED[case][at] for case in cases]
        theirs, their_se = np.array(printed, float), se * math.sqrt(count / PAPERS_REPLICATES)
        ax = _style.prepare(sheet.panel(name), "case", "RMSE")
        for label, x, y, error, marker, colour in (
            ("ours", cases - 0.13, ours, se, "o", _style.BLUE),
            ("published", cases + 0.13, theirs, their_se, "s", _style.RED),
        ):
            ax.vlines(x, y - 2 * error, y + 2 * error, color=colour, linewidth=1)
            ax.plot(x, y, marker, color=colour, markersize=3, label=label)
        ax.set(xticks=cases, ylim=(0, None))
        _style.legend(ax)
        sheet.record(
            "rmse", target=target, case=cases, ours=ours, se=se, paper=theirs, paper_se=their_se
        )
        for case, text, *numbers in zip(cases, printed, ours, se, their_se, strict=True):
            what = f"Table {3 if at else 2}, case {case}: the RMSE of the {name}"
            claims.append(_judged(what, count, text, *numbers))
    caption = (
        f"{heading}: of the threshold, and of the quantiles that are exceeded with probability "
        "1/n, 1/(10n) and 1/(100n). Bars are two standard errors either way. The paper's are ours, "
        f"scaled to its {PAPERS_REPLICATES} replicates."
    )
    return Findings(pictures=[sheet.save(study.folder, caption)], claims=claims)


def _judged(what: str, count: int, printed: str, ours: float, se: float, their_se: float) -> Claim:
    claim = by_standard_errors(what, printed, ours, se, printed_se=their_se, replicates=count)
    if count >= PAPERS_REPLICATES:
        return claim
    reason = f"A verdict needs the paper's {PAPERS_REPLICATES} replicates or more."
    return needs_full_run(what, printed, reason, ours=claim.ours)
