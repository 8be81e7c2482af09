"""What a user gets for a function that cannot be simulated, and for bad arguments."""

import math

import numpy as np
import pytest

from evtsim import EvtsimWarning, InputError, functional_quantiles, sample_functional, tabulate
from evtsim._functionals.classical import kolmogorov
from known_laws import stable

QUICK = {"paths": 3000, "backend": "numpy", "steps": 128}


@pytest.mark.parametrize(
    ("f", "message"),
    [
        (lambda p: p.sup(p.x if p.x > 0 else 0), "np.where"),
        (lambda p: p.sup(p.x if p.t > 0.5 else 0), "np.where"),
        (lambda p: max(p.sup(p.x), 1), "np.maximum"),
        (lambda p: max(p.x), "path.sup"),
        (lambda p: math.sqrt(p.sup(p.x)), "np.sqrt"),
        (lambda p: p.sup(p.x * math.sqrt(p.t)), "np.sqrt"),
        (lambda p: np.max(p.x), r"Use path.sup\(e\)"),
        (lambda p: p.x.mean(), r"Use path.integral\(e\)"),
        (lambda p: p.sup(np.maximum.accumulate(p.x)), "path.running_sup"),
        (lambda p: p.x[-1], "path.last"),
        (lambda p: p.max(p.x), r"the methods sup\(e\)"),
        (lambda p: p.sup(p), "whose process is path.x"),
        (lambda p, gamma=(0, 0.1): p.sup(p.x / p.t**gamma), "use evtsim.tabulate"),
        (lambda p: p.sup(p.x * np.arange(3)), "array of shape"),
        (lambda p: p.sup(p.x * 1j), "real numbers"),
        (lambda p: p.x**2, "one number for each path.*a process"),
        (lambda p: p.cumulative(p.x), "a process"),
        (lambda p: (p.sup(p.x), p.inf(p.x)), "type tuple"),
        (lambda p: None, "type NoneType"),
        (lambda p: p.sup(p.x, (0.9, 0.1)), "low to high"),
        (lambda p: p.sup(p.x, (0, 2)), r"in \[0, 1\]"),
        (lambda p: p.sup(p.x, (0, p.sup(p.x))), "finite number"),
        (lambda p: p.sup(p.x * np.cumsum(p.t)), "depend on the grid"),
        (lambda p: p.sup(np.sqrt(p.x)), "trial paths.*NaN"),
        (lambda p: np.sqrt(1.7 - p.sup(p.x)), "NaN"),
        (lambda p: 1 / p.last(p.x), "infinite"),
        (lambda p: p.sup(abs(p.x) / np.sqrt(p.t * (1 - p.t))), "t = 0,.*diverges"),
        (lambda p: p.integral((p.x / (1 - p.t)) ** 2), "t = 1,.*diverges"),
        (lambda p: p.sup(abs(p.x) / abs(p.t - 0.3) ** 0.1), r"t = 0\.3,.*diverges"),
        (lambda p: p.sup(1 / abs(p.x), (0.1, 0.9)), "four times the steps. It diverges"),
        ("kolmogorov", "must be a function"),
        (lambda p, gamma: p.sup(p.x), "missing a required argument: 'gamma'"),
    ],
)
def test_a_bad_functional_is_refused_with_its_remedy(f, message):
    with pytest.raises(InputError, match=message):
        functional_quantiles(f, 0.9, **QUICK)


def test_a_slow_divergence_is_noticed():
    with pytest.raises(InputError, match="diverges"):
        functional_quantiles(lambda p: p.integral(1 / abs(p.x)), 0.9, 50_000)


def test_a_compiled_supremum_does_not_lose_a_nan():
    with pytest.raises(InputError, match=r"On \d+ of 100,000 paths"):
        sample_functional(lambda p: p.sup(np.sqrt(2 - p.x)), 100_000, steps=64)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("f", "process"),
    [
        (lambda p: p.sup(abs(p.x) / p.t**0.45), "motion"),
        (lambda p: p.sup(p.x / (0.9 - p.t), (0, 0.8)), "bridge"),
        (lambda p: p.sup(abs(p.x) * np.sqrt(p.t - 0.5), (0.5, 1)), "bridge"),
        (lambda p: p.integral(p.x**2 / np.sin(np.pi * p.t) ** 0.5), "motion"),
        (lambda p: p.integral(p.x / p.running_sup(abs(p.x))), "motion"),
        (lambda p: p.integral(p.x > 1), "motion"),
        (lambda p: p.integral(p.x**2), stable(0.1, 0.5)),
        (lambda p: p.sup(abs(p.x) / p.t**0.5), stable(1.5, 0)),
    ],
)
def test_an_awkward_functional_that_converges_gets_no_note(f, process):
    assert 0 < functional_quantiles(f, 0.9, process=process, **QUICK).values < np.inf


def test_a_divergent_functional_can_still_be_sampled_on_a_given_grid():
    with pytest.warns(EvtsimWarning, match="diverges"):
        values = sample_functional(
            lambda p: p.sup(p.x**2 / (p.t * (1 - p.t))), 4000, steps=2, backend="numpy"
        )
    assert values.mean() == pytest.approx(1, abs=4 * (2 / 4000) ** 0.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"process": "brige"}, "Did you mean 'bridge'"),
        ({"process": "stable"}, "needs its index"),
        ({"process": stable(2.5, 0)}, "alpha must be"),
        ({"process": {"name": "motion", "alpha": 1}}, "takes no parameters"),
        ({"params": {"gamma": 1}}, "takes a path and no parameters"),
        ({"params": [1]}, "map names to values"),
        ({"steps": 10**9}, "steps must be"),
        ({"paths": 0}, "paths must be"),
        ({"paths": 10**15}, "paths"),
    ],
)
def test_bad_arguments(options, message):
    for call in (sample_functional, tabulate, lambda f, **o: functional_quantiles(f, 0.5, **o)):
        with pytest.raises(InputError, match=message):
            call(kolmogorov, **{"paths": 2000, **options})
