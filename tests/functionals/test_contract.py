"""Every fold and every process against a closed form.

The back ends run one source, so their agreement says nothing about it. A new fold or process
fails here until it has an entry.
"""

import numpy as np
import pytest
from scipy import stats

from evtsim import functional_quantiles, sample_functional
from evtsim._functionals.process import PROCESSES
from evtsim._functionals.trace import bound
from evtsim_kernels.backends import kernels
from evtsim_kernels.paths.graph import FOLDS, Op
from evtsim_kernels.paths.plan import FunctionalPlan
from evtsim_kernels.paths.process import Walk

pytestmark = pytest.mark.filterwarnings("error::evtsim.EvtsimWarning")

# Each is a functional of a motion that uses the fold, with its law.
BY_FOLD = {
    "at": (lambda p: p.at(p.x, 0.3), stats.norm(0, 0.3**0.5)),
    "sup": (lambda p: p.sup(p.x, (0, 0.5)), stats.halfnorm(0, 0.5**0.5)),
    "integral": (lambda p: p.integral(p.x, (0.5, 1)), stats.norm(0, 6**-0.5)),
    "cumulative": (lambda p: p.at(p.cumulative(p.x), 0.5), stats.norm(0, 24**-0.5)),
    "running_sup": (lambda p: p.last(2 * p.running_sup(p.x) - p.x), stats.maxwell()),
    "ito": (lambda p: 2 * p.integral(p.x, d=p.x) + 1, stats.chi2(1)),
    "previous": (lambda p: p.integral(np.sign(p.x), (0.5, 1), d=p.x), stats.norm(0, 0.5**0.5)),
    "running_ito": (lambda p: p.sup(p.cumulative(p.t, d=p.x)), stats.halfnorm(0, 3**-0.5)),
    "covariation": (lambda p: p.integral(p.x, d=(p.x, 2 * p.x)), stats.norm(0, 2 / 3**0.5)),
    "running_covariation": (
        lambda p: p.integral(p.cumulative(p.x, d=(p.x, p.x))),
        stats.norm(0, 20**-0.5),
    ),
}


def _ou(c, stationary):
    def covariance(s, t):
        return np.exp(c * (t - s)) * (-1 if stationary else np.expm1(2 * c * s)) / (2 * c)

    return {"c": c, "stationary": stationary}, covariance


def _fractional(hurst):
    power = 2 * hurst
    return {"hurst": hurst}, lambda s, t: (s**power + t**power - (t - s) ** power) / 2


# Gaussian cases of each process, with the covariance at s <= t.
BY_PROCESS = {
    "bridge": [({}, lambda s, t: s * (1 - t))],
    "motion": [({}, lambda s, t: s)],
    "stable": [({"alpha": 2}, lambda s, t: 2 * s)],
    "ou": [_ou(-2, True), _ou(-7, False), _ou(1.5, False), ({"c": 0}, lambda s, t: s)],
    "fractional": [_fractional(0.1), _fractional(0.9)],
}


@pytest.mark.parametrize("name", FOLDS)
def test_a_fold_has_its_law(name):
    f, law = BY_FOLD[name]
    assert name in [op.name for op in bound(f, None).trace(np.linspace(0, 1, 5)).graph]
    p = np.array([0.6, 0.9])
    result = functional_quantiles(f, p, 20_000, process="motion", steps=128, backend="numpy")
    assert abs((result.values - law.ppf(p)) / result.se).max() < 4


@pytest.mark.parametrize("name", PROCESSES)
def test_a_process_has_its_covariance(name):
    times = [0, 1e-4, 0.3, 0.77]
    for parameters, covariance in BY_PROCESS[name]:
        options = {"process": {"name": name, **parameters}, "steps": 3, "backend": "numpy"}

        def value(path, i):  # all the times are named, so that all calls have one grid
            return sum((i == j) * path.at(path.x, t) for j, t in enumerate(times))

        x = [sample_functional(value, 20_000, params={"i": i}, **options) for i in range(4)]
        for i, j in zip(*np.triu_indices(4), strict=True):
            products = x[i] * x[j]
            assert abs(products.mean() - covariance(times[i], times[j])) <= 4 * stats.sem(products)


@pytest.mark.parametrize("name", ["mean", "fold", "sum"])
def test_a_driver_refuses_an_unknown_operation(backend, name):
    graph = Op("x"), Op(name, (0,))
    plan = FunctionalPlan(graph, Walk(np.ones((4, 2))), np.ones((1, 1, 5, 1)), np.ones((1, 0)))
    with pytest.raises(ValueError, match="is not an operation"):
        kernels(backend, "functional").values(plan, (0, 0), 0, 1)
