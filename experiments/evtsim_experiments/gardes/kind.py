"""The study kind: the double-thresholded estimator against the moment estimator, as k varies.

The estimator counts the values above u X(1) and v X(1). For each k, u and v are set so that these
counts are k / 4 and k on average, and the moment estimator uses the same k.
"""

import functools
import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from evtsim import Cell, StudyConfig, StudyContext
from evtsim._papers import (
    ESTIMATORS,
    Count,
    Floats,
    Law,
    LawSpec,
    Outcomes,
    Samples,
    Section,
    chunk_size,
    refuse,
    resolve_law,
)
from evtsim_experiments.replicates import counts_above, top_batches

_MOST_N, _MOST_POINTS = 10**6, 1000
_SCORES = np.linspace(-30, 4, 171)  # ln E for a standard exponential E, by the trapezoid rule
METHODS = ("gardes", "moment")


class Steps(Section):
    """k = first, first + step, ..., last. At k = 4 the upper threshold is the maximum itself."""

    first: Annotated[Count, Field(ge=5)] = 8
    last: Count
    step: Count = 4


class Config(StudyConfig):
    law: LawSpec
    n: Annotated[Count, Field(le=_MOST_N)]
    k: Steps
    replicates: Annotated[Count, Field(ge=2)] = 10_000

    @model_validator(mode="after")
    def _feasible(self) -> Self:
        law, k = self.law.law(), self.k
        if hasattr(law.family, "function") or law.modifiers:
            refuse("law", "u and v need a built-in or SciPy law, of independent, exact values.")
        if law.xi is None or law.xi >= 0:
            refuse("law", f"The estimator needs a bounded tail (xi < 0), unlike {law.label}.")
        if not 1 <= len(range(k.first, k.last + 1, k.step)) <= _MOST_POINTS:
            refuse("k", f"first, last and step must give from 1 to {_MOST_POINTS} values of k.")
        if k.last >= (most := expected_count(law, self.n, 0.0)):
            refuse(
                "k",
                f"The thresholds are positive, and about {most:.0f} of n = {self.n} values are. "
                f"last must be below that, not {k.last}.",
            )
        return self


def expected_count(law: Law, n: int, share: float) -> float:
    """The mean number of values above `share` times the maximum of n.

    Given that the maximum has the tail probability s, which is Beta(1, n), each other value lies
    above the threshold with probability (S(threshold) - s) / (1 - s).
    """
    exponential = np.exp(_SCORES)
    weights, below = exponential * np.exp(-exponential), np.exp(-exponential / n)
    s = np.minimum(-np.expm1(-exponential / n), 1 - 2.0**-53)
    maximum = law.upper_quantile(s)
    counts = 1 + (n - 1) * (law.family.survival(share * maximum) - s) / below
    return float(np.average(np.where(maximum > 0, counts, 0), weights=weights))


def thresholds(cell: Cell) -> tuple[Floats, Floats]:
    """u and v for each of the cell's k."""
    return _thresholds(json.dumps(dict(cell.settings)))


def ks(settings: Any) -> np.ndarray:
    k = settings["k"]
    return np.arange(k["first"], k["last"] + 1, k["step"])


@functools.lru_cache(maxsize=8)
def _thresholds(text: str) -> tuple[Floats, Floats]:
    from scipy.optimize import brentq

    settings = json.loads(text)
    law, n = resolve_law(settings["law"], Path()), settings["n"]

    def solve(count: float) -> float:
        return brentq(lambda share: expected_count(law, n, share) - count, 0, 1, xtol=1e-15)

    k = ks(settings)
    return np.array([solve(one / 4) for one in k]), np.array([solve(one) for one in k])


def errors(estimates: Floats, xi: float) -> dict[str, Any]:
    """The mean and MSE at each k with their standard errors, over the defined estimates."""
    masked = np.ma.masked_invalid(estimates)
    count, found = masked.count(axis=0), {}
    for name, values in (("mean", masked), ("mse", (masked - xi) ** 2)):
        found[name] = values.mean(axis=0).filled(math.nan)
        found[f"{name}_se"] = (values.std(axis=0, ddof=1) / np.sqrt(count)).filled(math.nan)
    return found | {"undefined": len(estimates) - count}


class Simulation:
    """One cell, whose replicates hold a row of estimates: every k shares the same samples."""

    revision = 1
    config_model = Config

    def cells(self, config: Config, context: StudyContext) -> Sequence[Cell]:
        settings = {"law": config.law.settings(), "n": config.n, "k": config.k.model_dump()}
        chunk = chunk_size(100 + 0.3 * config.n)
        return [Cell(settings=settings, replicates=config.replicates, chunk=chunk)]

    def simulate(self, cell: Cell, start: int, stop: int, context: StudyContext) -> dict[str, Any]:
        k, (u, v) = ks(cell.settings), thresholds(cell)
        above_u, above_v, moment = [], [], []
        for top in top_batches(cell, start, stop, cell.settings["n"], context):
            above_u.append(counts_above(top, u * top[:, :1]))
            above_v.append(counts_above(top, v * top[:, :1]))
            moment.append(ESTIMATORS["moment"]().path(Samples.of_top(top), k)[0])
        upper, lower = np.vstack(above_u), np.vstack(above_v)
        with np.errstate(all="ignore"):
            gardes = -np.log((1 - u) / (1 - v)) / np.log(upper / lower)
        gardes[np.isinf(gardes)] = np.nan
        return {"gardes": gardes, "moment": np.vstack(moment), "above_u": upper, "above_v": lower}

    def summarise(self, cell: Cell, outcomes: Outcomes) -> dict[str, Any]:
        xi = resolve_law(cell.settings["law"]).xi
        row: dict[str, Any] = {}
        assert xi is not None
        for method in METHODS:
            found = errors(outcomes[method], xi)
            best = int(np.argmin(np.nan_to_num(found["mse"], nan=np.inf)))
            row[f"{method}_best_k"] = int(ks(cell.settings)[best])
            row |= {f"{method}_best_{key}": float(found[key][best]) for key in ("mse", "mse_se")}
        return row
