"""The simulations of Section 4. A cell is one method on the samples of one law and size."""

import functools
import json
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim import Cell, InputError, StudyContext
from evtsim._papers import ESTIMATORS, SELECTORS, Floats, Outcomes, Samples, resolve_law
from evtsim_experiments.wong_li.config import LEAST_K, Method, WongLiConfig

COLUMNS = ("k", "threshold", "xi", "xi_gpd")
_CHUNK = 100
_VALUES = 10**6  # in a batch


@functools.cache
def _as_published() -> tuple[type, Any]:
    """The threshold model and the spacings fit, for tails shorter than the library allows."""
    model: Any = SELECTORS["threshold-model"]
    spacings: Any = ESTIMATORS["mps"]

    class Model(model):
        least_k = 1  # which gives a threshold, but no xi
        bulk: str = "weibull"  # or the standard t

    class Spacings(spacings):
        least_k = 2

    return Model, Spacings()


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
    given, key = Method(**cell.settings["method"]), law.stream(context.seed, n)
    model, spacings = _as_published()
    method = given.selector(model)
    found, size = [], max(1, _VALUES // n)
    for first in range(start, stop, size):
        top = law.top(key, first, min(size, stop - first), n, n, context.backend)
        fits = method.estimate(samples := Samples.of_top(top, n, context.backend))
        if context.raise_errors and not fits.k.all():
            raise InputError(method.explain(samples, fits, int(fits.k.argmin()))[0])
        gpd = spacings.estimate(samples, fits.k * (given.name == "guillou-hall")).xi
        found.append(np.where(fits.k > 0, [fits.k, fits.threshold, fits.xi, gpd], np.nan))
    return dict(zip(COLUMNS, np.hstack(found), strict=True))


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
