"""The simulations of Section 4. A cell is one method on the samples of one law and size."""

import json
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats, as_series
from evtsim._core.errors import InputError
from evtsim._core.samples import Samples
from evtsim._laws.spec import resolve_law
from evtsim._methods.selectors.extended_gpd import fit_above
from evtsim._methods.selectors.guillou_hall import GuillouHallRule
from evtsim._study.protocol import Cell, Outcomes, StudyContext
from evtsim._threshold_model.coordinates import COORDINATES, Student
from evtsim._threshold_model.fit import LEAST_K, check_support
from evtsim._threshold_model.sample import prepare
from evtsim._threshold_model.search import candidates, fit_tails, search
from evtsim_experiments.wong_li.config import STANDARD_T, Method, WongLiConfig
from evtsim_kernels.backends import host_kernels

COLUMNS = ("k", "threshold", "xi", "xi_gpd")
_CHUNK = 100


class _StandardT(Student):
    """Only nu is fitted."""

    def __init__(self, values: Floats, location: float | None = None) -> None:
        super().__init__(values, location or 0.0)
        self.size = 1

    def _frame(self, least: float, low: float, middle: float, high: float) -> tuple[float, float]:
        return self.location or 0.0, 1.0

    def laws(self, z: Floats) -> Floats:
        return super().laws(np.column_stack([np.zeros(len(z)), z]))

    def starts(self) -> Floats:
        return np.array([[[0.2], [0.5], [1.0]]])


def cells(config: WongLiConfig) -> list[Cell]:
    found = {}
    for part in config.simulations:
        for n in part.n:
            for method in part.methods:
                settings = {"law": part.law.settings(), "n": n, "method": method.settings()}
                found[json.dumps(settings)] = Cell(
                    settings=settings,
                    replicates=config.replicates,
                    chunk=_CHUNK,
                    sources=part.law.law().sources,
                )
    return list(found.values())


def simulate(cell: Cell, start: int, stop: int, context: StudyContext) -> dict[str, NDArray[Any]]:
    law, n = resolve_law(cell.settings["law"], context.folder), cell.settings["n"]
    method, key = Method(**cell.settings["method"]), law.stream(context.seed, n)
    rows = np.full((stop - start, len(COLUMNS)), np.nan)
    for replicate, row in enumerate(rows, start):
        top = law.top(key, replicate, 1, n, n, context.backend)[0]
        try:
            row[:] = _estimates(as_series(top).values, method, context.backend)
        except InputError:
            if context.raise_errors:
                raise
    return dict(zip(COLUMNS, rows.T.copy(), strict=True))


def summarise(outcomes: Outcomes) -> dict[str, Any]:
    """Each column's mean and standard deviation, over the replicates in which it is defined."""
    row: dict[str, Any] = {"failed": int(np.isnan(outcomes["k"]).sum())}
    row["small_k"] = int((outcomes["k"] < LEAST_K).sum())
    for column in COLUMNS:
        row |= {f"{column}_{name}": value for name, value in moments(outcomes[column]).items()}
    return row


def moments(values: Floats) -> dict[str, float]:
    """The count, mean and standard deviation of the finite values, with standard errors."""
    values = values[np.isfinite(values)]
    if (count := values.size) < 2:
        return {"count": count} | dict.fromkeys(("mean", "mean_se", "sd", "sd_se"), math.nan)
    mean, sd, root = float(values.mean()), float(values.std(ddof=1)), math.sqrt(count)
    sd_se = float(np.std((values - mean) ** 2, ddof=1)) / (2 * sd * root) if sd else 0.0
    return {"count": count, "mean": mean, "mean_se": sd / root, "sd": sd, "sd_se": sd_se}


def _estimates(top: Floats, method: Method, backend: str) -> tuple[float, float, float, float]:
    """The values of `COLUMNS`. A tail of one value has a threshold, but no xi."""
    if method.name == "extended-gpd":
        fit = fit_above(top, method.threshold or float(top[-1]))
        return fit.k, fit.threshold, fit.xi, math.nan
    sample = prepare(top)
    if method.name == "guillou-hall":
        rule = GuillouHallRule(critical=method.critical).result(Samples.of_top(top))
        tail = fit_tails(sample, np.array([rule.k]), host_kernels(backend, "spacings"))
        return rule.k, rule.threshold, rule.xi, tail[1, 0]
    if method.bulk != STANDARD_T:
        check_support(method.bulk, float(top[-1]), method.location)
    most = min(method.k or top.size // 4, top.size - LEAST_K)
    if not (k := candidates(sample, method.k or method.min_k, most)).size:
        raise InputError("There is no candidate for k.")
    chart = COORDINATES.get(method.bulk, _StandardT)(sample.values, method.location)
    sweep = search(sample, chart, k, backend)
    if (best := sweep.best) is None:
        raise InputError("The fit converged at no k.")
    return sweep.k[best], top[sweep.k[best]], sweep.xi[best], math.nan
