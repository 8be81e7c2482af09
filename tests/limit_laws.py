"""Quantiles of some shipped limit laws by numerical analysis, with no simulation and no evtsim."""

import numpy as np
from scipy import integrate, linalg, optimize, special, stats


def _solved(cdf, p, low, high):
    return optimize.brentq(lambda x: cdf(x) - p, low, high, xtol=1e-7)


def sup_wald(p, q, trim, cells=800):
    """In the time logit(t), the root of the statistic is a radial Ornstein-Uhlenbeck process.

    Its chance to stay below a level comes from the eigenvalues of its generator, by finite volumes.
    """

    def cdf(level):
        edges = np.linspace(0, np.sqrt(level), cells + 1)
        mass, flux = np.diff(stats.chi.cdf(edges, q)), stats.chi.pdf(edges, q) / (2 * edges[1])
        flux[0], flux[-1] = 0, 2 * flux[-1]  # it is reflected at 0, and killed half a cell away
        diagonal, beside = (
            (flux[1:] + flux[:-1]) / mass,
            -flux[1:-1] / np.sqrt(mass[1:] * mass[:-1]),
        )
        rates, modes = linalg.eigh_tridiagonal(diagonal, beside, select="i", select_range=(0, 60))
        return (np.sqrt(mass) @ modes) ** 2 @ np.exp(-2 * special.logit(1 - trim) * rates)

    return _solved(cdf, p, q, 60)


def kiefer(p, q):
    """By Kiefer's series in the zeros of a Bessel function."""
    order, x = q / 2 - 1, np.arange(0.5, 60, 0.1)
    brackets = x[:-1][np.diff(np.sign(special.jv(order, x))) != 0]
    zeros = np.array(
        [optimize.brentq(lambda z: special.jv(order, z), a, a + 0.1) for a in brackets]
    )
    weights = zeros ** (2 * order) / special.jv(order + 1, zeros) ** 2

    def cdf(level):
        series = weights @ np.exp(-(zeros**2) / (2 * level))
        return 4 * series / (special.gamma(q / 2) * (2 * level) ** (q / 2))

    return _solved(cdf, p, 0.3, 20)


def _below(weights, level, copies=1):
    """P(the sum of weights times chi-squares is below level), by Imhof's inversion."""

    def term(u):
        angle = (copies * np.arctan(weights * u).sum() - level * u) / 2
        return np.sin(angle) / u * np.exp(-copies / 4 * np.log1p((weights * u) ** 2).sum())

    end = 3000 / abs(weights).sum()
    return 0.5 - integrate.quad(term, 0, end, limit=5000, epsabs=1e-6)[0] / np.pi


def _quadratic_form(p, covariance, copies=1):
    weights = linalg.eigvalsh(covariance)
    mean = copies * weights.sum()
    return _solved(lambda x: _below(weights, x, copies), p, mean, 6 * mean)


def ave_wald(p, q, trim, cells=600):
    t = trim + (1 - 2 * trim) * (np.arange(cells) + 0.5) / cells
    logit = special.logit(t)
    return _quadratic_form(p, np.exp(-abs(logit - logit[:, None]) / 2) / cells, q)


def fixed_b(p, b, cells=1200):
    t = (np.arange(cells) + 0.5) / cells
    kernel = np.maximum(1 - abs(t - t[:, None]) / b, 0)
    kernel -= kernel.mean(axis=0)
    weights = linalg.eigvalsh(kernel - kernel.mean(axis=1)[:, None]) / cells
    return _solved(lambda x: _below(np.append(1, -(x**2) * weights), 0), p, 1, 8)


def _tail_process(g, cells=900):
    """Times, their weights, and Z, h and h' there. Z is a matrix, to multiply standard normals."""
    u = (np.arange(cells) + 0.5) / cells
    t, dt = u**8, 8 * u**7 / cells
    motion = np.tri(cells + 1) * np.sqrt(np.diff(t, prepend=0, append=1))
    z = t[:, None] ** (-g - 1) * motion[:-1] - motion[-1]
    h, below, above = (-np.log(t) * special.exprel(-(g + e) * np.log(t)) for e in (0, -1e-5, 1e-5))
    return t, dt, z, h, (above - below) / 2e-5


def dietrich_de_haan_huesler(p, xi, eta):
    g = min(xi, 0)
    t, dt, z, h, slope = _tail_process(g)
    first = dt @ z
    second = (1 - g) ** 2 * (1 - 2 * g) * ((1 - 2 * g) * (dt * h) @ z - 2 * first)
    error = (1 - g) * z - np.outer((1 - g) ** 2 * h, first) + np.outer(h - (1 - g) * slope, second)
    error *= np.sqrt(dt * t**eta)[:, None]
    return _quadratic_form(p, error @ error.T)


def drees_de_haan_li(p, xi, eta):
    """For xi from about -0.4 on, and not 0."""
    t, dt, z, h, slope = _tail_process(xi)
    plain, steep = (dt * t**xi) @ z, (2 * xi + 1) * (dt * t ** (2 * xi)) @ z
    shape, scale = (xi + 1) ** 2 / xi * (plain - steep), (xi + 1) / xi * ((xi + 1) * steep - plain)
    error = z - np.outer(h, scale) - np.outer(slope, shape)
    error *= (t ** (xi + 1) * np.sqrt(dt * t ** (eta - 2)))[:, None]
    return _quadratic_form(p, error @ error.T)
