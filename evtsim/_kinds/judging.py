"""The one engine of the kinds that judge methods, and the presets' part of it.

A kind makes a cell of each point of its grids, and says how that cell's replicates are tried.
`simulation` takes any data and guesses nothing. The presets take one vector, and know what n, k
and xi mean.
"""

import dataclasses
import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evtsim._core.config import refuse
from evtsim._core.errors import warn
from evtsim._kinds import measures
from evtsim._kinds.grid import Grid, Point, SettingError, chunk_size, listed
from evtsim._kinds.method_spec import split
from evtsim._kinds.replicates import Shared, Trial, run
from evtsim._kinds.user_method import UserMethod
from evtsim._laws.law import Law
from evtsim._study.configs import MAX_CELLS
from evtsim._study.protocol import Cell, FinishedStudy, Outcomes, StudyContext
from evtsim._study.raising import always_raised


class MethodStudy:
    """A kind that judges methods. Its config has `replicates`, and one `grid` or several."""

    revision = 1
    figures: ClassVar[tuple[str, ...]]
    """The measures that are drawn."""

    def plan(self, config: Any, grid: Any, folder: Path) -> list[tuple[Point, Cell]]:
        """A cell for each point of a grid, but for its labels."""
        raise NotImplementedError

    def trial(self, cell: Cell, context: StudyContext, shared: Shared) -> Trial:
        """How the cell's replicates are drawn and judged."""
        raise NotImplementedError

    def measures(self, cell: Cell, outcomes: Outcomes) -> dict[str, Any]:
        """The columns of the cell's summary, but for those on failures."""
        raise NotImplementedError

    def cells(self, config: Any, context: StudyContext) -> Sequence[Cell]:
        grids: list[Grid] = listed(config.grid)
        if (size := sum(grid.size for grid in grids)) > MAX_CELLS:
            refuse(
                "grid",
                f"it crosses to {size:,} cells, and the limit is {MAX_CELLS:,}. Split the study.",
            )
        cells: dict[str, Cell] = {}  # Points that come to the same settings make one cell.
        for index, grid in enumerate(grids):
            try:
                planned = self.plan(config, grid, context.folder)
            except SettingError as error:
                refuse(("grid", index, error.key), str(error))
            for point, cell in planned:
                specs = {key: point[key] for key in ("law", "method")}
                labels = {key: spec.label for key, spec in specs.items() if spec.label}
                formulas = {key: spec.math for key, spec in specs.items() if spec.math}
                named = dataclasses.replace(
                    cell, labels={**labels, **cell.labels}, math={**formulas, **cell.math}
                )
                cells.setdefault(json.dumps(cell.settings, sort_keys=True), named)
        return list(cells.values())

    def simulate(
        self, cell: Cell, start: int, stop: int, context: StudyContext
    ) -> Mapping[str, NDArray[Any]]:
        return self.simulate_together([cell], start, stop, context)[0]

    def simulate_together(
        self, cells: Sequence[Cell], start: int, stop: int, context: StudyContext
    ) -> Sequence[Mapping[str, NDArray[Any]]]:
        shared = Shared(len(cells))
        return run([self.trial(cell, context, shared) for cell in cells], start, stop)

    def summarise(self, cell: Cell, outcomes: Outcomes) -> Mapping[str, Any]:
        failed = outcomes["failed"]
        row = {"failed": int(failed.sum()), **self.measures(cell, outcomes)}
        return row | measures.first_failure(failed, outcomes) | users_slips(outcomes)

    def finish(self, config: Any, study: FinishedStudy, context: StudyContext) -> None:
        from evtsim.plots._study_pages import save_figures

        save_figures(study, config, self.figures)


class Preset(MethodStudy):
    """A kind with fixed settings. `method` below is what `resolve` gives."""

    def resolve(self, setting: Any, folder: Path) -> Any:
        """The built-in method or the `UserMethod` that a cell's setting `method` names."""
        raise NotImplementedError

    def takes_k(self, method: Any) -> bool:
        """If not, the method has one cell, with no k, however many the grid has."""
        return True

    def microseconds(self, law: Law, method: Any, settings: Mapping[str, Any]) -> float:
        """A rough time for one replicate. It sets the chunks, so it never changes."""
        raise NotImplementedError

    def fault(self, law: Law, method: Any, settings: Mapping[str, Any]) -> str | None:
        """Why the cell cannot exist, if so."""
        raise NotImplementedError

    def note(self, law: Law, method: Any) -> str | None:
        """A doubt about the cell, if there is one."""
        return censoring_note(law, method)

    def cell(self, config: Any, law: Law, method: Any, settings: dict[str, Any]) -> Cell:
        return Cell(
            settings=settings,
            replicates=config.replicates,
            chunk=chunk_size(self.microseconds(law, method, settings)),
            skipped=self.fault(law, method, settings),
            group=_group(law, method, settings),
        )

    def plan(self, config: Any, grid: Any, folder: Path) -> list[tuple[Point, Cell]]:
        methods = {id(spec): self.resolve(spec.settings(), folder) for spec in grid.method}
        planned, hidden = [], {}
        for point in grid.points():
            law, method = point["law"].law(), methods[id(point["method"])]
            settings = point | {key: point[key].settings() for key in ("law", "method")}
            if not self.takes_k(method):
                settings["k"] = None
            cell = self.cell(config, law, method, settings)
            sources, note = {**law.sources, **sources_of(method)}, self.note(law, method)
            planned.append((point, dataclasses.replace(cell, sources=sources, note=note)))
            for key, own in getattr(method, "defaults", {}).items():
                if settings.get(key, own) != own:
                    hidden[method.reference, key] = own
        warn(
            f"{name} keeps its own default {key} = {own:g}, whatever {key} its row of the "
            f"summary shows. Remove the default, and it is given each cell's {key}."
            for (name, key), own in hidden.items()
        )
        return planned


def is_costly(law: Law) -> bool:
    """Whether drawing a sample costs enough for all its cells to wait for each other."""
    return bool(law.sources) or not law.draws_top_alone


def _group(law: Law, method: Any, settings: Mapping[str, Any]) -> str:
    """The cells to run together. Those that would share next to nothing can run side by side."""
    shared = [settings["law"], settings["n"]]
    if not is_costly(law):
        name, options = split(settings["method"])
        options = {key: value for key, value in options.items() if key not in ("fit", "interval")}
        shared += [name, options, None if getattr(method, "vectorised", None) else settings["k"]]
    return json.dumps(shared, sort_keys=True)


def sources_of(method: Any) -> dict[str, str]:
    """The hashes of the user's files that a method, and any selector before it, come from."""
    return {
        **getattr(getattr(method, "selector", None), "sources", {}),
        **getattr(method, "sources", {}),
    }


def censoring_note(law: Law, method: Any) -> str | None:
    """A doubt about a method that takes a censored law's lower bounds for values."""
    if not law.censored:
        return None
    fit = getattr(method, "estimator", method)  # A selector only hands its k on.
    if fit.takes_censored if isinstance(fit, UserMethod) else getattr(fit, "censoring", False):
        return None
    return (
        "The method ignores censoring, and takes lower bounds for values. hill and mle allow for "
        "it, and a function of yours can by an argument censored."
    )


def users_slips(outcomes: Outcomes) -> dict[str, str]:
    """The summary's columns on a function that only raises, and on a misspelt key."""
    keys = outcomes["misspelt_key"] if "misspelt_key" in outcomes else ()  # noqa: SIM401
    slips = {"always_raised": always_raised(outcomes), "note": next(filter(None, keys), None)}
    return {column: text for column, text in slips.items() if text}


class Verdicts(NamedTuple):
    """How each replicate fared on one target. What a method never gives is a single entry."""

    truths: NDArray[Any]
    no_estimate: NDArray[np.bool_]
    errors: NDArray[Any]
    sizes: NDArray[Any]  # of the errors; for a target that is a curve, their root mean square
    widths: NDArray[Any]
    no_interval: NDArray[np.bool_]
    miss_low: NDArray[np.bool_]
    miss_high: NDArray[np.bool_]
    covered: NDArray[np.bool_]


def verdicts(outcomes: Outcomes, name: str) -> Verdicts:
    """Those for xi or for a target. A replicate with no interval counts as not covered."""

    def column(end: str) -> Any:
        return outcomes[f"{name}_{end}"] if f"{name}_{end}" in outcomes else np.full(1, math.nan)

    estimates, truths = column("hat"), column("true")
    with np.errstate(all="ignore"):
        errors = estimates - truths
        errors[np.isinf(truths)] = math.nan
        if f"{name}_squared_error" in outcomes:
            sizes, widths = np.sqrt(column("squared_error")), column("width")
            absent = np.isnan(column("covered"))
            low, high = column("miss_low") == 1, column("miss_high") == 1
        else:
            lower, upper = column("lower"), column("upper")
            sizes, widths = np.abs(errors), upper - lower
            absent = np.isnan(lower) | np.isnan(upper)
            low, high = ~absent & (truths < lower), ~absent & (truths > upper)
    covered = ~(absent | low | high) & ~np.isnan(truths)
    return Verdicts(truths, np.isnan(estimates), errors, sizes, widths, absent, low, high, covered)


def judged(outcomes: Outcomes, name: str) -> dict[str, Any]:
    """The measures of xi or of a target."""
    truths, no_estimate, errors, sizes, widths, absent, low, high, covered = verdicts(
        outcomes, name
    )
    curve = f"{name}_squared_error" in outcomes
    with np.errstate(all="ignore"):
        known = truths[~np.isnan(truths)]
        varies = curve or bool(known.size and known.min() < known.max())
        truth = float(
            known.mean() if varies and known.size else known[0] if known.size else math.nan
        )
        counts = measures.share("coverage", covered)
        counts |= {"miss_low": float(np.mean(low)), "miss_high": float(np.mean(high))}
        if math.isnan(truth) or (absent.all() and not outcomes["failed"].all()):
            counts = dict.fromkeys(counts, math.nan)
        accuracy = measures.accuracy(errors)
        if curve:  # Its errors at the points may cancel in their mean, but not in their squares.
            whole = measures.accuracy(sizes)
            accuracy |= {
                "rmse": whole["rmse"],
                "rmse_se": whole["rmse_se"],
                "sd": math.nan,
                "sd_se": math.nan,
            }
        return {
            "truth": truth,
            **({"truth_varies": 1} if varies else {}),
            **accuracy,
            **counts,
            "no_interval": float(np.mean(absent)),
            **measures.median("median_bias", errors),
            **measures.median("median_error", sizes),
            **measures.median("width_median", widths),
            "no_estimate": int(no_estimate.sum()),
        }


def mean_of(values: NDArray[Any], name: str) -> dict[str, float]:
    """The mean of the values that are not NaN, and its error."""
    accuracy = measures.accuracy(values)
    return {name: accuracy["bias"], f"{name}_se": accuracy["bias_se"]}
