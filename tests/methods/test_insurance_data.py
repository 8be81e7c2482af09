"""The paper's data, against its tables and against values worked out apart from this library."""

import numpy as np
import pytest

from evtsim import fit_extended_gpd, select_threshold

pytestmark = pytest.mark.filterwarnings("error", "ignore::evtsim.EvtsimWarning")


@pytest.mark.parametrize(
    ("bulk", "k", "estimates", "errors", "objective"),
    [
        ("weibull", 46, (3.029, 0.097, 1.208), (0.155, 0.253, 0.015), -2434.7861),
        ("exponential", 91, (2.627, 0.429, 0.606), (0.145, 0.104, 0.010), -2437.6399),
        ("gamma", 91, (2.627, 0.429, 0.606), (0.150, 0.107, 0.015), -2434.8053),
        ("normal", 81, (2.671, 0.337, 0.725), (0.168, 0.149, 0.000), -2494.1814),
        ("t", 37, (3.322, 0.162, 1.125), (0.274, 0.405, 0.000), -2511.550),
        ("burr12", 91, (2.627, 0.429, 0.606), (0.139, 0.100, 0.002), -2445.4034),
        ("burr3", 91, (2.627, 0.429, 0.606), (0.156, 0.112, 0.002), -2447.4782),
    ],
)
def test_table_5_1(secura, bulk, k, estimates, errors, objective):
    fit = select_threshold(secura, bulk=bulk, k=k if bulk == "t" else None)
    assert fit.k == k
    assert (fit.threshold, fit.xi, fit.sigma) == pytest.approx(estimates, abs=0.0005)
    assert (fit.xi_se, fit.sigma_se, fit.p_value) == pytest.approx(errors, abs=0.002)
    assert fit.log_spacings == pytest.approx(objective, abs=0.002 if bulk == "t" else 1e-4)


def test_table_5_2_and_the_flat_profile_in_euros(secura):
    fit = select_threshold(np.rint(secura * 1e6))
    premiums = fit.premium(np.array([3, 4, 5, 7.5, 10]) * 1e6) / 1000
    assert premiums == pytest.approx([183.37, 89.15, 45.65, 10.30, 2.85], abs=0.01)
    assert (fit.resolution, fit.p_value) == pytest.approx((1, 0.0148), abs=1e-4)
    assert (fit.asae, fit.asae_tail) == pytest.approx((0.00494, 0.02378), abs=1e-5)
    assert "k = 91, with xi = 0.43, is only 0.062 behind" in fit.notes[0]


def test_the_best_t_bulk_is_the_normal_one(secura):
    fit = select_threshold(secura, bulk="t")
    assert fit.k == 81
    assert "nu grows" in fit.notes[0]


def test_danish_losses_with_and_without_their_tied_minima(danish):
    above, whole = select_threshold(danish[danish > 1]), select_threshold(danish)
    for fit in (above, whole):
        assert fit.k == 533
        assert (fit.xi, fit.sigma) == pytest.approx((0.67903, 2.19585), abs=2e-5)
        assert "largest candidate" in fit.notes[0] and "lies in the bulk" in fit.notes[-1]
        assert "Raise max_k" not in str(fit) and "law: p =" not in str(fit)
    assert whole.ties == danish.size - np.unique(danish).size + 2
    assert "occurs 11 times" in whole.notes[1]


def test_guillou_hall(secura, danish):
    rules = [
        select_threshold(x, method="guillou-hall", critical=critical)
        for x in (secura, danish[danish > 1])
        for critical in (1.25, 1.5)
    ]
    assert [rule.k for rule in rules] == [4, 126, 84, 92]
    hill = [0.103856, 0.311444, 0.591177, 0.595343]
    assert [rule.xi for rule in rules] == pytest.approx(hill, abs=1e-6)
    assert rules[3].asae_tail == pytest.approx(0.0116, abs=5e-5)


def test_extended_gpd(secura, danish):
    for x, u, (xi, sigma, rho, likelihood) in [
        (secura, 1.2, (0.20011, 0.52618, -1.596, -376.1726)),
        (danish, 1.0, (0.69944, 0.78481, -4.206, -3330.8139)),
    ]:
        fit = fit_extended_gpd(x, threshold=u)
        assert (fit.xi, fit.sigma) == pytest.approx((xi, sigma), abs=2e-5)
        assert (fit.rho, fit.log_likelihood) == pytest.approx((rho, likelihood), abs=1e-3)
