"""The study kind that tabulates a functional. A cell is one node, and a replicate one batch."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field

from evtsim._core import checks
from evtsim._core.config import Count
from evtsim._core.errors import InputError
from evtsim._core.user_code import UserFunction, is_reference, load_function
from evtsim._functionals.classical import BY_NAME
from evtsim._functionals.extrapolation import Extrapolation
from evtsim._functionals.grid import DEFAULT_STEPS, MOST_STEPS
from evtsim._functionals.process import as_mapping
from evtsim._functionals.program import CELL, GRIDS
from evtsim._functionals.simulate import law_of, summaries_of
from evtsim._functionals.sketch import Pool, Sketch, Summary
from evtsim._functionals.tabulate import FEWEST_PATHS, Node, assembled, default_title, nodes_of
from evtsim._functionals.trace import name_of
from evtsim._kinds.batches import BatchedConfig, engine_of
from evtsim._study.protocol import Cell, FinishedStudy, Outcomes, StudyContext
from evtsim._tables.format import SUFFIX, write_table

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


class FunctionalTableConfig(BatchedConfig):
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


def _node(cell: Cell) -> Node:
    return Node(cell.settings["process"], cell.settings["params"])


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


class _FunctionalTable:
    revision = 1
    config_model = FunctionalTableConfig

    def cells(self, config: FunctionalTableConfig, context: StudyContext) -> Sequence[Cell]:
        f, sources = _function(config.functional, context)
        _, nodes = nodes_of(f, config.process, config.params)
        for node in nodes[:: -1 - len(nodes) // _TRIED_NODES]:
            node.program(f, config.steps)
        shared = {"steps": config.steps, "batch": config.batch_paths}
        return [
            Cell(
                settings={"functional": config.functional, **vars(node), **shared},
                replicates=config.batches,
                chunk=1,
                sources=sources,
            )
            for node in nodes
        ]

    def simulate(
        self, cell: Cell, start: int, stop: int, context: StudyContext
    ) -> Mapping[str, NDArray[Any]]:
        f, node = _function(cell.settings["functional"], context).call, _node(cell)
        program, paths = node.program(f, cell.settings["steps"]), cell.settings["batch"]
        runner, rows = engine_of(context), []
        for batch in range(start, stop):
            (summary,) = summaries_of(runner, [program], batch * paths, paths)
            law_of(summary, program)  # refuses a functional that diverges
            values, below, upto = np.array(summary.sketches).swapaxes(0, 1).reshape(3, -1)
            counts = {"below": below, "upto": upto, "apart": summary.apart.ravel()}
            rows.append(
                {name: row.astype(np.int32) for name, row in counts.items()}
                | {"values": values, "compared": summary.compared}
                | {"orders": np.array(program.orders, float), "steps": program.steps}
            )
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}

    def summarise(self, cell: Cell, outcomes: Outcomes) -> Mapping[str, Any]:
        row: dict[str, float] = {}
        found = _law(cell, outcomes).estimate(np.array(_SUMMARISED))
        errors = np.hypot(found.se, found.doubt)
        for p, value, se, finite in zip(
            _SUMMARISED, found.values, errors, found.finite, strict=True
        ):
            row |= {f"q{p}": float(value), f"q{p}_se": float(se)} if finite else {}
        return row

    def finish(
        self, config: FunctionalTableConfig, study: FinishedStudy, context: StudyContext
    ) -> None:
        f = _function(config.functional, context).call
        axes, nodes = nodes_of(f, config.process, config.params)
        stored = config.model_dump(mode="json")
        stored["title"] = config.title or default_title(name_of(f), config.process)
        programs = [node.program(f, config.steps) for node in nodes]
        laws = (_law(cell, study.arrays(cell)) for cell in study.cells)
        write_table(assembled(stored, axes, programs, laws), study.folder / f"functional{SUFFIX}")


KIND = _FunctionalTable()
