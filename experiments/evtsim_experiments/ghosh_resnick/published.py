"""What Ghosh and Resnick print in sections 5 and 6, by the experiment that it came from."""

from dataclasses import dataclass, field
from typing import Any

from evtsim._papers import FinishedStudy, Outcomes
from evtsim_experiments.claims import Claim, by_digits, by_percentile, by_share, erratum
from evtsim_experiments.ghosh_resnick.kind import Config
from evtsim_experiments.replicates import is_law
from evtsim_experiments.samples import Sample

Window = tuple[int, int]


@dataclass(frozen=True)
class Simulated:
    """The slope and the xi that the paper gives for one window of one sample."""

    law: dict[str, Any]
    n: int
    window: Window
    slope: str | None = None
    xi: str | None = None


@dataclass(frozen=True)
class Observed:
    """The numbers that the paper gives for a series that it prepared with `steps`."""

    steps: dict[str, Any]
    window: Window
    xi: str
    slope: str | None = None
    order: str | None = None
    qq: dict[int, str] = field(default_factory=dict)


_PARETO, _LOGNORMAL = {"name": "pareto", "alpha": 2}, {"name": "lognormal"}
_LAMBERT = {"name": "lambert-w"}
_WHITENED = {"scale_by_season": True, "ar": "aic"}
_NEAR_TWO = 1.9

SIMULATED = (
    Simulated(_PARETO, 50_000, (250, 50_000), "0.9701", "0.5076"),
    Simulated({"name": "stable", "alpha": 1.5}, 50_000, (270, 10_000), "1.763", "0.638"),
    Simulated(_LOGNORMAL, 100_000, (150, 70_000), "0.3351", "0.251"),
    Simulated(_LOGNORMAL, 100_000, (300, 40_000), "0.3112"),
    Simulated(_LOGNORMAL, 100_000, (450, 10_000), "0.267", "0.2107"),
    Simulated({"name": "beta", "a": 2, "b": 2}, 50_000, (450, 5000), xi="-0.5361"),
    Simulated(_LAMBERT, 100_000, (400, 20_000), xi="0.6418"),
    Simulated({"name": "pareto", "alpha": 0.5}, 50_000, (250, 10_000), "7780.84", "0.9999"),
)
OBSERVED = {
    "chapel_hill": Observed(
        {"minimum": 100_000}, (300, 12_500), "0.5908", qq={15_000: "0.8851", 5000: "0.6362"}
    ),
    "hudson": Observed(_WHITENED, (300, 1300), "0.261", order="33", qq={600: "0.4"}),
    "new_york_ozone": Observed(_WHITENED, (300, 1300), "0.0451", slope="0.0472", order="16"),
}


def of_law(study: FinishedStudy) -> list[Claim]:
    """The claims on those of a study's cells that are experiments of the paper."""
    claims, lognormal = [], []
    for printed in SIMULATED:
        for cell in study.cells:
            settings = cell.settings
            design = settings["n"], (settings["first"], settings["last"])
            if design == (printed.n, printed.window) and is_law(settings["law"], printed.law):
                outcomes = study.arrays(cell)
                claims += _of_window(printed, outcomes)
                if printed.law is _LOGNORMAL:
                    lognormal.append(outcomes["slope"])
                if printed.law is _LAMBERT and settings["hill"]:
                    what = f"Hill's α stays below {_NEAR_TWO} {_over(printed.window)}"
                    far = outcomes["hill_lowest"] > 1 / _NEAR_TWO
                    claims.append(by_share(what, "never close to 2", far))
    if len(lognormal) == 3:
        falls = (lognormal[0] > lognormal[1]) & (lognormal[1] > lognormal[2])
        claims.append(by_share("ξ falls from window to window", "decreases steadily", falls))
    return claims


def _of_window(printed: Simulated, outcomes: Outcomes) -> list[Claim]:
    claims, over = [], _over(printed.window)
    if printed.slope:
        claims.append(by_percentile(f"Slope {over}", printed.slope, outcomes["slope"]))
    if printed.xi and printed.slope:
        slope = float(printed.slope)
        what, xi = f"ξ from the printed slope {printed.slope}", slope / (1 + slope)
        claims.append(
            erratum(
                by_digits(what, printed.xi, xi),
                by_digits(what, printed.xi, 1 - xi),
                "The printed number is 1 − ξ.",
            )
        )
    elif printed.xi:
        claims.append(by_percentile(f"ξ from the slope {over}", printed.xi, outcomes["xi"]))
    return claims


def of_data(
    config: Config, sample: Sample, lines: dict[Window, Any], qq: dict[int, Any]
) -> list[Claim]:
    """The claims on a series of the paper, or its stand-in, if it was prepared as there."""
    printed = OBSERVED.get(sample.original or sample.stands_for or "")
    if printed is None or config.data is None or config.data.steps() != printed.steps:
        return []
    claims = []
    if printed.order and sample.model:
        claims.append(by_digits("AR order by AIC", printed.order, sample.model.order))
    if line := lines.get(printed.window):
        if printed.slope:
            claims.append(by_digits(f"Slope {_over(printed.window)}", printed.slope, line.slope))
        claims.append(by_digits(f"ξ from the slope {_over(printed.window)}", printed.xi, line.xi))
    for k, xi in printed.qq.items():
        if k in qq:
            claims.append(by_digits(f"ξ from the QQ plot with k = {k:,}", xi, qq[k].xi))
    return sample.judged(claims)


def _over(window: Window) -> str:
    return f"over order statistics {window[0]:,} to {window[1]:,}"
