"""The study kind that builds a table of the exact band's envelopes.

A config gives ranges, and the nodes follow from them, so that a table cannot be too coarse. A cell
is one xi, and a replicate a batch of paths, each of which serves every k, eps and level.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field

from evtsim._bands import calibration
from evtsim._bands.envelope import HIGHEST_XI, LOWEST_XI, checked_paths
from evtsim._bands.envelope_grid import EnvelopeGrid
from evtsim._core.checks import normal_reach
from evtsim._core.config import Count
from evtsim._core.data import Floats
from evtsim._core.engine import Engine
from evtsim._core.progress import progress
from evtsim._core.ranks import first_rank
from evtsim._kinds import table_kind as base
from evtsim._study.protocol import Cell, FinishedStudy, Outcomes, StudyContext
from evtsim._tables import envelopes
from evtsim._tables.envelope_scale import count_nodes, spread, unwarp, warp
from evtsim._tables.format import Table
from evtsim._tables.interpolation import resample

_RANGES = ("k", "eps", "level")
_XI_STEP = 0.1
_FINER = 3  # quantiles need no simulation, and get this many nodes for each of the scores'
_Z_STEP = 0.3
_SPAN_STEP = 0.17


def _ascending(ends: tuple[Any, Any]) -> tuple[Any, Any]:
    if ends[0] > ends[1]:
        raise ValueError("give the lower end of the range first")
    return ends


_Xi = Annotated[float, Field(ge=LOWEST_XI, le=HIGHEST_XI)]
_K = Annotated[Count, Field(ge=20, le=10**8)]
_Eps = Annotated[float, Field(ge=1e-4, le=0.7)]
_Level = Annotated[float, Field(ge=0.5, le=0.9999)]


class EnvelopeTableConfig(base.BatchedConfig):
    """The ranges that the table serves. Each node in xi gets `paths` paths."""

    xi: Annotated[tuple[_Xi, _Xi], AfterValidator(_ascending)]
    k: Annotated[tuple[_K, _K], AfterValidator(_ascending)]
    eps: Annotated[tuple[_Eps, _Eps], AfterValidator(_ascending)]
    level: Annotated[tuple[_Level, _Level], AfterValidator(_ascending)]

    def farthest_tail(self) -> float:
        return 1 - self.level[1]


def _spaced(low: float, high: float, step: float) -> Floats:
    return np.linspace(low, high, max(4, math.ceil((high - low) / step) + 1) if high > low else 1)


def _xi_nodes(ends: tuple[float, float], step: float) -> Floats:
    nodes = unwarp(_spaced(float(warp(ends[0])), float(warp(ends[1])), step)).round(6)
    nodes[0], nodes[-1] = ends
    return np.unique(nodes.clip(*ends))


def _grid(settings: base.Settings) -> EnvelopeGrid:
    return EnvelopeGrid(settings["xi"], *(tuple(settings[name]) for name in _RANGES))


class EnvelopeTableKind(base.TableKind):
    config_model = EnvelopeTableConfig

    def cells(self, config: EnvelopeTableConfig, context: StudyContext) -> Sequence[Cell]:
        ranges = {name: list(getattr(config, name)) for name in _RANGES}
        xis = _xi_nodes(config.xi, _XI_STEP).tolist()
        return [base.node(config, {"xi": xi, **ranges}) for xi in xis]

    def batch(self, settings: base.Settings, number: int, context: StudyContext) -> base.Arrays:
        paths = range(number * settings["batch"], (number + 1) * settings["batch"])
        engine = base.engine_of(context).apart("envelope table")
        return {"misses": np.ravel(_grid(settings).misses(engine, paths))}

    def summarise(self, cell: Cell, outcomes: Outcomes) -> Mapping[str, Any]:
        score, error = _scores(cell, outcomes)
        return {"score_min": score.min(), "score_max": score.max(), "score_se_max": error.max()}

    def table(self, config: Any, study: FinishedStudy, context: StudyContext) -> tuple[str, Table]:
        grid = _grid(study.cells[0].settings)
        score, error = np.stack([_scores(cell, study.arrays(cell)) for cell in study.cells], axis=2)
        nodes = {
            "z": _levels(grid),
            "first": np.array(grid.first, dtype=np.float64),
            "span": _spans(grid),
            "fine_xi": _xi_nodes(config.xi, _XI_STEP / _FINER),
            "score": _spaced(grid.scores[0], grid.scores[-1], 0.2),
            "count": count_nodes(config.k[1]),
        }
        deviations = []
        with progress("Computing quantiles", len(nodes["fine_xi"])) as advance:
            for xi in nodes["fine_xi"].tolist():
                own = calibration.quantile_deviations(xi, nodes["count"], nodes["score"])
                deviations.append(np.arcsinh(own / spread(xi, nodes["count"])))
                advance(1)
        ranges = {name: np.array(getattr(config, name)) for name in _RANGES}
        axes = {"xi": _xi_nodes(config.xi, _XI_STEP)} | ranges
        arrays = {f"{name}_nodes": axis for name, axis in nodes.items()} | {
            "score": score.astype(np.float32),
            "score_se": error.astype(np.float16),
            "deviation": np.stack(deviations, axis=1).astype(np.float32),
        }
        steps = len(calibration.visited(grid.nodes))
        return envelopes.SHIPPED, base.table_of(config, steps, axes, arrays)

    def checks(self, table: Table, engine: Engine, entries: int, paths: int | None) -> base.Checks:
        """How often fresh paths leave the envelope, against 1 - level."""
        paths = checked_paths(paths or 400_000, float(table.axes["level"][-1]))
        generator = np.random.default_rng(engine.seed)

        def between(axis: str, scale: Any) -> Any:
            return generator.uniform(*sorted(scale(table.axes[axis][[0, -1]])))

        for index in range(entries):
            xi, k = float(unwarp(between("xi", warp))), round(math.exp(between("k", np.log)))
            eps = math.exp(between("eps", np.log))
            miss = math.exp(between("level", lambda level: np.log1p(-level)))
            window = first_rank(k, eps) - 1, k - 1
            counts = calibration.visited(window)
            bounds = envelopes.edges(table, xi, k, eps, 1 - miss, counts)[:, :1]
            plan = calibration.plan_for(xi, window, counts, bounds)
            misses = calibration.count_misses(
                engine, plan, [(0, 1)], range(paths), f"check {index}"
            )
            stored_se, fresh_se = (math.sqrt(miss * (1 - miss) / n) for n in (table.paths, paths))
            where = {"xi": xi, "k": k, "eps": eps, "level": 1 - miss, "quantity": "miss"}
            yield base.Check(where, (miss, stored_se), (misses.item() / paths, fresh_se))


def _levels(grid: EnvelopeGrid) -> Floats:
    low, high = map(normal_reach, grid.level)
    return _spaced(low, high, _Z_STEP)


def _spans(grid: EnvelopeGrid) -> Floats:
    low, high = np.sqrt(np.log(grid.ratios))
    return _spaced(low, high, _SPAN_STEP)


def _scores(cell: Cell, outcomes: Outcomes) -> Floats:
    """The local scores and their standard errors, each by level, first count and span."""
    grid, batches = _grid(cell.settings), outcomes["misses"]
    misses = batches.sum(axis=0).reshape(len(grid.windows), -1)
    paths, z = len(batches) * cell.settings["batch"], _levels(grid)
    scores = np.array([calibration.local_scores(grid.scores, row, paths, z) for row in misses])
    first, last = np.array(grid.nodes)[np.transpose(grid.windows)]
    spans = np.sqrt(np.log(last / first))
    rows = [resample(scores[first == one], spans[first == one], _spans(grid)) for one in grid.first]
    return np.transpose(rows, (2, 3, 0, 1))


KIND = EnvelopeTableKind()
