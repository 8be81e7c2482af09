"""Limit laws with vectors, Itô integrals, windows and second times, against independent values."""

import numpy as np
import pytest
from scipy import special, stats

from evtsim import functional_quantiles
from evtsim._functionals.classical import BY_NAME
from known_laws import stable

pytestmark = pytest.mark.filterwarnings("error::evtsim.EvtsimWarning")

STABLE = stable(1.5, 0)
WALD = {"q": 2, "trim": 0.15}


def fractional_bridge(path):
    return path.sup(abs(path.x - path.t * path.last(path.x)))


def levy_area(path):
    a, b = path.copies(2)
    return path.integral(a, d=b) - path.integral(b, d=a)


def slepian(path):
    return path.sup(path.shift(path.x, 0.5) - path.x) / 0.5**0.5


def riemann_liouville(path):
    return path.last(path.cumulative((path.t - path.earlier(path.t)) ** 0.2, d=path.x))


def pair_distances(path):
    """It is the variance of the path over time, which for a motion has Cramér-von Mises' law."""
    return path.integral(path.cumulative((path.x - path.earlier(path.x)) ** 2))


def largest_eigenvalue(path):
    a, b, c = map(path.last, path.copies(3))
    return path.eigenvalues([[a, b], [b, -a]])[1] + 0 * c


def three_bridges(x):
    """Kiefer's series for the supremum of the squared length of three bridges."""
    k = np.arange(1, 50)
    return 1 - 2 * np.sum((4 * k**2 * x - 1) * np.exp(-2 * k**2 * x))


_SLEPIAN = special.ndtr(2) ** 2 - stats.norm.pdf(2) * (2 * special.ndtr(2) + stats.norm.pdf(2))

# The function, its process and parameters, a probability, its quantile, and that one's error.
CLOSED_FORMS = {
    "levy area": (levy_area, "motion", {}, 0.9, 2 / np.pi * np.log(np.tan(0.45 * np.pi)), 0),
    "slepian": (slepian, "motion", {}, _SLEPIAN, 2, 0),
    "riemann-liouville": (riemann_liouville, "motion", {}, 0.9, special.ndtri(0.9) / 1.4**0.5, 0),
    "pair distances": (pair_distances, "motion", {}, 0.95, 0.461361, 0),
    "eigenvalue": (largest_eigenvalue, "motion", {}, 0.9, stats.rayleigh.ppf(0.9), 0),
    "three bridges": ("kiefer", "bridge", {"q": 3}, three_bridges(3), 3, 0),
    "young": (
        lambda p: 2 * p.integral(p.x, d=p.x),
        {"name": "fractional", "hurst": 0.7},
        *({}, 0.9, stats.chi2(1).ppf(0.9), 0),
    ),
    "a pole": (lambda p: p.integral(p.t**-0.3, d=p.x), "motion", {}, special.ndtr(1), 0.4**-0.5, 0),
}
# Numerical solutions and other programs' simulations. Johansen's are MacKinnon, Haug and Michelis'.
POINTS = {
    "dietrich": ("dietrich-de-haan-huesler", "motion", {"xi": 0.3, "eta": 2}, 0.95, 0.1503, 6e-4),
    "drees": ("drees-de-haan-li", "motion", {"xi": 0.5, "eta": 1}, 0.95, 0.34063, 0),
    "drees, steep": ("drees-de-haan-li", "motion", {"xi": -0.499, "eta": 1}, 0.975, 0.65088, 0),
    "self-normalised": ("self-normalised-stable", STABLE, {}, 0.95, 1.860, 0.004),
    "chan-tran": ("chan-tran", STABLE, {}, 0.05, -1.831, 0.006),
    "sup-wald": ("sup-wald", "bridge", WALD, 0.95, 11.872, 0),
    "ave-wald": ("ave-wald", "bridge", WALD, 0.95, 4.62, 0),
    "exp-wald": ("exp-wald", "bridge", WALD, 0.95, 3.22, 0.02),
    "kiefer": ("kiefer", "bridge", {"q": 1}, 0.95, 1.8444, 0),
    "mosum": ("mosum", "bridge", {"window": 0.15}, 0.95, 1.224, 0.002),
    "monitoring": ("monitoring", "motion", {"gamma": 0.25}, 0.95, 2.3830, 0.0002),
    "shao-zhang": ("shao-zhang", "bridge", {}, 0.95, 41.7, 0.2),
    "fixed-b": ("fixed-b", "motion", {"b": 0.1}, 0.95, 2.234, 0),
    "lobato": ("lobato", "motion", {"q": 2}, 0.95, 103.3, 0.8),
    "johansen 2": ("johansen-trace", "motion", {"q": 2}, 0.95, 12.3212, 0),
    "johansen 5": ("johansen-trace", "motion", {"q": 5}, 0.95, 60.0627, 0),
    "johansen 12": ("johansen-trace", "motion", {"q": 12}, 0.95, 311.1288, 0),
    "gsadf": ("gsadf", "motion", {"gap": 0.1}, 0.95, 2.275, 0.02),
    "near unit root": ("dickey-fuller", {"name": "ou", "c": -100}, {}, 0.95, -6.306, 0.003),
    "fractional": (fractional_bridge, {"name": "fractional", "hurst": 0.7}, {}, 0.95, 0.874, 0.003),
}
LAWS = CLOSED_FORMS | POINTS


def _compared(name, paths):
    """The difference from the known value, its standard error, and that value."""
    f, process, params, p, value, error = LAWS[name]
    steps = 2048 if name == "shao-zhang" else None  # the default rightly gets a note
    options = {"process": process, "params": params, "steps": steps}
    result = functional_quantiles(BY_NAME.get(f, f), p, paths, **options)
    print(f"{name}: {result.values:.5g} ± {result.se:.2g}, {result.values / value - 1:+.2%}")
    return result.values - value, np.hypot(result.se, error), value


@pytest.mark.parametrize("name", ["slepian", "pair distances", "johansen 2", "drees, steep"])
def test_a_law_from_few_paths(name):
    difference, se, _ = _compared(name, 20_000)
    assert abs(difference) < 4 * se


@pytest.mark.slow
@pytest.mark.parametrize("name", LAWS)
def test_a_law_within_three_in_a_thousand_or_three_standard_errors(name):
    difference, se, value = _compared(name, None)
    assert abs(difference) < max(0.003 * abs(value), 3 * se)
