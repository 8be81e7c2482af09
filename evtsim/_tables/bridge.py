"""Tables of a weighted bridge statistic, by interval and probability: listing and verification."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from evtsim._core.engine import Engine
from evtsim._tables.format import Table

KIND = "bridge_quantiles"
AXES = ()


def columns(table: Table, selection: Mapping[str, Sequence[float]]) -> dict[str, list[Any]]:
    """Every entry, as columns."""
    lows, highs, probabilities = (table.axes[axis] for axis in ("from", "to", "probability"))
    return {
        "from": np.repeat(lows, probabilities.size).tolist(),
        "to": np.repeat(highs, probabilities.size).tolist(),
        "probability": np.tile(probabilities, lows.size).tolist(),
        "value": table.arrays["value"].ravel().tolist(),
        "value_se": table.arrays["value_se"].ravel().tolist(),
    }


def verify(table: Table, engine: Engine, entries: int, paths: int | None) -> dict[str, list[Any]]:
    """Simulate up to `entries` random entries afresh. `z` is the difference in standard errors."""
    from evtsim._simulation.bridge_quantiles import bridge_quantiles

    listed, rows = columns(table, {}), []
    chosen = np.random.default_rng(engine.seed).permutation(len(listed["value"]))[:entries]
    for index, entry in enumerate(sorted(chosen)):
        row = {name: column[entry] for name, column in listed.items()}
        fresh = bridge_quantiles(
            row["probability"],
            table.config["statistic"],
            lambda t: np.interp(t, *table.arrays["weight"]),
            (row["from"], row["to"]),
            paths,
            seed=engine.seed * entries + index,
            backend=engine.backend,
            threads=engine.threads,
        )
        stored, error = row.pop("value"), math.hypot(row.pop("value_se"), float(fresh.se))
        values = {"table": stored, "fresh": float(fresh.values), "se": error}
        rows.append(row | values | {"z": (stored - values["fresh"]) / error})
    return {name: [row[name] for row in rows] for name in rows[0]}
