"""The critical values of the box bands, from the tables or by simulation."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from evtsim._core import accuracy, checks
from evtsim._core.engine import Engine, engine
from evtsim._core.errors import InputError, warn
from evtsim._core.results import Result
from evtsim._tables.critical import NAMES, look_up

METHODS = ("corrected", "published")
LOWEST_XI = -20
EPS_MARGIN = 1e-6
_EXPLODING_XI = 0.45


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CriticalValues(Result):
    """The half-widths of a band's boxes, c across and d up and down, before dividing by sqrt(k).

    A field that does not apply is None.

    Attributes
    ----------
    c, c_se : float
        The half-width across, and its standard error. Every standard error of a value from a table
        includes the error of interpolating.
    d, d_se : float or None
        The half-height for xi < 1/2, and its standard error.
    d_lower, d_lower_se, d_upper, d_upper_se : float or None
        For 1/2 < xi < 1, the two quantiles of T (corrected) or S (published) that take the place
        of `d`, and their standard errors.
    xi, eps, level, method
        As they were given.
    source : {"table", "simulated"}
        Where the values come from.
    paths, steps, seed : int
        Those of the simulation, or of the one that built the table.
    route : {"plain", "cascade"} or None
        For simulated values, whether every path had all its steps, or only those that ended near
        `c` or `d`. The draws behind `d_lower` and `d_upper` are always plain.
    backend : str or None
        The back end that simulated.
    device : str or None
        What it ran on: "cpu", or the number and name of the cards.
    notes : tuple of str
        What a reader of these numbers should know.
    """

    c: float
    c_se: float
    d: float | None = None
    d_se: float | None = None
    d_lower: float | None = None
    d_lower_se: float | None = None
    d_upper: float | None = None
    d_upper_se: float | None = None
    xi: float
    eps: float
    level: float
    method: str
    source: str
    paths: int
    steps: int
    seed: int
    route: str | None = None
    backend: str | None = None
    device: str | None = None
    notes: tuple[str, ...] = ()

    def _describe(self) -> str:
        lines = [
            f"Critical values of the {100 * self.level:g}% {self.method} band, "
            f"xi = {self.xi:g}, eps = {self.eps:g}:"
        ]
        for name in NAMES:
            if (value := getattr(self, name)) is not None:
                error = getattr(self, f"{name}_se")
                lines.append(f"  {name} = {value:#.5g}  (standard error {error:.2g})")
        if self.source == "table":
            run = f"{self.paths:,} paths of {self.steps} steps, seed {self.seed}"
            return "\n".join([*lines, f"From a table of {run}."])
        return "\n".join([*lines, accuracy.how_simulated(self)])


def critical_values(
    xi: float,
    eps: float = 0.2,
    level: float = 0.95,
    method: str = "corrected",
    paths: int | None = None,
    steps: int | None = None,
    *,
    rtol: float | None = None,
    seed: int = 0,
    backend: str = "numba",
    threads: int | None = None,
) -> CriticalValues:
    """The critical values of the ``corrected`` or ``published`` band for the mean excess plot.

    They are simulated if `paths` or `steps` is given, or if the tables do not reach or are not
    within `rtol`. Otherwise they are looked up.

    Parameters
    ----------
    xi : float
        The extreme value index, from -20 to below 1, but not 1/2.
    eps : float
        The band spans the order statistics from `eps` k to k.
    level : float
        The probability that it holds along all of them at once, as k grows.
    method : {"corrected", "published"}
        The limit law as rederived, or as Das and Ghosh give it.
    paths : int, optional
        The number of paths to simulate: by default a million, or more for a level near 1.
    steps : int, optional
        The number of steps in a path: by default 128, or more for a very small `eps`.
    rtol : float, optional
        In place of `paths`: get each standard error down to about this share of its value, by the
        fastest route.
    seed : int
        Names the random stream. One seed gives the same bytes with any number of threads.
    backend : {"numba", "numpy", "jax"}
        What simulates: compiled code on the CPU, plain NumPy, or JAX on a GPU.
    threads : int, optional
        By default, one for each CPU that the process may use.

    Returns
    -------
    CriticalValues
        The values, with their standard errors and their source.

    References
    ----------
    Das and Ghosh (2016). Detecting tail behavior: mean excess plots with confidence bounds.
    Extremes 19, 325-349.

    Das and Ghosh (2013), Weak limits for exploratory plots in the analysis of extremes,
    Bernoulli 19, 308-342, for xi > 0.

    Examples
    --------
    >>> import evtsim
    >>> values = evtsim.critical_values(0.25)
    >>> values.source, values.c < values.d
    ('table', True)
    """
    values = find_critical_values(
        xi, eps, level, method, paths, steps, rtol, seed=seed, backend=backend, threads=threads
    )
    warn(values.notes)
    return values


def find_critical_values(
    xi: float,
    eps: float = 0.2,
    level: float = 0.95,
    method: str = "corrected",
    paths: int | None = None,
    steps: int | None = None,
    rtol: float | None = None,
    **where: Any,
) -> CriticalValues:
    """`critical_values` without its warnings."""
    method = checks.choice("method", method, METHODS)
    xi, eps, level = checked_xi(xi, method), checks.eps(eps), checks.level(level)
    rtol = accuracy.checked_rtol(rtol, paths)
    runner = engine(**where)
    notes: tuple[str, ...] = ()
    if _EXPLODING_XI < xi < 0.5:
        notes += (
            f"d grows without bound as xi nears 1/2, so at xi = {xi:g} this band is very wide. "
            "The exact band is not.",
        )
    settings: dict[str, Any] = {"xi": xi, "eps": eps, "level": level, "method": method}
    if paths is None and steps is None:
        looked_up = look_up(xi, eps, level, method)
        if looked_up and (rtol is None or _is_within(looked_up, rtol)):
            return CriticalValues(**settings, **looked_up, source="table", notes=notes)
        if rtol is None:
            notes += (
                f"No table reaches xi = {xi:g}, eps = {eps:g} and level = {level:g}, so the "
                "critical values were simulated.",
            )
    fields = _simulate(runner, xi, eps, tail_probability(xi, level), method, paths, steps, rtol)
    return CriticalValues(**settings, **fields, source="simulated", notes=notes + runner.notes)


def _is_within(fields: dict[str, Any], rtol: float) -> bool:
    return all(fields[f"{name}_se"] <= rtol * abs(fields[name]) for name in NAMES if name in fields)


def checked_xi(xi: object, method: str) -> float:
    """An xi at which the box bands exist."""
    xi = checks.number("xi", xi)
    if xi == 0.5 or not LOWEST_XI <= xi < 1:
        remedy = ""
        if xi == 0.5:
            remedy = " Use the exact band, which exists there."
        elif xi >= 1:
            remedy = (
                " The mean is then infinite, which the exact band allows for if xi is estimated."
            )
        raise InputError(
            f"There is no {method} band at xi = {xi:g}: xi must lie in [{LOWEST_XI}, 0.5) or "
            f"(0.5, 1).{remedy}"
        )
    return xi


def tail_probability(xi: float, level: float) -> float:
    """The probability beyond each critical value. For xi > 1/2 two directions share the level."""
    return (1 - (math.sqrt(level) if xi > 0.5 else level)) / 2


def _simulate(
    runner: Engine,
    xi: float,
    eps: float,
    tail: float,
    method: str,
    paths: int | None,
    steps: int | None,
    rtol: float | None,
) -> dict[str, Any]:
    from evtsim._simulation import band_limits, to_tolerance
    from evtsim._simulation.quantiles import MOST_STEPS
    from evtsim_kernels.bridge_plan import band_times

    checks.number("To be simulated, eps", eps, EPS_MARGIN, 1 - EPS_MARGIN)
    any_grid = steps is None
    paths = accuracy.checked_paths(paths, tail) if rtol is None else 0
    steps = band_limits.default_steps(eps) if steps is None else steps
    steps, tails = checks.count("steps", steps, 2, MOST_STEPS), np.array([tail])
    fields: dict[str, Any] = {
        "seed": runner.seed,
        "backend": runner.backend,
        "device": runner.device,
    }

    def plain(quantiles: Any, cost: int, *names: str) -> int:
        """Enter these values among the fields, and give their number of paths."""
        if rtol is None:
            (values, errors), count = quantiles(paths=paths), paths
        else:
            values, errors, count = to_tolerance.plain(runner, quantiles, tail, cost, rtol)
        for name, value, error in zip(names, values.flat, errors.flat, strict=True):
            fields.update({name: float(value), f"{name}_se": float(error)})
        return count

    if xi > 0.5:  # first, since they are the first to be refused
        heavy = partial(band_limits.heavy_quantiles, runner, xi, method, tails)
        plain(heavy, band_limits.HEAVY_COSTS[method], "d_lower", "d_upper")
    names = ("c",) if xi > 0.5 else ("c", "d")
    if (
        rtol
        and any_grid
        and (more := to_tolerance.band(runner, xi, eps, method, names, tail, rtol))
    ):
        return fields | more
    times = band_times(xi, eps, steps)
    suprema = partial(band_limits.suprema_quantiles, runner, xi, method, times, tails)
    count = plain(suprema, steps, *names)
    return fields | {"paths": count, "steps": steps, "route": "plain"}
