"""The study kind `estimator`: the bias, spread and coverage of estimators of the tail index."""

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from scipy import special

from evtsim._core.config import Axis, Count, Probability
from evtsim._core.data import as_series
from evtsim._core.errors import InputError
from evtsim._core.samples import Samples
from evtsim._core.user_code import is_reference
from evtsim._kinds.grid import Dependence, Grid, chunk_size, method_among, sample_fault
from evtsim._kinds.replicates import Batch, Columns, Replicates, counted, failures, messages, share
from evtsim._kinds.user_method import OFFERED, field_of
from evtsim._laws.law import Law
from evtsim._methods.catalogue import estimator
from evtsim._methods.estimator import ESTIMATORS
from evtsim._methods.select_threshold import SELECTORS
from evtsim._study.protocol import Cell, FinishedStudy, Outcomes, StudyConfig, StudyContext

_BLANK = dict.fromkeys(("xi_hat", "xi_se", "xi_lower", "xi_upper"), math.nan)
_MICROSECONDS_PER_VALUE = {"mle": 0.2, "mps": 5.0}

_Method = Annotated[str, method_among([*ESTIMATORS, *SELECTORS], [a for a in OFFERED if a != "xi"])]


class EstimatorGrid(Grid):
    """Only a user's method reads `eps`."""

    eps: Axis[Probability] = Field(default_factory=list)
    level: Axis[Probability] = Field(default=[0.95])
    method: Axis[_Method] = Field(default=["hill"])
    dependence: Axis[Dependence] = Field(default_factory=list)


class EstimatorConfig(StudyConfig):
    replicates: Count
    grid: EstimatorGrid


class EstimatorKind:
    revision = 1
    config_model = EstimatorConfig

    def cells(self, config: EstimatorConfig, context: StudyContext) -> Sequence[Cell]:
        sources = config.grid.method_sources(context.folder)
        cells = []
        for law, settings in config.grid.crossed():
            n, k, method = settings["n"], settings["k"], settings["method"]
            if method in SELECTORS:  # one cell, however many k the grid has
                if config.grid.k and k != config.grid.k[0]:
                    continue
                k = settings["k"] = None
                cost = law.microseconds(n, n) + n * (1 if method == "guillou-hall" else 20)
            elif is_reference(method):
                cost = law.microseconds(n, n) + 5000
            else:
                drawn = n if _is_timed(settings) else k
                cost = law.microseconds(n, drawn) + k * _MICROSECONDS_PER_VALUE.get(method, 0.01)
            cell = Cell(
                settings=settings,
                replicates=config.replicates,
                chunk=chunk_size(cost),
                sources={**law.sources, **sources[method]},
                skipped=_fault(law, settings),
            )
            cells.append(cell)
        return cells

    def simulate(
        self, cell: Cell, start: int, stop: int, context: StudyContext
    ) -> Mapping[str, NDArray[Any]]:
        samples = Replicates.of(cell, context)
        if cell.settings["method"] in SELECTORS:
            blank = _BLANK | {"k_hat": math.nan, "threshold": math.nan}
            return samples.run(_selector(samples), start, stop, blank=blank, width=None)
        if is_reference(cell.settings["method"]):
            return samples.run(_users(samples), start, stop, blank=_BLANK, width=None)
        return samples.run(_built_in(samples), start, stop, blank=_BLANK, width=cell.settings["k"])

    def summarise(self, cell: Cell, outcomes: Outcomes) -> Mapping[str, Any]:
        failed, xi = outcomes["failed"], float(outcomes["xi_true"][0])
        row: dict[str, Any] = {"failed": int(failed.sum())}
        row |= _accuracy(outcomes["xi_hat"][~failed], xi)
        lower, upper = outcomes["xi_lower"], outcomes["xi_upper"]
        absent = np.isnan(lower) | np.isnan(upper)
        counts = share("coverage", (lower <= xi) & (xi <= upper))
        counts["miss_low"] = float(np.mean(~absent & (xi < lower)))
        counts["miss_high"] = float(np.mean(~absent & (xi > upper)))
        row |= dict.fromkeys(counts, math.nan) if absent.all() and not failed.all() else counts
        row |= {"no_interval": float(np.mean(absent)), "xi_true": xi}
        if "k_hat" in outcomes:
            for name, column in (("k_mean", "k_hat"), ("threshold_mean", "threshold")):
                found = _accuracy(outcomes[column][~failed], 0.0)
                row |= {name: found["bias"], f"{name}_se": found["bias_se"]}
        return row | failures(failed, lambda: outcomes["error"])

    def finish(self, config: EstimatorConfig, study: FinishedStudy, context: StudyContext) -> None:
        from evtsim.plots._study_pages import save_figures

        save_figures(study.summary, study.folder, config.title, ("bias", "rmse", "coverage"))


KIND = EstimatorKind()


def _is_timed(settings: Mapping[str, Any]) -> bool:
    return bool(settings.get("dependence", "ignore") != "ignore")


def _fault(law: Law, settings: Mapping[str, Any]) -> str | None:
    n, k, method = settings["n"], settings["k"], settings["method"]
    if law.xi is None:
        return f"The true xi of {law.label} is not known. Give it as the law's key xi."
    if k is not None and k < (least := ESTIMATORS[method].least_k if method in ESTIMATORS else 1):
        return f"The method {method} needs k of at least {least}, not {k}."
    if method in SELECTORS and settings.get("dependence") == "adjust":
        return f"The selector {method} has no adjustment for dependence."
    return sample_fault(law, n, k, whole=method not in ESTIMATORS or _is_timed(settings))


def _with_interval(xi: Any, xi_se: Any, level: float) -> Columns:
    reach = special.ndtri((1 + level) / 2) * xi_se
    return {"xi_hat": xi, "xi_se": xi_se, "xi_lower": xi - reach, "xi_upper": xi + reach}


def _built_in(samples: Replicates) -> Batch:
    k, method, level = (samples.settings[key] for key in ("k", "method", "level"))

    def batch(start: int, count: int) -> Columns:
        top, tau = samples.top_and_divisor(start, count, k)
        drawn = Samples.of_top(top, samples.settings["n"], samples.context.backend)
        fits = (chosen := estimator(method)).estimate(drawn, k)
        xi, xi_se = fits.xi, fits.xi_se
        errors = messages(np.isnan(xi), lambda row: chosen.explain(drawn, fits, row)[0])
        return _with_interval(xi, xi_se * np.sqrt(tau), level) | {"error": errors}

    return batch


def _selector(samples: Replicates) -> Batch:
    select = SELECTORS[samples.settings["method"]]

    def batch(start: int, _: int) -> Columns:
        values = samples.top(start, 1, samples.settings["n"])[0]
        with counted(InputError):
            fit = select(as_series(values).values, samples.context.backend)
        chosen = {"k_hat": int((values > fit.threshold).sum()), "threshold": fit.threshold}
        return _with_interval(fit.xi, fit.xi_se, samples.settings["level"]) | chosen

    return batch


def _users(samples: Replicates) -> Batch:
    level = samples.settings["level"]

    def read(result: Any) -> Columns:
        xi = result if field_of(result, "xi") is None else field_of(result, "xi")
        if not math.isfinite(xi := _number(xi)):
            raise InputError(f"The method returned the estimate {xi}, which is not finite.")
        xi_se, lower, upper = (field_of(result, name) for name in ("xi_se", "xi_lower", "xi_upper"))
        found = _with_interval(xi, math.nan if xi_se is None else _number(xi_se), level)
        if lower is not None or upper is not None:
            found["xi_lower"] = -math.inf if lower is None else _number(lower)
            found["xi_upper"] = math.inf if upper is None else _number(upper)
        if found["xi_lower"] > found["xi_upper"]:
            raise InputError("The method returned a negative xi_se, or xi_lower above xi_upper.")
        return found

    return samples.users_method(read)


def _number(value: Any) -> float:
    if getattr(value, "shape", None) in ((), (1,)):
        value = np.asarray(value).item()
    if isinstance(value, numbers.Real):
        return float(value)
    raise InputError(
        "A method of an estimator study must return a number, or an object whose xi and xi_se "
        f"are numbers, not a {type(value).__name__}."
    )


def _accuracy(estimates: NDArray[Any], xi: float) -> dict[str, float]:
    """Bias, sd and RMSE, with standard errors by the delta method."""
    row = dict.fromkeys(("bias", "bias_se", "sd", "sd_se", "rmse", "rmse_se"), math.nan)
    errors, root = estimates - xi, math.sqrt(estimates.size)
    with np.errstate(all="ignore"):
        if errors.size:
            row |= {"bias": float(errors.mean()), "rmse": math.sqrt(np.mean(errors**2))}
        if errors.size > 1:
            row["sd"] = float(errors.std(ddof=1))
            row["bias_se"] = row["sd"] / root
            for name, centre in (("sd", row["bias"]), ("rmse", 0.0)):
                spread = float(np.std((errors - centre) ** 2, ddof=1))
                row[f"{name}_se"] = spread / (2 * row[name] * root) if row[name] else 0.0
    return row
