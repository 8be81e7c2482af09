import json
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evtsim
from evtsim import EvtsimWarning, InputError, mean_excess_band
from evtsim._bands.exact import envelope, exact_rows
from evtsim._tail.prepare import default_k
from gpd_samples import binomial_se, descending, gpd, miss_rate

pytestmark = pytest.mark.filterwarnings("error")
X = gpd(np.random.default_rng(0), 0.2, 3000)


def quietly(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EvtsimWarning)
        return mean_excess_band(*arguments, **options)


@pytest.mark.parametrize(
    ("xi", "k", "eps", "level"),
    [(-2, 20, 0.02, 0.8), (-1.37, 77, 0.02, 0.9), (0, 22, 0.6, 0.95), (0.99, 20, 0.2, 0.9),
     (0.47, 150, 0.31, 0.83)],
)  # fmt: skip
def test_with_xi_known_it_misses_as_often_as_it_should(xi, k, eps, level):
    rate = miss_rate(np.random.default_rng(k), xi, k, eps, level, 40_000, xi)
    assert abs(rate - (1 - level)) < 4 * binomial_se(level, 40_000)


def test_a_wrong_xi_does_not():
    rate = miss_rate(np.random.default_rng(1), 0.2, 100, 0.2, 0.95, 10_000, 0.1)
    assert rate > 0.05 + 4 * binomial_se(0.05, 10_000)


@pytest.mark.parametrize(
    ("xi", "k", "eps", "level"), [(-4, 30, 0.2, 0.9), (0.995, 8, 0.01, 0.6), (0.1, 5, 0.9, 0.9)]
)
def test_a_simulated_envelope_holds_its_level_too(xi, k, eps, level):
    rate = miss_rate(np.random.default_rng(k), xi, k, eps, level, 40_000, xi)
    assert abs(rate - (1 - level)) < 4 * binomial_se(level, 33_000)


@pytest.mark.parametrize("xi", [-2, -0.5, 0, 0.5, 0.9])
def test_with_xi_estimated_it_holds_its_level(xi):
    rate = miss_rate(np.random.default_rng(2), xi, 100, 0.2, 0.95, 5000, None)
    assert rate < 0.05 + 3 * binomial_se(0.05, 5000)
    assert rate > 0.005 or xi == -2


def test_the_band_follows_the_documented_rule():
    band, top = mean_excess_band(X, 400), np.sort(X)[::-1]
    estimate = stats.genpareto.fit(top[:400] - top[400], floc=0)[0]
    assert band.xi == pytest.approx(estimate, abs=1e-3) and band.xi_estimated
    means = np.array([(top[: i - 1] - top[i - 1]).mean() for i in range(80, 401)])
    z = stats.norm.ppf(0.975)
    w = (z + 0.25) / 20
    hi = envelope(band.xi + z / 20, 400, 0.2, 0.95)[1]
    lo = envelope(band.xi + w * (1 + band.xi) / (1 - w), 400, 0.2, 0.95)[0]
    assert np.array_equal(band.threshold, top[79:400])
    assert np.allclose([band.mean_excess, band.lower, band.upper], [means, means / hi, means / lo])
    assert (band.x_halfwidth, band.notes, band.method) == (0, (), "exact")


@pytest.mark.parametrize("xi", [None, 0.2])
@pytest.mark.parametrize("x", [X, np.round(X * 4) / 4], ids=["continuous", "rounded"])
@pytest.mark.parametrize(("shift", "scale"), [(-50, 1), (1e8, 1), (0, 1e-290), (3e290, 1e290)])
def test_the_band_moves_with_the_data(x, xi, shift, scale):
    plain, moved = quietly(x, xi=xi), quietly(shift + scale * x, xi=xi)
    assert np.allclose((moved.threshold - shift) / scale, plain.threshold, rtol=1e-6)
    for edge in ("lower", "upper"):
        assert np.allclose(getattr(moved, edge) / scale, getattr(plain, edge), rtol=1e-6)


@pytest.mark.parametrize("xi", [None, 0.1])
def test_a_row_has_the_same_bytes_alone_or_among_others(xi):
    top = next(descending(np.random.default_rng(3), 0.1, 90, 9))
    top[4], tau = np.round(top[4], 1), np.array([1, 1, 1.7, 1, 1, 1, 1, 9, 1])
    together = exact_rows(top, 90, 0.2, 0.9, xi, tau=tau)
    assert together.failed.tolist() == (tau == 9).tolist()
    for row in range(9):
        alone = exact_rows(top[[row]], 90, 0.2, 0.9, xi, tau=tau[[row]])
        assert alone.lower.tobytes() == together.lower[row].tobytes()
        assert alone.upper.tobytes() == together.upper[row].tobytes()


def test_a_mean_that_may_be_infinite_leaves_the_band_open():
    with pytest.warns(EvtsimWarning, match="no upper edge"):
        band = mean_excess_band(gpd(np.random.default_rng(4), 1.5, 2000))
    assert band.upper_unbounded and np.isinf(band.upper).all() and (band.lower > 0).all()
    assert set(json.loads(json.dumps(band.to_dict(), allow_nan=False))["upper"]) == {None}


def test_outside_the_tables_it_simulates_and_says_so():
    with pytest.warns(EvtsimWarning, match="simulated from 200,000 paths"):
        beyond = mean_excess_band(X, 100, eps=0.601)
    inside = mean_excess_band(X, 100, eps=0.6)
    assert np.allclose(beyond.lower, inside.lower[1:], rtol=0.03)
    assert np.allclose(beyond.upper, inside.upper[1:], rtol=0.05)


def test_paths_asks_for_a_simulation_that_its_seed_decides(backend):
    options = {"k": 40, "xi": 0.2, "paths": 20_000, "backend": backend}
    one, again = quietly(X, **options, threads=1), quietly(X, **options, threads=2)
    assert np.array_equal(one.upper, again.upper)
    assert not np.array_equal(one.upper, quietly(X, **options, seed=1).upper)
    assert np.allclose(one.upper, mean_excess_band(X, 40, xi=0.2).upper, rtol=0.03)


def test_the_default_k():
    assert [default_k(n) for n in (21, 371, 1000, 1001, 2167, 10**6)] == [
        20,
        52,
        100,
        101,
        168,
        10**4,
    ]
    assert mean_excess_band(X).k == 209


def test_points_start_at_the_ceiling_of_eps_k():
    assert mean_excess_band(X, 100, eps=0.07, xi=0).rank[0] == 7
    assert mean_excess_band(X, 20, eps=0.02, xi=0).rank[0] == 2
    assert mean_excess_band(X[:50], 50, xi=0).threshold[-1] == X[:50].min()


def test_any_sequence_serves_and_is_left_alone():
    polars = pytest.importorskip("polars")
    wanted, frozen = mean_excess_band(X).upper, X.copy()
    frozen.flags.writeable = False
    for given in (frozen, X.tolist(), pd.Series(X), polars.Series(X)):
        assert np.array_equal(mean_excess_band(given).upper, wanted)
    assert np.array_equal(mean_excess_band([*X, np.nan], nan_policy="omit").upper, wanted)


def test_few_excesses_and_other_estimators_are_noted():
    assert "only 49 excesses" in quietly(X, 49).notes[0]
    assert not any("only" in note for note in quietly(X, 50).notes)
    with pytest.warns(EvtsimWarning, match="'moment'"):
        band = mean_excess_band(X, xi="moment")
    assert band.xi == evtsim.tail_index(X, band.k, method="moment").xi
    assert np.array_equal(mean_excess_band(X, xi="mle").upper, mean_excess_band(X).upper)


def test_box_methods_take_or_plug_in_xi():
    pareto = 1 + 0.2 * X
    given = mean_excess_band(pareto, 2000, method="corrected", xi=0.2)
    assert given.x_halfwidth > 0 and not given.xi_estimated
    for method, xi, estimator in [("corrected", None, "mle"), ("published", "hill", "hill")]:
        with pytest.warns(EvtsimWarning, match="plugged in"):
            band = mean_excess_band(pareto, 2000, method=method, xi=xi)
        assert (
            band.xi_estimated and band.xi == evtsim.tail_index(pareto, band.k, method=estimator).xi
        )


@pytest.mark.parametrize(
    ("x", "options", "words"),
    [
        (X, {"k": 19}, "from 20 to 2999"),
        (X, {"k": 3000}, "from 20 to 2999"),
        (X, {"k": 30.5}, "whole number"),
        (X[:20], {}, "at least 21"),
        (X, {"xi": 1}, "infinite"),
        (X, {"xi": np.nan}, "finite number"),
        (X, {"xi": "hil"}, "Did you mean 'hill'"),
        (X - 100, {"xi": "hill"}, "positive threshold"),
        (X, {"eps": 0}, "eps"),
        (X, {"level": 95}, "level"),
        (X, {"level": 1 - 1e-9}, "too near 1"),
        (X, {"paths": 10}, "paths"),
        (X, {"backend": "cuda"}, "backend"),
        (X, {"method": "exakt"}, "Did you mean 'exact'"),
        (X, {"dependence": True}, "dependence"),
        (X, {"method": "published"}, "needs xi"),
        (X, {"method": "corrected", "xi": 0.5}, "exact band"),
        (X, {"method": "corrected", "xi": 0, "dependence": "adjust"}, "no adjustment"),
        ([*X, np.nan], {}, "NaN"),
        ([7.0] * 200, {}, "constant"),
        ([0, 1] * 100, {}, "distinct|no k"),
        ([0, 1] * 100, {"xi": 0}, "no mean excess"),
    ],
)
def test_bad_input_names_its_cause(x, options, words):
    with pytest.raises(InputError, match=words):
        mean_excess_band(x, **options)
