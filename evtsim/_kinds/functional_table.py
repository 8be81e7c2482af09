"""The study kind that tabulates a functional, or a user's draws."""

import json
import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from evtsim._core import checks
from evtsim._core.accuracy import MOST_PATHS
from evtsim._core.config import Count
from evtsim._core.engine import Engine
from evtsim._core.errors import InputError, warn
from evtsim._core.user_code import UserFunction, is_reference, load_function
from evtsim._functionals import draws
from evtsim._functionals.classical import BY_NAME
from evtsim._functionals.extrapolation import Extrapolation
from evtsim._functionals.grid import MOST_STEPS
from evtsim._functionals.process import as_mapping
from evtsim._functionals.program import CELL, GRIDS, Program, from_json
from evtsim._functionals.simulate import BATCH, law_of, laws_of, summaries_of
from evtsim._functionals.sketch import Pool, Sketch, Summary
from evtsim._functionals.tabulate import (
    FEWEST_PATHS,
    Node,
    assembled,
    common_steps,
    default_title,
    nodes_of,
    notes_of,
)
from evtsim._functionals.trace import name_of
from evtsim._kinds import table_kind as base
from evtsim._study.protocol import Cell, FinishedStudy, Outcomes, StudyContext
from evtsim._tables.format import Table
from evtsim._tables.functional import USUAL, FunctionalReader

_SUMMARISED = (0.01, 0.05, 0.5, 0.9, 0.95, 0.99)
_TRACED = "the traced functional"
_MOST_BATCH = 10**8  # a batch's values are held together
_TRIED_NODES = 100  # before any work, so that a divergent functional is refused at once


def _checked_name(name: str) -> str:
    if not (is_reference(name) or name in BY_NAME):
        raise InputError(
            f"Give FILE.py:FUNCTION, or one of {', '.join(BY_NAME)}, not {name!r}."
            + checks.near_miss(name, BY_NAME)
        )
    return name


def _checked_process(process: Any) -> Any:
    as_mapping(process)
    return process


class FunctionalTableConfig(base.BatchedConfig):
    """The arguments of `evtsim.tabulate`. `functional` is FILE.py:FUNCTION or a classical name.

    With `draws` in its place, they are those of `evtsim.tabulate_draws`, and `paths` counts draws.
    """

    functional: Annotated[str, AfterValidator(_checked_name)] | None = None
    draws: str | None = None
    process: Annotated[Any, AfterValidator(_checked_process)] = "bridge"
    params: dict[str, Any] = Field(default={})
    paths: Annotated[Count, Field(ge=FEWEST_PATHS)] = 10**6
    batch: Annotated[Count, Field(le=_MOST_BATCH)] | None = None
    steps: Annotated[Count, Field(ge=CELL, le=MOST_STEPS)] | None = None

    def farthest_tail(self) -> float:
        return 0.5  # batches are pooled and not averaged, so no tail needs a large one

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.functional is None) == (self.draws is None):
            raise ValueError("Give either functional or draws.")
        if self.draws and (unused := self.model_fields_set & {"process", "steps"}):
            raise ValueError(f"draws takes no {min(unused)}. Give its arguments under params.")
        return self


def _function(settings: base.Settings, context: StudyContext) -> UserFunction:
    name = settings.get("functional")
    if name in BY_NAME:
        return UserFunction(BY_NAME[name], {})
    return load_function(name or settings["draws"], context.folder)


def _node(settings: base.Settings) -> Node:
    return Node(settings["process"], settings["params"])


def _refuse_if_changed(cell: Cell, context: StudyContext) -> None:
    """A worker, or a later collection, must trace the functional as it was planned."""
    if _TRACED in cell.fingerprints:
        f = _function(cell.settings, context).call
        if _node(cell.settings).fingerprint(f) != cell.fingerprints[_TRACED]:
            raise InputError(
                f"{cell.settings['functional']}, or something that it reads, has changed since "
                "this run began. Undo the change, or run again with --redo-changed."
            )


def _law(cell: Cell, outcomes: Outcomes) -> Extrapolation:
    """The pooled law of a cell's batches."""
    parts = [
        outcomes[name].reshape(cell.replicates, GRIDS, -1) for name in (*Sketch._fields, "apart")
    ]
    pool = Pool()
    for compared, *rows in zip(outcomes["compared"].tolist(), *parts, strict=True):
        *fields, apart = (row.astype(np.float64) for row in rows)
        sketches = tuple(Sketch(*grid) for grid in zip(*fields, strict=True))
        pool.add(Summary(cell.settings["batch"], sketches, compared, apart))
    low, high = outcomes["orders"][0].tolist()
    return Extrapolation(pool.total(), (low, high), int(outcomes["steps"][0]))


class _FunctionalTable(base.TableKind):
    config_model = FunctionalTableConfig

    def cells(self, config: FunctionalTableConfig, context: StudyContext) -> Sequence[Cell]:
        f, sources = _function(vars(config), context)
        if config.draws:
            points = draws.nodes_of(f, config.params)[1]
            own = ({"draws": config.draws, "params": params} for params in points)
            return [base.node(config, settings, sources=sources) for settings in own]
        _, nodes = nodes_of(f, config.process, config.params)
        for node in nodes[:: -1 - len(nodes) // _TRIED_NODES]:
            _ = node.program(f, config.steps).orders
        cells = []
        for node in nodes:
            steps = config.steps or node.default_steps(f)
            settings = {"functional": config.functional, **vars(node), "steps": steps}
            traced = {} if config.functional in BY_NAME else {_TRACED: node.fingerprint(f)}
            cells.append(base.node(config, settings, sources=sources, fingerprints=traced))
        return cells

    def simulate(self, cell: Cell, start: int, stop: int, context: StudyContext) -> base.Arrays:
        _refuse_if_changed(cell, context)
        return super().simulate(cell, start, stop, context)

    def batch(self, settings: base.Settings, number: int, context: StudyContext) -> base.Arrays:
        f, paths = _function(settings, context).call, settings["batch"]
        if "draws" in settings:
            summary = draws.summary_of(f, settings["params"], context.seed, number * paths, paths)
            orders, steps = draws.NO_GRID
        else:
            program = _node(settings).program(f, settings["steps"])
            (summary,) = summaries_of(base.engine_of(context), [program], number * paths, paths)
            law_of(summary, program)  # refuses a functional that diverges
            orders, steps = program.orders, program.steps
        values, below, upto = np.array(summary.sketches).swapaxes(0, 1).reshape(3, -1)
        counts = {"below": below, "upto": upto, "apart": summary.apart.ravel()}
        return (
            {name: row.astype(np.int32) for name, row in counts.items()}
            | {"values": values, "compared": summary.compared}
            | {"orders": np.array(orders, float), "steps": steps}
        )

    def summarise(self, cell: Cell, outcomes: Outcomes) -> Mapping[str, Any]:
        row: dict[str, float] = {}
        law = _law(cell, outcomes).estimate(np.array(_SUMMARISED))
        errors = np.hypot(law.se, law.doubt)
        for p, value, se, finite in zip(_SUMMARISED, law.values, errors, law.finite, strict=True):
            row |= {f"q{p}": float(value), f"q{p}_se": float(se)} if finite else {}
        return row

    def table(self, config: Any, study: FinishedStudy, context: StudyContext) -> tuple[str, Table]:
        f = _function(vars(config), context).call
        laws = (_law(cell, study.arrays(cell)) for cell in study.cells)
        if config.draws:
            stored = config.model_dump(mode="json", exclude={"functional", "process", "steps"})
            stored["title"] = config.title or f"Quantiles of {name_of(f)}"
            return "functional", assembled(stored, draws.nodes_of(f, config.params)[0], laws)
        axes, nodes = nodes_of(f, config.process, config.params)
        stored = config.model_dump(mode="json", exclude={"draws"})
        stored["title"] = config.title or default_title(name_of(f), config.process)
        stored["steps"] = config.steps or common_steps(f, nodes)
        for cell in study.cells:
            _refuse_if_changed(cell, context)
        programs = [node.program(f, config.steps) for node in nodes]
        warn(notes_of(programs))
        return "functional", assembled(stored, axes, laws, programs)

    def checks(self, table: Table, engine: Engine, entries: int, paths: int | None) -> base.Checks:
        paths = checks.count("paths", paths or min(table.paths, BATCH), 1000, MOST_PATHS)
        reader, reached = FunctionalReader(table), table.axes["probability"]
        beyond = np.minimum(reached, 1 - reached) * min(paths, table.paths)
        usual = np.flatnonzero((beyond >= 200) & np.isin(reached, USUAL))
        generator = np.random.default_rng(engine.seed)
        for index in range(entries):
            point, program = _random_program(table, generator)
            p = reached[[generator.choice(usual if usual.size else reached.size)]]
            stored = reader.curve(point).at(p)
            (law,) = laws_of(engine.apart(f"functional check {index}"), [program], paths)
            fresh = law.estimate(p)
            # The back ends round differently, which is the whole difference at an atom.
            se = math.hypot(stored.se[0], 1e-6 * stored.values[0])
            where = point | {"probability": float(p[0])}
            yield base.Check(where, (stored.values[0], se), (fresh.values[0], fresh.se[0]))


def _random_program(table: Table, generator: Any) -> tuple[dict[str, Any], Program]:
    """A point of a table, and what simulates it. No code of the user's is needed or run."""
    axes, config = FunctionalReader(table).parameters(), table.config
    if "programs" in table.arrays:
        points = list(product(*(nodes.tolist() for nodes in axes.values())))
        stored = json.loads(table.arrays["programs"].tobytes())
        node = generator.integers(len(points))
        return dict(zip(axes, points[node], strict=True)), from_json(stored[node])
    if config.get("functional") not in BY_NAME:
        raise InputError(
            "A table of draws holds no code, so it cannot be simulated afresh. To check it, build "
            "it again with another seed, and compare the two."
        )
    # A shipped table's functional is at hand, so the point may lie between the nodes.
    point = {}
    for name, nodes in axes.items():
        between = np.interp(generator.uniform(0, nodes.size - 1), np.arange(nodes.size), nodes)
        point[name] = (generator.choice(nodes) if name in table.discrete else between).item()
    process = {key: point.get(key, value) for key, value in as_mapping(config["process"]).items()}
    params = {key: point.get(key, value) for key, value in config["params"].items()}
    f = BY_NAME[config["functional"]]
    return point, nodes_of(f, process, params)[1][0].program(f, config["steps"])


KIND = _FunctionalTable()
