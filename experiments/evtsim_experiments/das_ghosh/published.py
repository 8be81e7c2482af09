"""What Das and Ghosh say in sections 3 and 4, by the experiment that they say it of."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from evtsim._papers import FinishedStudy, Outcomes
from evtsim._papers.mean_excess import limits
from evtsim_experiments.claims import Claim, by_check, by_digits, by_share, erratum
from evtsim_experiments.das_ghosh.kind import Config
from evtsim_experiments.replicates import is_law
from evtsim_experiments.samples import Sample

_N, _LEVEL = 10_000, 0.95
_PANELS = tuple(itertools.product((800, 1000), (0.2, 0.3)))
_MAIN = (1000, 0.2)
_CLOSE = 0.25  # the paper only says "close"; this is about two standard errors of Pickands'
_LAWS: dict[str, tuple[dict[str, Any], float]] = {
    "gpd": ({"name": "gpd", "xi": -0.5}, -0.5),
    "beta": ({"name": "beta", "a": 2, "b": 2}, -0.5),
    "exponential": ({"name": "exponential"}, 0),
    "normal": ({"name": "normal"}, 0),
    "lognormal": ({"name": "lognormal"}, 0),
    "less bounded": ({"name": "gpd", "xi": -0.25}, -0.25),
}


@dataclass(frozen=True, kw_only=True)
class Panel:
    """A published band on the figure's sample. `covers` says by level if it holds the line."""

    xi: float
    critical: Sequence[Any]
    covers: dict[float, bool]


@dataclass(frozen=True)
class Observed:
    """How the paper prepared a series, its values of eps, and its Pickands estimates by k."""

    steps: dict[str, Any]
    eps: tuple[float, float]
    pickands: dict[int, str]


_WHITENED = {"scale_by_season": True, "ar": "aic"}
OBSERVED = {
    "zurich_ozone": Observed(
        {"fill_gaps": True, **_WHITENED}, (0.2, 0.3), {329: "-0.11", 658: "-0.14"}
    ),
    "aare": Observed(_WHITENED, (0.1, 0.2), {673: "0.16", 1345: "0.16"}),
}


def of_law(config: Config, study: FinishedStudy) -> list[Claim]:
    """The claims on those of a study's cells that are experiments of the paper."""
    assert config.law is not None
    names = [name for name, (law, _) in _LAWS.items() if is_law(config.law.settings(), law)]
    if not names or config.n != _N or max(config.level) != _LEVEL:
        return []
    name, xi, claims = names[0], _LAWS[names[0]][1], []
    cells = {
        (cell.settings["k"], cell.settings["eps"]): study.arrays(cell)
        for cell in study.cells
        if cell.settings["xi"] == xi
    }
    if name != "less bounded" and set(_PANELS) <= set(cells):
        claims += [_finding(name, [cells[panel] for panel in _PANELS])]
        claims += [_estimates(name, xi, cells[_MAIN])]
        claims += [_slope(xi)] if xi else []
    if name in ("gpd", "exponential", "less bounded") and _MAIN in cells:
        as_printed, repaired = (
            _level(cells[_MAIN][column]) for column in ("covers_line", "corrected_covers_line")
        )
        claims.append(erratum(as_printed, repaired, f"The corrected band has {repaired.ours}."))
    return claims


def _finding(name: str, panels: list[Outcomes]) -> Claim:
    covers, meets = (
        np.array([one[key] for one in panels]) for key in ("covers_line", "meets_line")
    )
    if name == "normal":
        what = "All four 95% bands meet the line, and none covers the whole of it"
        return by_share(what, "cover it up to some point", (meets & ~covers).all(axis=0))
    if name == "lognormal":
        return by_share("None of the four 95% bands covers the line", "miss", ~covers.any(axis=0))
    return by_share("All four 95% bands cover the line", "cover the line", covers.all(axis=0))


def _estimates(name: str, xi: float, outcomes: Outcomes) -> Claim:
    pickands, moment = outcomes["pickands"], outcomes["moment"]
    both = f"At k = {_MAIN[0]:,} the Pickands and moment estimates are both"
    if name == "lognormal":
        holds = np.minimum(pickands, moment) > _CLOSE / 2
        return by_share(f"{both} above {_CLOSE / 2:g}", "much higher than zero", holds)
    close = np.maximum(abs(pickands - xi), abs(moment - xi)) <= _CLOSE
    what = f"{both} within {_CLOSE:g} of ξ"
    if name == "normal":
        printed = "close to zero, the moment estimate too low"
        return by_share(f"{what}, and the latter is below it", printed, close & (moment < 0))
    return by_share(what, f"close to {xi:g}", close)


def _slope(xi: float) -> Claim:
    across, up = limits.limit_points(np.array([0.2, 1.0]), xi, "weibull")
    slope, what = float(np.diff(up)[0] / np.diff(across)[0]), "The slope of the limit line"
    return erratum(
        by_digits(what, "-0.5", slope),
        by_digits(what, "-0.5", slope / (1 + slope)),
        "The printed number is ξ, and the slope is ξ/(1 − ξ).",
    )


def _level(covers: Any) -> Claim:
    share, count = float(covers.mean()), covers.size
    least = _LEVEL - 3 * math.sqrt(_LEVEL * (1 - _LEVEL) / count)
    return by_check(
        f"The band's level, at k = {_MAIN[0]:,} and ε = {_MAIN[1]}",
        "at least 95% for large n",
        f"{share:.1%} ± {math.sqrt(share * (1 - share) / count):.1%}",
        share >= least,
        f"Over {count:,} replicates, three standard errors allow a share as low as {least:.1%}.",
    )


def of_data(config: Config, sample: Sample, panels: dict[Any, Panel]) -> list[Claim]:
    """The claims on a series of the paper, or its stand-in, if it was prepared as there."""
    name = sample.original or sample.stands_for or ""
    printed, claims = OBSERVED.get(name), []
    if printed is None or config.data is None or config.data.steps() != printed.steps:
        return []
    if name == "zurich_ozone" and sample.model is not None:
        claims.append(by_digits("Days without a measurement", "22", sample.filled))
        claims.append(by_digits("AR order by AIC", "38", sample.model.order))
    for k, xi in printed.pickands.items():
        found = [panel.xi for key, panel in panels.items() if key[:2] == ("pickands", k)]
        claims += [by_digits(f"Pickands' estimate at k = {k:,}", xi, one) for one in found[:1]]

    def covering(hypothesis: Any, level: float, words: str, allowed: range) -> list[Claim]:
        keys = [(hypothesis, *key) for key in itertools.product(printed.pickands, printed.eps)]
        if level not in config.level or not set(keys) <= set(panels):
            return []
        count = sum(panels[key].covers[level] for key in keys)
        xi = "ξ = 0" if hypothesis == 0 else "Pickands' ξ"
        rule = "All four must cover it." if 4 in allowed else "At least two must miss it."
        what = f"The {level:.0%} bands for {xi} against their line"
        return [by_check(what, words, f"{count} of 4 cover it", count in allowed, rule)]

    if name == "zurich_ozone":
        claims += covering(0, 0.9, "tend to reject", range(3))
        claims += covering(0, 0.95, "do not reject", range(4, 5))
    else:
        claims += covering(0, 0.95, "seem to reject", range(3))
    return sample.judged(claims + covering("pickands", 0.95, "cover the line", range(4, 5)))
