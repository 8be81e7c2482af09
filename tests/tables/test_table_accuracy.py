"""The shipped tables against long simulations off the grid. ``-s`` shows the figures."""

import math

import numpy as np
import pytest

import evtsim
from evtsim._core.engine import engine
from evtsim._simulation.band_limits import heavy_quantiles
from evtsim._simulation.critical import tail_probability

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:d grows")]


def _points(xis, count):
    """Uniform in xi, in ln eps and in ln(1 - level), so that the hard corners get their share."""
    generator = np.random.default_rng(count)
    for seed in range(count):
        eps, miss = np.exp(generator.uniform(*np.log([(0.02, 0.005), (0.6, 0.2)])))
        yield seed + 1000 * count, generator.uniform(*xis), eps, 1 - miss


def _judge(name, errors, scores, bound):
    worst, rms = np.max(np.abs(errors)), math.sqrt(np.mean(np.square(scores)))
    print(f"\n{name}: {len(errors)} values, worst {worst:.3%}, root mean square z {rms:.2f}")
    assert worst < bound
    assert rms < 1 + 4 / math.sqrt(len(scores)) and np.max(np.abs(scores)) < 4.5


@pytest.mark.parametrize(
    ("method", "xis", "count"),
    [
        ("corrected", (-2, 0.49), 120),
        ("published", (-2, 0.49), 100),
        ("published", (0, 0), 12),
        ("published", (0.51, 0.95), 24),
        ("corrected", (0.51, 0.95), 16),
    ],
)
def test_c_and_d(method, xis, count):
    errors, scores = [], []
    for seed, xi, eps, level in _points(xis, count):
        table = evtsim.critical_values(xi, eps, level, method)
        # Above 1/2 the two methods have one c, and the published one simulates it faster.
        same = "published" if xi > 0.5 else method
        fresh = evtsim.critical_values(xi, eps, level, same, 10**7, seed=seed)
        for name in ("c", "d") if xi < 0.5 else ("c",):
            ours, theirs = getattr(table, name), getattr(fresh, name)
            error = math.hypot(getattr(table, f"{name}_se"), getattr(fresh, f"{name}_se"))
            errors.append(ours / theirs - 1)
            scores.append((ours - theirs) / error)
    _judge(f"{method}, xi in {xis}", errors, scores, 0.003)


@pytest.mark.parametrize(("method", "draws"), [("published", 3 * 10**8), ("corrected", 10**7)])
def test_s_and_t(method, draws):
    errors, scores = [], []
    for seed, xi, eps, level in _points((0.51, 0.95), 20):
        table, tails = evtsim.critical_values(xi, eps, level, method), [tail_probability(xi, level)]
        fresh, se = heavy_quantiles(engine(seed=seed), xi, method, np.array(tails), paths=draws)
        apart = np.array([table.d_lower, table.d_upper]) - fresh[:, 0]
        errors += list(apart / np.ptp(fresh))
        scores += list(apart / np.hypot([table.d_lower_se, table.d_upper_se], se[:, 0]))
    _judge(f"{method}, d_lower and d_upper", errors, scores, 0.01)
