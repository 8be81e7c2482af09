import numpy as np
import pytest
from scipy import optimize, stats

import evtsim
from evtsim._core.samples import Samples
from evtsim._methods.catalogue import estimator
from evtsim._methods.estimator import ESTIMATORS

pytestmark = pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")

METHODS = ["hill", "moment", "pickands", "qq", "mle", "mps", "gardes"]


def estimate_rows(top, k, method):
    fits = estimator(method).estimate(Samples.of_top(top), k)
    return fits.xi, fits.xi_se


def descending(xi, rows, n, seed=0):
    """Pareto samples for xi > 0, and otherwise generalised Pareto ones far from the origin."""
    x = stats.genpareto.rvs(xi, size=(rows, n), random_state=np.random.default_rng(seed))
    return np.sort(x + (1 / xi if xi > 0 else 1e3))[:, ::-1]


@pytest.mark.parametrize("name", ["danish", "secura"])
@pytest.mark.parametrize("method", ["hill", "moment", "pickands"])
def test_matches_r(request, reference, name, method):
    x = request.getfixturevalue(name)
    path = evtsim.tail_index_path(x, method=method)
    for case in reference[name][method]["values"]:
        k = case["k"] * (4 if method == "pickands" else 1)
        assert evtsim.tail_index(x, k=k, method=method).xi == pytest.approx(case["xi"], abs=1e-9)
        assert path.xi[path.k == k][0] == pytest.approx(case["xi"], abs=1e-9)


@pytest.mark.parametrize(("k", "xi"), [(46, 0.09681), (91, 0.42859), (81, 0.33725), (37, 0.16214)])
def test_spacings_match_wong_and_li(secura, k, xi):
    assert evtsim.tail_index(secura, k=k, method="mps").xi == pytest.approx(xi, abs=1e-5)


@pytest.mark.parametrize("xi", [-2.5, -1, 0, 0.5, 3])
def test_spacings_match_a_direct_search_with_ties(xi):
    top = descending(xi, 1, 61)[0].copy()
    top[20:23] = top[20]
    y = (top[:60] - top[60])[::-1]

    def objective(point):
        law = stats.genpareto(point[0], scale=np.exp(point[1]) + max(-point[0], 0) * y[-1])
        spacings = -np.diff(np.concatenate([[1], law.sf(y), [0]]))
        tied = np.flatnonzero(np.diff(y) == 0) + 1
        spacings[tied] = law.pdf(y[tied])
        return -np.log(np.maximum(spacings, 1e-300)).sum()

    best = optimize.minimize(objective, [xi, 0], method="Nelder-Mead", tol=1e-9).x
    assert evtsim.tail_index(top, k=60, method="mps").xi == pytest.approx(best[0], abs=1e-6)


def test_qq_is_the_least_squares_slope():
    top = descending(0.5, 1, 300)[0]
    slope = np.polyfit(-np.log(np.arange(1, 101) / 100), np.log(top[:100] / top[99]), 1)[0]
    assert evtsim.tail_index(top, k=100, method="qq").xi == pytest.approx(slope, abs=1e-12)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("offset", [0, -4, 1e12])
def test_a_path_is_the_estimate_at_each_k(method, offset):
    top = np.round(descending(0.3, 1, 80)[0], 1) + offset
    top[:3] = top[0]
    ks = np.arange(ESTIMATORS[method].least_k, 80, 7 if method == "mps" else 1)
    path = evtsim.tail_index_path(top, method=method, k=ks)
    single = np.hstack([estimate_rows(top[None], k, method) for k in ks])
    np.testing.assert_allclose([path.xi, path.xi_se], single, rtol=1e-9)


@pytest.mark.parametrize(
    ("method", "xi"),
    [
        *[(method, 0.5) for method in ("hill", "moment", "pickands", "qq", "mle")],
        *[(method, -0.25) for method in ("moment", "pickands", "mle")],
        ("pickands", 0),
        ("gardes", -1),
    ],
)
def test_standard_errors_match_the_spread(method, xi):
    rows = 1000
    estimates, errors = estimate_rows(descending(xi, rows, 1001), 1000, method)
    # Four standard errors of a standard deviation.
    assert estimates.std() == pytest.approx(errors.mean(), rel=4 / np.sqrt(2 * rows))
    assert abs(estimates.mean() - xi) < 0.5 * errors.mean()


def test_gardes_warns_that_it_assumes_a_bounded_tail():
    with pytest.warns(evtsim.EvtsimWarning, match="assumes a bounded tail"):
        result = evtsim.tail_index(descending(1, 1, 200)[0], k=100, method="gardes")
    assert result.xi < 0
    assert result.notes


def test_hill_needs_a_positive_threshold_only():
    x = np.arange(-50.0, 51)
    assert evtsim.tail_index(x, k=1).xi == pytest.approx(np.log(50 / 49))
    with pytest.raises(evtsim.InputError, match=r"positive threshold, and X\(51\) = 0"):
        evtsim.tail_index(x, k=50)


@pytest.mark.parametrize("method", METHODS)
def test_ties_at_the_top_are_refused(method):
    with pytest.raises(evtsim.InputError, match="tied"):
        evtsim.tail_index([5.0] * 30 + [1, 2], k=20, method=method)


@pytest.mark.parametrize("k", [0, 100, 2.5, "10", True])
def test_k_out_of_range(k):
    with pytest.raises(evtsim.InputError, match="k must be a whole number from 1 to 99"):
        evtsim.tail_index(np.arange(1.0, 101), k=k)


def test_block_maxima_say_what_k_counts():
    result = evtsim.tail_index(np.random.default_rng(0).gumbel(size=600), 30, method="gev")
    assert str(result).endswith("from the maxima of k = 30 blocks.")


@pytest.mark.parametrize("method", ["hill", "corrected-hill", "moment", "mle", "pwm"])
def test_notes_say_where_an_estimator_breaks(method):
    def notes(x, k=100):
        return " ".join(evtsim.tail_index(x, k, method=method).notes)

    heavy = stats.burr12.isf(np.arange(0.5, 1000) / 1000, 3, 1)
    assert notes(heavy) == ""
    assert "repeat another" in notes(heavy.round(1))
    assert "capped there" in notes(np.minimum(heavy, heavy[4]))
    assert "fewer than 10" in notes(heavy, 5)
    assert "upper bound" in notes(heavy, 999)
    assert ("may be light" in notes(np.linspace(1, 2, 1000))) == method.endswith("hill")


def test_a_cap_that_is_marked_gets_no_note():
    heavy = stats.pareto.isf(np.arange(0.5, 1000) / 1000, 2)
    assert not evtsim.tail_index(np.minimum(heavy, 8), 100, censored=heavy >= 8).notes


def test_a_truncated_pareto_tail_is_not_called_light():
    x = np.linspace(0.05, 1, 5000) ** -0.5
    assert evtsim.tail_index(x, 1000, method="truncated-hill").notes == ()
    assert "may be light" in evtsim.tail_index(x, 1000, method="trimmed-hill").notes[0]
