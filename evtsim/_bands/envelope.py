"""The envelope of the exact band's pivot, from a table where one reaches and else by simulation."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Floats
from evtsim._core.engine import Engine, engine
from evtsim._core.errors import InputError
from evtsim._core.ranks import first_rank
from evtsim._tables import envelopes
from evtsim._tables.envelope_rows import deviation_rows
from evtsim._tables.envelope_scale import count_nodes, pivots
from evtsim._tables.format import Table

LOWEST_XI, HIGHEST_XI = -20, 0.9999
_LEAST_MISSES, _MOST_PATHS = 20, 10**10


def checked_paths(paths: object, level: float) -> int:
    """Enough paths to say anything about a level."""
    least = round(_LEAST_MISSES / min(level, 1 - level))
    return checks.count(f"At level {level:g}, paths", paths, least, _MOST_PATHS)


def _default_paths(level: float) -> int:
    """Enough for 2000 misses, which fix their rate to 2%, or for 400 at the highest levels."""
    one_miss = 1 / (1 - level)
    return round(max(200_000, min(2000 * one_miss, 2_000_000), 400 * one_miss))


def checked_xi(xi: object) -> float:
    """An xi at which the envelope exists."""
    if (value := checks.number("xi", xi)) >= 1:
        raise InputError(
            f"With xi = {value:g} the mean excess is infinite, so xi must be below 1. Leave xi out "
            "to have it estimated: the band then has no upper edge if the mean may be infinite."
        )
    return checks.number("xi", value, LOWEST_XI, HIGHEST_XI)


@dataclass(frozen=True, kw_only=True)
class Envelopes:
    """The envelopes of one k, eps and level. Make it with `envelopes_for`."""

    k: int
    eps: float
    level: float
    table: Table | None
    runner: Engine
    paths: int
    notes: tuple[str, ...]

    def edges(self, xi: Floats, counts: Any, tau: Floats) -> Floats:
        """The lower and upper edge (side, row, point), each at its own xi (side, row).

        `counts` are the numbers of values above the points, as one vector or with a row for each
        row. They are divided by the row's `tau`, but a mean never counts for less than one value.
        """
        nodes, deviations = self.at_nodes(xi, tau)
        counts = counts if (tau == 1).all() else counts / tau[:, None]
        return pivots(xi, deviations, nodes, np.maximum(counts, 1))

    def at_nodes(self, xi: Floats, tau: Floats, *, compiled: bool = False) -> tuple[Floats, Floats]:
        """The counts between which `edges` interpolates, and the deviations (side, row, node).

        `compiled` is quicker, once the kernel is loaded, and so suits a study.
        """
        first, last = first_rank(self.k, self.eps) - 1, self.k - 1
        if self.table is None:
            return self._simulated(xi, first, last, tau)
        window = np.maximum(first / tau, 1), last / tau
        if compiled:
            return deviation_rows(self.table, xi, *window, self.level, last)
        score = envelopes.scores(self.table, xi, *window, self.level)
        return self.table.arrays["count_nodes"], envelopes.deviations(self.table, xi, score)

    def _simulated(self, xi: Floats, first: int, last: int, tau: Floats) -> tuple[Floats, Floats]:
        from evtsim._bands import calibration

        # The local level hardly moves with tau, so a power of 2 lets samples share a simulation.
        divisors = 2 ** np.rint(np.log2(tau))
        deviations = [
            calibration.simulated_deviations(
                self.runner,
                float(one),
                (max(1, round(first / divisor)), max(1, round(last / divisor))),
                last,
                self.level,
                self.paths,
            )[side]
            for side in range(2)
            for one, divisor in zip(
                xi[side], np.broadcast_to(divisors, xi[side].shape), strict=True
            )
        ]
        return count_nodes(last), np.reshape(deviations, (*xi.shape, -1))


def envelopes_for(
    xi: tuple[float, float],
    k: int,
    eps: float,
    level: float,
    paths: int | None = None,
    **where: Any,
) -> Envelopes:
    """The envelopes for this range of xi. They are simulated if `paths` is given."""
    runner, table = engine(**where), None
    notes: tuple[str, ...] = ()
    if paths is not None:
        paths = checked_paths(paths, level)
    else:
        paths = _default_paths(level)
        table = envelopes.find(xi=xi, k=(k, k), eps=(eps, eps), level=(level, level))
        if table is None:
            where_xi = f"xi = {xi[0]:g}, " if xi[0] == xi[1] else ""
            error = math.sqrt(level * (1 - level) / paths)
            notes = (
                f"No table reaches {where_xi}k = {k}, eps = {eps:g} and level = {level:g}, so the "
                f"envelope was simulated from {paths:,} paths with seed {runner.seed}. Its level "
                f"has a standard error of {error:.2g}.",
            )
    notes += runner.notes if table is None else ()
    return Envelopes(
        k=k, eps=eps, level=level, table=table, runner=runner, paths=paths, notes=notes
    )


def envelope(
    xi: float, k: int, eps: float, level: float, counts: Any = None, **simulation: Any
) -> tuple[Floats, Floats]:
    """The pivot's envelope (lo, hi) with `counts` values above: by default, at a band's points."""
    counts = np.arange(first_rank(k, eps) - 1, k) if counts is None else np.asarray(counts)
    source = envelopes_for((checked_xi(xi), xi), k, eps, level, **simulation)
    lo, hi = source.edges(np.full((2, 1), float(xi)), counts, np.ones(1))[:, 0]
    return lo, hi
