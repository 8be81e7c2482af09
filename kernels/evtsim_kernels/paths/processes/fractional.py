"""Fractional Brownian motion with Var X(1) = 1, by the Cholesky factor of its increments.

That is exact on any grid, so poles, intervals and shifts need nothing special. It costs steps²/2
multiplications a path, which at the default steps is a few times as long as the draws take.
"""

from dataclasses import dataclass

import numpy as np

from evtsim_kernels.paths.process import Floats, Process, Walk, parameter


@dataclass(frozen=True)
class Fractional(Process):
    hurst: float = parameter(0.01, 0.99, meaning="its Hurst index")

    title = "fractional Brownian motion"
    most_steps = 6000  # the factor then has 290 MB

    @property
    def index(self) -> float:
        return 1 / self.hurst

    @property
    def semimartingale(self) -> bool:
        return self.hurst == 0.5

    def walk(self, times: Floats) -> Walk:
        """The steps give independent normals, which the matrix turns into the path."""
        from threadpoolctl import threadpool_limits

        steps, distinct = times.size - 1, np.unique(times)
        with threadpool_limits(1):  # so that the bytes do not depend on the machine's threads
            factor = np.linalg.cholesky(self._correlations(distinct))
        factor *= np.diff(distinct)[:, None] ** self.hurst
        moving = np.flatnonzero(np.diff(times) > 0)
        mixing = np.zeros((steps, steps))
        mixing[np.ix_(moving, moving)] = factor
        return Walk(np.tile([0.0, 1.0], (steps, 1)), mixing=np.cumsum(mixing, axis=0, out=mixing))

    def _correlations(self, times: Floats) -> Floats:
        """Of the increments, in the lower triangle."""
        widths, power = np.diff(times), 2 * self.hurst
        correlations, sds = np.eye(widths.size), widths**self.hurst
        for i in range(1, widths.size):
            gaps = times[i] - times[1 : i + 1]
            short, long = np.minimum(widths[:i], widths[i]), np.maximum(widths[:i], widths[i])
            twice = _growth(gaps + long, short, power) - _growth(gaps, short, power)
            correlations[i, :i] = twice / 2 / sds[:i] / sds[i]
        return correlations


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def _growth(y: Floats, h: Floats, power: float) -> Floats:
    """(y + h)^power − y^power, with no digit lost where h is far below y."""
    return np.where(
        y > h, y**power * np.expm1(power * np.log1p(h / y)), (y + h) ** power - y**power
    )
