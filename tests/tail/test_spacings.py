import numpy as np
import pytest
from scipy import stats

from evtsim._tail.spacings import spacings_rows


def objective(y, xi, sigma):
    """The sum of log spacings less the log gaps, with the density at a tie."""
    law, edges = stats.genpareto(xi, scale=sigma), np.append(0, y[::-1])
    with np.errstate(all="ignore"):
        means = -np.diff(law.sf(edges)) / np.diff(edges)
    return np.log(np.where(np.diff(edges) > 0, means, law.pdf(edges[1:]))).sum() + law.logsf(y[0])


@pytest.mark.parametrize("m", [2, 15, 16, 32, 33, 200])
@pytest.mark.parametrize("xi", [-1.3, 0.0, 2.0])
def test_the_fit_is_a_peak_of_scipys_objective(m, xi):
    y = np.sort(stats.genpareto(xi, scale=3).rvs(m, random_state=m))[::-1].copy()
    y[5:7] = y[5:6]
    found, sigma, height = spacings_rows(np.append(y, [0, 0])[None])[:, 0]
    assert height == pytest.approx(objective(y, found, sigma), abs=1e-7)
    for step in 1e-5 * np.vstack([np.eye(2), -np.eye(2)]):
        assert objective(y, found + step[0], sigma * (1 + step[1])) < height + 1e-8


def test_one_excess_halves_the_law_and_equal_ones_have_no_fit():
    xi, _, height = spacings_rows(np.array([[5.0, 0, 0], [2, 2, 2], [0, 0, 0]]))
    assert np.isnan(xi).all()
    np.testing.assert_allclose(height, [np.log(0.5 * 0.5 / 5), np.nan, np.nan])
