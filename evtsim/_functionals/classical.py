"""Classical limit laws, which a config names without a file. They also serve as examples."""

from typing import Any

import numpy as np

from evtsim._functionals.path import Path


def kolmogorov(path: Path) -> Any:
    """On a bridge, the limit of sqrt(n) times the Kolmogorov-Smirnov statistic."""
    return path.sup(abs(path.x))


def kuiper(path: Path) -> Any:
    """On a bridge, the limit of sqrt(n) times Kuiper's statistic."""
    return path.sup(path.x) - path.inf(path.x)


def cramer_von_mises(path: Path) -> Any:
    """On a bridge, the limit of the Cramér-von Mises statistic."""
    return path.integral(path.x**2)


def watson(path: Path) -> Any:
    """On a bridge, the limit of Watson's statistic."""
    centred = path.x - path.integral(path.x)
    return path.integral(centred**2)


def anderson_darling(path: Path) -> Any:
    """On a bridge, the limit of the Anderson-Darling statistic."""
    return path.integral(path.x**2 / (path.t * (1 - path.t)))


def dickey_fuller(path: Path) -> Any:
    """On a motion, the limit of the unit-root t statistic, with no constant and no trend."""
    return (path.last(path.x) ** 2 - 1) / (2 * np.sqrt(path.integral(path.x**2)))


def supremum(path: Path) -> Any:
    return path.sup(path.x)


def self_normalised_stable(path: Path) -> Any:
    """On symmetric stable motion, the limit of the size of Student's t with infinite variance."""
    x = path.x
    return abs(path.last(x)) / np.sqrt(path.integral(1, d=(x, x)))


def chan_tran(path: Path) -> Any:
    """On symmetric stable motion, the limit of the unit-root t statistic with infinite variance."""
    x = path.x
    return path.integral(x, d=x) / np.sqrt(path.integral(1, d=(x, x)) * path.integral(x**2))


def johansen_trace(path: Path, q: int) -> Any:
    """On a motion, the limit of the trace statistic for q common trends, with no constant."""
    ws = path.copies(q)
    gram = [[path.integral(f * g) for g in ws] for f in ws]
    rows = [[path.integral(f, d=w) for f in ws] for w in ws]
    return sum(a * b for row in rows for a, b in zip(row, path.solve(gram, row), strict=True))


def gsadf(path: Path, gap: float) -> Any:
    """On a motion, the largest Dickey-Fuller t, with a constant, in any window of `gap` or more."""

    def change(e: Any) -> Any:
        return e - path.earlier(e)

    x = path.x
    length, area = change(path.t), change(path.cumulative(x))
    mean = area / length
    top = (change(x**2) - length) / 2 - change(x) * mean
    t_ratio = top / np.sqrt(change(path.cumulative(x**2)) - area * mean)
    return path.sup(path.running_sup(t_ratio, gap=gap))


def _wald(path: Path, q: int) -> Any:
    """On a bridge, the limit of Wald's statistic for a break at t in q parameters."""
    t = path.t
    return sum(b**2 for b in path.copies(q)) / (t * (1 - t))


def sup_wald(path: Path, q: int, trim: float) -> Any:
    return path.sup(_wald(path, q), (trim, 1 - trim))


def ave_wald(path: Path, q: int, trim: float) -> Any:
    return path.integral(_wald(path, q), (trim, 1 - trim)) / (1 - 2 * trim)


def exp_wald(path: Path, q: int, trim: float) -> Any:
    return np.log(path.integral(np.exp(_wald(path, q) / 2), (trim, 1 - trim)) / (1 - 2 * trim))


def kiefer(path: Path, q: int) -> Any:
    """On a bridge, the largest squared length of q copies."""
    return path.sup(sum(b**2 for b in path.copies(q)))


def mosum(path: Path, window: float) -> Any:
    """On a bridge, the limit of the largest moving sum of residuals."""
    return path.sup(abs(path.shift(path.x, window) - path.x))


def monitoring(path: Path, gamma: float) -> Any:
    """On a motion, the limit of a weighted CUSUM that watches for a change without end."""
    return path.sup(abs(path.x) / path.t**gamma)


def shao_zhang(path: Path) -> Any:
    """On a bridge, the limit of the self-normalised statistic for a change in the mean.

    Its divisor is the integral of the squared distance from the chords on [0, t] and on [t, 1].
    """
    t, b = path.t, path.x
    left = path.cumulative(t * b)
    right = path.integral((1 - t) * b) - path.cumulative((1 - t) * b)
    divisor = path.integral(b**2) - 2 * b * (left / t + right / (1 - t)) + b**2 / 3
    return path.sup(b**2 / divisor)


def fixed_b(path: Path, b: float) -> Any:
    """On a motion, the size of a t statistic whose Bartlett bandwidth is b times the sample."""
    end = path.last(path.x)
    bridge = path.x - path.t * end
    variance = 2 / b * (path.integral(bridge**2) - path.integral(bridge * path.shift(bridge, b)))
    return abs(end) / np.sqrt(variance)


def lobato(path: Path, q: int) -> Any:
    """On a motion, the limit of the self-normalised Wald statistic for q restrictions."""
    ends = [path.last(w) for w in path.copies(q)]
    bridges = [w - path.t * end for w, end in zip(path.copies(q), ends, strict=True)]
    gram = [[path.integral(f * g) for g in bridges] for f in bridges]
    return sum(a * b for a, b in zip(ends, path.solve(gram, ends), strict=True))


def dietrich_de_haan_huesler(path: Path, xi: float, eta: float) -> Any:
    """On a motion, the limit of their test of the extreme value condition."""
    t, g = path.t, np.minimum(xi, 0)
    z = t ** (-g - 1) * path.x - path.last(path.x)
    h, h_slope = _quantile_function(t, g)
    p = path.integral(z)
    r = (1 - g) ** 2 * (1 - 2 * g) * ((1 - 2 * g) * path.integral(h * z) - 2 * p)
    error = (1 - g) * z - (1 - g) ** 2 * h * p + (h - (1 - g) * h_slope) * r
    return path.integral(error**2 * t**eta)


def drees_de_haan_li(path: Path, xi: float, eta: float) -> Any:
    """On a motion, the limit of their test of the extreme value condition, for xi above −1/2."""
    t, lift = path.t, path.t ** (xi + 1)
    y = path.x - lift * path.last(path.x)  # the tail quantile process, times t^(xi + 1)
    h, h_slope = _quantile_function(t, xi)
    # The errors of the likelihood estimates of xi and of the scale.
    if xi > -0.25:
        shape = (xi + 1) ** 2 * path.integral(t ** (xi - 1) * (h - 2) * y)
        scale = (xi + 1) * path.integral(t ** (xi - 1) * (2 * xi + 3 - h) * y)
    else:
        plain = path.integral(y / t)
        steep = (2 * xi + 1) * _steep_integral(path, xi) - path.last(path.x)
        shape = (xi + 1) ** 2 / xi * (plain - steep)
        scale = (xi + 1) / xi * ((xi + 1) * steep - plain)
    return path.integral((y - lift * h * scale - lift * h_slope * shape) ** 2 * t ** (eta - 2))


def _steep_integral(path: Path, xi: float) -> Any:
    """The integral of t^(xi − 1) W, which near xi = −1/2 converges too slowly for any grid.

    So its part before a small time is drawn from its normal law, given W at that time.
    """
    (w, other), small = path.copies(2), 2.0**-16
    mean = path.at(w, small) * (small**xi / (xi + 1))
    sd = small ** (xi + 0.5) / np.sqrt(2 * xi + 1) / (xi + 1)
    return mean + sd * path.last(other) + path.integral(path.t ** (xi - 1) * w, (small, 1))


def _quantile_function(t: Any, g: float) -> tuple[Any, Any]:
    """(t^(−g) − 1)/g and its derivative in g, in forms that hold at g = 0 too."""
    from scipy.special import exprel, hyp1f1

    log = -np.log(np.where(t > 0, t, np.nan))
    return log * exprel(g * log), log**2 * hyp1f1(2, 3, g * log) / 2


BY_NAME = {
    function.__name__.replace("_", "-"): function
    for function in (
        *(kolmogorov, kuiper, cramer_von_mises, watson, anderson_darling, dickey_fuller),
        *(supremum, self_normalised_stable, chan_tran, johansen_trace, gsadf),
        *(sup_wald, ave_wald, exp_wald, kiefer, mosum, monitoring, shao_zhang, fixed_b, lobato),
        *(dietrich_de_haan_huesler, drees_de_haan_li),
    )
}
