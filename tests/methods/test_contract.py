"""What every method in the registries must do. A new file is tested here without a word."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

from evtsim._core.samples import Samples
from evtsim._methods.estimator import ESTIMATORS
from evtsim._methods.selector import SELECTORS

METHODS = {**ESTIMATORS, **SELECTORS}
OUTCOMES = ("k", "threshold", "share", "xi", "xi_se", "sigma")


def drawn(law, rows, n, seed=0):
    series = law.rvs(size=(rows, n), random_state=np.random.default_rng(seed))
    return Samples(top=np.sort(series)[:, ::-1].copy(), n=n, series=series, key=(1, 2))


def outcomes(method, samples, k):
    fits = method.estimate(samples, k)
    columns = [getattr(fits, name) for name in OUTCOMES if getattr(fits, name) is not None]
    assert fits.flags.keys() <= {*method.notes, *getattr(method, "estimator", method).notes}
    for row in np.flatnonzero(np.isnan(fits.xi)):
        assert method.explain(samples, fits, row), "a failure must say why"
    with np.errstate(all="ignore"):
        far = method.tails(fits).quantile(1e-4)
    return np.column_stack([*columns, *fits.flags.values(), far])


@pytest.mark.parametrize("name", METHODS)
def test_a_batch_equals_its_rows_and_its_splits(name):
    method, samples = METHODS[name](), drawn(stats.burr12(2, 1), 7, 300)
    for values in (samples.top, samples.series):
        values[2] = values[2].round(1)
        values[3] -= 1
        values[5, :200] = 9.0
    whole = outcomes(method, samples, 60)
    assert np.isfinite(whole[:, 3]).sum() >= 2
    for cuts in (range(8), [0, 3, 7]):
        parts = [samples.rows(*ends) for ends in pairwise(cuts)]
        joined = np.vstack([outcomes(method, part, 60) for part in parts])
        np.testing.assert_array_equal(joined, whole)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_each_row_may_have_its_own_k_and_the_path_agrees(name):
    method, samples = ESTIMATORS[name](), drawn(stats.burr12(2, 1), 4, 300)
    ks = np.array([40, 150, 25, 90])
    fits, (xi, xi_se) = method.estimate(samples, ks), method.path(samples, ks)
    np.testing.assert_allclose([fits.xi, fits.xi_se], [xi.diagonal(), xi_se.diagonal()], 1e-12)
    assert np.isnan(method.estimate(samples, np.array([0, 9, 9, 9])).xi[0])


def _laws(name):
    """Laws on which the estimator has no bias to speak of, with their xi.

    The heavy one has a fourth moment, which the spread of an estimator by moments needs. What the
    generalised Pareto law is to a threshold, the extreme value law is to blocks: exact at every k.
    """
    heavy, bounded = (stats.pareto(5), 0.2), (stats.genpareto(-0.2, loc=1e3), -0.2)
    if getattr(ESTIMATORS[name], "blocks", False):
        heavy, bounded = (stats.genextreme(-0.2), 0.2), (stats.genextreme(0.2, loc=1e3), -0.2)
    only = {"heavy": [heavy], "bounded": [(stats.uniform(1e3), -1.0)]}
    return [(name, *law) for law in only.get(ESTIMATORS[name].assumes, [heavy, bounded])]


@pytest.mark.parametrize(
    ("name", "law", "xi"),
    [case for name in ESTIMATORS for case in _laws(name)],
    ids=lambda value: value if isinstance(value, str | float) else "",
)
def test_standard_errors_and_intervals_match_the_spread(name, law, xi):
    rows, n, k, level, upper = 600, 3000, 600, 0.8, 1e-3
    # An exact Pareto law has no rho to estimate. test_estimators.py has that case.
    options = {"rho": -1} if "rho" in ESTIMATORS[name].model_fields else {}
    method, samples = ESTIMATORS[name](**options), drawn(law, rows, n)
    fits = method.estimate(samples, k)
    assert np.isfinite(fits.xi).mean() > 0.9
    # Four standard errors of a standard deviation, and then of a share.
    assert np.nanstd(fits.xi) == pytest.approx(np.nanmean(fits.xi_se), rel=4 / np.sqrt(2 * rows))
    assert abs(np.nanmean(fits.xi) - xi) < 0.5 * np.nanmean(fits.xi_se)
    ((low, high),) = method.intervals(samples, fits, [lambda tails: tails.quantile(upper)], level)
    if (given := np.isfinite(low)).any():
        covered = (low <= law.isf(upper)) & (law.isf(upper) <= high)
        assert covered[given].mean() == pytest.approx(level, abs=4 * np.sqrt(0.16 / rows))


@pytest.mark.parametrize("name", METHODS)
def test_a_method_says_what_it_is(name):
    kind = METHODS[name]
    assert kind.title and "(" in kind.source and kind().microseconds(1000, 100) > 0
