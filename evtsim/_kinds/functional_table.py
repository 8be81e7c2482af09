"""The study kind that tabulates a functional. A cell is one node, and a replicate one batch."""

import json
import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field

from evtsim._core import checks
from evtsim._core.config import Count
from evtsim._core.engine import Engine
from evtsim._core.errors import InputError
from evtsim._core.user_code import UserFunction, is_reference, load_function
from evtsim._functionals.classical import BY_NAME
from evtsim._functionals.extrapolation import Extrapolation
from evtsim._functionals.grid import DEFAULT_STEPS, MOST_STEPS
from evtsim._functionals.process import as_mapping
from evtsim._functionals.program import CELL, GRIDS, from_json
from evtsim._functionals.simulate import BATCH, law_of, laws_of, summaries_of
from evtsim._functionals.sketch import Pool, Sketch, Summary
from evtsim._functionals.tabulate import FEWEST_PATHS, Node, assembled, default_title, nodes_of
from evtsim._functionals.trace import name_of
from evtsim._kinds import table_kind as base
from evtsim._simulation.quantiles import MOST_PATHS
from evtsim._study.protocol import Cell, FinishedStudy, Outcomes, StudyContext
from evtsim._tables.format import Table
from evtsim._tables.functional import USUAL, FunctionalReader

_SUMMARISED = (0.01, 0.05, 0.5, 0.9, 0.95, 0.99)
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
    """The arguments of `evtsim.tabulate`. `functional` is FILE.py:FUNCTION or a classical name."""

    functional: Annotated[str, AfterValidator(_checked_name)]
    process: Annotated[Any, AfterValidator(_checked_process)] = "bridge"
    params: dict[str, Any] = Field(default={})
    paths: Annotated[Count, Field(ge=FEWEST_PATHS)] = 10**6
    batch: Annotated[Count, Field(le=_MOST_BATCH)] | None = None
    steps: Annotated[Count, Field(ge=CELL, le=MOST_STEPS)] = DEFAULT_STEPS

    def farthest_tail(self) -> float:
        return 0.5  # batches are pooled and not averaged, so no tail needs a large one


def _function(name: str, context: StudyContext) -> UserFunction:
    return (
        load_function(name, context.folder)
        if is_reference(name)
        else UserFunction(BY_NAME[name], {})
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
        f, sources = _function(config.functional, context)
        _, nodes = nodes_of(f, config.process, config.params)
        for node in nodes[:: -1 - len(nodes) // _TRIED_NODES]:
            node.program(f, config.steps)
        name, steps = {"functional": config.functional}, {"steps": config.steps}
        return [base.node(config, name | vars(node) | steps, sources=sources) for node in nodes]

    def batch(self, settings: base.Settings, number: int, context: StudyContext) -> base.Arrays:
        f, paths = _function(settings["functional"], context).call, settings["batch"]
        program = Node(settings["process"], settings["params"]).program(f, settings["steps"])
        (summary,) = summaries_of(base.engine_of(context), [program], number * paths, paths)
        law_of(summary, program)  # refuses a functional that diverges
        values, below, upto = np.array(summary.sketches).swapaxes(0, 1).reshape(3, -1)
        counts = {"below": below, "upto": upto, "apart": summary.apart.ravel()}
        return (
            {name: row.astype(np.int32) for name, row in counts.items()}
            | {"values": values, "compared": summary.compared}
            | {"orders": np.array(program.orders, float), "steps": program.steps}
        )

    def summarise(self, cell: Cell, outcomes: Outcomes) -> Mapping[str, Any]:
        row: dict[str, float] = {}
        found = _law(cell, outcomes).estimate(np.array(_SUMMARISED))
        errors = np.hypot(found.se, found.doubt)
        for p, value, se, finite in zip(
            _SUMMARISED, found.values, errors, found.finite, strict=True
        ):
            row |= {f"q{p}": float(value), f"q{p}_se": float(se)} if finite else {}
        return row

    def table(self, config: Any, study: FinishedStudy, context: StudyContext) -> tuple[str, Table]:
        f = _function(config.functional, context).call
        axes, nodes = nodes_of(f, config.process, config.params)
        stored = config.model_dump(mode="json")
        stored["title"] = config.title or default_title(name_of(f), config.process)
        programs = [node.program(f, config.steps) for node in nodes]
        laws = (_law(cell, study.arrays(cell)) for cell in study.cells)
        return "functional", assembled(stored, axes, programs, laws)

    def checks(self, table: Table, engine: Engine, entries: int, paths: int | None) -> base.Checks:
        """The table holds each node's graph and grid, so the user's code is not needed or run."""
        paths = checks.count("paths", paths or min(table.paths, BATCH), 1000, MOST_PATHS)
        stored = json.loads(table.arrays["programs"].tobytes())
        axes = FunctionalReader(table).parameters()
        points = list(product(*(nodes.tolist() for nodes in axes.values())))
        reached = table.axes["probability"]
        checkable = np.flatnonzero(
            np.minimum(reached, 1 - reached) * min(paths, table.paths) >= 200
        )
        usual = checkable[np.isin(reached[checkable], USUAL)]
        generator = np.random.default_rng(engine.seed)
        for index in range(entries):
            node = generator.integers(len(points))
            at = generator.choice(usual if usual.size else reached.size)
            own = engine.apart(f"functional check {index}")
            fresh = laws_of(own, [from_json(stored[node])], paths)[0].estimate(reached[[at]])
            value, se = (
                table.arrays[name].reshape(len(points), -1)[node, at]
                for name in ("value", "value_se")
            )
            where = {
                **dict(zip(axes, points[node], strict=True)),
                "probability": float(reached[at]),
            }
            # The back ends round differently, which is the whole difference at an atom.
            yield base.Check(
                where, (value, math.hypot(se, 1e-6 * value)), (fresh.values[0], fresh.se[0])
            )


KIND = _FunctionalTable()
