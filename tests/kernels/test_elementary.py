"""The error of each polynomial, and the transforms at the far ends of their random bits."""

import mpmath
import numba
import numpy as np
import pytest

from evtsim_kernels.cpu import elementary, random, single, stable
from evtsim_kernels.cpu.lanes import DOUBLES, SINGLES, load, store, total
from evtsim_kernels.stable_plan import stable_plan


@numba.njit(error_model="numpy")
def _elementary(x, out):
    for at in range(0, x.size, DOUBLES):
        lanes = load(x, at, DOUBLES, 1.0)
        store(out[0], at, elementary.log(lanes))
        store(out[1], at, elementary.log1p(lanes))
        store(out[2], at, elementary.exp(lanes))
        store(out[3], at, elementary.expm1(lanes))
        store(out[4], at, elementary.sin(lanes))


def test_elementary_functions_are_within_a_few_units_in_the_last_place():
    sizes = np.concatenate([np.geomspace(5e-324, 1e308, 20001), np.linspace(0, 750, 200001)])
    x = np.concatenate([sizes, -sizes, [np.inf, -np.inf, np.nan, -1, 709.78, 1 + 2**-52]])
    out = np.empty((5, x.size))
    _elementary(x, out)
    with np.errstate(all="ignore"):
        for found, function in zip(out, (np.log, np.log1p, np.exp, np.expm1), strict=False):
            np.testing.assert_allclose(found, function(x), rtol=7e-16, atol=1e-323)
    near = np.abs(x) <= np.pi / 2
    np.testing.assert_allclose(out[4, near], np.sin(x[near]), rtol=5e-16)


@numba.njit(error_model="numpy")
def _powers(x, p, out):
    for at in range(0, x.size, SINGLES):
        store(out, at, single.power(load(x, at, SINGLES, 1.0), load(p, at, SINGLES, 1.0)))


def test_a_float32_power_errs_by_the_rounding_of_its_logarithm():
    sizes = [*np.geomspace(2.0**-126, 3e38, 3001), *np.linspace(0, 3, 3001), np.inf, np.nan]
    powers = [-9, -1.3, -0.01, 0, 0.01, 0.5, 1, 1.3, 9]
    x, p = (grid.ravel().astype(np.float32) for grid in np.meshgrid(sizes, powers))
    found = np.empty_like(x)
    _powers(x, p, found)
    with np.errstate(all="ignore"):
        exact = np.where(np.isnan(x), np.nan, x.astype(float) ** p)
        y = np.log2(exact)
    inside, beyond = abs(y) < 126, ~(abs(y) < 128)
    assert (abs(found[inside] / exact[inside] - 1) < 2e-7 * (4 + abs(y[inside]))).all()
    np.testing.assert_array_equal(found[beyond], 2 ** (y[beyond] * np.inf))


@numba.njit
def _partial(source, target):
    lanes = load(source, 1, DOUBLES, 10.0)
    store(target, 1, lanes)
    return total(lanes)


def test_loads_and_stores_stop_at_the_end_of_an_array():
    target = np.zeros(100)
    assert _partial(np.arange(100.0)[:4], target[:3]) == 6 + 10 * (DOUBLES - 3)
    assert target.tolist() == [0, 1, 2] + [0] * 97


@numba.njit(error_model="numpy")
def _transforms(a, b, doubles, singles):
    for at in range(0, a.size, DOUBLES):
        pair = load(a, at, DOUBLES, 0), load(b, at, DOUBLES, 0)
        store(doubles[0], at, random.uniform(pair))
        store(doubles[1], at, random.exponential(pair))
        first, second = random.normal_pair(pair)
        store(singles[0], at, first)
        store(singles[1], at, second)


def test_transforms_hold_at_the_extreme_words():
    edges = [0, 1, 2, 1000, 2**20, 2**30 - 1, 2**30, 2**31, 3 * 2**30, 2**32 - 2**12, 2**32 - 1]
    words = np.append(edges, np.linspace(0, 2**32 - 1, 300)).astype(np.uint32)
    a, b = (grid.ravel() for grid in np.meshgrid(words, words))
    doubles, singles = np.empty((2, a.size)), np.empty((2, a.size), np.float32)
    _transforms(a, b, doubles, singles)
    assert doubles[0].min() == 2.0**-54 and doubles[0].max() == 1 - 2.0**-53
    np.testing.assert_allclose(doubles[1], -np.log(doubles[0]), rtol=5e-16)
    radius = np.sqrt(-2 * np.log(((a >> 1) + 0.5) / 2**31))
    exact = radius * np.array([np.cos(2 * np.pi * b / 2**32), np.sin(2 * np.pi * b / 2**32)])
    assert radius.max() > 6.6
    np.testing.assert_allclose(singles[:, radius > 0.1], exact[:, radius > 0.1], atol=1e-5)
    np.testing.assert_allclose(singles, exact, atol=4e-4)  # float32 is coarse where ln u is 0


@numba.njit(error_model="numpy")
def _stable(plan, p, w, out):
    stable._transform(plan, p.copy(), w, out)


def _textbook_stable(alpha, beta, s0, p, w):
    """Weron's (1996) form, with digits enough to survive its cancellations."""
    with mpmath.workdps(80):
        alpha, v, pi = mpmath.mpf(alpha), mpmath.pi * (0.5 - mpmath.mpf(p)), mpmath.pi
        if alpha == 1:
            lever = pi / 2 + beta * v
            skew = beta * mpmath.log(pi / 2 * w * mpmath.cos(v) / lever)
            return float(2 / pi * (lever * mpmath.tan(v) - skew))
        tau = beta * mpmath.tan(pi * alpha / 2)
        angle = alpha * v + mpmath.atan(tau)
        x = (1 + tau**2) ** (1 / (2 * alpha)) * mpmath.sin(angle) / mpmath.cos(v) ** (1 / alpha)
        return float(x * (mpmath.cos(v - angle) / w) ** ((1 - alpha) / alpha) - tau * s0)


@pytest.mark.parametrize("alpha", [0.1, 0.5, 0.8, 1 - 1e-12, 1, 1 + 2**-52, 1.001, 1.3, 1.999, 2])
def test_stable_transform_is_exact_in_both_far_tails_and_near_one(alpha):
    p = np.array([2.0**-54, 1e-9, 1e-3, 0.3, 0.5, 0.9, 1 - 1e-9, 1 - 2.0**-53])
    out = np.empty(p.size)
    for beta in (-1, 0, 0.4, 1):
        for s0 in (False, True):
            for w in (1e-12, 0.7, 37.0):
                _stable(stable_plan(alpha, beta, s0=s0), p, np.full(p.size, w), out)
                exact = [_textbook_stable(alpha, beta, s0, one, w) for one in p]
                rounding = 1e-14 * w ** min(0, 1 - 1 / alpha) * max(1, w)
                np.testing.assert_allclose(out, exact, rtol=1e-11, atol=rounding)
