"""The study kind `simulation`: any data, any methods, and the user's own true values."""

import collections
import dataclasses
import json
import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Self

from numpy.typing import NDArray
from pydantic import (
    AfterValidator,
    Field,
    TypeAdapter,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from evtsim._core import checks
from evtsim._core.config import Axis, Count, Probability, Real, refuse
from evtsim._core.errors import InputError
from evtsim._core.user_code import is_reference, load_function
from evtsim._kinds import estimator, measures, scoring, simulation_curves, size_and_power, truths
from evtsim._kinds.any_data import AnyData, CellsLaw
from evtsim._kinds.curve_cells import MOST_POINTS, MOST_REPLICATES, Steps
from evtsim._kinds.grid import (
    MOST_HELD,
    MOST_N,
    Grid,
    Grids,
    Number,
    Point,
    SettingError,
    listed,
    sample_fault,
    swept,
    usual_k,
)
from evtsim._kinds.judging import MethodStudy, censoring_note, judged, mean_of, sources_of
from evtsim._kinds.method_spec import MethodSpec, split
from evtsim._kinds.replicates import Shared, Trial
from evtsim._kinds.simulation_trial import resolve, settings_taken, trial, truths_of
from evtsim._kinds.user_method import UserMethod, arguments_of, vectorised_in
from evtsim._laws.spec import is_users, whole_if_can_be
from evtsim._methods.hypothesis import Hypothesis
from evtsim._study.protocol import Cell, FinishedStudy, Outcomes, StudyConfig, StudyContext

_NO_TARGETS = ("law", "method", "note", "notes", "own", "targets", *size_and_power.P_VALUE)
_NO_SETTINGS = (
    "curves",
    "rng",
    "data",
    "targets",
    "replicates",
    "failed",
    "skipped",
    "note",
    "rejection",
)
_MOST_CHUNK = 5000
_MOST_HELD_OUTCOMES = 2 * 10**7  # replicates times cells, in the chunks that are made together

_Specs = Annotated[
    Axis[Annotated[MethodSpec, AfterValidator(MethodSpec.claim_math)]], swept(into_users=True)
]
_NUMBERS: TypeAdapter[list[float]] = TypeAdapter(
    Axis[Annotated[Real, Field(allow_inf_nan=False), AfterValidator(whole_if_can_be)]]
)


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


def _listed_or_steps(given: Any, steps: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(given, list | range):
        return _NUMBERS.validate_python(given)
    if isinstance(given, dict) or given == "all":
        return steps(given)
    raise ValueError("Write all, a list, or a range such as {first: 10, last: 500, step: 10}.")


class SimulationConfig(StudyConfig):
    """`chunk` is how many replicates a worker takes at a time. No result depends on it.

    `curves` has the values of one more setting. A cell then stands for all of them.
    """

    replicates: Count
    grid: Grids[SimulationGrid]
    targets: dict[str, Annotated[Any, AfterValidator(truths.as_written)]] = Field(
        {}, max_length=100
    )
    chunk: Annotated[Count, Field(le=10**6)] | None = None
    curves: dict[str, Annotated[Steps, WrapValidator(_listed_or_steps)]] = Field({})

    @model_validator(mode="after")
    def _distinct_columns(self) -> Self:
        estimator.check_names(self.targets, _NO_TARGETS)
        labels = truths.names_of(self.targets, "label")
        if len({labels.get(f"targets.{name}", name) for name in self.targets}) < len(self.targets):
            refuse("targets", "Two targets would be shown alike. Give each its own label.")
        return self

    @model_validator(mode="after")
    def _one_free_setting(self) -> Self:
        if len(self.curves) > 1:
            refuse("curves", "Curves run along one setting. Put the others in the grid.")
        for key in self.curves:
            taken = (*_NO_SETTINGS, *simulation_curves.AT_BEST, "law", "method", "level", "n")
            if key in taken or not key.isidentifier():
                refuse(("curves", key), f"Curves cannot run along {key!r}.")
            if any(key in grid.axes() or grid.has_formula_in(key) for grid in listed(self.grid)):
                refuse(("curves", key), f"The grid can neither set {key} nor use it in a formula.")
            if self.chunk:
                refuse("chunk", "Curves are cut into blocks of their own. Remove chunk.")
            if self.replicates > MOST_REPLICATES:
                refuse("replicates", f"Curves take at most {MOST_REPLICATES:,} replicates.")
        return self


def _blamed(key: str, work: Callable[..., Any], *arguments: Any) -> Any:
    """The result of `work`, whose fault lies in this key of the grid."""
    try:
        return work(*arguments)
    except InputError as error:
        raise SettingError(key, str(error).removeprefix("law.name: ")) from error.__cause__


class _Planner:
    """Makes the cells of one grid, and notes what they use and what they lack."""

    def __init__(self, config: SimulationConfig, folder: Path) -> None:
        self._config, self._folder = config, folder
        self.taken: set[str] = set()  # the settings that something takes
        self.unknown: dict[str, dict[str, None]] = collections.defaultdict(dict)

    def cell(self, point: Point) -> Cell:
        """The cell at one point of the grid, but for its chunk, which depends on its group."""
        config, folder = self._config, self._folder
        settings = point | {key: point[key].settings() for key in ("law", "method")}
        targets = {name: truths.unnamed(given) for name, given in config.targets.items()}
        settings |= {"targets": targets} if targets else {}
        source = _blamed("law", CellsLaw.of, settings, folder)
        if along := config.curves.keys() & source.takes:
            refuse("curves", f"The law takes {along.pop()}, but a curve's points share one sample.")
        method, law = _blamed("method", resolve, settings, folder), source.law
        settings = _completed(settings | {"law": source.settings}, source, method)
        self.taken |= {*source.takes, *settings_taken(method)}
        sources = {**law.sources, **sources_of(method)}
        for name, truth in truths_of(source, settings, folder).items():
            self.taken |= truth.takes
            sources |= truth.sources
            if isinstance(truth.value, float) and math.isnan(truth.value):
                self.unknown[name][law.label] = None
        return Cell(
            settings=settings,
            replicates=config.replicates,
            chunk=1,
            sources=sources,
            labels=truths.names_of(config.targets, "label"),
            math=truths.names_of(config.targets, "math"),
            skipped=_fault(source, method, settings),
            note=censoring_note(law, method),
            group=json.dumps([law.settings, source.n], sort_keys=True),
        )

    def curve(self, point: Point) -> Cell:
        """The cell for all the values of ``curves``. It is skipped if any of them would be."""
        ((setting, given),) = self._config.curves.items()
        values: Any = given
        if not isinstance(given, list):
            if given.last is None and type(point.get("n")) is not int:
                refuse(("curves", setting), "It ends at n - 1, and there is no n. Give it a last.")
            settings = point | {"method": point["method"].settings(), setting: 1}
            method = _blamed("method", resolve, settings, self._folder) if setting == "k" else None
            values = given.of(method, point.get("n", 0))
        if len(values) > MOST_POINTS:
            refuse(("curves", setting), f"{len(values):,} values are more than {MOST_POINTS:,}.")
        tried = values if isinstance(values, list) else [values[0], values[-1]]
        try:
            cells = [self.cell(point | {setting: value}) for value in tried]
        except SettingError as error:
            if error.key != setting:
                raise
            refuse(("curves", setting), str(error))
        cell = next((cell for cell in cells if cell.skipped), cells[0])
        return simulation_curves.as_curve(cell, setting, values)


class SimulationKind(MethodStudy):
    config_model = SimulationConfig
    figures = ("bias", "rmse", "coverage", "rejection", "mean")

    def plan(self, config: Any, grid: Any, folder: Path) -> list[tuple[Point, Cell]]:
        planner = _Planner(config, folder)
        cell_at = planner.curve if config.curves else planner.cell
        planned = [(point, cell_at(point)) for point in grid.points()]
        _refuse_unused(grid, {"level", *grid.in_formulas, *planner.taken}, folder)
        for key in config.curves.keys() - planner.taken:
            refuse(("curves", key), f"Each grid needs a method or a true value that takes {key!r}.")
        estimator.warn_of_unknown_truths(planner.unknown)
        return planned

    def cells(self, config: Any, context: StudyContext) -> Sequence[Cell]:
        cells, groups = super().cells(config, context), collections.defaultdict(list)
        if config.curves:
            return cells
        for cell in cells:
            groups[cell.group].append(cell)
        sizes = {
            name: config.chunk or _chunk(group, context.folder) for name, group in groups.items()
        }
        return [dataclasses.replace(cell, chunk=sizes[cell.group]) for cell in cells]

    def simulate_together(
        self, cells: Sequence[Cell], start: int, stop: int, context: StudyContext
    ) -> Sequence[Mapping[str, NDArray[Any]]]:
        if "curves" in cells[0].settings:
            return simulation_curves.simulate(cells, start, stop, context)
        return super().simulate_together(cells, start, stop, context)

    def summarise(self, cell: Cell, outcomes: Outcomes) -> Mapping[str, Any]:
        if "curves" in cell.settings:
            return simulation_curves.summarise(cell, outcomes)
        return super().summarise(cell, outcomes)

    def finish(self, config: Any, study: FinishedStudy, context: StudyContext) -> None:
        if config.curves:
            return simulation_curves.finish(config, study, self.figures)
        return super().finish(config, study, context)

    def trial(self, cell: Cell, context: StudyContext, shared: Shared) -> Trial:
        return trial(AnyData.of(cell, context, shared))

    def measures(self, cell: Cell, outcomes: Any) -> dict[str, Any]:
        targets, row = cell.settings.get("targets", {}), dict[str, Any]()
        for name in targets:
            own = judged(outcomes, name)
            own |= {"mse": own["rmse"] * own["rmse"], "mse_se": 2 * own["rmse"] * own["rmse_se"]}
            row |= {f"{name}.{key}": value for key, value in own.items()}
        if not outcomes["failed"].all():
            row |= truths.note_on_nan(
                targets, (t for t in targets if math.isnan(row[f"{t}.truth"]))
            )
        if "rejected" in outcomes:
            row |= measures.share("rejection", outcomes["rejected"] == 1)
        for name in scoring.other_columns(outcomes, targets):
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
