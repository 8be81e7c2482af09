"""Gardes' figure, the mean and MSE against k, and the claims that go with it."""

import numpy as np

from evtsim._papers import FinishedStudy, Floats, Law, Outcomes
from evtsim._papers.figures import _style
from evtsim_experiments import sheets
from evtsim_experiments.claims import (
    Claim,
    by_check,
    by_share,
    erratum,
    no_data,
)
from evtsim_experiments.gardes.kind import METHODS, Config, errors, ks, thresholds
from evtsim_experiments.papers import OTHER_EXPERIMENT, Findings, Table
from evtsim_experiments.replicates import is_law

_LOOKS = {
    "gardes": ("double-thresholded", _style.BLUE, "-"),
    "moment": ("moment", _style.RED, "--"),
}
_TABULATED = (20, 100, 200, 500)


def findings(config: Config, study: FinishedStudy) -> Findings:
    """Draw the figure, and judge the claims if the experiment is the paper's."""
    (cell,), law = study.cells, config.law.law()
    assert law.xi is not None
    outcomes, k, (u, v) = study.arrays(cell), ks(cell.settings), thresholds(cell)
    found = {method: errors(outcomes[method], law.xi) for method in METHODS}
    heading = f"{law.label}, n = {config.n:,}, {cell.replicates:,} replicates"
    sheet = sheets.Sheet(heading, [2])
    for key, title in (("mean", "Mean"), ("mse", "Mean squared error")):
        ax = _style.prepare(sheet.panel(f"{title} of the estimates of ξ"), "k", title)
        for method, (label, colour, dashes) in _LOOKS.items():
            centre, margin = found[method][key], 2 * found[method][f"{key}_se"]
            ax.plot(k, centre, dashes, color=colour, linewidth=1.2, label=label)
            ax.fill_between(k, centre - margin, centre + margin, color=colour, alpha=0.2, lw=0)
        if key == "mean":
            ax.axhline(law.xi, color=_style.INK, linewidth=0.8, label="true ξ")
        else:
            ax.set_yscale("log")
        _style.legend(ax)
    for method in METHODS:
        sheet.record("estimates", panel="a, b", method=method, k=k, u=u, v=v, **found[method])

    is_papers = config.n == 1000 and is_law(cell.settings["law"], {"name": "gardes"})
    undefined = max(int(found[method]["undefined"].max()) for method in METHODS)
    notes = [] if is_papers else [OTHER_EXPERIMENT]
    if undefined:
        notes.append(
            f"At some k an estimate is undefined, in at most {undefined:,} replicates, which the "
            "means at that k leave out. estimates.csv counts them."
        )
    caption = f"{heading}. Shading is two standard errors either way."
    return Findings(
        pictures=[sheet.save(study.folder, caption)],
        tables=[_table(k, u, v, found)],
        claims=_claims(law, outcomes) if is_papers else [],
        notes=notes,
    )


def _table(k: np.ndarray, u: Floats, v: Floats, found: dict[str, dict[str, Floats]]) -> Table:
    rows = [
        [str(k[at]), f"{u[at]:.5f}", f"{v[at]:.5f}"]
        + [
            f"{found[method][key][at]:.3f} ± {found[method][f'{key}_se'][at]:.3f}"
            for method in METHODS
            for key in ("mean", "mse")
        ]
        for at in sorted({int(np.abs(k - wanted).argmin()) for wanted in _TABULATED})
    ]
    return Table(
        caption="The thresholds are u and v times the maximum. ± gives a standard error.",
        header=["k", "u", "v", "Mean", "MSE", "Moment: mean", "Moment: MSE"],
        rows=rows,
    )


def _claims(law: Law, outcomes: Outcomes) -> list[Claim]:
    x = np.linspace(-50, 8.5, 118)
    printed, repaired = 1 - (1 - 1 / (10 - x)) ** -3, 1 - law.family.survival(x)
    claims = [
        erratum(
            _is_distribution(x, printed),
            _is_distribution(x, repaired),
            "With a plus inside the bracket it is one.",
        ),
        by_share(
            "The estimate is negative at every k where it is defined",
            "always strictly negative",
            ~(outcomes["gardes"] >= 0).any(axis=1),
        ),
    ]
    reason = "The note prints no numbers, and our copy of it lacks the figure."
    return [*claims, no_data("The curves of the mean and the MSE", "Figure 1", reason)]


def _is_distribution(x: Floats, values: Floats) -> Claim:
    return by_check(
        "The law is a distribution function",
        "F(x) = 1 − [1 − 1/(10 − x)]⁻³",
        f"F(0) = {np.interp(0, x, values):.3f}",
        bool((values >= 0).all() and (values <= 1).all() and (np.diff(values) > 0).all()),
        "It must rise, and lie between 0 and 1.",
    )
