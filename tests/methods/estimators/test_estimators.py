"""The estimators and their quantiles against their peers in R, and against plain formulas."""

import json

import numpy as np
import pytest
from scipy import integrate, stats

import evtsim
from evtsim._core.samples import Samples
from evtsim._methods.catalogue import estimator
from evtsim._methods.estimator import ESTIMATORS
from evtsim._methods.second_order import second_order

pytestmark = pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")
BURR = stats.burr12(2, 1).rvs(500, random_state=np.random.default_rng(0))


@pytest.fixture(params=["danish", "secura"])
def case(request, data_dir):
    """The data, and the peers' values by name."""
    known = json.loads((data_dir / "reference-selectors.json").read_text())["data"][request.param]
    peers = {name: peer["values"] for name, peer in known["peers"].items()}
    x = request.getfixturevalue(request.param) * (1e6 if request.param == "secura" else 1)
    return x, peers | {"page": known["page_formulas"]}


def fitted(x, ks, name, **options):
    method = estimator(name, **options)
    series = np.tile(x, (len(ks), 1))
    samples = Samples(top=np.sort(series)[:, ::-1].copy(), n=len(x), series=series)
    fits = method.estimate(samples, np.array(ks))
    return fits, method.tails(fits)


@pytest.mark.parametrize(
    ("name", "options", "peer", "key"),
    [
        ("corrected-hill", {}, "rho_beta_corrected_hill", "xi"),
        ("generalised-hill", {}, "generalised_hill", "xi"),
        ("trimmed-hill", {"trim": 5}, "trimmed_hill", "xi"),
        ("mixed-moment", {}, "page", "mixed_moment"),
        ("truncated-hill", {}, "truncated_hill", "xi"),
        ("zhang-stephens", {}, "zhang_stephens", "xi"),
    ],
)
def test_xi_matches_its_peer(case, name, options, peer, key):
    x, peers = case
    found = [evtsim.tail_index(x, k, method=name, **options).xi for k in peers[peer]["k"]]
    assert found == pytest.approx(peers[peer][key], abs=1e-7)


@pytest.mark.parametrize(
    ("name", "peer", "key"),
    [
        ("hill", "weissman_mev", "quantile"),
        ("corrected-hill", "page", "reduced_bias_weissman_1e_4"),
        ("truncated-hill", "truncated_hill", "quantile"),
    ],
)
def test_a_far_quantile_matches_its_peer(case, name, peer, key):
    x, peers = case
    tails = fitted(x, peers[peer]["k"], name)[1]
    assert tails.quantile(1e-4) == pytest.approx(peers[peer][key], rel=1e-6)


def test_the_other_figures_match_their_peers(case):
    x, peers = case
    ks, bias, known = peers["hill"]["k"], peers["gpd_bias"], peers["rho_beta_corrected_hill"]
    assert np.ravel(second_order(Samples.of(x))) == pytest.approx([known["rho"], known["beta"]])
    assert fitted(x, ks, "zhang-stephens")[0].sigma == pytest.approx(
        peers["zhang_stephens"]["sigma"]
    )
    fits = fitted(x, ks, "corrected-mle")[0]
    assert fits.xi == pytest.approx(np.subtract(bias["xi"], bias["bias_xi"]), abs=1e-4)
    assert fits.sigma == pytest.approx(np.subtract(bias["sigma"], bias["bias_sigma"]), rel=1e-4)
    flags = np.isin(x, np.unique(x)[::-1][3::4])
    found = [evtsim.tail_index(x, k, censored=flags).xi for k in ks]
    assert found == pytest.approx(peers["censored_hill"]["xi"])


def test_weighted_moments_are_those_of_the_fitted_law():
    fits, _ = fitted(BURR, [80], "pwm")
    y = np.sort(BURR)[-80:] - fits.threshold[0]
    law = stats.genpareto(fits.xi[0], scale=fits.sigma[0])
    assert law.mean() == pytest.approx(y.mean())
    weighted = np.mean(y * (1 - (np.arange(1, 81) - 0.35) / 80))
    assert law.expect(lambda v: v * law.sf(v)) == pytest.approx(weighted)


def test_the_correction_removes_the_likelihoods_bias():
    top = np.sort(stats.genpareto(0.4).rvs((8000, 61), random_state=np.random.default_rng(1)))
    plain, corrected = (
        estimator(name).estimate(Samples.of_top(top[:, ::-1]), 60).xi
        for name in ("mle", "corrected-mle")
    )
    error = plain.std() / np.sqrt(plain.size)
    assert plain.mean() < 0.4 - 8 * error and corrected.mean() == pytest.approx(0.4, abs=4 * error)


def test_truncated_hill_sees_through_a_cut():
    x = stats.truncpareto(2, 6).rvs(20_000, random_state=np.random.default_rng(2))
    found = evtsim.tail_index(x, 10_000, method="truncated-hill")
    assert found.xi == pytest.approx(0.5, abs=4 * found.xi_se)
    assert evtsim.tail_index(x, 10_000).xi < 0.5 - 4 * found.xi_se


@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_shortfall_is_the_mean_of_the_quantiles_beyond(name):
    tails = fitted(np.minimum(BURR, 9 + BURR / 10), [90], name)[1]
    mean = integrate.quad(lambda t: tails.quantile(0.01 * np.exp(-t))[0] * np.exp(-t), 0, 200)[0]
    assert tails.shortfall(0.01) == pytest.approx([mean], rel=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "trimmed-hill", "trim": 50, "k": 50}, "trim = 50 leaves no value"),
        ({"method": "trimmed-hill", "trim": -1}, "option trim of trimmed-hill should be greater"),
        ({"method": "trimmed-hill", "trm": 1}, "no option 'trm'.*Did you mean 'trim'"),
        ({"method": "hill", "trim": 1}, "no option 'trim'. It takes none"),
        ({"method": "generalised-hill", "k": 499}, r"also needs X\(501\)"),
        ({"method": "moment", "censored": BURR > 5}, "cannot allow for censoring. Use hill"),
        ({"censored": [True]}, "a flag for each of the 500 values"),
        ({"censored": BURR}, "only true and false"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(evtsim.InputError, match=message):
        evtsim.tail_index(BURR, **arguments)


def test_corrected_hill_covers_even_where_rho_cannot_be_estimated():
    top = np.sort(stats.pareto(2).rvs((1000, 1000), random_state=np.random.default_rng(3)))
    fits = estimator("corrected-hill").estimate(Samples.of_top(top[:, ::-1]), 200)
    covered = np.abs(fits.xi - 0.5) < 1.96 * fits.xi_se
    assert covered.mean() == pytest.approx(0.95, abs=4 * np.sqrt(0.95 * 0.05 / 1000))


def test_gardes_is_exact_on_a_power_of_the_rank():
    x = 5 - np.arange(100.0) ** 0.4
    assert evtsim.tail_index(x, 42, method="gardes").xi == pytest.approx(-0.4)


def test_trimmed_and_censored_values_add_nothing_to_the_precision():
    top = np.sort(stats.pareto(2).rvs((2000, 101), random_state=np.random.default_rng(4)))[:, ::-1]
    trimmed = estimator("trimmed-hill", trim=50).estimate(Samples.of_top(top), 100)
    assert trimmed.xi.std() == pytest.approx(trimmed.xi_se.mean(), rel=4 / np.sqrt(2 * 2000))
    censored = evtsim.tail_index(top[0], 100, censored=np.arange(101) % 4 == 0)
    assert censored.xi_se == pytest.approx(censored.xi / np.sqrt(75))
