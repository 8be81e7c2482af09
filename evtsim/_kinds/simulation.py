"""The study kind `simulation`: any data, any methods, and the user's own true values."""

import collections
import dataclasses
import json
import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from evtsim._core import checks
from evtsim._core.config import Axis, Count, Probability, refuse
from evtsim._core.errors import InputError
from evtsim._core.user_code import is_reference, load_function
from evtsim._kinds import estimator, measures, scoring, size_and_power, truths
from evtsim._kinds.any_data import AnyData, CellsLaw
from evtsim._kinds.grid import (
    MOST_HELD,
    MOST_N,
    Grid,
    Grids,
    Number,
    Point,
    SettingError,
    sample_fault,
    swept,
    usual_k,
)
from evtsim._kinds.judging import MethodStudy, censoring_note, judged, mean_of, sources_of
from evtsim._kinds.method_spec import MethodSpec, split
from evtsim._kinds.replicates import (
    TEXTS,
    Shared,
    Trial,
)
from evtsim._kinds.simulation_trial import resolve, settings_taken, trial, truths_of
from evtsim._kinds.user_method import UserMethod, arguments_of, vectorised_in
from evtsim._laws.spec import is_users
from evtsim._methods.hypothesis import Hypothesis
from evtsim._study.protocol import Cell, StudyConfig, StudyContext

_NO_TARGETS = ("law", "method", "note", "notes", "own", "targets", *size_and_power.P_VALUE)
_NO_SETTINGS = ("rng", "data", "targets", "replicates", "failed", "skipped", "note", "rejection")
_MOST_CHUNK = 5000
_MOST_HELD_OUTCOMES = 2 * 10**7  # replicates times cells, in the chunks that are made together

_Specs = Annotated[
    Axis[Annotated[MethodSpec, AfterValidator(MethodSpec.claim_math)]], swept(into_users=True)
]


class SimulationGrid(Grid):
    law: _Specs
    level: Number[Probability] = Field(default=[0.95])
    method: _Specs

    @model_validator(mode="after")
    def _free_names(self) -> Self:
        for key in self.model_extra or ():
            if key in _NO_SETTINGS:
                refuse(key, f"A setting cannot be named {key!r}, which has another meaning.")
        return self


class SimulationConfig(StudyConfig):
    """`chunk` is how many replicates a worker takes at a time. No result depends on it."""

    replicates: Count
    grid: Grids[SimulationGrid]
    targets: dict[str, Annotated[Any, AfterValidator(truths.as_written)]] = Field(
        {}, max_length=100
    )
    chunk: Annotated[Count, Field(le=10**6)] | None = None

    @model_validator(mode="after")
    def _distinct_columns(self) -> Self:
        estimator.check_names(self.targets, _NO_TARGETS)
        labels = truths.names_of(self.targets, "label")
        if len({labels.get(f"targets.{name}", name) for name in self.targets}) < len(self.targets):
            refuse("targets", "Two targets would be shown alike. Give each its own label.")
        return self


def _blamed(key: str, work: Callable[..., Any], *arguments: Any) -> Any:
    """The result of `work`, whose fault lies in this key of the grid."""
    try:
        return work(*arguments)
    except InputError as error:
        raise SettingError(key, str(error).removeprefix("law.name: ")) from error.__cause__


class SimulationKind(MethodStudy):
    config_model = SimulationConfig
    figures = ("bias", "rmse", "coverage", "rejection", "mean")

    def plan(self, config: Any, grid: Any, folder: Path) -> list[tuple[Point, Cell]]:
        planned, taken = [], {"level", *grid.in_formulas}
        unknown: dict[str, dict[str, None]] = collections.defaultdict(dict)
        targets = {name: truths.unnamed(given) for name, given in config.targets.items()}
        for point in grid.points():
            settings = point | {key: point[key].settings() for key in ("law", "method")}
            settings |= {"targets": targets} if targets else {}
            source = _blamed("law", CellsLaw.of, settings, folder)
            method, law = _blamed("method", resolve, settings, folder), source.law
            settings = _completed(settings | {"law": source.settings}, source, method)
            taken |= {*source.takes, *settings_taken(method)}
            sources = {**law.sources, **sources_of(method)}
            for name, truth in truths_of(source, settings, folder).items():
                taken |= truth.takes
                sources |= truth.sources
                if isinstance(truth.value, float) and math.isnan(truth.value):
                    unknown[name][law.label] = None
            cell = Cell(
                settings=settings,
                replicates=config.replicates,
                chunk=1,  # until its group is known
                sources=sources,
                labels=truths.names_of(config.targets, "label"),
                math=truths.names_of(config.targets, "math"),
                skipped=_fault(source, method, settings),
                note=censoring_note(law, method),
                group=json.dumps([law.settings, source.n], sort_keys=True),
            )
            planned.append((point, cell))
        _refuse_unused(grid, taken, folder)
        estimator.warn_of_unknown_truths(unknown)
        return planned

    def cells(self, config: Any, context: StudyContext) -> Sequence[Cell]:
        cells, groups = super().cells(config, context), collections.defaultdict(list)
        for cell in cells:
            groups[cell.group].append(cell)
        sizes = {
            name: config.chunk or _chunk(group, context.folder) for name, group in groups.items()
        }
        return [dataclasses.replace(cell, chunk=sizes[cell.group]) for cell in cells]

    def trial(self, cell: Cell, context: StudyContext, shared: Shared) -> Trial:
        return trial(AnyData.of(cell, context, shared))

    def measures(self, cell: Cell, outcomes: Any) -> dict[str, Any]:
        targets, row = cell.settings.get("targets", {}), dict[str, Any]()
        for name in targets:
            own = judged(outcomes, name)
            own |= {"mse": own["rmse"] * own["rmse"], "mse_se": 2 * own["rmse"] * own["rmse_se"]}
            row |= {f"{name}.{key}": value for key, value in own.items()}
        if "rejected" in outcomes:
            row |= measures.share("rejection", outcomes["rejected"] == 1)
        ours = {*scoring.judged_columns(targets), *TEXTS, "replicate", "failed"}
        for name in sorted(set(outcomes) - ours):
            if not name.startswith("note."):
                row |= mean_of(outcomes[name], f"{name}.mean")
        return row | measures.note_counts(outcomes)


KIND = SimulationKind()


def _completed(settings: dict[str, Any], source: CellsLaw, method: Any) -> dict[str, Any]:
    """The settings, checked as built-in laws and methods need them, and with k by default."""
    if "n" in settings and not source.untouched:
        _blamed("n", checks.count, "n", settings["n"], 1, MOST_N)
    if isinstance(method, UserMethod) or "k" not in settings_taken(method):
        return settings
    if "k" not in settings and type(settings.get("n")) is not int:
        raise SettingError("method", f"{split(settings['method'])[0]} needs k. Add it to the grid.")
    k = settings["k"] if "k" in settings else usual_k(settings["n"])
    return settings | {"k": _blamed("k", checks.count, "k", k, 1)}


def _fault(source: CellsLaw, method: Any, settings: Mapping[str, Any]) -> str | None:
    """Why the cell cannot exist, if so. Only a replicate can tell the size of untouched data."""
    n = MOST_HELD if source.untouched else settings["n"]
    if isinstance(method, UserMethod) and method.selector is None:
        return sample_fault(source.law, n, None, whole=True)
    k = settings["k"] if "k" in settings_taken(method) else None
    used = {"method": settings["method"], "n": n, "k": k}
    if isinstance(method, Hypothesis):
        return size_and_power.fault(source.law, method, used)
    if source.untouched and estimator.chooses_k(method):
        return None
    return estimator.fault(source.law, method, used)


def _refuse_unused(grid: Any, taken: set[str], folder: Path) -> None:
    if unused := [key for key in grid.model_extra if key not in taken]:
        names = {spec.name for spec in (*grid.law, *grid.method) if is_users(spec.name)}
        named = {key for name in names for key in arguments_of(load_function(name, folder).call)[0]}
        hint = checks.near_miss(unused[0], {"level", "n", "k", *named} - {unused[0]})
        raise SettingError(
            unused[0],
            f"No law, method, true value or formula takes {unused[0]!r}. A function takes a "
            f"setting by an argument of that name.{hint}",
        )


def _chunk(group: Sequence[Cell], folder: Path) -> int:
    """About a tenth of the replicates, and more where one vectorised call fills many cells."""
    vectorised = {
        name: vectorised_in(load_function(name, folder).call) if is_reference(name) else None
        for name in {split(cell.settings["method"])[0] for cell in group}
    }
    calls = {
        json.dumps({**cell.settings, vectorised[split(cell.settings["method"])[0]]: None})
        for cell in group
    }
    # Enough chunks to share out, but each of 100 replicates if it can be: a file takes time too.
    replicates = group[0].replicates
    size = min(max(replicates // 10, min(100, -(-replicates // 4))), _MOST_CHUNK)
    size = size * len(group) // len(calls)
    return max(1, min(size, _MOST_HELD_OUTCOMES // len(group)))
