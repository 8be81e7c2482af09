import json
import math

import numpy as np
import pytest
from scipy import stats

import evtsim
from evtsim._core import engine
from evtsim._tail.limits import stable_limit
from evtsim_kernels.backends import kernels

pytestmark = pytest.mark.filterwarnings("ignore:JAX found no GPU")

# From an independent simulation of 3,000,000 paths, good to 0.4%, at level 0.95 and eps 0.2.
XIS = (-1, -0.14, 0, 0.25, 0.4)
REFERENCE = {
    "published": ((1.357, 0.5119, 3.739, 1.636, 3.297), (0.7041, 0.5414, 7.398, 3.658, 13.40)),
    "corrected": ((1.984, 3.684, 4.185, 5.283, 6.090), (2.017, 4.834, 6.459, 13.74, 30.01)),
}


@pytest.mark.parametrize("method", REFERENCE)
def test_reference_values(method, backend, effort):
    for xi, c, d in zip(XIS, *REFERENCE[method], strict=True):
        found = evtsim.critical_values(xi, method=method, paths=effort(400_000), backend=backend)
        assert abs(found.c - c) < 0.004 * c + 3 * found.c_se
        assert abs(found.d - d) < 0.004 * d + 3 * found.d_se
        assert (found.source, found.d_lower, found.d_upper) == ("simulated", None, None)


@pytest.mark.parametrize(
    ("method", "xi", "lower", "upper", "accuracy"),
    [
        ("published", 0.6, -5.9615, 9.797, 0.001),
        ("published", 2 / 3, -5.5809, 11.565, 0.001),
        ("corrected", 0.6, -10.3, 2.67, 0.01),
        ("corrected", 0.8, -17.8, 1.04, 0.01),
    ],
)
def test_quantiles_of_s_and_t(method, xi, lower, upper, accuracy, backend, effort):
    paths = effort(400_000)
    found = evtsim.critical_values(xi, 0.2, 0.95**2, method, paths, 16, backend=backend)
    assert abs(found.d_lower - lower) < accuracy * -lower + 3.5 * found.d_lower_se
    assert abs(found.d_upper - upper) < accuracy * upper + 3.5 * found.d_upper_se
    assert found.d is None and found.d_se is None


@pytest.mark.parametrize("xi", [0.52, 0.7, 0.95])
def test_the_series_for_s_has_the_stable_law(xi):
    _, s = kernels("numba", "series").series(xi, (1, 2), 0, 100_000, np.zeros((2, 2)))
    alpha, scale, _ = stable_limit(xi)
    direct = evtsim.sample_stable(alpha, 1, size=100_000, scale=scale)
    assert stats.ks_2samp(s, direct).pvalue > 1e-3
    assert stats.ks_2samp(s, 1.1 * direct).pvalue < 1e-3


@pytest.mark.parametrize(("xi", "eps"), [(-0.7, 0.1), (0.0, 0.5), (0.1, 1 / math.e)])
def test_the_corrected_limit_is_that_of_real_samples(xi, eps):
    k, replicates, level = 2000, 2500, 0.8
    arrivals = np.cumsum(np.random.default_rng(4).exponential(size=(replicates, k)), axis=1)
    x = stats.genpareto.isf(arrivals / (10 * k), xi)
    i = np.arange(math.ceil(eps * k), k + 1)
    means = np.cumsum(x, axis=1)[:, i - 2] / (i - 1) - x[:, i - 1]
    unit = (x[:, math.ceil(k / math.e) - 1] - x[:, -1])[:, None]
    q_star = stats.genpareto.isf(1 / math.e, xi)
    across = (x[:, i - 1] - x[:, -1:]) / unit - stats.genpareto.isf(i / k, xi) / q_star
    up = means / unit - (i / k) ** -xi / (1 - xi) / q_star
    found = evtsim.critical_values(xi, eps, level, paths=200_000)
    tail = (1 - level) / 2
    for error, critical in ((across, found.c), (up, found.d)):
        suprema = math.sqrt(k) * np.abs(error).max(axis=1)
        margin = 4 * math.sqrt(tail * (1 - tail) / replicates)
        assert abs(np.mean(suprema > critical) - tail) < margin
        assert np.mean(suprema > 1.15 * critical) < tail - margin


def test_t_is_the_limit_of_real_samples():
    xi, k, replicates = 0.7, 2000, 3000
    x = np.cumsum(np.random.default_rng(5).exponential(size=(replicates, k)), axis=1) ** -xi
    t = (x[:, :-1].mean(axis=1) - x[:, -1] / (1 - xi)) * k / x[:, 0]
    found = evtsim.critical_values(xi, level=0.64, paths=100_000, steps=16)
    for beyond in (t < found.d_lower, t > found.d_upper):
        assert abs(beyond.mean() - 0.1) < 4 * math.sqrt(0.09 / replicates)


@pytest.mark.parametrize(("xi", "method"), [(0.2, "published"), (-0.3, "corrected")])
def test_standard_errors_match_the_spread_over_seeds(xi, method):
    seeds = 200
    runs = [evtsim.critical_values(xi, 0.2, 0.9, method, 5000, 16, seed=s) for s in range(seeds)]
    for name in ("c", "d"):
        spread = np.std([getattr(run, name) for run in runs], ddof=1)
        reported = np.mean([getattr(run, f"{name}_se") for run in runs])
        assert reported / spread == pytest.approx(1, abs=4 / math.sqrt(2 * seeds))


@pytest.mark.parametrize("xi", [0.25, 0.7])
@pytest.mark.parametrize("method", REFERENCE)
def test_threads_and_batches_do_not_change_a_byte(xi, method, monkeypatch):
    def run(threads):
        return evtsim.critical_values(xi, 0.2, 0.9, method, 50_001, 33, threads=threads).to_dict()

    first = run(1)
    monkeypatch.setattr(engine, "_CPU_BATCH_COST", 54_321)
    assert run(1) == run(3) == first


@pytest.mark.parametrize(("xi", "steps"), [(-2, 7), (0, None), (0.49, None), (0.8, None)])
@pytest.mark.parametrize("method", REFERENCE)
@pytest.mark.filterwarnings("ignore:d grows")
def test_back_ends_agree_with_one_seed(xi, steps, method, backend):
    found, twin = (
        evtsim.critical_values(xi, 0.4, 0.9, method, 3000, steps, seed=7, backend=name)
        for name in (backend, "numpy")
    )
    for name in ("c", "d", "d_lower", "d_upper"):
        assert (getattr(found, name) or 0) == pytest.approx(getattr(twin, name) or 0, rel=1e-4)


def test_corrected_is_continuous_through_zero_and_through_the_anchor():
    def values(xi, eps):
        found = evtsim.critical_values(xi, eps, paths=20_000)
        return found.c, found.d, found.c_se, found.d_se

    for xi in (-1e-12, 1e-300, 1e-7):
        assert values(xi, 0.2)[:2] == pytest.approx(values(0, 0.2)[:2], rel=1e-4)
    c, d, c_se, d_se = values(0.2, 1 / math.e)
    for eps in (1 / math.e - 1e-12, 1 / math.e + 1e-12):
        near = values(0.2, eps)
        assert abs(near[0] - c) < 6 * c_se and abs(near[1] - d) < 6 * d_se


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"xi": 0.5}, r"xi = 0\.5.*exact band"),
        ({"xi": 1}, r"xi = 1:.*\(0\.5, 1\).*infinite"),
        ({"xi": -30}, r"-30.*\[-20, 0\.5\)"),
        ({"xi": math.nan}, "xi must be a finite number.*nan"),
        ({"xi": 10**400}, "xi must be a finite number"),
        ({"eps": 0}, r"eps.*\(0, 1\), not 0"),
        ({"eps": 1e-9}, "eps.*1e-06.*1e-09"),
        ({"level": 95}, r"level.*\(0, 1\), not 95"),
        ({"level": 1 - 1e-11}, "less extreme level"),
        ({"paths": 10}, "paths.*from 200 to 100000000000, not 10"),
        ({"paths": 1e30}, "paths.*1e\\+30"),
        ({"paths": 1000.5}, "whole number"),
        ({"steps": 1}, "steps.*from 2"),
        ({"method": "corected"}, "Did you mean 'corrected'"),
        ({"backend": "cuda"}, "numba, numpy, jax"),
        ({"threads": 0}, "threads.*from 1"),
        ({"seed": -1}, "seed.*at least 0"),
    ],
)
def test_bad_input_names_the_value_and_the_range(options, message):
    with pytest.raises(evtsim.InputError, match=message):
        evtsim.critical_values(**{"xi": 0.25, **options})


def test_the_command_prints_the_same_as_strict_json(cli):
    done = cli("critical", "--xi", 0.7, "--paths", "1e4", "--seed", 3, "--json")
    assert json.loads(done.out) == evtsim.critical_values(0.7, paths=10_000, seed=3).to_dict()
    assert "standard error" in cli("critical", "--xi", -1, "--paths", 1000).out
    refused = cli("critical", "--xi", 0.5)
    assert (refused.status, refused.out) == (2, "") and "exact band" in refused.err


def test_a_long_run_shows_progress_on_standard_error(cli, monkeypatch):
    monkeypatch.setattr("evtsim._core.progress._QUIET_SECONDS", 0)
    done = cli("critical", "--xi", 0.25, "--paths", 300_000, "--json")
    assert "300,000 paths" in done.err and json.loads(done.out)["paths"] == 300_000
