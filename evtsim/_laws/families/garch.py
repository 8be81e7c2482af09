"""GARCH(1, 1), a marginal law and a process in one. xi comes from Kesten's equation.

X(t) = s(t) Z(t), with s(t + 1)^2 = omega + alpha X(t)^2 + beta s(t)^2.

With A = alpha Z^2 + beta, P(X > x) falls like x^(-2 kappa), where E(A^kappa) = 1: Kesten (1973),
and Mikosch and Stărică (2000). The marginal law has no closed form, and is solved for on a grid.
"""

import functools
import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import optimize, special

from evtsim._core.config import Positive
from evtsim._core.data import Floats
from evtsim._core.engine import batch_rows
from evtsim._core.errors import InputError
from evtsim._laws.families.normal import Normal
from evtsim._laws.families.t import StudentT
from evtsim._laws.family import Family
from evtsim._laws.tabulated import OddsTable
from evtsim_kernels.backends import host_kernels, kernels
from evtsim_kernels.pool import spans
from evtsim_kernels.streams import Key

_FORGOTTEN = 1e-6  # how much of the starting variance is left after the burn-in
_LONGEST_BURN_IN = 10**6
_TOLERANCE = 1e-4  # between the quantiles from two grids
_STENCIL = np.arange(6)
_UNSOLVED = "The marginal law of this garch cannot be computed to four digits."


class Garch(Family):
    """Z is standard normal, or Student's t with `df` degrees of freedom, scaled to variance 1."""

    alpha: Annotated[float, Field(strict=True, ge=1e-4)]
    beta: Annotated[float, Field(strict=True, ge=0, lt=1)]
    omega: Positive = 1.0
    df: Annotated[float, Field(strict=True, gt=2)] | None = None

    @model_validator(mode="after")
    def _stationary(self) -> Self:
        if self._log_moment(1e-6) >= 0 or self._burn_in > _LONGEST_BURN_IN:
            raise ValueError(
                f"With alpha = {self.alpha:g} and beta = {self.beta:g} the series is not "
                "stationary, or too nearly so. Lower one of them."
            )
        return self

    @property
    def ordered(self) -> bool:
        return False

    @property
    def dependent(self) -> bool:
        return True

    @property
    def has_quantiles(self) -> bool:
        return self._table is not None

    def centre(self) -> float:
        return 0.0

    def tail_index(self) -> float:
        return 1 / (2 * self._kappa)

    def upper_quantile(self, p: Floats) -> Floats:
        return self._solved().upper_quantile(p)

    def survival(self, x: Floats) -> Floats:
        return self._solved().survival(x)

    def why_no_mean_excess(self) -> str | None:
        return None if self.has_quantiles else _UNSOLVED

    def draw(self, key: Key, start: int, count: int, n: int, backend: str) -> Floats:
        recursions, steps = host_kernels(backend, "recursions"), self._burn_in + n
        values = np.empty((count, n))
        for at, rows in spans(count, batch_rows(backend, steps)):
            chances = kernels(backend, "draws").uniforms(key, start + at, rows, steps)
            if self.df is None:
                shocks = recursions.normal_scores(chances)
            else:
                shocks = self._shock.many_quantiles(chances, backend) * self._shock_scale
            series = recursions.garch(shocks, self.omega, self.alpha, self.beta)
            values[at : at + rows] = series[:, self._burn_in :]
        return values

    @functools.cached_property
    def _shock(self) -> Family:
        return Normal() if self.df is None else StudentT(df=self.df)

    @property
    def _shock_scale(self) -> float:
        return 1.0 if self.df is None else math.sqrt(1 - 2 / self.df)

    def _growth(self, log_z: Floats, log_widths: Floats | float) -> tuple[Floats, Floats]:
        """ln A at nodes of ln |Z|, and the logarithms of their weights in the trapezoid rule."""
        with np.errstate(all="ignore"):
            if self.df is None:
                density = -np.exp(2 * log_z) / 2
            else:
                density = -(self.df + 1) / 2 * np.logaddexp(0, 2 * log_z - math.log(self.df - 2))
            growth = np.logaddexp(math.log(self.alpha) + 2 * log_z, np.log(self.beta))
        weights = density + log_z + log_widths
        return growth, weights - special.logsumexp(weights)

    def _log_moment(self, s: float) -> float:
        """ln E(A^s)."""
        nodes = np.arange(-4.5, 12, 0.002)
        growth, weights = self._growth(np.sinh(nodes), np.log(np.cosh(nodes)))
        return float(special.logsumexp(s * growth + weights))

    @functools.cached_property
    def _kappa(self) -> float:
        return optimize.brentq(self._log_moment, 1e-6, min((self.df or math.inf) / 2 + 0.1, 1e5))

    @functools.cached_property
    def _burn_in(self) -> int:
        """Steps until the start is forgotten. Its effect is multiplied by A at each."""
        return math.ceil(math.log(_FORGOTTEN) / self._log_moment(min(1.0, self._kappa / 2)))

    def _solved(self) -> OddsTable:
        if self._table is None:
            raise InputError(_UNSOLVED)
        return self._table

    @functools.cached_property
    def _table(self) -> OddsTable | None:
        """The marginal law, if two grids agree on it."""
        p = np.geomspace(0.25, 1e-10, 20)
        with np.errstate(all="ignore"):
            fine, coarse = self._marginal(900), self._marginal(600)
        if fine is None or coarse is None:
            return None
        gap = np.abs(coarse.upper_quantile(p) / fine.upper_quantile(p) - 1).max()
        return fine if gap < _TOLERANCE else None

    def _marginal(self, size: int) -> OddsTable | None:
        """P(X > x) = E P(Z > x / s), over the stationary weights of ln s^2 on a grid.

        A step from a node lands between nodes, and is shared among six of them by Lagrange's
        weights. So the means of smooth functions are right to the sixth order in the spacing.
        """
        least, reach = self.omega / (1 - self.beta), min(55 / self._kappa + 8, 600)
        levels, spacing = np.linspace(0, reach, size, retstep=True)  # of ln(s^2 / least)
        growth, weights = self._growth(np.arange(-22, reach / 2 + 4, 0.08), 0.0)
        growth, weights = growth[weights > -200], np.exp(weights[weights > -200])
        landing = np.logaddexp(math.log1p(-self.beta), levels[:, None] + growth)
        landing = np.minimum(landing, reach) / spacing
        first = np.clip(landing.astype(int) - 2, 0, size - _STENCIL.size)
        moves = -np.eye(size)
        for node in _STENCIL:
            shares = math.prod((landing - first - j) / (node - j) for j in _STENCIL if j != node)
            np.add.at(moves, (first + node, np.arange(size)[:, None]), shares * weights)
        tilt = np.exp(-min(self._kappa, 40 / reach) * levels)  # keeps the digits of rare levels
        moves[0] = 1
        stationary = tilt * np.linalg.solve(moves * tilt / tilt[:, None], np.eye(1, size)[0])
        nodes = np.linspace(0, reach / 2 + 3, size)[1:]
        ratios = np.sinh(nodes)[:, None] * np.exp(-levels / 2) / self._shock_scale
        odds = special.logit(self._shock.survival(ratios) @ stationary)
        kept = np.logical_and.accumulate((odds > -32) & (np.diff(odds, prepend=0) < 0))
        nodes, odds = nodes[kept], odds[kept]
        if nodes.size < 10:
            return None
        mirrored = (np.concatenate([-half[::-1], [0], half]) for half in (nodes, odds))
        return OddsTable(math.sqrt(least), *mirrored)
