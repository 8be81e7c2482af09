"""Profile likelihood intervals for xi and for any risk figure, for many fits at once.

See Coles (2001), An Introduction to Statistical Modeling of Extreme Values, sections 2.6.6 and
4.3.3. A figure's interval is its range over the region of (xi, sigma) where the log-likelihood is
within z^2 / 2 of its maximum, so its ends lie on that region's edge.
"""

import math
from collections.abc import Sequence

import numpy as np

from evtsim._core.data import Floats
from evtsim._tail.fitted import Figure, Tails
from evtsim._tail.likelihood import LOWEST, Likelihood
from evtsim._tail.search import first_fall, highest
from evtsim_kernels.gpd_fit import HIGHEST

_ANGLES = np.arange(32) * (2 * math.pi / 32)
_ROUNDS = 5
_NOISE = 1e-7


def root_correction(m: Floats) -> tuple[Floats, Floats]:
    """What to add to the signed root of m excesses, and then divide it by, to make it normal."""
    return 2.3 / np.sqrt(m), 1 + 2.0 / m


def shape_intervals(
    likelihood: Likelihood, xi: Floats, sigma: Floats, z: float, tau: Floats
) -> tuple[Floats, Floats]:
    """The xi with |r*| <= z, for fits `xi` and `sigma`. A lower end of -1 means -1 or less.

    The signed root is r(xi) = sign(estimate - xi) sqrt(2 (l(estimate) - l(xi))). It gets an
    empirical correction for small samples, r* = (r + 2.3 / sqrt(m)) / (1 + 2 / m), which
    configs/studies/verdict.yaml checks. With dependence, m is divided by tau and r* by sqrt(tau).
    """
    peak = likelihood.place_of(xi, sigma)[:, None, None]
    top, count = likelihood.height_by_theta(peak), likelihood.observed[:, None, None]

    def root(s: Floats) -> Floats:
        shape, height = likelihood.height_by_xi(s)
        size = np.sqrt(2 * count * np.maximum(top - height, 0))
        return np.copysign(size, xi[:, None, None] - np.maximum(shape, -1 - _NOISE))

    m = likelihood.observed / tau
    shift, divisor = root_correction(m)
    reach = z * np.sqrt(tau) * divisor
    wanted = np.column_stack([reach - shift, -reach - shift])[..., None]
    # r(0) settles each end's side of zero, even if the profile has several peaks.
    positive = root(np.zeros_like(peak)) > wanted
    low, high = np.where(positive, 0, LOWEST), np.where(positive, HIGHEST, 0)
    start = np.clip(peak, low, high)
    way = np.where(root(start) < wanted, -1, 1)
    end, step = np.where(way < 0, low, high), 1.5 / np.sqrt(m[:, None])
    s = first_fall(lambda s: way * (root(s) - wanted), start[..., 0], end[..., 0], step)
    ends = np.where(s == LOWEST, -1, np.maximum(likelihood.height_by_xi(s)[0], -1))
    ends[s == HIGHEST] = np.inf
    return ends[:, 0], ends[:, 1]


def figure_ranges(
    likelihood: Likelihood, fits: Tails, figures: Sequence[Figure], z: Floats
) -> Floats:
    """Each figure's least and greatest value over each row's region, by (row, figure, end).

    The threshold and the share above it are held fixed.
    """
    edge = _Edge(likelihood, likelihood.place_of(fits.xi, fits.sigma), z)
    threshold, share = fits.threshold[:, None, None], fits.share[:, None, None]
    sides = np.array([[-1], [1]])

    def signed(xi: Floats, sigma: Floats) -> Floats:
        """The figures by (row, figure, end, point), negated at the lower end."""
        values = np.empty((len(xi), len(figures), 2, xi.shape[-1]))
        for j, figure in enumerate(figures):
            own = np.s_[:, j % xi.shape[1]]
            tails = Tails(threshold=threshold, share=share, xi=xi[own], sigma=sigma[own])
            values[:, j] = np.where(np.isnan(tails.sigma), np.nan, figure(tails)) * sides
        return values

    angles = np.broadcast_to(_ANGLES, (len(z), 1, 1, _ANGLES.size))
    _, found = highest(lambda at: signed(*edge.at(at)), angles, signed(*edge.at(angles)), _ROUNDS)
    centre = signed(fits.xi[:, None, None, None], fits.sigma[:, None, None, None])
    return np.fmax(found, centre[..., 0]) * sides[:, 0]


class _Edge:
    """The closed curve on which each row's log-likelihood lies z^2 / 2 below its `peak`'s."""

    def __init__(self, likelihood: Likelihood, peak: Floats, z: Floats) -> None:
        self._likelihood, count = likelihood, likelihood.observed
        cut = (likelihood.height_by_theta(peak) - z * z / (2 * count))[:, None, None]
        start, limits = np.column_stack([peak, peak]), np.tile([LOWEST, HIGHEST], (len(z), 1))
        step = (np.maximum(z, 0.1) / np.sqrt(count))[:, None]
        ends = first_fall(lambda s: likelihood.height_by_theta(s) - cut, start, limits, step)
        # The region may have a second part, at the bound xi = -1.
        ends[likelihood.height_by_theta(limits[:, 0]) >= cut[:, 0, 0], 0] = LOWEST
        self._cut, self._unit = cut[..., None], likelihood.unit[:, None, None, None]
        self._low, self._span = ends[:, :1, None, None], np.diff(ends)[..., None, None]

    def at(self, angle: Floats) -> tuple[Floats, Floats]:
        """xi and sigma at each angle along the curve. They are NaN between the region's parts."""
        s = self._low + self._span * (0.5 + 0.5 * np.cos(angle))
        theta, best, mean = self._likelihood.best_scale(s)
        slack = -np.log(best) - mean - 1 - self._cut
        # At the edge, w = ln(best / sigma) solves e^w - 1 - w = slack. It has a root of each sign.
        room = np.maximum(slack, 1e-30)
        root = np.sqrt(2 * room)
        upper = np.floor(angle / math.pi) % 2 == 0
        w = np.where(upper, -root - room / 3, np.log1p(root + room * (2 / 3)))
        for _ in range(4):
            grown = np.expm1(w)
            w -= (grown - w - room) / grown
        sigma = best * np.exp(-w)
        if (past := -theta * sigma).max() > 1:  # beyond xi = -1, the bound is the edge
            sigma /= np.maximum(past, 1)
            slack = np.where(past > 1, slack + 1 + np.log(best / sigma) - best / sigma, slack)
        sigma[slack < -_NOISE] = np.nan
        return theta * sigma, sigma * self._unit
