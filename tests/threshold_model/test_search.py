import numpy as np

from evtsim._threshold_model.coordinates import Weibull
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
