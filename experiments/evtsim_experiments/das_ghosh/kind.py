"""The study kind: one cell for each band panel, whose replicates say how often the band holds."""

import functools
import itertools
from collections.abc import Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from evtsim import Cell, InputError, StudyContext
from evtsim._papers import (
    ESTIMATORS,
    Axis,
    Count,
    Floats,
    Law,
    Outcomes,
    Probability,
    Samples,
    checks,
    chunk_size,
    refuse,
    resolve_law,
    share,
)
from evtsim._papers.mean_excess import (
    PLUG_INS,
    boxes,
    checked_paths,
    checked_xi,
    exact_rows,
    find_critical_values,
    tail_probability,
)
from evtsim_experiments.replicates import top_batches
from evtsim_experiments.samples import LEAST_N, SampleConfig

_MOST_BANDS = 24
_SHARES = ("covers_line", "corrected_covers_line", "exact_covers")


def _xi(value: Any) -> float | str:
    if isinstance(value, str):
        return checks.choice("xi, if it is not a number,", value, ("known", *PLUG_INS))
    return checked_xi(value, "published") + 0.0


class Config(SampleConfig):
    """A band for each `xi`, `k` and `eps`, shaded by `level`."""

    xi: Axis[Annotated[Any, BeforeValidator(_xi)]] = Field(default=["known"])
    k: Axis[Annotated[Count, Field(ge=LEAST_N)]]
    eps: Axis[Probability] = Field(default=[0.2])
    level: Axis[Probability] = Field(default=[0.9, 0.95])
    paths: Count | None = None

    @model_validator(mode="after")
    def _feasible(self) -> Self:
        if "known" in self.xi and (self.law is None or self.law.law().xi is None):
            refuse("xi", "The true xi is not known here. Give a number, or an estimator's name.")
        if self.n and max(self.k) >= self.n:
            refuse("k", f"k = {max(self.k)} must be below n = {self.n}.")
        if (bands := len(self.xi) * len(self.k) * len(self.eps)) > _MOST_BANDS:
            refuse("k", f"xi, k and eps cross to {bands} panels; a figure holds {_MOST_BANDS}.")
        if self.paths is not None:
            try:  # the smallest tail probability is that of xi above 1/2
                checked_paths(self.paths, tail_probability(1, max(self.level)))
            except InputError as error:
                refuse("paths", str(error))
        return self

    def hypotheses(self) -> list[Any]:
        """`xi` with the law's own value filled in: numbers, and names of estimators."""
        known = None if self.law is None else self.law.law().xi
        return list(dict.fromkeys(known if xi == "known" else xi for xi in self.xi))


def critical(
    xi: float, eps: float, level: float, method: str, paths: int | None, context: StudyContext
) -> Any:
    """Critical values, simulated once in a process however many panels and cells use them."""
    return _critical(xi, eps, level, method, paths, context.seed, context.backend, context.threads)


@functools.lru_cache(maxsize=256)
def _critical(*settings: Any) -> Any:
    *arguments, seed, backend, threads = settings
    return find_critical_values(*arguments, seed=seed, backend=backend, threads=threads)


class Simulation:
    revision = 1
    config_model = Config

    def cells(self, config: Config, context: StudyContext) -> Sequence[Cell]:
        """An estimated xi gets no cell: each replicate would need critical values of its own."""
        if config.law is None or config.n is None:
            return []
        law, numbers = config.law.law(), filter(_has_band, config.hypotheses())
        sample = {"law": config.law.settings(), "n": config.n}
        band = {"level": max(config.level), "paths": config.paths}
        return [
            Cell(
                settings=sample | {"xi": xi, "k": k, "eps": eps} | band,
                replicates=config.replicates,
                chunk=chunk_size(law.microseconds(config.n, k) + k),
                sources=law.sources,
            )
            for xi, k, eps in itertools.product(numbers, config.k, config.eps)
        ]

    def simulate(self, cell: Cell, start: int, stop: int, context: StudyContext) -> dict[str, Any]:
        law = resolve_law(cell.settings["law"], context.folder)
        with np.errstate(invalid="ignore"):
            batches = top_batches(cell, start, stop, cell.settings["k"] + 1, context)
            parts = [_outcomes(law, top, cell, context) for top in batches]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def summarise(self, cell: Cell, outcomes: Outcomes) -> dict[str, Any]:
        shares = (share(name, outcomes[name]) for name in _SHARES if name in outcomes)
        return {column: value for one in shares for column, value in one.items()}


def has_mean_excess(law: Law) -> bool:
    """Whether the law's true mean excess function is known and finite."""
    return law.family.why_no_mean_excess() is None and (law.xi is None or law.xi < 1)


def _has_band(xi: object) -> bool:
    try:
        checked_xi(xi, "published")
    except InputError:
        return False
    return True


def _outcomes(law: Law, top: Floats, cell: Cell, context: StudyContext) -> dict[str, Any]:
    xi, k, eps, level, paths = (cell.settings[key] for key in ("xi", "k", "eps", "level", "paths"))
    published, corrected = (
        boxes(top, k, critical(xi, eps, level, method, paths, context))
        for method in ("published", "corrected")
    )
    found = {
        "covers_line": published.hold_set(xi),
        "meets_line": _meets_line(published, xi),
        "corrected_covers_line": corrected.hold_set(xi),
        **{
            method: ESTIMATORS[method]().estimate(Samples.of_top(top), k).xi
            for method in ("pickands", "moment")
        },
    }
    if has_mean_excess(law):
        rows = exact_rows(top, k, eps, level, seed=context.seed, backend=context.backend)
        truth = law.mean_excess(rows.threshold)
        inside = (rows.lower <= truth) & (truth <= rows.upper)
        found["exact_covers"] = (inside | ~rows.defined).all(axis=1) & ~rows.failed
    return found


def _meets_line(found: Any, xi: float) -> Any:
    """Whether the limit line passes through some box."""
    u, e = found.limit(xi)
    slope = xi / (1 - xi)
    height = e[..., -1:] + slope * (found.threshold - u[..., -1:])
    reach = abs(slope) * found.halfwidth
    return ((found.lower - reach <= height) & (height <= found.upper + reach)).any(axis=-1)
