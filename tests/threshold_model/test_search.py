import numpy as np
import pytest

from evtsim._threshold_model import search as searching
from evtsim._threshold_model.coordinates import COORDINATES, Weibull
from evtsim._threshold_model.sample import prepare
from evtsim._threshold_model.search import Search
from threshold_peers import model_sample


@np.errstate(over="ignore")
def test_no_fit_starts_from_another_samples():
    samples = prepare(-np.sort([-model_sample(n=60, seed=seed) for seed in range(3)]))
    search, every = Search(samples, Weibull(samples), np.tile([10, 11, 12], (3, 1))), np.arange(9)
    for reach in (1, 16):
        source, target = search._pairs(every, every, reach)
        assert source.size and (source // 3 == target // 3).all()
    search._bulk[[3, 5, 6, 7, 8]] = -np.inf
    starts, guessed = search._interpolated(np.array([3, 5, 7]))
    assert guessed.tolist() == [True, True, False]
    np.testing.assert_array_equal(starts[:2], search.points[1, [1, 1]])


def searched(x, bulk, k):
    samples = prepare(-np.sort([-x]))
    with np.errstate(all="ignore"):
        return Search(samples, COORDINATES[bulk](samples), np.array([k]))


RANDOM = np.random.default_rng(5)
LOGNORMAL, STEEP = RANDOM.lognormal(size=600), RANDOM.weibull(0.3, 600)


@pytest.mark.parametrize(
    ("bulk", "x", "k"),
    [
        *((bulk, LOGNORMAL, range(10, 150, 3)) for bulk in ("weibull", "gamma", "t", "burr3")),
        ("weibull", STEEP, range(10, 150, 3)),  # too steep for the blocks
        ("normal", LOGNORMAL, range(550, 591)),  # fewer values than are kept, or than blocks
    ],
)
def test_condensing_changes_no_fit(bulk, x, k, monkeypatch):
    quick = searched(x, bulk, k)
    monkeypatch.setattr(searching, "_CONDENSED_FROM", np.inf)
    whole = searched(x, bulk, k)
    np.testing.assert_allclose(quick.values, whole.values, rtol=0, atol=1e-4)
    best = whole.values.argmax()
    assert quick.values.argmax() == best
    np.testing.assert_allclose(quick.points[0, best], whole.points[0, best], atol=1e-5)


@pytest.mark.parametrize("bulk", ["weibull", "gamma", "t", "burr12"])
def test_few_candidates_need_all_the_values(bulk, monkeypatch):
    """A wrong node or weight would spoil no fit, since the check would catch it, but the speed."""
    refitted, exact_fits = [], Search._exact_fits
    monkeypatch.setattr(
        Search, "_exact_fits", lambda self, at, z: refitted.extend(at) or exact_fits(self, at, z)
    )
    searched(np.random.default_rng(6).gamma(3, size=2000), bulk, range(10, 500, 5))
    assert 0 < len(refitted) < 15


def test_a_fit_is_carried_to_its_neighbours_exactly():
    search = searched(LOGNORMAL, "weibull", [20, 21, 60])
    source, target = np.array([0, 1, 1, 2]), np.array([1, 0, 2, 1])
    expected = search._objective(search._points[source], target)
    np.testing.assert_allclose(search._carried(source, target), expected, rtol=1e-12)
