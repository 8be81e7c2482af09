"""Checking a table of any kind against a fresh simulation of some random entries."""

import json
import math
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import numpy as np

from evtsim._bands import calibration
from evtsim._bands.envelope import checked_paths
from evtsim._core import checks
from evtsim._core.engine import Engine
from evtsim._core.ranks import first_rank
from evtsim._functionals.program import from_json
from evtsim._functionals.simulate import BATCH, laws_of
from evtsim._simulation.bridge_quantiles import bridge_quantiles
from evtsim._simulation.critical import find_critical_values
from evtsim._simulation.quantiles import MOST_PATHS
from evtsim._tables import bridge, contents, critical, envelopes, functional, straightness
from evtsim._tables.envelope_scale import unwarp, warp
from evtsim._tables.format import Table
from evtsim._tail.anderson_darling import simulate_statistic

_Rows = Iterator[dict[str, Any]]


def verify(table: Table, engine: Engine, entries: int, paths: int | None) -> dict[str, list[Any]]:
    """Simulate `entries` random entries afresh. `z` is the difference in standard errors."""
    contents.reader(table)  # refuses a kind that it does not know
    rows = list(_BY_KIND[table.kind](table, engine, entries, paths))
    return {name: [row[name] for row in rows] for name in rows[0]}


def _compared(stored: float, stored_se: float, fresh: float, fresh_se: float) -> dict[str, float]:
    se = math.hypot(stored_se, fresh_se)
    z = (stored - fresh) / se if se else 0.0 if stored == fresh else math.inf
    return {"table": stored, "fresh": fresh, "se": se, "z": z}


def _options(engine: Engine, entries: int, index: int) -> dict[str, Any]:
    """A seed of its own for each entry."""
    seed = engine.seed * entries + index
    return {"seed": seed, "backend": engine.backend, "threads": engine.threads}


def _critical(table: Table, engine: Engine, entries: int, paths: int | None) -> _Rows:
    points = zip(range(entries), _random_points(table, engine.seed), strict=False)
    for index, (point, found) in points:
        fresh = find_critical_values(
            *point, table.config["method"], paths or 2_000_000, **_options(engine, entries, index)
        )
        for name in critical.quantities(table):
            both = name, f"{name}_se"
            yield {**dict(zip(critical.AXES, point, strict=True)), "quantity": name} | _compared(
                *(found[key] for key in both), *(getattr(fresh, key) for key in both)
            )


def _random_points(
    table: Table, seed: int
) -> Iterator[tuple[tuple[float, float, float], dict[str, float]]]:
    """Points in random cells of the grid, or at a node where the table does not reach between."""
    generator = np.random.default_rng(seed)
    while True:
        places = [generator.uniform(0, table.axes[axis].size - 1) for axis in critical.AXES]
        for snapped in (places, np.round(places)):
            xi, eps, level = (
                float(np.interp(place, np.arange(table.axes[axis].size), table.axes[axis]))
                for place, axis in zip(snapped, critical.AXES, strict=True)
            )
            if found := critical.entry(table, xi, eps, level):
                yield (xi, eps, level), found
                break


def _envelopes(table: Table, engine: Engine, entries: int, paths: int | None) -> _Rows:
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
        misses = calibration.count_misses(engine, plan, [(0, 1)], range(paths), f"check {index}")
        stored_se, fresh_se = (math.sqrt(miss * (1 - miss) / n) for n in (table.paths, paths))
        where = {"xi": xi, "k": k, "eps": eps, "level": 1 - miss, "quantity": "miss"}
        yield where | _compared(miss, stored_se, misses.item() / paths, fresh_se)


def _straightness(table: Table, engine: Engine, entries: int, paths: int | None) -> _Rows:
    paths = checks.count("paths", paths or 20_000, 5000, 10**8)
    listed = straightness.columns(table, {})
    chosen = np.random.default_rng(engine.seed).integers(len(listed["xi"]), size=entries)
    for index, at in enumerate(chosen):
        xi, k, level, value, error = (column[at] for column in listed.values())
        key = engine.key(f"straightness check {index}")
        statistics = simulate_statistic(key, 0, paths, xi, k, engine.backend)
        fresh, fresh_se = straightness.quantiles(statistics, np.array([level]))
        where = {"xi": xi, "k": k, "level": level, "quantity": "critical"}
        yield where | _compared(value, error, float(fresh[0]), float(fresh_se[0]))


def _bridge(table: Table, engine: Engine, entries: int, paths: int | None) -> _Rows:
    listed = bridge.columns(table, {})
    chosen = np.random.default_rng(engine.seed).permutation(len(listed["value"]))[:entries]
    for index, entry in enumerate(sorted(chosen)):
        row = {name: column[entry] for name, column in listed.items()}
        fresh = bridge_quantiles(
            row["probability"],
            table.config["statistic"],
            lambda t: np.interp(t, *table.arrays["weight"]),
            (row["from"], row["to"]),
            paths,
            **_options(engine, entries, index),
        )
        stored = row.pop("value"), row.pop("value_se")
        yield row | _compared(*stored, float(fresh.values), float(fresh.se))


def _functional(table: Table, engine: Engine, entries: int, paths: int | None) -> _Rows:
    """The table holds each node's graph and grid, so the user's code is neither needed nor run."""
    paths = checks.count("paths", paths or min(table.paths, BATCH), 1000, MOST_PATHS)
    stored, axes = json.loads(table.arrays["programs"].tobytes()), functional.parameters(table)
    points = list(product(*(nodes.tolist() for nodes in axes.values())))
    reached = table.axes["probability"]
    checkable = np.flatnonzero(np.minimum(reached, 1 - reached) * min(paths, table.paths) >= 200)
    usual = checkable[np.isin(reached[checkable], functional.USUAL)]
    generator = np.random.default_rng(engine.seed)
    for index in range(entries):
        node, at = (
            generator.integers(len(points)),
            generator.choice(usual if usual.size else reached.size),
        )
        own = engine.apart(f"functional check {index}")
        fresh = laws_of(own, [from_json(stored[node])], paths)[0].estimate(reached[[at]])
        value, se = (
            table.arrays[name].reshape(len(points), -1)[node, at] for name in ("value", "value_se")
        )
        # The back ends round differently, which is the whole difference at an atom.
        errors = math.hypot(se, 1e-6 * value), float(fresh.se[0])
        where = {**dict(zip(axes, points[node], strict=True)), "probability": float(reached[at])}
        yield where | _compared(float(value), errors[0], float(fresh.values[0]), errors[1])


_BY_KIND: dict[str, Callable[[Table, Engine, int, int | None], _Rows]] = {
    critical.KIND: _critical,
    envelopes.KIND: _envelopes,
    straightness.KIND: _straightness,
    bridge.KIND: _bridge,
    functional.KIND: _functional,
}
