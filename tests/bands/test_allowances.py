"""Small allowances of the exact band, which a coarse check of its coverage cannot see."""

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval
from scipy import stats

from evtsim._bands import calibration
from evtsim._bands.exact import envelope, exact_rows
from evtsim._core.engine import engine
from evtsim_kernels.pivot_plan import pivot_plan
from gpd_samples import binomial_se, descending


def test_clustered_excesses_count_for_less_in_the_margin_for_xi():
    top, tau = next(descending(np.random.default_rng(1), 0.1, 400, 3)), np.array([1.0, 4, 16])
    rows = exact_rows(top, 400, 0.2, 0.95, tau=tau)
    w = (stats.norm.ppf(0.975) + 0.25) / np.array([20, 10, 5])
    assert rows.xi_upper == pytest.approx(rows.xi + w * (1 + rows.xi) / (1 - w))


@pytest.mark.slow
def test_bounds_move_in_by_what_a_jump_would_pass_over(monkeypatch):
    paths = 60_000

    def rates(seed):
        plan = calibration.quantile_plan(0.0, [1024, 2048], np.array([1.0, 1.5]))
        return calibration.count_misses(engine(seed=seed), plan, [(0, 1)], range(paths)) / paths

    jumping = rates(1)
    monkeypatch.setattr(calibration, "_SINGLE_STEPS", 2048)
    assert (abs(jumping - rates(2)) < 4 * binomial_se(jumping, paths / 2)).all()


@pytest.mark.parametrize("xi", [-2, 1e-9, 0.9])
def test_the_values_that_a_jump_passes_count_with_their_truncated_mean(xi):
    drop, law = 0.02, stats.genpareto(xi)
    wanted = law.expect(ub=law.isf(np.exp(-drop)), conditional=True)
    plan = pivot_plan(xi, [1, 10], np.zeros((2, 1)), np.ones((2, 1)), [2])
    assert drop * polyval(drop, plan.mean_between) == pytest.approx(wanted, rel=drop**3)


def test_a_clustered_tail_has_the_envelope_of_a_shorter_independent_one():
    top = next(descending(np.random.default_rng(2), 0.1, 401, 1))
    rows = exact_rows(top, 401, 0.2, 0.95, 0.1, tau=np.array([4.0]))
    lo, hi = envelope(0.1, 101, 0.2, 0.95)  # 20 to 100 values above, in place of 80 to 400
    assert (rows.mean_excess / rows.upper)[0, ::4] == pytest.approx(lo)
    assert (rows.mean_excess / rows.lower)[0, ::4] == pytest.approx(hi)


def test_the_margin_for_xi_does_not_vanish_at_the_likelihoods_bound():
    rows = exact_rows(next(descending(np.random.default_rng(3), -2, 100, 1)), 100, 0.2, 0.95)
    w = (stats.norm.ppf(0.975) + 0.25) / 10
    assert (rows.xi[0], rows.xi_upper[0]) == pytest.approx((-1, -1 + w / 2 / (1 - w)))
