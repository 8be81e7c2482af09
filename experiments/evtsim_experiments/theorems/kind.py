"""The study kind, with one cell for each sample size.

``theorem: limit`` measures how far the normalised plot of the top k is from its limit.
``theorem: linear`` measures the mean excess at fixed thresholds, for comparison with its formula.
"""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from evtsim import Cell, StudyConfig, StudyContext
from evtsim._papers import (
    MOST_HELD,
    Count,
    Floats,
    Law,
    LawSpec,
    Outcomes,
    Probability,
    Section,
    chunk_size,
    refuse,
    resolve_law,
    sample_fault,
)
from evtsim._papers.mean_excess import excess_path, first_rank, limits
from evtsim_experiments.replicates import counts_above, spread, top_batches

_THRESHOLDS = 10
_LEAST_ABOVE = 50  # values expected above the highest threshold


class Size(Section):
    n: Annotated[Count, Field(le=10**12)]
    k: Annotated[Count, Field(ge=10, le=MOST_HELD)]


class Config(StudyConfig):
    """`sizes` and `eps` belong to the theorem ``limit``, and `n` to ``linear``."""

    theorem: Literal["limit", "linear"] = "limit"
    law: LawSpec
    sizes: list[Size] = Field(default=[], max_length=7)
    eps: Probability = 0.2
    n: Annotated[Count, Field(ge=2 * _LEAST_ABOVE, le=MOST_HELD)] | None = None
    replicates: Annotated[Count, Field(ge=2)] = 2000

    @model_validator(mode="after")
    def _feasible(self) -> Self:
        law = self.law.law()
        needed, unused = ("sizes", "n") if self.theorem == "limit" else ("n", "sizes")
        if not getattr(self, needed):
            refuse(needed, f"The theorem {self.theorem} needs {needed}.")
        if getattr(self, unused):
            refuse(unused, f"The theorem {self.theorem} takes {needed}, and no {unused}.")
        if law.xi is None:
            refuse("law", f"The true xi of {law.label} is not known. Give it as the law's xi.")
        if self.theorem == "linear" and law.xi >= 1:
            refuse("law", f"With xi = {law.xi:g} the mean excess is infinite; xi must be below 1.")
        if not law.family.has_quantiles and (self.theorem == "linear" or law.xi >= 1):
            refuse("law", "This experiment needs the law's quantiles. Write the law as f(p).")
        for size in self.sizes:
            if fault := sample_fault(law, size.n, size.k, whole=False):
                refuse("sizes", fault)
        return self


def plot_and_limit(law: Law, n: int, top: Floats, eps: float) -> dict[str, Floats]:
    """The normalised points (x, y) of rows of k values from rank eps k on, and their limits.

    For xi >= 1 the limit depends on a stable variable, which is read off the point of rank k.
    """
    assert law.xi is not None
    k, xi, means = top.shape[-1], law.xi, excess_path(top)[0]
    rank = np.arange(first_rank(k, eps), k + 1)
    if xi < 1:
        case = limits.normalisation(xi)
        origin, unit = (part[:, None] for part in limits.origin_and_unit(top, k, case))
        unit = np.where(unit > 0, unit, np.nan)
        x, y = (top - origin) / unit, means / unit
        limit_x, limit_y = limits.limit_points(rank / k, xi, case)
        found = {}
    else:
        x, y = limits.infinite_mean_points(top, means, n, xi, law.upper_quantile)
        found = {"stable": y[:, -1] + (xi == 1)}
        limit_x, limit_y = limits.random_limit(k / rank, xi, found["stable"][:, None])
    points = {"x": x[:, rank - 1], "y": y[:, rank - 1], "limit_x": limit_x, "limit_y": limit_y}
    return found | points | {"rank": rank}


def fixed_thresholds(law: Law, n: int) -> Floats:
    """Evenly spaced thresholds, from the law's 1% point to where few values are left."""
    lowest, highest = law.upper_quantile(np.array([0.99, _LEAST_ABOVE / n]))
    return np.linspace(lowest, highest, _THRESHOLDS)


class Simulation:
    revision = 1
    config_model = Config

    def cells(self, config: Config, context: StudyContext) -> Sequence[Cell]:
        law = config.law.law()
        shared = {"theorem": config.theorem, "law": config.law.settings()}
        sizes: list[dict[str, Any]] = [
            {**size.model_dump(), "eps": config.eps} for size in config.sizes
        ]
        return [
            Cell(
                settings=shared | size,
                replicates=config.replicates,
                chunk=chunk_size(3 * law.microseconds(size["n"], size.get("k", size["n"]))),
                sources=law.sources,
            )
            for size in sizes or [{"n": config.n}]
        ]

    def simulate(self, cell: Cell, start: int, stop: int, context: StudyContext) -> dict[str, Any]:
        law, n = resolve_law(cell.settings["law"], context.folder), cell.settings["n"]
        batches = top_batches(cell, start, stop, cell.settings.get("k", n), context)
        with np.errstate(all="ignore"):
            if cell.settings["theorem"] == "limit":
                parts = [_distances(law, n, top, cell.settings["eps"]) for top in batches]
            else:
                thresholds = fixed_thresholds(law, n)
                parts = [_mean_excesses(thresholds, top) for top in batches]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def summarise(self, cell: Cell, outcomes: Outcomes) -> dict[str, Any]:
        if cell.settings["theorem"] == "limit":
            failed = int(np.isnan(outcomes["distance"]).sum())
            return {"failed": failed} | spread("distance", outcomes["distance"], 0.1)
        slope = outcomes["slope"]
        return {"slope": slope.mean(), "slope_se": slope.std(ddof=1) / math.sqrt(slope.size)}


def _distances(law: Law, n: int, top: Floats, eps: float) -> dict[str, Floats]:
    """The largest relative distance of a point from its limit, and what else a theorem names.

    It is relative to the limit's distance from the origin, since the five cases differ in scale.
    """
    plot = plot_and_limit(law, n, top, eps)
    squares = (plot["x"] - plot["limit_x"]) ** 2 + (plot["y"] - plot["limit_y"]) ** 2
    relative = squares / (plot["limit_x"] ** 2 + plot["limit_y"] ** 2)
    found = {"distance": np.sqrt(relative.max(axis=1))}
    if "stable" in plot:
        found["stable"] = plot["stable"]
    if law.xi == 0:
        last = top[:, -1]
        half = top[:, math.ceil(top.shape[1] / 2) - 1]
        found["height"] = plot["y"][:, -1]
        found["height_as_printed"] = (top[:, :-1].mean(axis=1) - last) / (half - last)
    return found


def _mean_excesses(thresholds: Floats, top: Floats) -> dict[str, Floats]:
    above = counts_above(top, thresholds)
    sums = np.take_along_axis(np.cumsum(top, axis=1), above - 1, axis=1)
    means = np.where(above > 0, sums / above - thresholds, np.nan)
    centred = thresholds - thresholds.mean()
    return {"mean_excess": means, "slope": (means * centred).sum(axis=1) / (centred**2).sum()}
